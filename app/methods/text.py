"""A run's methods: a description, its parameters and its references, in Markdown."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ...core.intervals import ENOUGH_FOR_A_RANGE
from ...core.measure import metric_in_words
from ...interventions.base import KINDS
from ...runs.results import Results
from ...runs.scenario.fit_schema import is_outlook
from ..report.number_text import setting_text
from ..report.sentences import caveat_text
from ..report.wording import listed, up_to
from .markdown import as_text, table
from .parameters import descriptions
from .references import cited_in
from .run_parameters import HEADINGS, parameter_rows


def methods_text(results: Results) -> str:
    """Describe a run for the methods section of a paper, as a draft to check and edit.

    Args:
        results: What `run` or `load_results` returned.

    Returns:
        Markdown, with a description, the run's cautions, tables of the population's inputs, the course of disease,
        the policies and the parameters, and the references that these cite.

    Examples:
        >>> from maskabm import run
        >>> from maskabm.app import methods_text
        >>> text = methods_text(run("nc-outbreak", agents=2_000, days=10, replicates=2, workers=1))
        >>> [line for line in text.splitlines() if line.startswith("## ")]
        ['## Limitations', '## Population', '## Course of disease', '## Policies', '## Parameters', '## References']
    """
    facts = results.manifest["facts"]
    sources = ([as_text(each[name]) for name in ("input", "status", "origin")] for each in facts["sources"])
    stages = (
        [
            as_text(name),
            setting_text(each["days"]),
            each["distribution"],
            setting_text(_to_three_digits(each["infectiousness"])),
            as_text(setting_text(_to_three_digits(each["then"])) or "recovered"),
        ]
        for name, each in facts["stages"].items()
    )
    policies = list(_policy_rows(results))
    paragraphs = (" ".join(each(results)) for each in (_the_model, _the_experiment))
    parts = [
        f"# Methods: {as_text(results.manifest['title'])}",
        *paragraphs,
        "## Limitations",
        "\n".join(f"- {as_text(note)}" for note in (caveat_text(results.manifest, in_detail=False), *results.notes)),
        "## Population",
        table(["Input", "Status", "Source"], sources),
        "## Course of disease",
        "These are the first arm's stages. The chances are those before any factor in the table of parameters.",
        table(["Stage", "Mean days", "Distribution", "Relative infectiousness", "Leads to (the rest recover)"], stages),
        *_section("Policies", table(["Name", "What it does", "In the arms"], policies) if policies else ""),
        "## Parameters",
        "A value that differed between replicates is given as its median over them, with its range in brackets.",
        table(HEADINGS, parameter_rows(results)),
    ]
    text = "\n\n".join(parts)
    return "\n\n".join([text, "## References", "\n".join(each.line for each in cited_in(text))]) + "\n"


def _section(heading: str, text: str) -> list[str]:
    return [f"## {heading}", text] if text else []


def _to_three_digits(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _to_three_digits(each) for key, each in value.items()}
    return float(f"{value:.3g}") if isinstance(value, float) else value


def _policy_rows(results: Results) -> Iterator[list[str]]:
    """Each policy is described by the first line of its class's docstring."""
    labels, arms_with = results.manifest.get("labels", {}), defaultdict[tuple[str, str], list[str]](list)
    for arm, settings in results.manifest["arms"].items():
        for name, policy in settings["interventions"].items():
            if policy.get("enabled", True):
                arms_with[name, policy["kind"]].append(labels.get(arm, arm))
    for (name, kind), arms in arms_with.items():
        known = KINDS.get(kind)
        what = (known.__doc__ or "").partition("\n")[0] if known else ""
        yield [
            as_text(name),
            as_text(what or kind),
            as_text("all" if len(arms) == len(results.arms) else "; ".join(arms)),
        ]


def _the_fit(fit: dict[str, Any], data: str) -> Iterator[str]:
    yield f"We fitted {as_text(listed(fit['keys']))} to {data}."
    if method := fit.get("method"):
        yield f"{as_text(method)} The priors are in the table of parameters."
    yield f"Held out from the fit: {as_text(fit['held_out'])}."
    if errors := [f"{error:.1%} for {as_text(metric_in_words(name))}" for name, error in fit.get("errors", {}).items()]:
        yield f"In new runs, the sum of absolute errors over the sum of observations was {listed(errors)}."
    if not method:
        yield "(This fit did not record its method or priors. Its parameters.csv has the priors.)"


