"""A run that cannot mean what it seems to says so, and nothing of the user's is lost."""

import json
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

from maskabm import EpidemicModel, InputError, load_results, load_scenario, run
from maskabm.app import write_report
from maskabm.app.report import outcome_table, sentences
from maskabm.calibration import sensitivity, threshold
from maskabm.disease.course.presets import PRESETS
from maskabm.runs.batch.manifest import manifest_of
from maskabm.runs.figures.bands import policy_starts
from maskabm.runs.results.cautions import setup_cautions

TOWN = {
    "start": "2020-03-01",
    "days": 150,
    "replicates": 2,
    "population": {"counties": ["Orange, NC"], "agents": 4000},
    "seeding": {"cases": 100},
}
MASKS = {"kind": "mask-order", "compliance": 0.8}


def with_policy(policy, **changes):
    return TOWN | {"arms": {"none": {}, "policy": {"interventions": {"p": policy}}}} | changes


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (with_policy({"kind": "contact-tracing"}), "there is no testing"),
        (with_policy({"kind": "mask-when-positive"}), "there is no testing"),
        (with_policy(MASKS | {"start": "2021-03-15"}), "the run ends before the start"),
        (with_policy(MASKS | {"start": -30, "end": -2}), "the end comes before the first day"),
        (with_policy({"kind": "school-closure"}, disease={"shares": {"school": 0}}), "no transmission to school"),
        (with_policy(MASKS, seeding={"cases": 0}), "no seeds and no imports"),
    ],
)
def test_a_policy_that_can_never_act_is_named_before_and_after_the_run(scenario, cause):
    results = run(scenario, days=40, workers=1)
    for notes in (setup_cautions(results.manifest), results.notes, EpidemicModel(scenario, "policy").notes):
        assert any(cause in note for note in notes)
    assert "never acted" in sentences.answer(results) and "chance" not in sentences.answer(results)


def test_a_trigger_that_is_never_reached_is_named_and_a_sound_run_has_no_such_note():
    waiting = run(with_policy(MASKS | {"trigger": {"on": 1e6}}), days=30, workers=1)
    assert any("hospital_census never reached 1e+06" in note for note in waiting.notes)
    sound = run(with_policy(MASKS | {"efficacy": 0.05}), workers=1)
    assert [note for note in sound.notes if "never" in note or "cuts off" in note] == []


def test_a_peak_that_the_last_day_cuts_off_is_not_called_the_peak():
    results = run(with_policy(MASKS | {"efficacy": 0.05}), days=20, workers=1)
    assert results.cut_off["peak_hospitalized"].all() and any("cuts off the peak" in note for note in results.notes)
    assert "peak still to come" in sentences.answer(results) and "at the peak" not in sentences.answer(results)
    cell = outcome_table.cells_by_arm(results, outcome_table.outcomes(results))["policy"][2]
    assert cell.median.startswith("≥") and not cell.change
    assert "cuts off the peak" in EpidemicModel(TOWN, days=20).run().notes[0]


@pytest.mark.slow
def test_a_threshold_runs_on_past_the_peak():
    town = TOWN | {"interventions": {"masks": MASKS | {"efficacy": 0.5}}, "days": 25}
    found = threshold(town, limit=900, probability=0.5, replicates=8, workers=1)
    answer = {"interventions.masks.compliance": found.table["value"].iloc[0]}
    peaks = run(town, days=400, replicates=15, overrides=answer, seed=1, workers=1).summary["peak_hospitalized"]
    assert (peaks <= 900).mean() >= 0.5 and "end before the peak" in found.notes[-1]


def test_a_sweep_has_a_tick_in_each_cell_and_notes_cut_off_peaks():
    vary = {"disease.r0": (2, 3), "seeding.infections_per_case": (5, 12)}
    found = sensitivity(TOWN | {"days": 15}, vary=vary, method="sweep", samples=3, replicates=1, workers=1)
    panel = found.figures["sweep"].axes[0]
    assert (list(panel.get_xticks()), list(panel.get_yticks())) == ([2, 2.5, 3], [5, 8.5, 12])
    assert "cuts off the peak" in found.notes[0]


def test_a_scenario_moved_to_another_state_claims_nothing_of_it(cli, tmp_path):
    moved = load_scenario("nc-mask-order", {"population.state": "VT"}, agents=20_000)
    assert moved.title == "A mask order in Vermont" and "what happened" not in moved.description
    assert moved.drawn(0).base.seeding.cases == pytest.approx(399 * 623_989 / 10_488_084)
    manifest = manifest_of(moved, {})
    assert sentences.caveat_text(manifest).startswith("Nothing here was fitted to Vermont")
    (note,) = (note for note in setup_cautions(manifest) if "written for North Carolina" in note)
    assert "scales only its counts of people" in note
    assert moved.with_overrides("seeding.cases=50").base.seeding.cases == 50
    cli("init", "nc-mask-order", file := tmp_path / "vt.toml", "--state", "VT")
    assert "cases = 23.7" in file.read_text() and load_scenario(file).base.seeding.imports_per_day == 2.68
    assert load_scenario("nc-mask-order").moved is None


