"""The table of outcomes and costs by arm."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.compiled import Array
from ...core.measure import Measure
from ...runs.model.cut_off import PEAKS
from ...runs.model.measures import BUILT_IN, COST_MEASURES, DAY_COUNTS
from ...runs.results import Results
from ...runs.results.statistics import spread
from ...runs.scenario.fit_schema import is_outlook
from .number_text import people, percent, signed, signed_percent, to_sensible_digits

OUTCOMES = {name: BUILT_IN[name] for name in ("attack_rate", "peak_prevalence", "peak_hospitalized", "deaths")}
_FEW = 10  # Below this, an expected number is given with its fraction.
Measures = Mapping[str, Measure]


class Cell(NamedTuple):
    """One outcome of one arm: medians and ranges. One replicate has no ranges, and the baseline no change."""

    median: str
    range: str
    change: str
    change_range: str


def values_of(summary: pd.DataFrame, arm: str, metric: str) -> Array:
    """One outcome of an arm, by replicate."""
    return summary.loc[summary["arm"] == arm, metric].to_numpy(float)


def cells_by_arm(results: Results, outcomes: Measures) -> dict[str, list[Cell]]:
    """For each arm, a cell for each outcome."""
    table = _cells(results.summary, results.summary, outcomes)
    for position, name in enumerate(outcomes):
        cut = [arm for arm in table if name in PEAKS and is_cut_off(results, arm, name)]
        for arm, cells in table.items():
            if arm in cut or results.arms[0] in cut:  # A change between peaks that were never reached means nothing.
                median = ("≥ " if arm in cut else "") + cells[position].median
                cells[position] = cells[position]._replace(median=median, change="", change_range="")
    return table


def is_cut_off(results: Results, arm: str, peak: str = "peak_hospitalized") -> bool:
    """Whether the last day cuts off a peak in half of an arm's replicates or more."""
    return bool(values_of(results.cut_off, arm, peak).mean() >= 0.5)


def alternative_cells(results: Results) -> dict[str, dict[str, list[Cell]]]:
    """By each other assumption's label, its arms' cells. Changes are from its own baseline if that was run again."""
    tables, baseline = {}, results.arms[0]
    for name, label in results.manifest.get("alternatives", {}).items():
        rows = results.alternatives.loc[results.alternatives["alternative"] == name]
        tables[label] = _cells(rows, rows if (rows["arm"] == baseline).any() else results.summary, outcomes(results))
    return tables


def _cells(summary: pd.DataFrame, reference: pd.DataFrame, outcomes: Measures) -> dict[str, list[Cell]]:
    baseline, arms = reference["arm"].iloc[0], dict.fromkeys(summary["arm"])
    # Arms are rounded alike, or the same figure could be 4 in one row and 4.5 in the next.
    fractions = {name: any(_needs_fractions(values_of(summary, arm, name)) for arm in arms) for name in outcomes}
    return {
        arm: [
            cell_of(
                values_of(summary, arm, name),
                values_of(reference, baseline, name),
                measure,
                arm == baseline,
                fractions[name],
            )
            for name, measure in outcomes.items()
        ]
        for arm in arms
    }


def _needs_fractions(values: Array) -> bool:
    return bool(np.abs(values).max() < _FEW and not np.allclose(values, values.round()))


def outcomes(results: Results) -> Measures:
    """The outcomes that the disease has: some courses have no hospital."""
    has_hospital = results.manifest["facts"]["has_hospital"]
    if is_outlook(results.manifest):
        return {
            name: BUILT_IN[name] for name in ("admissions", "peak_weekly_admissions", "peak_hospitalized", "deaths")
        }
    return {name: outcome for name, outcome in OUTCOMES.items() if has_hospital or name != "peak_hospitalized"}


def costs(results: Results) -> Measures:
    """The costs that some arm has."""
    return _that_some_arm_has(results, (each.name for each in COST_MEASURES))


def toll(results: Results) -> Measures:
    """The days in masks, the days lost and the QALYs lost, of which some arm has any."""
    return _that_some_arm_has(results, (*(each.name for each in DAY_COUNTS), "qalys_lost"))


def days_by_cause(results: Results) -> Measures:
    """The school days and work days lost to each cause, for the causes that some arm has."""
    return _that_some_arm_has(results, (name for name in BUILT_IN if "_days_lost_to_" in name))


def _that_some_arm_has(results: Results, names: Iterable[str]) -> Measures:
    return {name: BUILT_IN[name] for name in names if name in results.summary and results.summary[name].any()}


def notes_on_days(results: Results) -> list[str]:
    """What the days lost leave out, for want of a policy."""
    kinds = {policy["kind"] for arm in results.manifest["arms"].values() for policy in arm["interventions"].values()}
    lacking = {
        "stay-home-when-ill": "Nobody here stays home when ill, so illness takes only the days in hospital.",
        "school-holidays": "Schools here have no holidays, so every weekday counts.",
    }
    return [f"{text} A {kind} policy changes that." for kind, text in lacking.items() if kind not in kinds]


def own(results: Results) -> Measures:
    """The user's own measures."""
    return {measure.name: measure for measure in results.measures if measure.name in results.summary}


def headings(measures: Measures) -> list[str]:
    """A column's heading for each. The user's own have their units, and say which way is better."""
    return [measure.label if name in BUILT_IN else _own_heading(measure) for name, measure in measures.items()]


def _own_heading(measure: Measure) -> str:
    better = {True: "less is better", False: "more is better", None: ""}[measure.less_is_better]
    remarks = "; ".join(filter(None, (measure.unit, better)))
    return f"{measure.label} ({remarks})" if remarks else measure.label


def cell_of(
    values: Array, baseline: Array, measure: Measure, is_baseline: bool = False, fractions: bool = False
) -> Cell:
    """Some replicates' outcomes, and their changes from the baseline's. `fractions` keeps fractions of a person."""
    found = spread(values, baseline)

    def texts(prefix: str, show: Callable[[float, int], str]) -> tuple[str, str]:
        middle, ends = to_sensible_digits((found[prefix + n] for n in ("median", "range_low", "range_high")), show)
        return middle, ends if len(values) > 1 else ""

    compared = not is_baseline and math.isfinite(found["percent_change_median"])
    change = texts("percent_change_", signed_percent) if compared else ("", "")
    fractions = fractions or _needs_fractions(values)
    show = percent if measure.is_share else people if measure.name in BUILT_IN and not fractions else signed
    return Cell(*texts("", show), *change)
