"""The values that one run used, and what each rests on."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...core.intervals import median_and_range
from ...core.measure import metric_in_words
from ...disease.course.presets import PRESETS
from ...disease.course.settings import INCOME_GRADIENT
from ...runs import load_scenario
from ...runs.results import Results
from ...runs.results.cautions import field_efficacy_acts
from ...runs.scenario.overrides import value_at
from ...runs.scenario.uncertainty import FIELD_KEY, ROOM_AIR_KEY
from ..report.number_text import in_brackets, rounded, setting_text, to_sensible_digits
from .markdown import as_text
from .parameters import Parameter, descriptions, parameters

HEADINGS = "Parameter", "Key", "Value", "Status", "Source"
_SET, _FROM_THE_PRESET = ("set in the scenario", ""), "The preset's source"
_OF_ANY_MASK = {f"mask-order.{name}" for name in ("mask", "efficacy", "source_control", "wearer_protection")}


def _uses(arm: Mapping[str, Any], parameter: Parameter) -> Iterator[tuple[str, Any]]:
    """The dotted keys of an arm that a row of the table stands for, with their values."""
    prefix, _, name = parameter.key.partition(".")
    if parameter.only_with and not value_at(arm, tuple(parameter.only_with.split("."))):
        return
    if prefix in ("population", "disease", "seeding"):
        value = value_at(arm, (prefix, *name.split(".")))
        if name in ("season", "shares") and value:  # Their parts are fitted one by one.
            yield from ((f"{parameter.key}.{part}", each) for part, each in value.items())
        elif name == "income_gradient" and value is None:
            yield parameter.key, INCOME_GRADIENT
        else:
            yield parameter.key, value
    elif prefix in ("variants", "layers"):
        yield from ((f"{prefix}.{own}.{name}", table.get(name)) for own, table in arm.get(prefix, {}).items())
    else:
        for own, policy in arm["interventions"].items():
            if prefix == "trigger" and policy["trigger"]:
                yield f"interventions.{own}.trigger.{name}", policy["trigger"].get(name)
            elif prefix == policy["kind"] or (parameter.key in _OF_ANY_MASK and "source_control" in policy):
                yield f"interventions.{own}.{name}", policy.get(name)


def _by_arm(values: Mapping[str, Any], results: Results) -> str:
    texts = {arm: setting_text(value) for arm, value in values.items()}
    if len(set(texts.values())) == 1 and len(texts) == len(results.arms):
        return as_text(texts.popitem()[1])
    labels = results.manifest.get("labels", {})
    return as_text("; ".join(f"{labels.get(arm, arm)}: {text}" for arm, text in texts.items()))


def _drawn(results: Results, key: str) -> str:
    return in_brackets(*to_sensible_digits(median_and_range(results.draws[key].astype(float)), rounded))


def _basis(results: Results, key: str) -> tuple[str, str] | None:
    """The status and source of a key that was fitted or drawn. None for any other."""
    manifest = results.manifest
    fit, drawn = manifest["fitted"] or {}, manifest.get("doubt", {})
    if key in manifest.get("set_by_hand", ()):
        return None
    if any(f"{key}.".startswith(f"{each}.") or each.startswith(f"{key}.") for each in fit.get("keys", ())):
        source = f"Fitted to data for {fit.get('region') or 'the region'}"
        priors = (prior for each, prior in fit.get("priors", {}).items() if f"{key}.".startswith(f"{each}."))
        return "fitted", as_text(". Prior: ".join([source, *priors]))
    if key in drawn and any(key in each["values"] for each in manifest.get("structures", {}).values()):
        return "assumed", "It differs between the model's structures"
    if key in drawn:
        return "uncertain", as_text(f"Drawn from {'the fit' if drawn[key] == 'fitted' else drawn[key]}")
    return None


def _is_usual(parameter: Parameter, key: str, value: Any, arm: Mapping[str, Any]) -> bool:
    """Whether a value is the default. That of a key of the disease is what its preset alone would give."""
    if key == "disease.income_gradient":
        return value == INCOME_GRADIENT
    if key.startswith("disease.") and (preset := arm["disease"]["preset"]) in PRESETS:
        plain = load_scenario({"population": {"state": "DC", "care_homes": True}, "disease": {"preset": preset}})
        return value == value_at(plain.arm(None).resolved(), key)
    return parameter.default == setting_text(value)


def _shared_by_the_arms(results: Results) -> Iterator[list[str]]:
    """Field efficacy and the share through room air, where a policy uses them."""
    manifest, known = results.manifest, {each.key: each for each in parameters()}
    kinds = {policy["kind"] for arm in manifest["arms"].values() for policy in arm["interventions"].values()}
    is_used = {
        FIELD_KEY: field_efficacy_acts(manifest),
        ROOM_AIR_KEY: "clean-air" in kinds,
    }
    for key in (key for key in is_used if is_used[key]):
        if key in results.draws:
            source = f"Drawn from {as_text(manifest['doubt'][key])}. The default's source: {known[key].source}"
            yield [known[key].what, as_text(key), _drawn(results, key), "uncertain", source]
        else:
            yield [known[key].what, as_text(key), "See the scenario file", *_SET]


def _what_is(key: str) -> str:
    """The meaning of a drawn key that the table of parameters does not list."""
    table, _, name = key.rpartition(".")
    if table == "observed" and name.endswith("_share"):
        return f"Reported {metric_in_words(name.removesuffix('_share'))}, relative to the model's"
    if table == "observed" and name.endswith("_delay_days"):
        return f"Delay in reporting {metric_in_words(name.removesuffix('_delay_days'))}, in days"
    if name == "enabled":
        return "Whether the policy is in force (1) or not (0)"
    return as_text(name.replace("_", " ").capitalize())


def parameter_rows(results: Results) -> list[list[str]]:
    """A row under HEADINGS for each parameter that has a value in a run. A drawn one has its median and range."""
    arms, rows = results.manifest["arms"], list(_shared_by_the_arms(results))
    listed = {FIELD_KEY, ROOM_AIR_KEY}
    for parameter in (each for each in parameters() if each.key):
        values: dict[str, dict[str, Any]] = {}
        for arm, settings in arms.items():
            for key, value in _uses(settings, parameter):
                if value not in (None, {}, []):
                    values.setdefault(key, {})[arm] = value
        for key, by_arm in values.items():
            basis = _basis(results, key)
            if not basis and all(_is_usual(parameter, key, value, arms[arm]) for arm, value in by_arm.items()):
                if parameter.status in ("input", "fitted") and not any(by_arm.values()):
                    continue  # Such as nobody starting immune, which needs no row.
                preset = descriptions()["presets"].get(arms[next(iter(by_arm))]["disease"]["preset"], "")
                source = preset if parameter.source == _FROM_THE_PRESET else parameter.source
                basis = ("default", "") if parameter.status == "input" else (parameter.status, source)
            basis = basis or _SET
            shown = _drawn(results, key) if key in results.draws else _by_arm(by_arm, results)
            rows.append([parameter.what, as_text(key), shown, *basis])
            listed.add(key)
    others = (key for key in results.manifest.get("doubt", {}) if key not in listed and key in results.draws)
    return rows + [
        [_what_is(key), as_text(key), _drawn(results, key), *(_basis(results, key) or _SET)] for key in others
    ]
