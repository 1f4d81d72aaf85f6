"""Solving each setting's contact rate from its share of R0, for the population that was built.

A source with `others` in their group reaches each of them at `rate / others`. One member escapes the whole
infection with chance E[exp(-rate × W / others)], where W is the source's infectiousness summed over time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.optimize import root_scalar

from ..agents.compiled import Array, kernel_that_allocates
from ..agents.people import COMMUNITY, HOUSEHOLD, MAX_AGE, SCHOOL, SETTING_NAMES, SETTINGS, WORK
from ..environment.errors import InputError
from ..environment.population import Population
from .course import EXPONENTIAL, FIRST_STAGE, FIXED, GAMMA, Course, compile_course, visit_chances
from .settings import DiseaseSettings

# A setting may be asked for at most this share of the infections that would exhaust its groups.
MAX_SATURATION = 0.98
# Groups of more than this many others are binned, at this ratio, since saturation there changes slowly.
_EXACT_OTHERS, _BIN_RATIO = 32, 1.1
_HUGE_RATE = 1e12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)


@dataclass(frozen=True)
class Reproduction:
    """The solved rates, and what they imply.

    Attributes:
        rates: Each setting's contacts a day at infectiousness 1.
        mean_infectiousness: Infectiousness summed over an infection, for a random person.
        household_attack_rate: The share of an index case's housemates whom they infect themself.
    """

    rates: Array
    mean_infectiousness: float
    household_attack_rate: float


def solve_reproduction(disease: DiseaseSettings, population: Population) -> Reproduction:
    """Find the rates at which a random person causes `r0` infections, in the wanted shares."""
    course = compile_course(disease)
    chances, class_of_age = _age_classes(disease)
    wanted = disease.target_r0 * np.array(disease.shares.in_order)
    groups = [_group_sizes(population, setting, class_of_age) for setting in range(SETTINGS)]
    rates = np.zeros(SETTINGS)
    for setting in np.flatnonzero(wanted).tolist():
        caused = partial(_infections_caused, course, chances, *groups[setting])
        _refuse_unreachable(disease, setting, MAX_SATURATION * caused(_HUGE_RATE))
        rates[setting] = _rate_that_causes(wanted[setting], caused)
    others, people = groups[HOUSEHOLD]
    housemates = others @ people.sum(axis=1)
    by_age = visit_chances(course) @ (course.infectiousness * course.days)
    return Reproduction(
        rates=rates,
        mean_infectiousness=float(population.age_counts @ by_age / population.size),
        household_attack_rate=float(wanted[HOUSEHOLD] / housemates) if wanted[HOUSEHOLD] else 0.0,
    )


def _infections_caused(course: Course, chances: Array, others: Array, people: Array, rate: float) -> float:
    return float(others @ (people * _chance_infected(course, chances, rate / others)).sum(axis=1))


def _rate_that_causes(wanted: float, caused: Callable[[float], float]) -> float:
    def excess(log_rate: float) -> float:
        return math.log(caused(math.exp(log_rate)) / wanted)

    return math.exp(root_scalar(excess, bracket=(math.log(wanted) - 25, math.log(_HUGE_RATE)), xtol=1e-8).root)


def _refuse_unreachable(disease: DiseaseSettings, setting: int, most: float) -> None:
    name, share = SETTING_NAMES[setting], disease.shares.in_order[setting]
    if disease.target_r0 * share > most:
        raise InputError(
            f"disease.r0: this population cannot reach an R0 of {disease.target_r0:g}. The {name} share of "
            f"{share:g} asks for {disease.target_r0 * share:.2f} infections a case, and its groups allow "
            f"{most:.2f}. Lower r0 to {math.floor(most / share * 10) / 10:g} or less, lower "
            f"disease.shares.{name}, or use more agents."
        )


@lru_cache(maxsize=16)
def _age_classes(disease: DiseaseSettings) -> tuple[Array, Array]:
    """The distinct tables of chances, and each age's position among them."""
    chance = compile_course(disease).chance
    tables, position = np.unique(chance.reshape(MAX_AGE + 1, -1), axis=0, return_inverse=True)
    return tables.reshape(-1, *chance.shape[1:]), position.ravel()


def _group_sizes(population: Population, setting: int, class_of_age: Array) -> tuple[Array, Array]:
    """Numbers of others in a group, and the share of all people with that many, by age class."""
    places = population.places
    start, members = {
        HOUSEHOLD: (places.household_start, None),
        SCHOOL: (places.peer_start[: places.schools + 1], places.peer_members),
        WORK: (places.peer_start[places.schools :], places.peer_members),
        COMMUNITY: (places.community_start, None),
    }[setting]
    others, people = _count_by_size(start, members, population.age, class_of_age)
    held = people.sum(axis=1) > 0
    return others[held] / people[held].sum(axis=1), people[held] / population.size


@kernel_that_allocates
def _count_by_size(start: Array, members: Array | None, age: Array, class_of_age: Array) -> tuple[Array, Array]:
    others, people = np.zeros(256), np.zeros((256, class_of_age.max() + 1))
    for group in range(len(start) - 1):
        size = start[group + 1] - start[group]
        if size < 2:
            continue
        slot = size - 1
        if slot > _EXACT_OTHERS:
            slot = _EXACT_OTHERS + 1 + int(np.log(slot / _EXACT_OTHERS) / np.log(_BIN_RATIO))
        others[slot] += float(size) * (size - 1)
        for place in range(start[group], start[group + 1]):
            people[slot, class_of_age[age[place if members is None else members[place]]]] += 1
    return others, people


def _chance_infected(course: Course, chances: Array, pair_rate: Array) -> Array:
    """By rate and age class, the chance that one member is infected. Works back from the last stage."""
    infected = np.zeros((len(pair_rate), len(chances), len(course.days)))
    for stage in range(course.recovered - 1, FIRST_STAGE - 1, -1):
        later = (infected * chances[:, stage]).sum(axis=2)
        now = _chance_in_stage(course, stage, pair_rate * course.infectiousness[stage])[:, None]
        infected[:, :, stage] = now + (1 - now) * later
    return infected[:, :, FIRST_STAGE]


def _chance_in_stage(course: Course, stage: int, hazard: Array) -> Array:
    """1 - E[exp(-hazard × length)], written to keep its digits when the hazard is tiny."""
    scaled, shape, distribution = (
        hazard * course.scale[stage],
        course.shape[stage],
        course.distribution[stage],
    )
    if distribution == FIXED or not course.infectiousness[stage]:
        return -np.expm1(-scaled)
    if distribution in (EXPONENTIAL, GAMMA):
        return -np.expm1(-np.log1p(scaled) * (shape if distribution == GAMMA else 1))
    # A Weibull length is a power of an exponential one: integrate over that one's logarithm.
    exponential = np.exp(14 * _NODES - 10)
    weights = 14 * _WEIGHTS * exponential * np.exp(-exponential)
    return -np.expm1(-scaled[:, None] * exponential ** (1 / shape)) @ weights
