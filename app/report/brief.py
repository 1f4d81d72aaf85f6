"""An outlook in sentences, and brief.html: one printed page."""

import base64
import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ... import __version__
from ...calibration.outlook.arms.choices import CLOSED_WEEKDAYS, CLOSURE, LABELS, school_days_in_the_closure
from ...calibration.outlook.arms.masks import OLDER, PUBLIC, STAFF_UPTAKE, USUAL_MASKS, Masks
from ...calibration.outlook.diseases import WinterDisease
from ...calibration.outlook.projection import Projection
from ...calibration.outlook.question import Question
from ...calibration.outlook.track_record import RECORDS
from ...core.intervals import ENOUGH_FOR_A_RANGE, median_and_range
from ...environment.week import SATURDAY
from ...runs import Results
from ...runs.results.cautions import fit_cautions
from ...runs.scenario.uncertainty import FIELD_KEY
from . import worth
from .number_text import in_brackets, people, to_sensible_digits
from .templating import TEMPLATES

HEADINGS = ("Highest week ahead", "Week ending", "Most in hospital", "Admissions averted")
_LITTLE, _FEW_REPLICATES, _OFTEN = 0.05, 40, 0.15
_REBOUND = dt.timedelta(weeks=6)
_WINTER_MONTHS = (11, 12, 1, 2, 3)


def _day(date: dt.date, year: bool = False) -> str:
    return f"{date.day} {date:%B}" + (f" {date.year}" if year else "")


def _short_day(date: dt.date) -> str:
    return f"{date.day} {date:%b}"


def _whole_percent(share: float, _: int = 0) -> str:
    return f"{round(100 * share)}%".replace("-", "−")


def _chance(share: float, whole: Projection) -> str:
    """Few replicates cannot tell rare chances apart."""
    least = min(2 / whole.admissions.shape[1], 0.25)
    if least <= share <= 1 - least:
        return _whole_percent(share)
    return f"under {least:.0%}" if share < least else f"over {1 - least:.0%}"


def _ranged(row: Any, name: str, show: Callable[[float, int], str] = people) -> tuple[str, str]:
    return to_sensible_digits((row[name], row[f"{name}_low"], row[f"{name}_high"]), show)


def _in_brackets(row: Any, name: str, show: Callable[[float, int], str] = people) -> str:
    return in_brackets(*_ranged(row, name, show))


def answer(
    question: Question, whole: Projection, table: pd.DataFrame, level: float | None, priced: Results
) -> list[str]:
    """What comes with no change, what masks do, and then any further arms and the best choice."""
    rows = {row["arm"]: row for row in table.to_dict("records")}
    as_now, public, older = (rows[arm] for arm in (whole.arms[0], PUBLIC, OLDER))
    (seen_on, seen), passed = whole.highest_seen, 1 - whole.chance_of_passing(whole.highest_seen[1])[0]
    peak = (
        f"{_in_brackets(as_now, 'peak_weekly_admissions')} admissions, in the week to {_day(as_now['peak_week_end'])} "
        f"({_short_day(as_now['peak_week_end_low'])} to {_short_day(as_now['peak_week_end_high'])})"
    )
    first = f"With no change, the highest week ahead has {peak}."
    if passed > 0.5:
        first = (
            f"The chance that any week up to {_day(question.end)} passes the {seen:,.0f} admissions of the week to "
            f"{_day(seen_on)} is {_chance(1 - passed, whole)}. {first}"
        )
    if any(RECORDS[disease.name].peak_ratio < 1 for disease in question.weeks):
        first += " In past winters the real peak was usually above our median, so plan on the upper part of the range."
    averted, span = _ranged(public, "admissions_averted")
    share = _in_brackets(public, "share_averted", _whole_percent)
    masks = question.masks
    second = (
        f"If a further {masks.uptake:.0%} of the public wear {masks.name} from {_day(masks.masks_from)} to "
        f"{_day(masks.masks_until)}, that averts {in_brackets(averted + ' admissions', span)} by "
        f"{_day(question.end)}, which is {share}, and makes the highest week "
        f"{_in_brackets(public, 'peak_weekly_admissions')}."
    )
    if public["share_averted"] < _LITTLE:
        second += " So masks change little."
    elif public["share_averted_low"] < _LITTLE / 2:
        second += " At the low end of that range, masks do almost nothing."
    if public["admissions_averted_low"] <= -0.5:
        second += " Below zero, they have delayed infections into weeks of faster spread."
    second += f" Masks for older people and care homes alone avert {_in_brackets(older, 'admissions_averted')}."
    if level is not None:
        without, with_masks = (_chance(row["chance_of_passing_level"], whole) for row in (as_now, public))
        second += (
            f" The chance of passing {level:,.0f} in a week is {without} with no change, and {with_masks} with masks "
            "for the public."
        )
    others = [
        f"“{LABELS[arm]}” averts {_in_brackets(rows[arm], 'admissions_averted')}." for arm in question.choices.compare
    ]
    return list(filter(None, [first, second, " ".join([*others, worth.verdict(priced)]).strip()]))