def _the_model(results: Results) -> Iterator[str]:
    manifest, facts = results.manifest, results.manifest["facts"]
    first = next(iter(manifest["arms"].values()))
    yield (
        f"We simulated {as_text(facts['region'])} with maskabm {manifest['versions']['maskabm']}, a stochastic "
        "agent-based model that is built on Mesa (ter Hoeven et al. 2025) and follows the design of "
        "Rosenstrom et al. 2021."
    )
    places = [
        "households",
        "schools",
        "workplaces",
        *(["care homes"] if facts.get("care_homes") else []),
        "communities",
    ]
    places += [f"the layer {as_text(layer['name'])}" for layer in facts.get("layers", ())]
    yield (
        f"Its {facts['population']:,} residents were represented by {facts['agents']:,} agents, who lived in "
        f"{facts['tracts']:,} tracts and met in {listed(places)}."
    )
    if first["population"].get("contacts") == "prem-2021":
        yield "Community contacts by age followed Prem et al. 2021."
    preset = first["disease"]["preset"]
    if source := descriptions()["presets"].get(preset):
        yield f"The course of disease started from the preset `{preset}` ({source})."
    infectiousness = "their viral load" if facts["by_viral_load"] else "their stage of disease"
    yield f"Infected agents made contacts at random times, with an infectiousness that followed {infectiousness}."
    yield "The contact rate in each setting was solved so that a random case caused that setting's share of R0."
    if first["disease"].get("immunity") == "sars-cov-2":
        yield "Immunity followed the antibody model of Hogan et al. 2023, which builds on Khoury et al. 2021."
    if first["disease"].get("severe_outcomes") == "expected":
        yield "Admissions and deaths were counted as the sums of each infection's chances of them."


def _the_experiment(results: Results) -> Iterator[str]:
    manifest, labels = results.manifest, results.manifest.get("labels", {})
    names = listed([f"“{as_text(labels.get(arm, arm))}”" for arm in results.arms])
    replicates, since = manifest["replicates"], f" from {manifest['start']}" if manifest["start"] else ""
    times = "once" if replicates == 1 else f"{replicates:,} times"
    what = "the scenario" if len(results.arms) == 1 else f"each of the arms {names}"
    yield f"We ran {what} {times} for {manifest['days']:,} days{since}, with seed {manifest['seed']}."
    if len(results.arms) > 1:
        yield "Within a replicate, all arms had common random numbers, so differences between arms are paired."
    if fit := manifest["fitted"]:
        until = up_to(fit)
        data = as_text(fit["to"] if until else fit["to"].rstrip(","))
        if is_outlook(manifest):
            yield f"Each replicate's start and weekly transmission came from a particle filter on {data}{until}."
        else:
            yield from _the_fit(fit, data + until)
        if fit.get("region") not in (None, manifest["facts"]["region"]):
            yield f"Nothing was fitted to {as_text(manifest['facts']['region'])} itself."
        if changed := manifest.get("set_by_hand"):
            yield f"After the fit, we set {as_text(listed(changed))} by hand."
    if len(structures := manifest.get("structures", {})) > 1:
        described = "; ".join(as_text(each["label"]) for each in structures.values())
        yield f"The replicates took turns among {len(structures)} structures of the model ({described})."
    if manifest.get("doubt"):
        yield f"Each replicate took its own draw of the {'fitted and ' if fit else ''}uncertain parameters."
    if replicates > 1:
        ends = "a 90% prediction range" if replicates >= ENOUGH_FOR_A_RANGE else "the lowest and highest values"
        yield f"We report medians over replicates, with {ends}."
    if any(name not in ("Person", "EpidemicModel") for name in _classes(manifest)):
        yield "The run used subclasses of the model or its agents, which this description leaves out."


def _classes(manifest: dict[str, Any]) -> list[str]:
    return [manifest["code"][name] for name in ("person_class", "model_class")] if "code" in manifest else []
