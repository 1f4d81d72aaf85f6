"""Building each arm once, to catch bad input before any long work and to learn what its settings imply."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ...agents.people import RESIDENT, STAFF
from ...core.errors import InputError, blame, suggest
from ...core.tables.data_file import DataFile
from ...core.tables.reading import Reading
from ...disease.course.arrays import visit_chances
from ...disease.probes import doubling_time
from ...disease.seeding import seeds_of
from ...disease.spread.reproduction import r0_by_layer
from ...environment.inputs.fetched import missing_parts
from ...environment.inputs.tracts.outlines import reading_of_outlines
from ...environment.layer import GraphLayer, Layer
from ...environment.layout import region_of
from ...environment.population import Population
from ..model import EpidemicModel
from ..model.counts.focus import describe_focus
from ..model.idle import idle_keys, idle_notes
from ..model.measures import SUMMARISED
from ..scenario import Scenario
from ..scenario.borrowed import borrowed_notes
from ..scenario.decision.prices import refuse_unknown_prices
from .population_check import compare_with_sources
from .user_code import PLAIN, UserCode

_DRAWS_CHECKED = 200  # Any later ones are checked as their jobs are made.


def preflight(scenario: Scenario, code: UserCode = PLAIN) -> dict[str, Any]:
    """Facts about the first arm's population and disease, once every arm is known to start."""
    facts: dict[str, Any] = {}
    readings: list[Reading] = []
    idle: dict[str, list[str]] = {}
    measures: dict[str, Any] = {}
    acting: dict[str, dict[str, Any]] = {}
    extremes = scenario.uncertainty.extreme_replicates(scenario.replicates)
    for replicate in sorted({*range(min(scenario.replicates, _DRAWS_CHECKED)), *extremes}):
        scenario.drawn(replicate)
    for name in scenario.alternatives:
        scenario.alternative(name)
    is_drawn_by_arm = any(key.startswith("arms.") for key in scenario.uncertainty.keys)
    states_efficacy, priced, scenario = scenario.states_field_efficacy, list(scenario.prices), scenario.central()
    imported = {name for arm in scenario.arms.values() for name, each in arm.variants.items() if each.is_imported}
    for arm in scenario.arms:
        try:
            model = code.build(scenario, arm)
        except InputError as error:
            raise InputError(f"{error} (in arm '{arm}')" if facts else str(error)) from None
        facts = facts or _facts(model)
        readings += [reading for reading in model.readings if reading not in readings]
        idle[arm] = idle_notes(model.interventions, model.settings, model.start, model.days, _seeds(model), imported)
        idle[arm] += [*model.reporter_notes, *borrowed_notes(model.settings, states_efficacy)]
        measures |= {measure.name: measure.description() for measure in model.record.own_measures}
        acting[arm] = _what_acts(model)
        model.close()
    for name in set(scenario.observed.measures) - set(measures):
        raise InputError(
            f"{scenario.name}: observed.measures: '{name}' is not one of your measures. {suggest(name, measures)}"
        )
    with scenario.blame():
        refuse_unknown_prices(priced, [*SUMMARISED, *measures])
    baseline, *others = acting
    boundaries = _shared_boundaries(scenario)
    if boundaries:
        with scenario.blame(), blame("population.boundaries"):
            readings.append(reading_of_outlines(boundaries, region_of(scenario.arm(baseline).population)))
    return facts | {
        "like_the_baseline": [arm for arm in others if acting[arm] == acting[baseline] and not is_drawn_by_arm],
        "idle": idle,
        "boundaries": [{"file": str(file.path.resolve()), "columns": file.columns} for file in boundaries],
        "measures": list(measures.values()),
        "readings": [_described(reading) for reading in readings + scenario.observations()[1]],
    }


def _shared_boundaries(scenario: Scenario) -> tuple[DataFile, ...]:
    """Tracts are mapped only if every arm has the same ones."""
    first, *others = ((arm.population.boundaries, region_of(arm.population)) for arm in scenario.arms.values())
    return first[0] if all(each == first for each in others) else ()