def what_the_figures_are(replicates: int) -> str:
    """How to read the medians and ranges of an outlook."""
    ranges = "90% ranges" if replicates >= ENOUGH_FOR_A_RANGE else f"the lowest and highest of {replicates} replicates"
    return f"Figures are medians, with {ranges}. Each is worked out separately, so they need not add up."


def headings(table: pd.DataFrame, economics: pd.DataFrame, level: float | None) -> list[str]:
    """The column headings of the table that `cells` fills. `level` is the one that the user asked about, if any."""
    chance = f"Chance of passing {table['level'].iloc[0]:,.0f}"
    if len(economics):  # There is no room for a long heading.
        return [*HEADINGS, "Chance of a new high" if level is None else chance, "Mean net cost", "Mean net benefit"]
    return [*HEADINGS, chance + (", the highest week so far" if level is None else " a week")]


def cells(table: pd.DataFrame, whole: Projection, economics: pd.DataFrame) -> dict[str, list[tuple[str, str]]]:
    """By each arm's label: a median and its range under each heading."""
    found = {}
    for number, row in enumerate(table.to_dict("records")):
        median, low, high = (_short_day(row[f"peak_week_end{end}"]) for end in ("", "_low", "_high"))
        high += " or later" if row["peak_week_end_high"] == whole.end_of_week(whole.admissions.shape[2] - 1) else ""
        found[LABELS[row["arm"]]] = [
            _ranged(row, "peak_weekly_admissions"),
            (median, f"{low} to {high}"),
            _ranged(row, "peak_hospitalized"),
            _ranged(row, "admissions_averted") if number else ("–", f"{people(row['admissions'], 2)} are admitted"),
            (_chance(row["chance_of_passing_level"], whole), ""),
        ]
    for row in economics.to_dict("records"):
        cost = worth.net_cost(row)
        benefit = worth.net_benefit(row).median, f"best in {_whole_percent(row['chance_best'])}"
        found[LABELS[row["arm"]]] += [(cost.median, cost.range), benefit]
    return found


def notes(question: Question, parts: Mapping[WinterDisease, Projection], results: Mapping[str, Results]) -> list[str]:
    """Reasons for care."""
    by_disease = {each: fit_cautions(results[each.name].manifest["fitted"]) for each in question.weeks}
    found = [
        text if all(text in own for own in by_disease.values()) else text.replace("the admissions", each.label, 1)
        for each, texts in by_disease.items()
        for text in texts
    ]
    return [*dict.fromkeys(found), *_about_the_answer(question, list(parts.values()))]


def _about_the_answer(question: Question, parts: Sequence[Projection]) -> Iterator[str]:
    _, replicates, weeks = parts[0].admissions.shape
    rising = {part.label: (part.admissions[0].argmax(axis=1) == weeks - 1).mean() for part in parts}
    if late := [f"{label} ({share:.0%} of replicates)" for label, share in rising.items() if share > _OFTEN]:
        yield f"The peak may come after {_day(question.end)} for {' and '.join(late)}. More --weeks would show it."
    if question.end < question.masks.masks_until + _REBOUND:
        yield (
            "The outlook ends before any rebound after the masks, so some of the admissions averted are only put off. "
            "More --weeks would show how many."
        )
    if question.last_week.month not in _WINTER_MONTHS:
        yield (
            "The method was scored from November to March only. This far from the season, the timing and size of the "
            "next wave come from earlier winters more than from these weeks."
        )
    if question.last_week < question.masks.masks_from < question.today <= question.end:
        yield f"The masks start on {_day(question.masks.masks_from, True)}, which has passed."
    days_off = CLOSED_WEEKDAYS - len(school_days_in_the_closure(question.masks.masks_from))
    if CLOSURE in question.choices.compare and days_off:
        yield f"{days_off} of the closure's {CLOSED_WEEKDAYS} weekdays are school holidays, when it changes nothing."
    if any(part.is_noisy for part in parts):
        yield "Few agents are infected, so the sample's own noise widens the ranges. More --agents would narrow them."
    if replicates < _FEW_REPLICATES:
        yield f"With only {replicates} replicates, the ranges and chances are rough."


def note_on_the_forecast(question: Question) -> list[str]:
    """Why a hub would not take forecast.csv, if it would not."""
    reasons = {
        "the hubs' weeks end on a Saturday": question.last_week.weekday() != SATURDAY,
        "the hubs take whole states": "counties" in question.place and len(question.place_codes[0]) > 2,
        "each disease has its own hub. Use the one in its folder": len(question.weeks) > 1,
    }
    return [f"forecast.csv cannot be submitted, since {reason}." for reason, holds in reasons.items() if holds][:1]


