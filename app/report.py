"""report.html: one self-contained page for a run."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from ..calibration.twin_figure import TWIN_FILE, draw_twins, twins_of
from ..runs.files import write_atomically, write_csv
from ..runs.folder import FIGURES, REPORT
from ..runs.overrides import flatten
from ..runs.results import Results
from ..runs.style import arm_colours, png
from . import wording

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    "file_name": lambda path: Path(path).name,
    "setting": wording.setting_text,
    "people": wording.people,
    "percent": wording.percent,
}


def write_report(results: Results, folder: str | os.PathLike[str]) -> Path:
    """Write report.html into a folder, with the mean-field twins that it shows, and return its path."""
    folder, images, twins = Path(folder), dict(results.images), twins_of(results)
    (folder / FIGURES).mkdir(parents=True, exist_ok=True)
    if twins is not None:
        images["twin"] = png(draw_twins(results, twins))
        write_csv(folder / TWIN_FILE, twins)
        write_atomically(folder / FIGURES / "twin.png", images["twin"])
    page = _TEMPLATES.get_template("report.html").render(
        _contents(results),
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        twin_gap=None if twins is None else wording.twin_gap(results, twins),
    )
    write_atomically(folder / REPORT, page)
    return folder / REPORT


def _contents(results: Results) -> dict[str, Any]:
    manifest, facts = results.manifest, results.manifest["facts"]
    return {
        "run": manifest,
        "facts": facts,
        "arms": results.arms,
        "colours": arm_colours(results.arms),
        "answer": wording.answer(results),
        "standing": wording.standing(manifest),
        "implied": wording.implied(facts),
        "cautions": wording.cautions(facts, manifest["replicates"]),
        "headings": [heading for heading, _ in wording.outcomes(results).values()],
        "outcomes": wording.outcome_table(results, wording.outcomes(results)),
        "cost_headings": [heading for heading, _ in wording.costs(results).values()],
        "costs": wording.outcome_table(results, wording.costs(results)),
        "differences": wording.differences(manifest["arms"]),
        "settings": _settings(manifest["arms"], (manifest["fitted"] or {}).get("keys", ())),
    }


def _settings(arms: dict[str, Any], fitted: Sequence[str]) -> dict[str, dict[str, str]]:
    """By table and key, the value that the arms share, or each arm's."""
    flat = {arm: flatten(settings) for arm, settings in arms.items()}
    tables: dict[str, dict[str, str]] = {}
    for dotted in dict.fromkeys(key for own in flat.values() for key in own):
        given = {arm: own[dotted] for arm, own in flat.items() if dotted in own}
        if dotted.endswith(".enabled") or all(value in (None, [], {}) for value in given.values()):
            continue
        texts = {arm: wording.setting_text(value) for arm, value in given.items()}
        table, _, key = dotted.removeprefix("interventions.").partition(".")
        tables.setdefault(table, {})[
            key.replace("_", " ").replace(".", " ")
            + " (fitted)" * any(f"{k}.".startswith(f"{dotted}.") for k in fitted)
        ] = texts.popitem()[1] if len(set(texts.values())) == 1 else "by arm: " + ", ".join(texts.values())
    return tables
