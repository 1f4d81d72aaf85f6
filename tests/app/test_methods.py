"""The table of parameters, the references, and a run's methods."""

import re

import pytest

from maskabm import load_results, run
from maskabm.app import methods_text
from maskabm.app.methods.parameters import descriptions, parameters, tables_of_keys
from maskabm.app.methods.references import cited_in, references
from maskabm.disease.course.presets import PRESETS

pytestmark = pytest.mark.usefixtures("no_figures")
SMALL = {"agents": 20_000, "days": 10, "replicates": 3, "workers": 1}


def row(text, key):
    (found,) = [line.split(" | ")[2:] for line in text.splitlines() if f" | {key} | " in line]
    return found


def test_every_key_is_in_the_table_or_is_known_to_be_no_parameter():
    listed = {each.key for each in parameters()} - {"", "field_efficacy", "room_air_share"}
    keys = {f"{prefix}.{name}" for prefix, table in tables_of_keys().items() for name in table.model_fields}
    of_any_mask = {key for key in keys if key.partition(".")[0] in ("risk-response", "mask-when-positive")} & {
        f"{kind}.{name}"
        for kind in tables_of_keys()
        for name in ("mask", "efficacy", "source_control", "wearer_protection")
    }
    unlisted = {
        key for key in keys - listed - of_any_mask if key.rpartition(".")[2] not in descriptions()["not_parameters"]
    }
    assert (unlisted, listed - keys, set(descriptions()["presets"])) == (set(), set(), set(PRESETS))
    assert all(each.default != "–" and (each.source or each.status == "input") for each in parameters())


def test_every_work_that_the_manual_cites_by_year_is_in_the_bibliography(root):
    text = " ".join(" ".join(path.read_text() for path in root.glob("docs/**/*.md")).split())
    cited = set(re.findall(r"(?:van |ter )?[A-Z][\w'č]+ et al\. \d{4}", text))
    assert [cite for cite in cited if not cited_in(cite)] == [] and len(cited) > 30
    assert all(re.fullmatch(r"(10\.\d{4,5}/\S+)?", each.doi) and (each.title or each.about) for each in references())


def test_a_value_is_called_fitted_drawn_default_or_the_users_as_it_was():
    changes = {"disease.death_scale": 2, "population.work_group_size": 12}
    text = methods_text(run("nc-mask-order", arms=["no-masks", "masks-50"], overrides=changes, **SMALL))
    assert "mask efficacy is an input" in text.partition("## Limitations")[2].partition("##")[0]
    assert row(text, "disease.r0")[1] == row(text, "interventions.holidays.factor")[1] == "fitted"
    assert row(text, "disease.death_scale")[:2] == ["2", "set in the scenario"]
    assert row(text, "population.work_group_size")[:2] == ["12", "set in the scenario"]
    assert row(text, "population.school_group_size")[:2] == ["20", "assumed"]
    assert row(text, "interventions.masks.compliance")[0] == "No masks: 0; 50% wear masks: 0.5"
    assert row(text, "field_efficacy")[1] == "uncertain" and "After the fit, we set disease.death" in text
    assert text.count("Prior: ") == 12 and "mean-field equations" in text  # The thirteenth was set by hand.
    assert "\n|  |" not in text
    assert "- Leech et al. 2022" in text and "- Baccam" not in text and "lowest and highest" in text


def test_the_command_keeps_a_users_words_as_text_and_overwrites_nothing(cli, tmp_path):
    changes = {"title": "<b>A|B</b>", "population.state": "VT"}
    run("nc-influenza", tmp_path / "run", overrides=changes, **SMALL)
    printed = cli("methods", "run").out
    assert (
        "<b>" not in printed
        and "Vermont" in printed
        and "fitted to" not in printed.partition("## ")[0].replace("age fitted to", "")
    )
    assert cli("methods", "run", "--out", "m.md").status == 0 and (tmp_path / "m.md").read_text("utf-8") == printed
    assert (
        cli("methods", "run", "--out", "m.md").status
        == cli("methods", "run", "--out", "run/summary.csv", "--force").status
        == 2
    )
    assert cli("methods", "nowhere").status == 2


@pytest.mark.parametrize("release", ["705ca80", "317dfed"])
def test_a_folder_of_an_earlier_release_has_methods(root, release):
    assert "| population.agents |" in methods_text(load_results(root / "tests" / "released" / release / "results"))


def test_methods_give_the_policies_the_cautions_and_the_income_gradient():
    text = methods_text(run("nc-outbreak", agents=2_000, days=10, replicates=2, workers=1))
    assert "| masks | A share of people wear masks, a share of the time. | A mask order |" in text
    assert "- 2 replicates say little" in text and "| disease.income_gradient | 0.55 | fitted |" in text
    assert "contact_dispersion" not in text  # This preset has none, so nothing was fitted.
