"""`threshold`: how much is enough, or how late is too late, with a stated probability."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from pydantic import Field
from scipy.special import bdtr, betaincinv

from ...agents.person import Person
from ...core.days import MAX_DAYS
from ...core.errors import InputError, blame
from ...core.measure import Measure, metric_in_words
from ...core.settings import Number, Settings, Share, Whole
from ...interventions import MaskOrder
from ...runs.batch.simulations import Machines, Request
from ...runs.batch.user_code import UserCode
from ...runs.figures import style
from ...runs.figures.shown import drawable
from ...runs.model import EpidemicModel
from ...runs.model.cut_off import cut_off_peaks
from ...runs.model.measures import PEAK_WEEKLY_ADMISSIONS, PEAKS_SO_FAR, SUMMARISED
from ...runs.scenario import Scenario, ScenarioLike, load_scenario
from ...runs.scenario.overrides import split_key
from ..findings import Findings, Folder
from ..trials import FIRST_TRIAL, StageProgress, Trials, outcome_named, outcomes_of, study, warnings_of_the_fit

# A value passes only if its replicates show, with this confidence, that the probability is met.
CONFIDENCE = 0.9
_STEPS, _FORTNIGHT, _A_YEAR = 100, 14, 365
_SHORT_NAMES = ("compliance", "adherence", "efficacy", "start")


class _Question(Settings):
    vary: str
    outcome: str
    limit: Number
    probability: Annotated[Share, Field(gt=0, le=0.995)]
    low: Number | None
    high: Number | None
    replicates: Annotated[Whole, Field(ge=2, le=10_000)] | None


@dataclass
class _Search:
    """Tries values on a grid, and keeps what each gave."""

    scenario: Scenario
    key: str
    question: _Question
    measure: Measure
    replicates: int
    trials: Trials
    rows: list[dict[str, object]]
    daily: dict[float, list[pd.DataFrame]] = field(default_factory=dict)  # By value: the runs within the limit.

    @property
    def is_floor(self) -> bool:
        """Whether the outcome must stay above the limit, since more of it is better."""
        return self.measure.less_is_better is False

    def share_under(self, value: float, fresh: bool = False) -> float:
        tried, first = self.scenario.with_values({self.key: value}), 0 if fresh else FIRST_TRIAL
        requests = [Request(tried, None, first + replicate) for replicate in range(self.replicates)]
        found = self.trials.run(f"{'Confirming' if fresh else 'Trying'} {value:g}", requests)
        outcomes = np.array(outcomes_of(found, self.question.outcome))
        is_within = outcomes >= self.question.limit if self.is_floor else outcomes <= self.question.limit
        within = [tables["daily"] for tables, kept in zip(found, is_within, strict=True) if kept]
        self.daily[value] = self.daily.get(value, []) + within
        low, median, high = np.quantile(outcomes, [0.05, 0.5, 0.95])
        share = float(is_within.mean())
        self.rows.append(
            {
                "value": value,
                "fresh_seeds": fresh,
                "share_under_limit": share,
                "q05": low,
                "median": median,
                "q95": high,
            }
        )
        return share

    def passes(self, value: float) -> bool:
        return (
            _surely_at_least(round(self.share_under(value) * self.replicates), self.replicates)
            >= self.question.probability
        )


def _surely_at_least(successes: int, trials: int) -> float:
    """The Clopper-Pearson lower bound of a probability."""
    return float(betaincinv(successes, trials - successes + 1, 1 - CONFIDENCE)) if successes else 0.0


def threshold(
    scenario: ScenarioLike,
    out: Folder | None = None,
    *,
    limit: float,
    vary: str = "compliance",
    outcome: str = "peak_hospitalized",
    probability: float = 0.9,
    arm: str | None = None,
    low: float | None = None,
    high: float | None = None,
    replicates: int | None = None,
    person_class: type[Person] = Person,
    model_class: type[EpidemicModel] = EpidemicModel,
    parameters: Mapping[str, Any] | None = None,
    measures: Iterable[Measure] | Measure = (),
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: StageProgress | None = None,
) -> Findings:
    """Find the value of a key that only just keeps an outcome within a limit, by bisection on paired seeds.

    Args:
        scenario: A bundled name, a TOML file, its tables as a dict, or a Scenario.
        out: A folder for threshold.csv, search.csv and the figure.
        limit: The most that the outcome may be, or the least for a measure of which more is better.
        vary: The mask order's compliance, adherence, efficacy or start, or any numeric dotted key.
        outcome: A column of summary.csv, which may be one of your measures.
        probability: The share of replicates that must stay within the limit.
        arm: The arm to start from. By default, the base.
        low: The low end of the search. By default 0.
        high: The high end. By default 1, or the last day for a start or an end.
        replicates: For each value tried. By default, enough that six may be expected to fail.
        person_class: A subclass of Person.
        model_class: A subclass of EpidemicModel.
        parameters: For those classes, as in `run`.
        measures: Outputs of your own, in addition to those that the model's class declares.
        workers: Processes to use. By default one a core.
        scheduler: The address of a Dask scheduler to use instead.
        force: Replace another study's results in `out`.
        progress: Called with the stage, and its replicates done and in all.
    """
    given = {"vary": vary, "outcome": outcome, "limit": limit, "probability": probability}
    question = _Question.parse(given | {"low": low, "high": high, "replicates": replicates})
    scenario = load_scenario(scenario).only(arm)
    code = UserCode(person_class, model_class, parameters or {}, measures)
    measure = outcome_named(outcome, {} if outcome in SUMMARISED else code.own_measures(scenario))
    if limit < 0 and outcome in SUMMARISED:
        raise InputError(f"--limit: {outcome} is never negative, so it cannot stay within {limit:g}.")
    if measure.is_share and limit > 1:
        raise InputError(f"--limit: {outcome} is a fraction. For {limit:g}%, write {limit / 100:g}.")
    key, runs = _key(scenario, vary), replicates or max(20, math.ceil(6 / (1 - probability) - 1e-9))
    if _surely_at_least(runs, runs) < probability:
        needed = math.ceil(math.log(1 - CONFIDENCE) / math.log(probability))
        raise InputError(f"--replicates: {runs} cannot show a probability of {probability:g}. Use at least {needed}.")
    grid = _grid(scenario, key, question)
    with study(
        scenario, {"threshold": question.model_dump()}, out, force, Machines(workers, scheduler), progress, code
    ) as (
        trials,
        folder,
    ):
        findings = _search_past_the_peak(_Search(scenario, key, question, measure, runs, trials, []), grid)
        if folder:
            findings.write(folder)
    return findings


def _key(scenario: Scenario, vary: str) -> str:
    orders = [name for name, policy in scenario.arm(None).interventions.items() if isinstance(policy, MaskOrder)]
    with blame("--vary"):
        if vary in _SHORT_NAMES and len(orders) != 1:
            raise InputError(
                f"the scenario has {len(orders)} mask orders, so name a dotted key or an --arm that has one."
            )
        keys = scenario.numeric_keys(f"interventions.{orders[0]}.{vary}" if vary in _SHORT_NAMES else vary)
    # For a table of values, one number replaces the whole table.
    return keys[0] if len(keys) == 1 else keys[0].rpartition(".")[0]


def _is_day(key: str) -> bool:
    return split_key(key)[-1] in ("start", "end")


def _grid(scenario: Scenario, key: str, question: _Question) -> list[float]:
    low, high = question.low or 0, (scenario.days if _is_day(key) else 1) if question.high is None else question.high
    if not low < high:
        raise InputError(f"--low ({low:g}) must be below --high ({high:g}).")
    for end in (low, high):
        scenario.with_values({key: end})
    return (
        list(range(round(low), round(high) + 1))
        if _is_day(key)
        else np.linspace(low, high, _STEPS + 1).round(10).tolist()
    )


def _is_unfinished(daily: pd.DataFrame) -> bool:
    """Whether a run's infections have not clearly come down from their height, or are rising again."""
    span = max(min(_FORTNIGHT, len(daily) // 3), 1)
    new = daily["infections"].diff(span).dropna().to_numpy()
    is_rising = new[-1] > max(0.75 * new.max(), 0) or new[-1] > 1.5 * new[max(-1 - span, -len(new))]
    return is_rising or bool(cut_off_peaks(daily))


def _is_growing(runs: list[pd.DataFrame]) -> bool:
    """Whether, over some runs, the last quarter has the most infections by a margin that chance would not give."""
    totals = sum(run["infections"].to_numpy() for run in runs)
    *earlier, last = np.diff(np.interp(np.linspace(0, len(runs[0]) - 1, 5), np.arange(len(runs[0])), totals))
    return last > 1.25 * max(earlier)


def _search_past_the_peak(search: _Search, grid: list[float]) -> Findings:
    """A run that ends before its peak keeps any limit. So try the answer for longer, and search again if it fails."""
    asked = search.scenario.days
    while True:
        findings, days = _search(search, grid), search.scenario.days
        runs = search.daily.get(answer := float(findings.table["value"].iloc[0]), [])
        is_open, checked = sum(map(_is_unfinished, runs)) > 0.02 * len(runs), ""
        if is_open and not (
            search.measure.summary == "max" or search.measure in (*PEAKS_SO_FAR, PEAK_WEEKLY_ADMISSIONS)
        ):
            checked = f"The epidemic is not over by day {days}, and what comes later is not counted."
        elif is_open:
            if days == MAX_DAYS:
                raise InputError(
                    f"{search.key}: the epidemic has not peaked by day {days}, so no value is known to be safe."
                )
            longer = search.scenario.with_overrides({"days": min(days + max(days, _A_YEAR), MAX_DAYS)})
            search = replace(search, scenario=longer, rows=[], daily={})
            share = search.share_under(answer)
            if share < search.question.probability or _is_growing(search.daily[answer]):
                search = replace(search, rows=[], daily={})
                continue
            checked = (
                f"The epidemic is not over by day {days}. Run on to day {longer.days}, {share:.0%} stay within it."
            )
        ran_on = f"The scenario's {asked} days end before the peak, so each run lasted {days}." if days > asked else ""
        return replace(findings, notes=(*findings.notes, *filter(None, (ran_on, checked))))


def _is_confirmed(search: _Search, share: float) -> bool:
    """Unless so few replicates stay within the limit that chance would explain it 1 time in 20."""
    return bool(bdtr(round(share * search.replicates), search.replicates, search.question.probability) > 0.05)


def _search(search: _Search, grid: list[float]) -> Findings:
    question, at_low, at_high = search.question, search.passes(grid[0]), search.passes(grid[-1])
    side = "at or above" if search.is_floor else "within"
    goal = f"{metric_in_words(question.outcome)} {side} {question.limit:,g} with probability {question.probability:g}"
    if at_low == at_high:
        answer, ok = (grid[-1] if _is_day(search.key) else grid[0]) if at_low else np.nan, at_low
        verdict = "Both ends keep" if ok else "Neither end keeps"
        note = f"{search.key} was tried from {grid[0]:g} to {grid[-1]:g}. {verdict} {goal}."
        return _findings(search, answer, np.nan, ok, note)
    good, bad = (0, len(grid) - 1) if at_low else (len(grid) - 1, 0)
    while abs(good - bad) > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if search.passes(grid[middle]) else (good, middle)
    answer, fresh = grid[good], search.share_under(grid[good], fresh=True)
    ok = _is_confirmed(search, fresh)
    start = search.scenario.start
    shown = f"day {answer:g} ({start + dt.timedelta(answer)})" if _is_day(search.key) and start else f"{answer:g}"
    extreme = ("latest", "earliest") if _is_day(search.key) else ("greatest", "least")
    verdict = ", a shortfall that chance could explain" if ok else ", which does not confirm it: use more replicates"
    note = (
        f"The {extreme[at_high]} {search.key} that keeps {goal} is {shown}. In {search.replicates} new replicates, "
        f"{fresh:.0%} stay within it{verdict if fresh < question.probability else ''}."
    )
    return _findings(search, answer, fresh, ok, note)


def _findings(search: _Search, answer: float, fresh: float, ok: bool, note: str) -> Findings:
    question, tried = search.question, pd.DataFrame(search.rows)
    row = {"key": search.key, "value": answer} | question.model_dump(include={"outcome", "limit", "probability"})
    table = pd.DataFrame(
        [
            row
            | {
                "replicates": search.replicates,
                "days": search.scenario.days,
                "fresh_share_under_limit": fresh,
                "ok": ok,
            }
        ]
    )
    drawn = [key for key in search.scenario.uncertainty.keys if key != search.key]
    listed = ", ".join(drawn[:3]) + (f" and {len(drawn) - 3} more keys" if len(drawn) > 3 else "")
    counted = (
        f"chance, and uncertainty about {listed}"
        if drawn
        else "chance alone. Add [uncertain] to count parameter uncertainty too"
    )
    notes = note, f"That probability counts {counted}.", *warnings_of_the_fit(search.scenario)
    with style.house_style():
        return Findings({"threshold": table, "search": tried}, {"threshold": _draw(search, tried, answer)}, notes, ok)


def _draw(search: _Search, tried: pd.DataFrame, answer: float) -> Figure:
    figure, (level, chance) = style.grid_of(1, 2, (10.5, 3.8))
    question, paired, fresh = (
        search.question,
        tried.loc[~tried["fresh_seeds"]].sort_values("value"),
        tried.loc[tried["fresh_seeds"]],
    )
    level.fill_between(paired["value"], paired["q05"], paired["q95"], color=style.BLUE, alpha=0.16, linewidth=0)
    for panel, column, bar in ((level, "median", question.limit), (chance, "share_under_limit", question.probability)):
        panel.plot(paired["value"], paired[column], "o-", color=style.BLUE, markersize=4, label="Tried")
        panel.plot(fresh["value"], fresh[column], "D", color=style.VERMILION, label="Answer, in new replicates")
        panel.axhline(bar, color=style.INK, linewidth=0.9, linestyle="--", label="Required")
        panel.axvline(answer, color=style.VERMILION, linewidth=0.8)
        panel.set_xlabel(drawable(search.key, "Value"))
    level.set(
        title="Median and 90% band",
        ylabel=drawable(search.measure.label, "Outcome"),
        ylim=(min(tried["q05"].min(), 0), None),
    )
    chance.set(title="Replicates within the limit", ylabel="Share of replicates", ylim=(-0.02, 1.05))
    style.label_axis(level.yaxis, percent=search.measure.is_share)
    style.label_axis(chance.yaxis, percent=True)
    chance.legend()
    return figure
