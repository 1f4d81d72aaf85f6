"""Reasons to trust a run less that are known from its settings. A manifest from an earlier release lacks some keys."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from ...core.intervals import ENOUGH_FOR_A_RANGE
from ...core.measure import PER_PEOPLE
from ...disease.course.pathogens import MASKS, PATHOGENS, SARS_COV_2
from ...disease.course.settings import EXPECTED
from ...environment.week import WEEK
from ...interventions.masks.mask_choice import FIELD
from ..scenario.fit_schema import is_outlook
from .folder import Manifest

FEW_SEEDS, FEW_REPLICATES = 20, 5
_FAR_ABOVE_R0 = 1.1
_FEW_HOMES, MOST_LISTED, _MOST_NOTES = 5, 5, 10
_SEVERE, _FEW_TO_WATCH = ("admissions", "hospital_census", "deaths"), 5


def setup_cautions(manifest: Manifest) -> list[str]:
    """The cautions that are known before the run."""
    return [
        *notes_by_arm(manifest["facts"].get("idle", {})),
        *_about_the_move(manifest),
        *_about_size(manifest),
        *_about_the_fit(manifest),
        *_about_masks(manifest),
        *_about_care_homes(manifest),
        *_about_layers(manifest),
        *_about_files(manifest),
        *dict.fromkeys(_about_low_triggers(manifest)),
    ]


def foregone_comparisons(manifest: Manifest) -> list[str]:
    """For a scenario that has not been run. After a run, the arms' own epidemics show this."""
    arms, baseline = manifest["facts"]["like_the_baseline"], next(iter(manifest["arms"]))
    text = (
        f"Nothing that can act sets {first_few(arms)} apart from {baseline}, so the comparison will show no difference."
    )
    return [text] if arms else []


