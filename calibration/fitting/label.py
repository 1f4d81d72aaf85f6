"""The `[fitted]` table, which records a fit in its scenario."""

import datetime as dt

import numpy as np
import pandas as pd

from ...core.compiled import Array
from ...core.measure import metric_in_words
from ...environment.layout import agent_count, region_of
from ...runs.scenario import Scenario
from ...runs.scenario.observed import key_of
from .problem import Problem
from .twin_guide import can_guide

_MOST_OF_A_MONTH = 21


def target_names(fit: pd.DataFrame) -> "pd.Series[str]":
    """Each target's name. The groups of one file share a name."""
    return fit["target"].map(lambda name: key_of(str(name)) if ":" in str(name) else str(name))


def method_of(problem: Problem) -> str:
    """How a problem is fitted, in sentences for a paper."""
    if problem.is_scalar:
        return "The value was found by Brent's method, on the mean of paired replicates."
    settings = problem.settings
    names = dict.fromkeys(target_names(problem.targets.table.loc[problem.targets.fitted]))
    errors = (
        f"±{settings.absolute_errors[name]:g} for {metric_in_words(name)}"
        if name in settings.absolute_errors
        else f"±{100 * settings.errors.get(name, settings.error):g}% for {metric_in_words(name)}"
        for name in names
    )
    how = (
        "The posterior came from the model's mean-field equations, corrected by runs of the agent model near the "
        "best values, with a normal likelihood on the scale of logarithms."
        if can_guide(problem)
        else "The posterior came from a quadratic emulator, which was refitted to successive waves of runs of the "
        "agent model, with a Student likelihood on the scale of logarithms."
    )
    text = f"{how} Beyond chance, the observations were given errors (one standard deviation) of {', '.join(errors)}."
    return text + (
        f" Most of an error was taken to persist, fading over {settings.error_days:g} days."
        if settings.error_days
        else ""
    )


def _errors(fit: pd.DataFrame) -> dict[str, float]:
    """By target, the sum of the model's absolute errors over the sum of its values.

    They are rounded to 0.1%, as the fit prints them, so that later runs quote the same figure.
    """
    names = target_names(fit).mask(fit["held_out"], "held-out " + target_names(fit))
    sums = fit.assign(error=(fit["mean"] - fit["value"]).abs()).groupby(names, sort=False)[["error", "value"]].sum()
    return {str(name): round(float(row["error"] / row["value"]), 3) for name, row in sums.iterrows() if row["value"]}


def monthly_census(scenario: Scenario) -> dict[str, float]:
    """The mean observed hospital occupancy in each month that has figures from its first week to its last."""
    rows = scenario.observations()[0].query("metric == 'hospital_census'")
    months = rows.groupby(rows["date"].dt.strftime("%Y-%m"))
    return {str(month): round(own["value"].mean()) for month, own in months if np.ptp(own["day"]) >= _MOST_OF_A_MONTH}


def fitted_scenario(problem: Problem, point: Array, fit: pd.DataFrame, troubles: list[str]) -> Scenario:
    """The scenario with its fitted values, labelled as such."""
    values = {key: value for key, value in problem.settings_at(point).items() if key in problem.fitted_keys}
    scenario, targets, table = problem.scenario.with_overrides(values), problem.targets, problem.targets.table
    population = scenario.arm(targets.arms[0]).population
    keys = [key for key in scenario.calibration.parameters if key not in problem.skipped]
    label = {
        "keys": keys,
        "to": ", ".join(targets.sources),
        "agents": agent_count(population),
        "region": region_of(population).name,
        "community": population.community,
        "pathogen": scenario.arm(targets.arms[0]).resolved()["disease"]["pathogen"],
        "errors": _errors(fit),
        "warnings": troubles,
        "method": method_of(problem),
        "priors": {key: str(scenario.calibration.parameters[key]) for key in keys},
        "values": values,
    }
    if table["day"].notna().any():
        last = int(targets.dated_days[targets.fitted].max())
        label["until"] = scenario.start + dt.timedelta(last) if scenario.start else last
    if occupancy := monthly_census(problem.scenario):
        label["monthly_census"] = occupancy
    others = [arm for arm in scenario.arms if arm not in targets.arms and scenario.calibration.outcomes]
    held_out = (
        [f"the next {int(targets.dated_days.max() - targets.dated_days[targets.fitted].max())} days"]
        if table["held_out"].any()
        else []
    )
    label["held_out"] = ", ".join(held_out + others) or "nothing"
    return scenario.with_overrides({"fitted": label})