def _what_acts(model: EpidemicModel) -> dict[str, Any]:
    settings, idle = (
        model.settings.resolved(),
        dict(idle_keys(model.interventions, model.settings, model.start, model.days)),
    )
    policies = settings["interventions"].items()
    return settings | {"interventions": {name: each for name, each in policies if f"interventions.{name}" not in idle}}


def _seeds(model: EpidemicModel) -> float:
    """In real people. A sample may round them to none in one replicate, and not in the next."""
    return max(
        seeds_of(model.settings.seeding, model.population.region, model.start).infections, model.outbreak.log.counts[0]
    )


def _described(reading: Reading) -> dict[str, Any]:
    return asdict(reading) | {"account_text": reading.account.text if reading.account else ""}


def _facts(model: EpidemicModel) -> dict[str, Any]:
    population, course, disease = model.population, model.outbreak.course, model.settings.disease
    region, seeding = population.region, model.settings.seeding
    visits = population.age_counts @ visit_chances(course) / population.size
    return {
        "region": region.name,
        "population": region.population,
        "counties": len(region.counties),
        "tracts": len(region.tracts),
        "agents": population.size,
        "communities": len(population.places.communities.start) - 1,
        "mean_household_size": population.mean_household_size,
        "home_county_share": population.home_county_share,
        "pathogen": model.settings.resolved()["disease"]["pathogen"],
        "r0": disease.target_r0,
        "has_factor_by_day": bool(disease.factor_by_day),
        "by_viral_load": disease.by_viral_load,
        "has_hospital": bool(course.hospital.any()),
        "household_attack_rate": model.outbreak.reproduction.household_attack_rate,
        "doubling_time": doubling_time(population, disease, most_rows=model.outbreak.most_rows),
        "fatality_ratio": float(visits[-1]),
        "seed_agents": seeds_of(seeding, region, model.start).infections / population.scale,
        "stages": {name: stage.model_dump(mode="json") for name, stage in disease.course.items()},
        "in_us": region.in_us,
        "not_fetched": missing_parts(region.counties["state"].unique()) if population.settings.fetched else [],
        "ages_differ_by_place": bool(population.settings.people or np.ptp(region.age_shares[:, -1]) > 0),
        "inequality": population.settings.inequality,
        "incomes_differ_by_place": bool(region.tracts["income"].nunique() > 3),
        "has_race_table": region.race_shares is not None,
        "care_homes": _care_homes(population),
        "focus": model.config.focus and describe_focus(model.config.focus, population),
        "layers": [_layer(layer, model) for layer in population.layers.added],
        "against_sources": [match._asdict() for match in compare_with_sources(population)],
        "sources": [source._asdict() for source in population.sources],
    }


def _layer(layer: Layer, model: EpidemicModel) -> dict[str, Any]:
    """`by_a_case` is what someone who was infected in the layer infects there. In a graph, they have more contacts."""
    population, members = model.population, len(layer.members)
    r0 = float(r0_by_layer(model.settings.disease, population)[layer])
    by_a_member = by_a_case = r0 * population.size / max(members, 1)
    if isinstance(layer, GraphLayer):
        strength, structure = layer.strength[layer.members], f"{len(layer.neighbours) // 2:,} edges"
        back_to_the_source = (
            len(layer.neighbours) if layer.weights is None else np.square(layer.weights, dtype=float).sum()
        )
        by_a_case *= float((strength @ strength - back_to_the_source) / strength.sum() / strength.mean())
    else:
        venues = len(population.layers.with_venues(layer.name).venues)
        structure = f"{venues:,} group{'' if venues == 1 else 's'}"
    found = {"name": layer.name, "agents": members, "people": members * population.scale, "structure": structure}
    return found | {
        "share": r0 / (model.settings.disease.target_r0 or 1),
        "by_a_member": by_a_member,
        "by_a_case": by_a_case,
    }


def _care_homes(population: Population) -> dict[str, float] | None:
    if not len(population.care_role):
        return None
    return {
        "homes": len(population.layers.with_venues("care-home").venues),
        "residents": int(population.role_counts[RESIDENT]) * population.scale,
        "staff": int(population.role_counts[STAFF]) * population.scale,
        "wanted_residents": float(population.wanted_residents),
    }