def notes_by_arm(notes: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Each note once, with the arms that have it."""
    distinct = list(dict.fromkeys(text for texts in notes.values() for text in texts))
    for text in distinct[:_MOST_NOTES]:
        arms = [arm for arm, texts in notes.items() if text in texts]
        yield text if len(arms) == len(notes) else f"In {first_few(arms)}: {text}"
    if len(distinct) > _MOST_NOTES:
        yield f"There are {len(distinct) - _MOST_NOTES} more notes of this kind in manifest.json."


def first_few(names: Sequence[str]) -> str:
    """Some names, and a count of any that are too many to list."""
    rest = f" and {len(names) - MOST_LISTED} more" if len(names) > MOST_LISTED else ""
    return ", ".join(names[:MOST_LISTED]) + rest


def _about_the_move(manifest: Manifest) -> Iterator[str]:
    if move := manifest.get("moved_from"):
        scaled = ", ".join(f"{key} is {float(f'{value:.3g}'):,.12g}" for key, value in move["scaled"].items())
        yield (
            f"This scenario was written for {move['home']}."
            + (f" Scaled by population for {manifest['facts']['region']}, {scaled}." if scaled else "")
            + " Moving a scenario scales only its counts of people, such as the first cases."
            + " Check that its dates, policies and other values suit this place."
        )


def _about_size(manifest: Manifest) -> Iterator[str]:
    if 0 < (seeds := manifest["facts"]["seed_agents"]) < FEW_SEEDS:
        yield (
            f"Only about {seeds:.2g} agents are infected on day 0, so chance decides whether the epidemic takes off. "
            "Use more agents."
        )
    if (replicates := manifest["replicates"]) < FEW_REPLICATES:
        yield (
            f"{'One replicate says' if replicates == 1 else f'{replicates} replicates say'} little about uncertainty. "
            f"Use {ENOUGH_FOR_A_RANGE} or more for a 90% range."
        )
    for key in manifest.get("never_drawn", ()):
        yield f"{key} is uncertain, but every arm has its own value, so its draws change nothing."


def _about_the_fit(manifest: Manifest) -> Iterator[str]:
    if not (fit := manifest["fitted"]):
        return
    facts, community = manifest["facts"], next(iter(manifest["arms"].values()))["population"]["community"]
    # Release 0.1.0 did not store it. A scenario that names another community had it then too.
    fitted_with = fit.get("community") or ("tract" if community == "local" else community)
    if fitted_with != community:
        yield (
            f'The fit was made with population.community = "{fitted_with}", and this run has "{community}", which '
            "mixes differently. Fit again: until then these results do not follow the data."
        )
    elif community in ("tract", "county") and fit["agents"] and abs(facts["agents"] / fit["agents"] - 1) > 0.1:
        yield (
            f"The fit was made with {fit['agents']:,} agents, and this run has {facts['agents']:,}. With literal "
            "places as communities, size changes the results a lot. Fit again at this size."
        )
    if fit.get("region") not in (None, facts["region"]):
        yield (
            f"The fit was made for {fit['region']}, and says little about {facts['region']}. Fit again, and "
            "check that seeding suits the size of the region."
        )
    if "pathogen" in fit and fit["pathogen"] != facts["pathogen"]:
        made_for, this = (PATHOGENS[name].label for name in (fit["pathogen"], facts["pathogen"]))
        yield f"The fit was made with the defaults of {made_for}, and this is {this}. Fit again."
    if is_outlook(manifest) and (fit["outlook_seed"], fit["agents"]) != (manifest["seed"], facts["agents"]):
        yield (
            f"The outlook chose each week's transmission for {fit['agents']:,} agents and seed {fit['outlook_seed']}. "
            "With others, replicates stray further from their draws, and the ranges are too wide. Give `maskabm "
            "outlook` the --agents or --seed instead."
        )
    weeks_drawn = sum(key.startswith("disease.factor_by_day.") for key in fit["keys"])
    if is_outlook(manifest) and manifest["days"] > WEEK * weeks_drawn > 0:
        yield (
            f"The outlook drew transmission for {weeks_drawn} weeks, and later days keep the last week's. Give "
            "`maskabm outlook` more --weeks instead."
        )
    yield from fit_cautions(fit)
    for key, (best, low, high) in manifest.get("outside_their_intervals", {}).items():
        yield outside_its_interval(key, best, low, high)
    if changed := manifest.get("set_by_hand"):
        yield (
            f"Set by hand, and so neither fitted nor drawn: {', '.join(changed)}. The other values were fitted "
            "without that change, so no arm need follow what happened."
        )


def fit_cautions(fit: Mapping[str, Any] | None) -> list[str]:
    """The warnings that a fit gave, from its `[fitted]` table."""
    opening = "The fit warned that" if (fit or {}).get("outlook_seed") is None else "About the admissions:"
    return [f"{opening} {text}" for text in (fit or {}).get("warnings", ())]


def outside_its_interval(key: str, best: float, low: float, high: float) -> str:
    """The warning about a fitted value that its own posterior makes unlikely."""
    return (
        f"The best value of {key}, {best:.4g}, lies outside its own 90% interval, {low:.4g} to {high:.4g}. The "
        "posterior is skewed or has not settled, so rely on the ranges of many replicates, and not on a single run."
    )


def masks_worn(manifest: Mapping[str, Any]) -> list[tuple[Mapping[str, Any], Mapping[str, Any]]]:
    """The table of each policy that puts a mask on anyone, with its arm's table of the disease."""
    return [
        (policy, arm["disease"])
        for arm in manifest["arms"].values()
        for policy in arm["interventions"].values()
        if "source_control" in policy and policy.get("compliance") != 0 and policy.get("mask_uptake") != 0
    ]


def _about_masks(manifest: Manifest) -> Iterator[str]:
    pathogen, worn = PATHOGENS[manifest["facts"].get("pathogen", SARS_COV_2)], masks_worn(manifest)
    low, middle, high = pathogen.field_efficacy.quantile([0.025, 0.5, 0.975])
    studies = f"Field studies of {pathogen.borrowed.get(MASKS, pathogen.label)}"
    field = f'{studies} find {middle:.2f} each way ({low:.2f} to {high:.2f}): set efficacy = "{FIELD}".'
    if any(_is_named(policy) for policy, _ in worn):
        yield f"Named masks have their laboratory values, which overstate what wearing them does in real life. {field}"
    elif any(policy["efficacy"] != FIELD and (policy["efficacy"] or 0) > high for policy, _ in worn):
        yield f"The masks here stop more than any field study supports, as in a laboratory. {field}"
    if any(policy["efficacy"] == FIELD and disease["infectiousness"] == "viral-load" for policy, disease in worn):
        yield "Field efficacy is a cut in risk. Here it cuts the dose of virus, so masks do less than in the field."


def _about_care_homes(manifest: Manifest) -> Iterator[str]:
    facts, arms = manifest["facts"], manifest["arms"].values()
    if not any(arm["population"].get("care_homes") for arm in arms):
        idle = ["disease.care_homes" for arm in arms if arm["disease"].get("care_homes")] + [
            f"interventions.{name}"
            for arm in arms
            for name, policy in arm["interventions"].items()
            if policy["kind"] == "visit-limit" or policy.get("settings") == ["care-home"]
        ]
        if idle:
            yield f"Without population.care_homes = true, {' and '.join(dict.fromkeys(idle))} can change nothing."
    if not (homes := facts.get("care_homes")):
        return
    is_about_residents = (facts.get("focus") or {}).get("group") == "care-home:residents"
    if is_about_residents and all((arm["disease"]["care_homes"] or {}).get("not_admitted") == 0 for arm in arms):
        yield (
            "Only residents who are admitted to hospital can die in this run. Real ones also die in their homes, so "
            "their deaths, and the deaths averted, are probably too few. That also understates any policy's net "
            "benefit. See disease.care_homes.not_admitted."
        )
    scale = facts["population"] / facts["agents"]
    if homes["homes"] < _FEW_HOMES and scale > 2:
        plural = "" if homes["homes"] == 1 else "s"
        yield (
            f"This sample has {homes['homes']} care home{plural}, so a single outbreak in one "
            "moves its deaths a lot. Use more agents."
        )
    if homes["residents"] + scale < 0.9 * homes["wanted_residents"]:
        yield (
            f"Care homes should have {homes['wanted_residents']:,.0f} residents, and have {homes['residents']:,.0f}. "
            "Residents are taken from older people who live alone, and some counties have too few."
        )


def _about_layers(manifest: Manifest) -> Iterator[str]:
    r0 = manifest["facts"]["r0"]
    for layer in manifest["facts"].get("layers", ()):
        if layer["by_a_case"] > max(_FAR_ABOVE_R0 * r0, 1):
            yield (
                f"Someone who is infected in {layer['name']} infects about {layer['by_a_case']:.2g} others there at "
                f"first. R0 is {r0:.3g} for a random person, so the epidemic starts faster than R0 suggests. If that "
                "is not meant, lower the layer's share or spread."
            )
    factors = [
        {name: layer["venue_factors"] for name, layer in arm.get("layers", {}).items() if "venue_factors" in layer}
        for arm in manifest["arms"].values()
    ]
    if any(each != factors[0] for each in factors):
        yield (
            "The arms differ in venue_factors. Those share out a layer's part of R0, so a riskier venue makes the rest "
            "safer. To change one venue and leave the rest, use a transmission-factor policy with venues."
        )


def _about_files(manifest: Manifest) -> Iterator[str]:
    if manifest["facts"].get("has_race_table") and not manifest["facts"]["inequality"]:
        yield "The tables of tracts give race and ethnicity, which are used only with population.inequality = true."
    if missing := manifest["facts"].get("not_fetched"):
        yield f"Modelled figures stand in for what was not fetched: {', '.join(missing)}. Run `maskabm fetch` again."
    for reading in manifest["facts"]["readings"]:
        yield from (f"{PurePath(reading['file']).name}: {text}" for text in reading.get("cautions", ()))


def has_expected_outcomes(arm: Mapping[str, Any]) -> bool:
    """Whether an arm counts expected admissions and deaths, in place of whole agents."""
    return arm["disease"].get("severe_outcomes") == EXPECTED


def _about_low_triggers(manifest: Manifest) -> Iterator[str]:
    for arm in filter(has_expected_outcomes, manifest["arms"].values()):
        for name, trigger in (
            (name, each["trigger"]) for name, each in arm["interventions"].items() if each["trigger"]
        ):
            level = trigger["on"] * (manifest["facts"]["population"] / PER_PEOPLE if trigger.get("per_100k") else 1)
            if trigger["metric"].removeprefix("new_") in _SEVERE and level < _FEW_TO_WATCH:
                yield (
                    f"The policy “{name}” comes on at fewer than {_FEW_TO_WATCH} patients. Real counts so small jump "
                    "about by chance, but this run smooths them, so a real policy would switch at other times. To "
                    'simulate that chance, set disease.severe_outcomes = "sampled".'
                )


def _is_named(policy: Mapping[str, Any]) -> bool:
    return policy["efficacy"] is None and policy["source_control"] is None


def field_efficacy_acts(manifest: Mapping[str, Any]) -> bool:
    """Whether any mask that is worn in a run takes its efficacy from field studies."""
    return any(policy["efficacy"] == FIELD for policy, _ in masks_worn(manifest))
