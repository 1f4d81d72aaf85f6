"""A fit's parameters and targets, and simulating it at chosen values."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.compiled import Array
from ...core.distributions import MAX_KEYS
from ...core.errors import InputError, blame
from ...disease.course.arrays import compile_course
from ...environment.layout import agent_count
from ...runs.batch.jobs import REFUSED
from ...runs.batch.simulations import Request
from ...runs.batch.user_code import PLAIN, UserCode
from ...runs.scenario import Scenario, load_scenario
from ...runs.scenario.numeric_keys import as_setting, is_whole
from ..trials import Trials
from .targets import Targets

_UNIFORM_LIMIT, _NORMAL_LIMIT = np.sqrt(3), 5.0
_SMALL_SAMPLE = 5, 50_000  # A small wave has a fifth of the agents, but no fewer than this.


class Problem:
    """Parameters are handled as points, with a coordinate each, whose prior has mean 0 and SD 1.

    That prior is uniform if the key's is, and otherwise normal.

    Attributes:
        scenario: The one to fit, with no earlier fit.
        code: The user's classes and measures.
        priors: By key.
        held: Which keys are uncertain rather than fitted. The others are fitted to suit each of their values.
        skipped: Keys that are not fitted, because they were set by hand.
    """

    def __init__(self, scenario: Scenario, code: UserCode = PLAIN) -> None:
        self.code, self.settings = code, scenario.calibration
        self.targets = Targets(scenario, code.own_measures(scenario))
        with scenario.blame(), blame("calibration.parameters"):
            given = self.settings.parameters
            named = {key: prior for name, prior in sorted(given.items()) for key in scenario.numeric_keys(name)}
            self.skipped = [key for key in named if key in scenario.fixed]
            self.fitted_keys = [key for key in named if key not in self.skipped]
            if not 0 < len(self.fitted_keys) <= MAX_KEYS:
                why = f" Those that it has were set by hand: {', '.join(self.skipped)}." if self.skipped else ""
                raise InputError(
                    f'name from 1 to {MAX_KEYS} keys and their ranges, such as "disease.r0" = [1.5, 3.5].{why}'
                )
            for key in self.fitted_keys:
                if all(scenario.arm_sets(arm, key) for arm in self.targets.arms):
                    raise InputError(
                        f"'{key}' is set by the arms that are fitted, whose own values win. Remove it there."
                    )
        self.scenario = scenario.unfitted(self.fitted_keys)
        self.is_scalar = len(self.fitted_keys) == self.targets.fitted.sum() == 1
        # A root finder meets its target on average over the uncertain keys.
        uncertain = {} if self.is_scalar else self.scenario.uncertainty.distributions
        self.priors = {key: named[key] for key in self.fitted_keys}
        self.priors |= {key: prior for key, prior in sorted(uncertain.items()) if key not in self.priors}
        self.keys = list(self.priors)
        self.held = np.array([key not in self.fitted_keys for key in self.keys])
        self.is_normal = np.array([prior.distribution != "uniform" for prior in self.priors.values()])
        self.limits = np.where(self.is_normal, _NORMAL_LIMIT, _UNIFORM_LIMIT)
        self._whole = np.array([is_whole(scenario.document, key) for key in self.keys])
        self.steps = np.where(self._whole, 0.2, 1e-3)  # Step sizes for finite differences.
        self.fewest_points = 2 * len(self.keys) + 5
        self.last_refusal = ""

    def shares(self, points: Array) -> Array:
        """The share of each prior that lies below some points."""
        return np.where(self.is_normal, ndtr(points), np.clip(0.5 + points / (2 * _UNIFORM_LIMIT), 0, 1))

    def point_at(self, shares: Array) -> Array:
        """The inverse of `shares`."""
        return self.inside(np.where(self.is_normal, ndtri(shares), (2 * shares - 1) * _UNIFORM_LIMIT))

    def inside(self, points: Array) -> Array:
        """The nearest points that the priors allow."""
        return np.clip(points, -self.limits, self.limits)

    def values(self, points: Array) -> Array:
        """The parameters at some points, along the last axis."""
        shares = self.shares(points)
        return np.stack([prior.quantile(shares[..., i]) for i, prior in enumerate(self.priors.values())], axis=-1)

    def settings_at(self, point: Array) -> dict[str, float]:
        """The parameters at a point, as a scenario file would hold them."""
        pairs = zip(self.keys, self.values(point).tolist(), strict=True)
        return {key: as_setting(self.scenario.document, key, value) for key, value in pairs}

    def log_prior(self, points: Array) -> Array:
        """Up to a constant."""
        heights = -((points * self.is_normal * ~self.held) ** 2).sum(axis=1) / 2
        return np.where((np.abs(points) <= self.limits).all(axis=1), heights, -np.inf)

    def from_prior(self, count: int, random: np.random.Generator) -> Array:
        """A Latin hypercube."""
        strata = random.permuted(np.tile(np.arange(count), (len(self.keys), 1)), axis=1).T
        return self.point_at((strata + random.random(strata.shape)) / count)

    def wave_size(self, default: int) -> int:
        """The runs of each arm in a wave."""
        if (size := self.settings.samples or default) < self.fewest_points + 5:
            raise InputError(
                f"calibration.samples: {len(self.keys)} parameters need at least {self.fewest_points + 5}."
            )
        return size

    def at_size(self, small: bool) -> Scenario:
        """What a wave runs: only the fitted arms and days, with nothing left to draw."""
        agents = agent_count(self.scenario.arm(None).population)
        few = self.settings.start_agents or max(agents // _SMALL_SAMPLE[0], _SMALL_SAMPLE[1])
        few = max(self.scenario.arm(arm).agents_at_most(few) for arm in self.targets.arms)
        base = self.scenario.central().without("calibration").without("alternatives")
        arms = [arm for arm in self.targets.arms if arm]
        base = base.with_arms(arms) if len(arms) == len(self.targets.arms) else base
        return load_scenario(base, agents=few if small else agents, days=self.targets.fit_days)

    def at(self, point: Array, base: Scenario, exact: bool = False) -> Scenario | None:
        """A scenario at a point. None if it is not a valid one, as when shares add up to more than 1.

        Args:
            point: The point.
            base: The scenario to change.
            exact: Keep every digit, for slopes.
        """
        values = self.values(point)
        unrounded = dict(zip(self.keys, np.where(self._whole, values.round(), values).tolist(), strict=True))
        try:
            tried = base.with_overrides(unrounded if exact else self.settings_at(point))
            compile_course(tried.arm(self.targets.arms[0]).disease)
        except InputError as error:
            self.last_refusal = str(error)
            return None
        return tried

    def valid(self, points: Array, wanted: int) -> Array:
        """The first of some points that make a valid scenario."""
        base = self.at_size(small=False)
        found = list(itertools.islice((point for point in points if self.at(point, base)), wanted))
        return np.reshape(found, (-1, len(self.keys)))

    def that_ran(self, numbers: Array) -> Array:
        """Which rows of a wave's numbers are there. Too few are refused."""
        if (ran := np.isnan(numbers).sum(axis=1) == 0).sum() < self.fewest_points:
            raise InputError(f"calibration.parameters: most values in these ranges cannot run. {self.last_refusal}")
        return ran

    def simulate(
        self, trials: Trials, stage: str, base: Scenario, points: Sequence[Array] | Array, first: int
    ) -> Array:
        """The targets' numbers at each point, each with a replicate of its own. NaN where the model cannot run."""
        scenarios, arms = [self.at(point, base) for point in points], self.targets.arms
        requests = [Request(tried, arm, first + i) for i, tried in enumerate(scenarios) if tried for arm in arms]
        found = iter(trials.run(stage, requests, may_refuse=True))
        numbers = np.full((len(scenarios), len(self.targets.table)), np.nan)
        for position, tried in enumerate(scenarios):
            if tried:
                runs = {arm: next(found) for arm in arms}
                if refusals := [tables[REFUSED] for tables in runs.values() if REFUSED in tables]:
                    self.last_refusal = str(refusals[0]["reason"].iloc[0])
                else:
                    numbers[position] = self.targets.measure(tried, runs)
        return numbers
