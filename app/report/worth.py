"""The report's section on whether each arm is worth its cost."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...runs.results import Results
from ...runs.results.economics import (
    BOUGHT,
    BREAK_EVEN,
    DOMINATED,
    EFFICIENT,
    ITEM_PREFIX,
    label_of,
    too_close_to_the_best,
    unpriced,
)
from ...runs.scenario.decision.prices import DOLLAR_YEAR, PRICE_PREFIX, QALYS
from .number_text import dollars, signed, to_sensible_digits
from .outcome_table import Cell
from .wording import listed, name_of

Row = Mapping[Any, Any]
NO_PRICE = "The discomfort of masks and lost learning have no price here."
_BREAK_EVEN_HEADINGS = dict(zip(BREAK_EVEN.values(), ("a mask-day", "a person-day of clean air"), strict=True))
_TOO_CLOSE = 0.6  # Below this chance of being best, the report says that an arm "is best in only" so many replicates.


def _plain(text: str, below: str = "") -> Cell:
    return Cell(text, below, "", "")


def _ranged(row: Row, name: str, show: Any) -> Cell:
    middle, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if row["arm"] == row["baseline"] or math.isnan(middle):
        return _plain("–")
    text, ends = to_sensible_digits((middle, low, high), show)
    return _plain(text, ends if low != high else "")


def net_cost(row: Row) -> Cell:
    """An arm's net cost to society, from its row of `Results.economics`."""
    return _ranged(row, "net_cost", dollars)


def qalys_gained(row: Row) -> Cell:
    """An arm's gain over the baseline, in quality-adjusted life years."""
    # A thousandth of a QALY is nine hours. Anything smaller would be shown in scientific notation.
    return _ranged(row, "qalys_gained", lambda value, digits: signed(round(value, 3), digits))


def net_benefit(row: Row) -> Cell:
    """The mean value of the health that an arm gains, less its net cost, with the range of replicates."""
    return _ranged(row, "net_benefit", dollars)


def outlay(row: Row) -> Cell:
    """What an arm spends on masks, air, tests and doses beyond the baseline, before anything that it saves."""
    spent = sum(row.get(ITEM_PREFIX + name, 0) for name in BOUGHT)
    return _plain(dollars(spent, 2) if spent else "–")


def chance_best(row: Row, results: Results) -> Cell:
    """The share of replicates in which an arm is the best choice, and their number."""
    return _plain(f"{row['chance_best']:.0%}", _times_best(row["chance_best"], results))


def _times_best(chance: float, results: Results) -> str:
    return f"{chance * (replicates := results.manifest['replicates']):,.0f} of {replicates:,}"


def _cost_per(row: Row, name: str, gain: str) -> Cell:
    if row["arm"] == row["baseline"]:
        return _plain("–")
    if row[gain] <= 0:
        return _plain("No gain", "but it saves money" if row["net_cost"] < 0 else "")
    if row["net_cost"] <= 0:
        return _plain("Saves money", "on average" if row["net_cost_high"] > 0 else "")

    def end(value: float) -> str:
        return "gaining nothing" if math.isinf(value) else dollars(value) if value > 0 else "saving money"

    low, high = end(row[f"{name}_low"]), end(row[f"{name}_high"])
    return _plain(dollars(row[name]), f"from {low} to {high}" if low != high else "")


def _break_even(row: Row, name: str) -> Cell:
    if row[name] <= 0:
        return _plain("None", "not worth it even if free")
    return _ranged(row, name, lambda value, digits: dollars(max(value, 0), digits))


def _standing(row: Row, results: Results) -> str:
    other = name_of(results, row["compared_with"])
    if row["standing"] == DOMINATED:
        return f"{other} gives at least as much health, and costs no more."
    if row["standing"] != EFFICIENT:
        return "A mix of two other arms would give more health for the same money."
    if not row["compared_with"]:
        return "It is the cheapest."
    return f"Each QALY beyond those of {other} costs {dollars(row['incremental_cost_per_qaly'])}."


def _value_of_a_qaly(results: Results) -> str:
    if (key := PRICE_PREFIX + QALYS) in results.draws:
        return f"{dollars(results.draws[key].min())} to {dollars(results.draws[key].max())}"
    return dollars(results.manifest["prices"][QALYS]["dollars"], 4)


def verdict(results: Results, labelled: bool = True) -> str:
    """The best choice and how sure that is, and anything that was counted as free. Empty if there are no prices."""
    table = results.economics
    if len(table) < 2 or not table["net_benefit"].any():
        return ""
    best = table.iloc[int(table["net_benefit"].argmax())]
    text = f"At {_value_of_a_qaly(results)} a QALY, {name_of(results, str(best['arm']), labelled)} is the best choice"
    if results.manifest["replicates"] > 1:
        text += f" on average, {'but is best in only' if best['chance_best'] < _TOO_CLOSE else 'and is best in'}"
        text += f" {_times_best(best['chance_best'], results)} replicates"
        if close := [
            name_of(results, arm, labelled)
            for arm in too_close_to_the_best(results.summary, results.draws, results.manifest)
        ]:
            text += f". This run cannot tell it from {listed(close) if len(close) < 3 else f'{len(close)} other arms'}"
    free = [label_of(name, results.manifest).lower() for name in unpriced(results.summary, results.manifest)]
    return f"{text}." + (f" That counts {listed(free)} as free, since they have no price." if free else "")


def section(results: Results) -> dict[str, Any] | None:
    """The tables of costs and gains, of what makes up the costs, and of the prices. None if there are no prices."""
    table: pd.DataFrame = results.economics
    if len(table) < 2:
        return None
    rows, manifest = table.to_dict("records"), results.manifest
    break_even = [name for name in _BREAK_EVEN_HEADINGS if name in table]
    items = [str(name) for name in table if str(name).startswith(ITEM_PREFIX)]
    return {
        "headings": [
            "Net cost",
            "QALYs gained",
            "Cost per QALY",
            "Cost per admission averted",
            *(f"Break-even price of {_BREAK_EVEN_HEADINGS[name]}" for name in break_even),
        ],
        "cells": {
            row["arm"]: [
                net_cost(row),
                qalys_gained(row),
                _cost_per(row, "cost_per_qaly", "qalys_gained"),
                _cost_per(row, "cost_per_admission_averted", "admissions_averted"),
                *(_break_even(row, name) for name in break_even),
            ]
            for row in rows[1:]
        },
        "standings": {row["arm"]: (row["standing"].capitalize(), _standing(row, results)) for row in rows},
        "item_headings": [label_of(name.removeprefix(ITEM_PREFIX), manifest) for name in items],
        "items": {row["arm"]: [_plain(dollars(row[name])) for name in items] for row in rows[1:]},
        "prices": [
            (
                label_of(name, manifest),
                price if isinstance(price := each["dollars"], str) else dollars(price, 4),
                each["source"],
            )
            for name, each in manifest["prices"].items()
            if name == QALYS or ITEM_PREFIX + name in items
        ],
        "value_of_a_qaly": _value_of_a_qaly(results),
        "year": DOLLAR_YEAR,
        "no_price": NO_PRICE,
    }
