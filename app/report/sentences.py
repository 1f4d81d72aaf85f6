"""Results in sentences, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from ...calibration.ode.twin_figure import left_out_of_twins
from ...core.compiled import Array
from ...core.intervals import ENOUGH_FOR_A_RANGE
from ...core.measure import metric_in_words
from ...runs.figures.answer import compared_arms, headline_outcome
from ...runs.results import Results
from ...runs.results.cautions import field_efficacy_acts
from ...runs.results.statistics import strongest_uncertainty
from ...runs.scenario.decision.prices import without_prices
from ...runs.scenario.fit_schema import is_outlook
from ...runs.scenario.uncertainty import FIELD_KEY, ROOM_AIR_KEY
from .differences import differences as differences
from .headline import answer as answer
from .number_text import people, percent, rounded
from .outcome_table import OUTCOMES, cell_of, values_of
from .wording import listed, name_of, ranged, up_to

_FEWEST_TO_ADJUST = 5  # The fewest replicates of a model structure for which we adjust for efficacy.
_IN_WORDS = {  # By the end of a key.
    FIELD_KEY: "how much masks stop in real life",
    ROOM_AIR_KEY: "the share of spread that goes through room air",
    "halved_at": "how strongly people react to the epidemic",
    "r0": "R0",
    "under_way.per_day": "the number infected at the start",
    "under_way.growth": "the epidemic's growth at the start",
    "seeding.immune": "the share who are immune at the start",
    "hospitalization_scale": "the chance that an infection leads to admission",
    "care_homes.spread": "how fast infection spreads within a care home",
}
_WHAT_A_TWIN_IS = "The twin is the mean-field (differential-equation) version of the scenario."
_OVER = 0.01  # Of the peak of daily infections.


def _in_words(key: str) -> str:
    return next((words for end, words in _IN_WORDS.items() if f".{key}".endswith(f".{end}")), key)


def _deaths_averted(results: Results, arm: str) -> Array:
    return values_of(results.summary, results.arms[0], "deaths") - values_of(results.summary, arm, "deaths")


def question(results: Results) -> str:
    """The scenario's own, or else a plain one."""
    baseline, *others = results.arms
    region, last = (
        results.manifest["facts"]["region"],
        name_of(results, others[0]) if len(others) == 1 else "the other arms",
    )
    asked = f"What changes in {region} between {name_of(results, baseline)} and {last}?"
    return results.manifest.get("question") or (asked if others else f"How large does the epidemic in {region} get?")


def main_uncertainty(results: Results, labelled: bool = False, in_detail: bool = False) -> str:
    """Which drawn value matters most, and `in_detail` its range and correlation. Empty if none is drawn."""
    draws = results.draws[without_prices(results.draws.columns)].drop(columns="replicate", errors="ignore")
    if not field_efficacy_acts(results.manifest):
        draws = draws.drop(columns=FIELD_KEY, errors="ignore")
    if draws.empty:
        return ""
    baseline, best = compared_arms(results.manifest, results.summary)
    metric, what = headline_outcome(results.manifest, results.summary)
    outcome = values_of(results.summary, baseline, metric)
    if best != baseline:
        outcome = outcome - values_of(results.summary, best, metric)
        what = f"the {what} that {name_of(results, best, labelled)} {'adds' if np.median(outcome) < 0 else 'averts'}"
    if not (found := strongest_uncertainty(draws, outcome)):
        return f"These replicates are too few or too noisy to show which uncertain input matters most for {what}."
    key, correlation = found
    if any(key in each["values"] for each in results.manifest.get("structures", {}).values()):
        return f"What matters most for {what} is the structure of the model."
    drawn = results.draws[key]
    text = f"The uncertainty that matters most for {what} is {_in_words(key)}"
    if not in_detail:
        return f"{text}."
    return (
        f"{text}. It was drawn from {rounded(drawn.min(), 2)} to {rounded(drawn.max(), 2)}, and its rank correlation "
        f"with them is {correlation:.2f}."
    )


