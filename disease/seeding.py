"""Who is infected on day 0, and who meets an infection from outside."""

import numpy as np

from ..agents.compiled import Array
from ..agents.draws import Draws
from ..environment.apportion import by_running_total, huntington_hill
from ..environment.errors import InputError, blame
from ..environment.population import Population
from ..environment.region import Region
from .settings import SeedingSettings


def seed_infections(seeding: SeedingSettings, region: Region) -> float:
    """The real people who are infected on day 0."""
    if (infections := seeding.cases * seeding.infections_per_case) > region.population:
        raise InputError(
            f"seeding.cases: {seeding.cases:,g} cases times {seeding.infections_per_case:g} infections each "
            f"is more than the {region.population:,} residents of {region.name}. Lower either."
        )
    return infections


def choose_seeds(seeding: SeedingSettings, population: Population, draws: Draws) -> Array:
    """The rows of the first infections: shared among counties, then among tracts by Huntington-Hill."""
    region, luck = population.region, draws.generator("seeds")
    infections = seed_infections(seeding, region)
    # Rounding at random keeps the expected number of real people whatever the number of agents.
    total = int(infections / population.scale + luck.random())
    agents = np.diff(population.tract_start)
    chosen = [np.zeros(0, np.int64)]
    for county, seeds in enumerate(by_running_total(total, _county_weights(seeding, population), luck.random())):
        first, stop = region.county_start[county : county + 2]
        if seeds > agents[first:stop].sum() and seeding.counties:
            name = region.counties["name"].iloc[county]
            raise InputError(f"seeding.counties: {name} gets more infections than it has people.")
        for tract, count in enumerate(_within_county(seeds, agents[first:stop]), first):
            if count:
                chosen.append(population.tract_start[tract] + luck.choice(agents[tract], count, replace=False))
    return np.sort(np.concatenate(chosen))


def _within_county(seeds: int, agents: Array) -> Array:
    return np.minimum(huntington_hill(seeds, agents), agents) if seeds else agents[:0]


def _county_weights(seeding: SeedingSettings, population: Population) -> Array:
    region = population.region
    if seeding.counties is None:
        return np.diff(population.tract_start[region.county_start])
    with blame("seeding.counties"):
        rows = region.county_rows(seeding.counties)
    return np.bincount(rows, list(seeding.counties.values()), len(region.counties))


def choose_imports(seeding: SeedingSettings, population: Population, draws: Draws, day: int) -> Array:
    """The rows of the residents who are exposed from outside on a day."""
    luck = draws.generator("imports", day)
    exposures = luck.poisson(min(seeding.imports_per_day / population.scale, population.size))
    return draws.generator("imported residents", day).integers(population.size, size=exposures)
