"""The mean-field twin as a quick stand-in for the agents: a few milliseconds for any values of a fit's keys."""

import numpy as np

from ...agents.people import CARE_HOME, HOUSEHOLD, SETTINGS
from ...core.compiled import Array
from ...runs.batch.user_code import PLAIN
from ...runs.scenario import Scenario, load_scenario
from ...runs.scenario.overrides import split_key
from ...runs.scenario.uncertainty import FIELD_KEY
from ..ode.forcing import Forcing
from ..ode.twin import RESIDENT_DEATHS, Twin, beyond_the_twin
from .problem import Problem

_AGENTS = 20_000  # Enough to average what scheduled policies do.
_NODES = 0.5, 0.03, 0.97  # The quantiles of a key's prior at which its effect on scheduled policies is recorded.
_FACTORS = ("contact", "emits", "admits", "admits_imports", "mask_use")
_BEYOND_THE_TWIN = ("dose_severity", "contact_dispersion", "immune", "past_waves", "severe_efficacy")


def can_guide(problem: Problem) -> bool:
    """Whether the targets are series of one arm, and the twin follows every key that is fitted."""
    targets = problem.targets
    if not problem.settings.twin or len(targets.arms) > 1 or targets.table["day"].isna().any():
        return False
    if problem.code != PLAIN or problem.scenario.observed.measures:  # The twin knows nothing of the user's code.
        return False
    arm = problem.scenario.arm(targets.arms[0])
    names = set(targets.table["target"])
    if (
        beyond_the_twin(arm)
        or arm.layers
        or "vaccinated" in names
        or any(":" in name for name in names - {RESIDENT_DEATHS})
    ):
        return False
    policies = arm.interventions
    for table, *rest in map(split_key, np.array(problem.keys)[~problem.held].tolist()):
        is_followed = table != "interventions" or (rest[0] in policies and policies[rest[0]].in_mean_field)
        if table == "population" or not is_followed or set(rest) & set(_BEYOND_THE_TWIN):
            return False
    return True


class TwinGuide:
    """Running the scheduled policies is slow, so what they do is interpolated between three values of each key.

    Attributes:
        contact: The logarithms of factors on contact at home, elsewhere, and in any care homes. They stand for what
            the twin lacks, such as households that run out of people to infect, and never reach the fitted scenario.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._arm = problem, problem.targets.arms[0]
        self._base = base = problem.at_size(small=False)
        population = base.arm(self._arm).population
        self.contact = np.zeros(3 if population.care_homes else 2)
        small = load_scenario(
            base, agents=base.arm(self._arm).agents_at_most(_AGENTS * (5 if population.care_homes else 1))
        )
        nodes = {key: prior.quantile(_NODES) for key, prior in problem.priors.items() if self._is_scheduled(key)}
        middle = small.with_values({key: values[0] for key, values in nodes.items()})
        self._twin = Twin(middle, self._arm, strata=1)
        self._forcing = centre = self._twin.forcing.by_day()
        self._curves: list[tuple[int, float, str, Array]] = []
        for key, values in nodes.items():
            ends = [Twin(middle.with_values({key: value}), self._arm, 1).forcing.by_day() for value in values[1:]]
            powers = np.linalg.inv((values[1:, None] - values[0]) ** [1, 2])
            for name in _FACTORS:
                if (changes := np.array([getattr(end, name) - getattr(centre, name) for end in ends])).any():
                    self._curves.append((problem.keys.index(key), values[0], name, np.tensordot(powers, changes, 1)))

    def _is_scheduled(self, key: str) -> bool:
        table, *rest = split_key(key)
        policy = self._base.arm(self._arm).interventions.get(rest[0]) if table == "interventions" else None
        return key == FIELD_KEY or bool(policy and policy.scheduled)

    def _forcing_at(self, values: Array) -> Forcing:
        changed: dict[str, Array] = {}
        for position, middle, name, (slope, bend) in self._curves:
            step = values[position] - middle
            changed[name] = changed.get(name, getattr(self._forcing, name)) + step * (slope + step * bend)
        return self._forcing._replace(**{name: np.maximum(table, 0) for name, table in changed.items()})

    def numbers(self, point: Array, contact: Array | None = None) -> Array:
        """The targets' numbers at a point. NaN if it cannot run."""
        tried: Scenario | None = self._problem.at(point, self._base, exact=True)
        if tried is None:
            return np.full(len(self._problem.targets.table), np.nan)
        given = np.exp(self.contact if contact is None else contact)
        factors = np.full(SETTINGS, given[1])
        factors[[HOUSEHOLD, CARE_HOME]] = given[0], given[-1]
        daily = self._twin.solve(tried, self._forcing_at(self._problem.values(point)), factors)
        return self._problem.targets.measure(tried, {self._arm: {"daily": daily}})