def test_a_value_that_is_set_is_no_longer_called_fitted():
    assert load_scenario("nc-study-2021", "disease.r0=3").uncertainty.set_by_hand == ["disease.r0"]


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_runs_as_shipped(preset):
    town = {"days": 10, "population": {"state": "NC", "agents": 30_000}, "disease": {"preset": preset}}
    assert EpidemicModel(town | {"seeding": {"cases": 5000}}).run().today["infections"] > 50_000


def test_the_smallest_population_gets_advice_that_can_be_taken():
    with pytest.raises(InputError, match=r"allow 0\.00\. Lower disease\.shares"):
        EpidemicModel({"population": {"state": "NC", "agents": 100}})


def test_the_dead_are_not_screened():
    screening = {"tests": {"kind": "testing", "screening": 1, "every_days": 1}}
    daily = EpidemicModel(TOWN | {"interventions": screening}).run().daily()
    assert daily["tests"].diff().iloc[-1] == pytest.approx(148_476 - daily["dead"].iloc[-2]) and daily["dead"].iloc[-2]


def test_force_never_overwrites_an_input(tmp_path):
    (own := tmp_path / "observed.csv").write_text(text := "date,new_deaths\n2020-03-02,1\n2020-03-03,2\n")
    with pytest.raises(InputError, match="the scenario reads this file"):
        run(TOWN | {"observed": {"deaths": own}}, tmp_path, force=True)
    assert own.read_text() == text


@pytest.fixture(scope="module")
def many_arms(tmp_path_factory):
    names = ["口罩", "مرحبا", *(f"arm-{number}" for number in range(18))]
    arms = {name: {"disease": {"r0": 2 + number / 20}} for number, name in enumerate(names)}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = run(TOWN | {"arms": arms}, folder := tmp_path_factory.mktemp("arms"), days=20, workers=1)
        write_report(results, folder)
    return results, folder


def test_figures_hold_a_dozen_arms_and_number_those_that_cannot_be_drawn(many_arms):
    results, folder = many_arms
    names = [text.get_text() for text in results.figures()["curves"].legends[0].get_texts()]
    assert (len(names), names[0], names[-1]) == (12, "arm 1", "arm-17")
    assert "口罩" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["daily", "summary", "groups", "routes", "bands", "groups_weekly"])
@pytest.mark.parametrize("has_sizes", [True, False])
def test_a_table_that_is_cut_short_is_refused(many_arms, tmp_path, name, has_sizes):
    folder = shutil.copytree(many_arms[1], tmp_path / "copy", ignore=shutil.ignore_patterns("replicates"))
    if not has_sizes:
        manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
        (folder / "manifest.json").write_text(json.dumps(manifest | {"bytes": {}}))
    assert len(load_results(folder).daily) == 20 * 2 * 21
    lines = (path := folder / f"{name}.csv").read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[: len(lines) // 2])[: None if has_sizes or name != "groups_weekly" else -2])
    with pytest.raises(InputError, match=rf"{name}\.csv is missing, cut short"):
        load_results(folder)


def test_a_few_expected_deaths_keep_their_fraction():
    def shown(*values):
        return outcome_table.cell_of(np.array(values), np.array(values), outcome_table.OUTCOMES["deaths"]).median

    assert [shown(0.2, 0.39, 0.6), shown(1.0, 3.0, 4.0), shown(20.2, 30.4, 41.0)] == ["0.39", "3", "30"]
    summary = pd.DataFrame({"arm": [*"aaabbb"], "deaths": [0, 4.49, 22.45, 0, 4.49, 8.98]})
    cells = outcome_table._cells(summary, summary, {"deaths": outcome_table.OUTCOMES["deaths"]})
    assert cells["a"][0].median == cells["b"][0].median == "4.5"


def test_a_figure_marks_only_the_policies_of_the_arms_that_it_draws():
    arms = {"usual": {}, "shut": {"interventions": {"closure": {"kind": "school-closure", "start": 5}}}, "mild": {}}
    results = run({"days": 10, "population": {"state": "DC", "agents": 500}, "arms": arms}, replicates=1, workers=1)
    assert [policy_starts(results, drawn) for drawn in (results.arms, ["usual", "mild"])] == [
        {5: "Start of closure"},
        {},
    ]


@pytest.mark.parametrize(("price", "is_too_dear"), [(0, False), (100, True)])
def test_the_headline_says_when_its_arm_costs_more_than_it_is_worth(price, is_too_dear):
    masks = {"interventions": {"masks": {"kind": "mask-order", "compliance": 1, "mask": "n95"}}}
    town = {"days": 60, "population": {"state": "DC", "agents": 3_000}, "disease": {"preset": "influenza"}}
    scenario = town | {"arms": {"usual": {}, "masks": masks}, "prices": {"mask_days": price}}
    answer = sentences.answer(run(scenario, overrides={"seeding.cases": 500}, replicates=2, workers=1))
    assert "averts" in answer and ("costs more than that gain is worth" in answer) == is_too_dear