def _track_record(diseases: Iterable[WinterDisease]) -> str:
    parts = []
    for disease in diseases:
        record = RECORDS[disease.name]
        ensemble = record.against_the_ensemble
        parts.append(
            f"For {disease.label} in {record.winters}, their error was {record.against_no_change:.2f} times that of "
            "assuming no change"
            + (f" and {ensemble:.2f} times that of the national hub's ensemble" if ensemble else "")
            + f". Their 90% ranges held {record.coverage:.0%} of weeks and {record.peak_coverage:.0%} of peaks, "
            + f"and the median peak was {record.peak_ratio:.2f} times the real one."
        )
    opening = "We made forecasts of 1 to 4 weeks from data as first reported."
    return " ".join([opening, *parts, "No data can check the effect of masks."])


def _masks_text(question: Question, results: Mapping[str, Results]) -> str:
    masks, stopped = question.masks, []
    for disease in question.weeks:
        if masks.efficacy is None:
            shares = to_sensible_digits(median_and_range(results[disease.name].draws[FIELD_KEY]), _whole_percent)
            stopped.append(f"{in_brackets(*shares)} of {disease.label}")
    stops = " and ".join(stopped) or f"{masks.efficacy:.0%} of transmission, as you set it,"
    sentences = (
        "Masks for the public are worn outside the home, by people aged 5 and over. In the other option, only "
        f"{masks.older_uptake:.0%} of people aged 65 and over and {STAFF_UPTAKE:.0%} of care-home staff wear one.",
        kind_of_mask(masks),
        f"{'A' if masks.mask_type == USUAL_MASKS else 'Such a'} mask stops {stops} going out, and the same coming in.",
        *(each.on_masks for each in question.weeks),
        "A small effect on each wearer still adds up in a population, over many rounds of infection.",
        question.choices.in_words and f"In the school arms, {question.choices.in_words}.",
        bool(question.choices.in_every_arm)
        and "Every arm has school holidays, and half of the ill stay home, so figures differ from a plain outlook's.",
        question.choices.prices is not None
        and "Net benefit is the value of the health gained, less the net cost. It is a mean, so bad winters count for "
        f"more than in the medians. {worth.NO_PRICE} economics.csv has the costs.",
    )
    return " ".join(each for each in sentences if each)


def kind_of_mask(masks: Masks) -> str:
    """What is assumed of a named kind. Empty for the usual mix."""
    if masks.mask_type == USUAL_MASKS:
        return ""
    return f"We assume that {masks.name} do {masks.strength:g} times as well as the usual mix, as in a laboratory."


def _data_text(question: Question, whole: Projection) -> str:
    weeks = list(question.weeks.values())
    origins = " and ".join(dict.fromkeys(each.origin for each in weeks))
    text = f"From {origins}. The week to {_day(question.last_week)} had {whole.observed.iloc[-1]:,.0f}"
    estimate = people(float(np.median(whole.newest)), 2)
    if not all(each.is_final for each in weeks) and estimate != people(whole.observed.iloc[-1], 2):
        text += f". After smoothing out weekly noise and allowing for late reports, we start from about {estimate}"
    return f"{text}. These are confirmed admissions as hospitals report them, and so fewer than the true number."


def page(
    question: Question,
    whole: Projection,
    parts: Mapping[WinterDisease, Projection],
    results: Mapping[str, Results],
    table: pd.DataFrame,
    level: float | None,
    pictures: Sequence[bytes],
    priced: Results,
) -> str:
    """The text of brief.html. The pictures are for a page and for a phone."""
    manifest = next(iter(results.values())).manifest
    by_disease = [
        f"{disease.label} peaks at {_in_brackets(rows.iloc[0], 'peak_weekly_admissions')}, and masks for the public "
        f"avert {_in_brackets(rows.iloc[1], 'admissions_averted')}"
        for disease, rows in ((disease, part.table(0)) for disease, part in parts.items() if len(parts) > 1)
    ]
    return TEMPLATES.get_template("brief.html").render(
        title=f"{whole.label[:1].upper()}{whole.label[1:]} admissions in {question.region.name}",
        data_to=_day(question.last_week, True),
        end=_day(question.end, True),
        what_the_figures_are=what_the_figures_are(manifest["replicates"]),
        made=_day(question.today, True),
        answer=answer(question, whole, table, level, priced),
        pictures=[base64.b64encode(picture).decode() for picture in pictures],
        headings=headings(table, priced.economics, level),
        rows=cells(table, whole, priced.economics),
        by_disease=by_disease,
        notes=notes(question, parts, results),
        masks=_masks_text(question, results),
        data=_data_text(question, whole),
        track_record=_track_record(question.weeks),
        run=manifest,
        version=__version__,
    )