def depends_on(results: Results) -> list[tuple[str, str]]:
    """The two or three things that the answer rests on most: a heading and a sentence for each."""
    baseline, best = compared_arms(results.manifest, results.summary)
    manifest, found = results.manifest, []
    if uncertainty := main_uncertainty(results, labelled=True):
        found.append(("What is uncertain", uncertainty))
    if best != baseline and (by_structure := _by_structure(results, best)):
        found.append(("The structure of the model", by_structure))
    if (
        best != baseline
        and not (is_outlook(manifest) or manifest["facts"].get("focus"))
        and (horizon := _horizon(results, best))
    ):
        found.append(("How long you count", horizon))
    for name, label in manifest.get("alternatives", {}).items():
        own = results.alternatives.loc[results.alternatives["alternative"] == name]
        arm = best if (own["arm"] == best).any() else own["arm"].iloc[-1]
        cell = cell_of(deaths := values_of(own, arm, "deaths"), deaths, OUTCOMES["deaths"])
        found.append((label, f"Then {cell.range or cell.median} people die under {name_of(results, arm)}."))
    if any(policy["kind"] == "risk-response" for policy in manifest["arms"][baseline]["interventions"].values()):
        contact = results.daily.loc[results.daily["day"] > 0].groupby("arm")["community_contact"].mean()
        levels = (
            f"{contact[arm]:.0%} of normal under {name_of(results, arm)}" for arm in dict.fromkeys((baseline, best))
        )
        reaction = f"People go out less as the epidemic grows. Their contact averages {' and '.join(levels)}."
    else:
        reaction = "Nobody here takes more care as cases rise. Real people do, so a large epidemic is overstated."
    drawn = results.draws.get("disease.r0")
    r0 = (
        f"{manifest['facts']['r0']:.3g}"
        if drawn is None or manifest["fitted"]
        else f"{drawn.min():.3g} to {drawn.max():.3g}"
    )
    r0 = f"R0 is {r0}{'' if manifest['fitted'] else ', which is assumed'}."
    if is_outlook(manifest):
        reaction = (
            "Behaviour, vaccines and weather are not modelled. Their effects are in transmission's random course."
        )
        r0 = "Its present level and growth are estimated from the latest admissions, and not from R0."
    reacts = (
        [] if any(heading.startswith("The structure") for heading, _ in found) else [("How people react", reaction)]
    )
    return [*found[: 3 - len(reacts)], *reacts, ("How fast it spreads", r0)][:3]


def _by_structure(results: Results, arm: str) -> str:
    """The deaths averted in each structure's replicates. Empty if they are all of one."""
    averted, draws, members = _deaths_averted(results, arm), results.draws, {}
    for each in results.manifest.get("structures", {}).values():
        drawn = {key: float(value) for key, value in each["values"].items() if key in draws}
        if drawn and (own := np.isclose(draws[list(drawn)].astype(float), list(drawn.values())).all(axis=1)).any():
            members[each["label"]] = own
    if len(members) < 2 or not averted.any():
        return ""
    if FIELD_KEY in draws and len(averted) >= _FEWEST_TO_ADJUST * len(members):
        # Each structure has few draws of efficacy, which would otherwise decide their differences.
        excess = (draws[FIELD_KEY] - draws[FIELD_KEY].median()).to_numpy()
        lines = {label: np.polyfit(excess[own], averted[own], 1) for label, own in members.items()}
        parts = (f"{label}: about {people(line[1], 2)}." for label, line in lines.items())
        return " ".join(["Deaths averted in each, at the middle efficacy of masks.", *parts])
    return " ".join(
        ["Deaths averted in each.", *(f"{label}: {ranged(averted[own])}." for label, own in members.items())]
    )


