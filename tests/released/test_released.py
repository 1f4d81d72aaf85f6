"""What each release wrote still opens whole, and what it offered is still there. write_files.py made the folders."""

import importlib
import inspect
import json
import shutil
import warnings
from enum import EnumType
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer.main

from maskabm import EpidemicModel, InputError, load_model, load_results, load_scenario, run, save_model
from maskabm.app import write_report
from maskabm.app.cli import app
from maskabm.app.dashboard.pictures import charts
from maskabm.moved import MOVED
from maskabm.runs.scenario.overrides import flatten

HERE = Path(__file__).parent
RELEASES = ("705ca80", "317dfed")
INTERFACES = {release: json.loads((HERE / release / "interface.json").read_text()) for release in RELEASES}
ENDINGS = {release: json.loads((HERE / release / "endings.json").read_text()) for release in RELEASES}

pytestmark = pytest.mark.filterwarnings("ignore:maskabm.* has moved:DeprecationWarning")


def each_of(part):
    return [(release, name) for release in RELEASES for name in INTERFACES[release][part]]


def assert_takes(function, released):
    """Every call that suited the released arguments still suits."""
    now = list(inspect.signature(function).parameters.values()) if released else []
    for position, (kind, name) in enumerate(map(str.split, released)):
        if kind == "KEYWORD_ONLY":
            assert name in [each.name for each in now]
        elif kind.startswith("POSITIONAL"):
            assert (now[position].name, now[position].kind.name) == (name, kind)
    added = [each for each in now if each.name not in [argument.split()[1] for argument in released]]
    assert [each for each in added if each.default is each.empty and not each.kind.name.startswith("VAR")] == []


@pytest.mark.parametrize(("release", "dotted"), each_of("names"))
def test_a_public_name_is_where_it_was_and_takes_what_it_took(release, dotted):
    package, _, name = dotted.rpartition(".")
    released = INTERFACES[release]["names"][dotted]
    home = importlib.import_module(released.get("module", package))
    value = getattr(importlib.import_module(package), name)
    assert getattr(home, name) is value
    getattr(value, "model_rebuild", bool)()  # A table of settings has no signature until it is first used.
    if not isinstance(value, EnumType):  # Its signature is Python's own, and differs between Pythons.
        assert_takes(value, released.get("arguments", []))
    for member, arguments in released.get("members", {}).items():
        assert_takes(inspect.getattr_static(value, member), arguments)


def test_every_moved_module_imports_and_hides_nothing():
    from maskabm import calibration

    assert all(importlib.import_module(f"maskabm.{old}") for old in MOVED)
    assert inspect.isfunction(calibration.threshold) and inspect.isfunction(calibration.sensitivity)


def test_a_scenarios_uncertainty_keeps_its_released_names():
    from maskabm.runs.scenario.doubt import Doubt

    drawn = load_scenario("nc-outbreak").doubt
    assert isinstance(drawn, Doubt) and "disease.r0" in drawn.keys


@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_and_model_attribute_is_still_there(release):
    for path, flags in INTERFACES[release]["flags"].items():
        command = typer.main.get_command(app)
        for name in path.split()[1:]:
            command = command.commands[name]
        assert set(flags) <= {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    model = EpidemicModel("nc-outbreak", agents=1_000)
    assert [name for name in INTERFACES[release]["model_attributes"] if not hasattr(model, name)] == []


@pytest.mark.parametrize(("release", "name"), each_of("arms"))
def test_a_scenario_opens_and_its_bundled_namesake_keeps_its_arms_and_keys(release, name):
    arms, keys = (INTERFACES[release][part][name] for part in ("arms", "keys"))
    for scenario in (load_scenario(HERE / release / f"{name}.toml"), load_scenario(name)):
        assert [arm for arm in scenario.arms if arm in arms] == arms
        assert set(keys) <= set(flatten(scenario.arm(None).resolved()))
    assert EpidemicModel(HERE / release / f"{name}.toml", agents=20_000).run(3).day == 3


@pytest.mark.parametrize("release", RELEASES)
def test_a_fit_runs_with_its_posterior(release):
    fit = HERE / release / "fit"
    results = run(fit / "fitted.toml", overrides={"posterior": fit / "posterior.csv"}, replicates=2, workers=1)
    second = pd.read_csv(fit / "posterior.csv").iloc[1].to_dict()
    alone = EpidemicModel(fit / "fitted.toml", "masks", 1, overrides=second).run().summary()
    assert results.summary["infections"].iloc[-1] == alone["infections"] > 0


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.usefixtures("figures_for_phones")
def test_a_result_folder_opens_whole_and_gives_a_report(release, tmp_path):
    results = load_results(shutil.copytree(HERE / release / "results", tmp_path / "results"))
    for path in (HERE / release / "results").glob("*.csv"):
        if path.stem != "twin":
            stored, table = pd.read_csv(path), getattr(results, path.stem)
            assert (len(table), set(stored) - set(table)) == (len(stored), set())
            numbers = list(stored.select_dtypes("number"))
            assert np.allclose(table[numbers].astype(float), stored[numbers], rtol=1e-12, equal_nan=True)
    assert "masks-90" in write_report(results, tmp_path / "report").read_text()
    names = [results.manifest.get("labels", {}).get(arm, arm) for arm in ("no-masks", "masks-90")]
    assert [arm for arm, *_ in charts.comparison(results)["rows"]] == names


@pytest.mark.parametrize(("release", "name"), [(release, name) for release in RELEASES for name in ENDINGS[release]])
def test_a_saved_model_carries_on_to_the_figures_that_its_release_reached(release, name, tmp_path):
    reached = ENDINGS[release][name]
    with pytest.warns(UserWarning, match="saved by other model code. Its first 23 days"):
        model = load_model(HERE / release / f"{name}.npz")
    assert (model.day, len(model.kept_notes)) == (23, 1)
    save_model(model.run(5), tmp_path / "again")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        again = load_model(tmp_path / "again")
    for each in (model, again):
        ending = each.run().summary() | {"sum_of_infection_times": each.infections()["time"].sum()}
        if release == "705ca80":  # It screened the dead too.
            assert 0 <= reached["tests"] - ending["tests"] <= 0.01 * ending["tests"]
            ending["tests"] = reached["tests"]
        assert {key: ending[key] for key in reached} == pytest.approx(reached, rel=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 99}, "a newer maskabm saved it"), ({"replicate": 4}, "its people are not those")],
)
def test_a_saved_model_that_would_go_wrong_is_refused(change, message, tmp_path):
    arrays = dict(np.load(HERE / RELEASES[0] / "stages.npz"))
    header = json.loads(arrays["header"].tobytes()) | change
    np.savez(tmp_path / "saved.npz", **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "saved.npz")
