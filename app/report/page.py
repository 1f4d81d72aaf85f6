"""report.html: one self-contained page for a run."""

import base64
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...calibration.ode.twin_figure import TWIN_FILE, draw_twins, twins_of
from ...core.files import write_atomically
from ...core.intervals import median_and_range
from ...core.processes import all_of
from ...runs.figures.maps import SAME_EVERYWHERE, says_little_of_places
from ...runs.figures.plots import image_tasks
from ...runs.figures.shown import figure_names
from ...runs.figures.style import arm_colours, laid_out_for_phone, png
from ...runs.results import Results
from ...runs.results.csv_tables import write_csv
from ...runs.results.folder import FIGURES, MANIFEST, REPORT
from ...runs.scenario.fit_schema import is_outlook
from ...runs.scenario.overrides import flatten
from . import decision, number_text, outcome_table, sentences, switches, worth
from .burden import burden_of
from .templating import TEMPLATES


def write_report(results: Results, folder: str | os.PathLike[str]) -> Path:
    """Write a run's report.html, and return its path.

    It also writes the table and figure of each arm's twin, which is the mean-field (differential-equation) version of
    the scenario.

    Args:
        results: The results of a run.
        folder: The folder to write in. It is made if it does not exist.
    """
    folder, images, tasks = Path(folder), dict(results.images), image_tasks(results, for_phone=True)
    twin, *drawn = all_of([partial(_twins_and_their_images, results), *tasks.values()])
    narrow, twins = {name: image for name, image in zip(tasks, drawn, strict=True) if image}, None
    (folder / FIGURES).mkdir(parents=True, exist_ok=True)
    if twin:
        twins, images["twin"], narrow["twin"] = twin
        write_csv(folder / TWIN_FILE, twins)
        write_atomically(folder / FIGURES / "twin.png", images["twin"])
    page = TEMPLATES.get_template("report.html").render(
        _contents(results),
        images={
            name: [base64.b64encode(each[name]).decode() for each in (images, narrow)]
            for name in images
            if name in narrow
        },
        has_tables=(folder / MANIFEST).exists(),
        twin_gap=sentences.twin_gap(results, twins),
    )
    write_atomically(folder / REPORT, page)
    return folder / REPORT


def _twins_and_their_images(results: Results) -> Any:
    """The twins' table, and their figure for a wide page and for a phone. None if there are no twins."""
    if (twins := twins_of(results)) is None:
        return None
    wide = png(draw_twins(results, twins))
    with laid_out_for_phone():
        return twins, wide, png(draw_twins(results, twins))


def _contents(results: Results) -> dict[str, Any]:
    manifest, facts = results.manifest, results.manifest["facts"]
    fit, names = manifest["fitted"] or {}, figure_names(manifest)
    fitted = [key for key in fit.get("keys", ()) if key not in manifest.get("set_by_hand", ())]
    mark = " (fitted)" if fit.get("region") in (None, facts["region"]) else f" (fitted to {fit['region']})"
    return {
        "run": manifest,
        "facts": facts,
        "arms": results.arms,
        "colours": arm_colours(list(names)),
        "figure_names": names,
        "question": sentences.question(results),
        "answer": sentences.answer(results, labelled=True),
        "depends_on": sentences.depends_on(results),
        "labels": manifest.get("labels", {}),
        "is_monthly": results.observed.empty,
        "caveat_text": sentences.caveat_text(manifest, in_detail=False),
        "caveat_in_detail": sentences.caveat_text(manifest) if fit and not is_outlook(manifest) else "",
        "main_uncertainty": sentences.main_uncertainty(results, labelled=True, in_detail=True),
        "r0_text": sentences.r0_text(facts),
        "care_home_text": sentences.care_home_text(facts),
        "layer_headings": sentences.LAYER_HEADINGS,
        "layers": sentences.layer_rows(facts),
        "same_everywhere": SAME_EVERYWHERE if says_little_of_places(facts) else "",
        "burden": burden_of(results),
        "cautions": results.notes,
        "range_text": sentences.range_text(manifest["replicates"]),
        "alternatives": outcome_table.alternative_cells(results),
        "drawn_keys": _drawn_keys(results),
        "headings": outcome_table.headings(outcome_table.outcomes(results)),
        "outcomes": outcome_table.cells_by_arm(results, outcome_table.outcomes(results)),
        "cost_headings": outcome_table.headings(outcome_table.costs(results)),
        "own_headings": outcome_table.headings(outcome_table.own(results)),
        "own": outcome_table.cells_by_arm(results, outcome_table.own(results)),
        "costs": outcome_table.cells_by_arm(results, outcome_table.costs(results)),
        "choices": decision.choices(results),
        "worth": worth.section(results),
        "toll": _table(results, outcome_table.toll(results)),
        "by_cause": _table(results, outcome_table.days_by_cause(results)),
        "notes_on_days": outcome_table.notes_on_days(results),
        "switches": switches.rows_of(results),
        "switch_headings": switches.HEADINGS,
        "differences": sentences.differences(manifest["arms"]),
        "settings": _settings(manifest["arms"], fitted, mark),
    }


def _table(results: Results, measures: outcome_table.Measures) -> tuple[list[str], dict[str, Any]] | None:
    return (outcome_table.headings(measures), outcome_table.cells_by_arm(results, measures)) if measures else None


def _drawn_keys(results: Results) -> list[tuple[str, str, str, str]]:
    """Each drawn key, where its draws came from, and their median and range."""
    return [
        (key, source, *number_text.to_sensible_digits(median_and_range(results.draws[key]), number_text.rounded))
        for key, source in results.manifest.get("doubt", {}).items()
    ]


def _settings(arms: dict[str, Any], fitted: Sequence[str], mark: str) -> dict[str, dict[str, str]]:
    """By table and key, the value that the arms share, or each arm's."""
    flat = {arm: flatten(settings) for arm, settings in arms.items()}
    tables: dict[str, dict[str, str]] = {}
    for dotted in dict.fromkeys(key for own in flat.values() for key in own):
        given = {arm: own[dotted] for arm, own in flat.items() if dotted in own}
        if dotted.endswith(".enabled") or all(value in (None, [], {}) for value in given.values()):
            continue
        texts = {arm: number_text.setting_text(value) for arm, value in given.items()}
        if dotted.endswith(".mask"):
            texts = {arm: f"{text} (laboratory values)" if given[arm] else text for arm, text in texts.items()}
        table, _, key = dotted.removeprefix("interventions.").partition(".")
        if len({own.get(f"interventions.{table}.kind") for own in flat.values()} - {None}) > 1:
            for arm, text in texts.items():  # The arms' policies share only a name.
                if given[arm] not in (None, [], {}):
                    tables.setdefault(f"{table}, in {arm}", {})[key.replace("_", " ").replace(".", " ")] = text
            continue
        label = key.replace("_", " ").replace(".", " ")
        if any(f"{k}.".startswith(f"{dotted}.") for k in fitted):
            label += mark
        tables.setdefault(table, {})[label] = (
            texts.popitem()[1] if len(set(texts.values())) == 1 else "by arm: " + ", ".join(texts.values())
        )
    return tables