def _horizon(results: Results, arm: str) -> str:
    """Empty if both arms' epidemics are over by the last day."""
    days, means = results.manifest["days"], results.daily.groupby(["arm", "day"])[["deaths", "new_infections"]].mean()
    without, with_it = (cast(pd.DataFrame, means.loc[each]) for each in (results.arms[0], arm))
    is_over = all(own["new_infections"].iloc[-1] <= _OVER * own["new_infections"].max() for own in (without, with_it))
    if is_over or not (averted := without["deaths"] - with_it["deaths"]).any():
        return ""
    halfway, in_all = (people(averted[day], 2) for day in (days // 2, days))
    return (
        f"Some infections are only put off, so the answer depends on the last day. On average {halfway} deaths are "
        f"averted by day {days // 2}, and {in_all} by day {days}, when the epidemic is not over."
    )


def twin_gap(results: Results, twins: pd.DataFrame | None) -> str:
    """How far households and geography move the baseline from its twin, and what the twins leave out."""
    arm, left_out = results.arms[0], left_out_of_twins(results)
    if twins is None:
        if not left_out:
            return ""
        return f"{_WHAT_A_TWIN_IS} It is not drawn here, since it cannot represent {', '.join(left_out)}."
    twin = twins.loc[twins["arm"] == arm]
    rate, peak, day = (
        float(np.median(values_of(results.summary, arm, name)))
        for name in ("attack_rate", "peak_prevalence", "peak_day")
    )
    text = (
        f"{_WHAT_A_TWIN_IS} "
        f"In {arm}, households, peer groups and geography move the attack rate from the twin's "
        f"{percent(twin['attack_rate'].max())} to {percent(rate)}, and the peak from "
        f"{percent(twin['prevalence'].max())} on day {twin['prevalence'].argmax()} to {percent(peak)} on day {day:.0f}."
    )
    return text + (
        f" The twin cannot represent {', '.join(left_out)}, so the gaps include that too." if left_out else ""
    )


def caveat_text(manifest: Mapping[str, Any], in_detail: bool = True) -> str:
    """What the figures are, and are not. `in_detail` adds a fit's data and errors."""
    drawn = manifest.get("doubt", {})
    parts = ["mask efficacy in the field"] if FIELD_KEY in drawn and field_efficacy_acts(manifest) else []
    if "fitted" in drawn.values() or (manifest["posterior"] and not drawn):
        parts.append("the fitted values")
    if any(set(each["values"]) & set(drawn) for each in manifest.get("structures", {}).values()):
        parts.append("the model's structure")
    parts += [_in_words(key) for key in without_prices(drawn) if drawn[key] != "fitted" and key != FIELD_KEY]
    if len(without_prices(drawn)) < len(drawn):
        parts.append("prices")
    spread = (
        f"The ranges allow for chance, and for uncertainty about {listed(parts)}. "
        "They leave out the model's other assumptions."
        if parts
        else "The ranges show chance alone. They leave out uncertainty about the assumptions, which is larger."
    )
    if manifest["replicates"] == 1:
        spread = "One replicate shows neither chance nor uncertainty."
    if not (fit := manifest["fitted"]):
        return f"These are scenarios, not forecasts, and mask efficacy is an input, not a finding. {spread}"
    if fit.get("region") not in (None, region := manifest["facts"]["region"]):
        return (
            f"Nothing here was fitted to {region}. Some values are borrowed from a fit to {fit['region']}, "
            "so these are "
            f"scenarios, and no arm stands for what happened. {spread}"
        )
    if is_outlook(manifest):
        return (
            f"Each replicate starts from a draw of the present, estimated from {fit['to']} up to {fit['until']}, and "
            "has its own future of transmission. The ranges hold the uncertainty of both, and of mask efficacy, which "
            "is an input. Admissions are those that hospitals report. Infections and deaths follow from assumed "
            "ratios to them."
        )
    until = up_to(fit)
    beyond = "Days past the fit are a scenario, not a forecast." if until else "These are scenarios, not forecasts."
    if not in_detail:
        return f"Some settings were fitted to observations{until}, but mask efficacy is an input. {beyond} {spread}"
    fitted = {name: error for name, error in fit.get("errors", {}).items() if not name.startswith("held-out")}
    errors = ", ".join(f"{metric_in_words(name)} by {percent(error, 2)}" for name, error in fitted.items())
    checked = "the fit, with one of the model's structures" if manifest.get("structures") else "the fit"
    missed = f" In the runs that checked {checked}, it missed {errors}." if errors else ""
    return (
        f"Some settings were fitted to {fit['to']}{until}.{missed} Held out: {fit['held_out']}. The fit takes "
        f"mask efficacy from outside, and does not measure it. {beyond} {spread}"
    )


def range_text(replicates: int) -> str:
    """What the ranges are."""
    if replicates == 1:
        return "One replicate, so there are no ranges."
    held = "lowest and highest" if replicates < ENOUGH_FOR_A_RANGE else "central 90%"
    return f"Medians of {replicates} replicates, with their {held}."


def r0_text(facts: Mapping[str, Any]) -> str:
    """What R0 implies for households and for growth."""
    if facts.get("has_factor_by_day"):
        return f"Transmission is that of an R0 of {facts['r0']:.3g}, times disease.factor_by_day."
    days = facts["doubling_time"]
    growth = f"infections double every {days:.1f} days" if days else "no early growth could be measured"
    return (
        f"With no interventions and no immunity, R0 is {facts['r0']:.3g}, a case infects "
        f"{facts['household_attack_rate']:.0%} of their housemates (the household secondary attack rate), "
        f"and {growth}."
    )


def care_home_text(facts: Mapping[str, Any]) -> str:
    """How many live and work in care homes. Empty if there are none."""
    if not (homes := facts.get("care_homes")):
        return ""
    return (
        f"Care homes have {people(homes['residents'], 3)} residents and {people(homes['staff'], 3)} staff, "
        f"simulated as {homes['homes']:,} home{'s' if homes['homes'] != 1 else ''}."
    )


LAYER_HEADINGS = ("Added layer", "Members", "Contacts", "Share of R0", "A member infects there")


def layer_rows(facts: Mapping[str, Any]) -> list[list[str]]:
    """A row under LAYER_HEADINGS for each layer that the scenario adds."""
    return [
        [
            layer["name"],
            f"{people(layer['people'])} people, as {layer['agents']:,} agents",
            layer["structure"],
            percent(layer["share"], 2),
            rounded(layer["by_a_member"], 2),
        ]
        for layer in facts.get("layers", ())
    ]
