"""The page's curves, totals and comparison, as plain data for the browser."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....core.compiled import Array
from ....core.days import day_number
from ....core.intervals import median_and_range
from ....interventions import MaskOrder
from ....runs import EpidemicModel, Results
from ....runs.figures import style
from ....runs.figures.bands import policy_starts, runs_by_day, title_of
from ....runs.figures.shown import figure_names, observed_or_monthly
from ....runs.model.measures import BUILT_IN
from ...report import decision, number_text, outcome_table, sentences
from ...report.wording import name_in_words
from ..pairing import highest_compliance
from .frames import Data

PLOTTED, FEWEST_FOR_A_RANGE = ("new_infections", "hospital_census", "deaths"), 3
_YEAR = 366
# By daily figure: by arm (the baseline, then the chosen one), replicate and day.
Replicates = Mapping[str, Array]


def _series(name: str, colour: str, values: Iterable[float], **look: Any) -> Data:
    return {"name": name, "colour": colour, "values": np.round(np.fromiter(values, float), 1).tolist()} | look


def _charts(start: dt.date | None, days: int, series: dict[str, list[Data]], **more: Any) -> Data:
    months = pd.date_range(start, start + dt.timedelta(days), freq="MS") if start else []
    if start and len(months) > 1:
        ticks = [
            [(first.date() - start).days, f"{first:%b}" if days <= _YEAR else f"{first:%b %Y}"] for first in months
        ]
    else:
        ticks = [[day, f"day {day}"] for day in range(0, days + 1, max(days // 4, 1))]
    charts = [
        {"metric": metric, "title": title_of(BUILT_IN[metric]), "unit": BUILT_IN[metric].unit, "series": lines}
        for metric, lines in series.items()
    ]
    return {
        "days": days,
        "ticks": ticks[:: math.ceil(len(ticks) / (8 if days <= _YEAR else 5))],
        "charts": charts,
    } | more


def _dots(observed: pd.DataFrame | None, metric: str) -> list[list[float]]:
    rows = None if observed is None else observed.loc[observed["metric"] == metric, ["day", "value"]]
    return [] if rows is None else rows.iloc[:: math.ceil(len(rows) / 60) or 1].round(1).to_numpy().tolist()


def curves(
    model: EpidemicModel,
    baseline: EpidemicModel | None,
    twin: pd.DataFrame | None = None,
    names: tuple[str, str] = ("Without masks", "This run"),
) -> Data:
    """The run so far, beside its baseline and the twin."""
    series = {}
    for metric in PLOTTED:
        first = metric == "new_infections"  # Skip day 0, whose infections are the seeded ones.
        lines = [_series(names[1], style.BLUE, model.datacollector.model_vars[metric], skip=first, width=2.2)]
        if baseline:
            lines.insert(0, _series(names[0], style.INK, baseline.datacollector.model_vars[metric], skip=first))
        if twin is not None:
            lines.append(_series("Even mixing (ODE)", style.BLUE, twin[metric], skip=first, dashed=True))
        series[metric] = lines
    return _charts(model.start, model.days, series, today=model.day, marks=_starts(model, baseline))


def _starts(model: EpidemicModel, baseline: EpidemicModel | None) -> list[list[Any]]:
    """The days on which an arm's policies come into force, with their names and whether the baseline shares them."""
    marks = []
    for name, runner in model.policy_runners.items():
        policy = runner.policy
        if isinstance(policy, MaskOrder) and not highest_compliance(policy):
            continue
        days = [on for on, _ in runner.periods] if policy.trigger else [day_number(policy.start, model.start)]
        is_shared = baseline is not None and baseline.settings.interventions.get(
            name
        ) == model.settings.interventions.get(name)
        marks += [[day, name_in_words(name), is_shared] for day in days if 0 < day < model.days]
    return sorted(marks)


def backdrop(replicates: Replicates, observed: pd.DataFrame | None) -> Data:
    """By chart, what stands behind the live run: each arm's band over the whole run, and any observations."""
    count = replicates["deaths"].shape[1] if replicates else 0
    found: Data = {"replicates": count if count >= FEWEST_FOR_A_RANGE else 0}
    for metric in PLOTTED:
        arms = zip((style.INK, style.BLUE), replicates[metric] if found["replicates"] else (), strict=False)
        bands = [{"colour": colour, "band": median_and_range(runs)[1:].round(1).tolist()} for colour, runs in arms]
        found[metric] = {"bands": bands, "dots": _dots(observed, metric)}
    return found


def totals(model: EpidemicModel, replicates: Replicates) -> list[Data]:
    """Infections and deaths so far in the live run, and the range over replicates of what its arm has averted."""
    found = []
    for name in ("infections", "deaths"):
        averted, verb = "", "averted"
        if replicates and replicates[name].shape[1] >= FEWEST_FOR_A_RANGE:
            middle, *ends = median_and_range(np.subtract(*replicates[name][:, :, model.day]))
            if middle < 0:
                ends, verb = [-end for end in reversed(ends)], "added"
            averted = " to ".join(dict.fromkeys(number_text.people(end, 2) for end in ends))
        found.append({"name": name, "total": number_text.people(model.today[name]), "averted": averted, "verb": verb})
    return found


def comparison(results: Results) -> Data:
    """A run's answer, table and bands."""
    names, labels = figure_names(results.manifest), results.manifest.get("labels", {})
    colours, series = style.arm_colours(list(names)), {metric: [] for metric in PLOTTED}
    colours |= dict(zip(names, (style.INK, style.BLUE), strict=True)) if len(names) == 2 else {}
    for metric, lines in series.items():
        for arm in names:
            middle, *band = median_and_range(runs_by_day(results, arm, metric).T).round(1).tolist()
            lines.append(
                _series(labels.get(arm, arm), colours[arm], middle, band=band, skip=metric == "new_infections", width=2)
            )
    start, outcomes = results.manifest["start"], outcome_table.outcomes(results)
    headings, cells = decision.choices(results) or (
        outcome_table.headings(outcomes),
        outcome_table.cells_by_arm(results, outcomes),
    )
    starts = policy_starts(results, results.arms)
    return {
        "curves": _charts(
            start and dt.date.fromisoformat(start),
            results.manifest["days"],
            series,
            marks=[[day, text, False] for day, text in starts.items()],
        ),
        "backdrop": backdrop({}, observed_or_monthly(results.observed, results.manifest)),
        "answer": f"{sentences.answer(results, labelled=True)} {sentences.main_uncertainty(results, labelled=True)}",
        "note": f"{sentences.range_text(results.manifest['replicates'])} Changes are from the first arm. "
        "Each line is the median of each day, so its top can be below the peak in the table.",
        "cautions": results.notes,
        "headings": headings,
        "rows": [[labels.get(arm, arm), list(map(list, row))] for arm, row in cells.items()],
    }
