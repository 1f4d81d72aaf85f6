import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from maskabm import EpidemicModel, InputError, load_model, load_results, load_scenario, run, save_model
from maskabm.app.report import sentences
from maskabm.calibration import threshold
from maskabm.core.distributions import Distribution, stratified_share
from maskabm.runs.scenario import bundled_scenarios
from maskabm.runs.scenario.scenario_text import scenario_text

TOWN = {
    "days": 70,
    "population": {"counties": ["Wake, NC"], "agents": 10_000},
    "seeding": {"cases": 1_000},
    "interventions": {"masks": {"kind": "mask-order", "compliance": 0.9, "efficacy": "field"}},
    "uncertain": {"disease.r0": [1.5, 2.5], "interventions.masks.ramp_days": [0, 4]},
    "arms": {"none": {"interventions": {"masks": {"compliance": 0}}}, "masks": {}, "own": {"disease": {"r0": 3}}},
}


def r0s(scenario, arm, replicates=8):
    return np.array([scenario.drawn(number).arm(arm).disease.r0 for number in range(replicates)])


@given(st.integers(0, 10**6), st.sampled_from([2, 4, 16]))
def test_draws_are_stratified(seed, count):
    uncertainty = load_scenario(TOWN, seed=seed).uncertainty
    strata = [(uncertainty.draw(number)["disease.r0"] - 1.5) * count for number in range(count)]
    assert np.sort(strata) == pytest.approx(np.arange(count) + 0.5, abs=0.501)


def test_arms_share_a_draw_and_a_value_set_by_an_arm_or_by_hand_wins():
    scenario = load_scenario(TOWN)
    assert (r0s(scenario, "none") == r0s(scenario, "masks")).all() and np.ptp(r0s(scenario, "none")) > 0.7
    assert set(r0s(scenario, "own")) == set(r0s(scenario.only("own"), None)) == {3}
    for change in ("disease.r0=2", {"disease": {"r0": 2}}):
        changed = load_scenario(TOWN, change)
        assert (
            set(r0s(changed, "none")) == set(r0s(load_scenario(tomllib.loads(scenario_text(changed))), "none")) == {2}
        )
        assert changed.uncertainty.draw(3).items() < scenario.uncertainty.draw(3).items()
    assert {scenario.drawn(number).arm(None).interventions["masks"].ramp_days for number in range(16)} == {
        0,
        1,
        2,
        3,
        4,
    }


@pytest.mark.parametrize(
    ("table", "reference"),
    [
        ({"low": 2, "high": 50, "log": True}, stats.loguniform(2, 50)),
        ({"distribution": "normal", "mean": 1, "sd": 2, "low": 0}, stats.truncnorm(-0.5, np.inf, 1, 2)),
        ({"distribution": "log-normal", "median": 3, "sd": 0.5}, stats.lognorm(0.5, scale=3)),
        ({"distribution": "beta", "mean": 0.4, "sd": 0.2}, stats.beta(2, 3)),
    ],
)
def test_distributions_match_scipy(table, reference):
    shares = np.linspace(0.01, 0.99, 9)
    assert Distribution.parse(table).quantile(shares) == pytest.approx(reference.ppf(shares))


@pytest.mark.parametrize(
    ("uncertain", "message"),
    [
        ({"disease.ro": [1, 2]}, "'ro' is not a known key"),
        ({"disease.preset": [1, 2]}, "disease.preset"),
        ({"days": [10, 20]}, "same in every replicate"),
        ({"disease.r0": 2}, r"write \[low, high\]"),
        ({"disease.r0": {"mean": 2, "sd": 1}}, "uniform distribution needs high and low"),
        ({"interventions.masks.adherence": {"distribution": "normal", "mean": 0.9, "sd": 0.3}}, "drawn for.*a high"),
    ],
)
def test_an_uncertain_key_that_cannot_be_drawn_is_refused_before_anything_is_written(uncertain, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(TOWN | {"uncertain": uncertain}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_run_stores_its_draws_names_the_main_uncertainty_and_can_be_added_to(tmp_path):
    wide = TOWN | {"days": 150, "uncertain": {"disease.r0": [1.99, 2.01]}}
    few = run(wide, tmp_path, arms=["none", "masks"], replicates=3, workers=1)
    results = run(wide, tmp_path, arms=["none", "masks"], replicates=12, workers=1)
    pd.testing.assert_frame_equal(load_results(tmp_path).draws.head(3), few.draws)
    assert "is how much masks stop in real life" in sentences.main_uncertainty(results)
    row = results.comparison.query("arm == 'masks' and metric == 'infections'").iloc[0]
    assert row.range_low < row.mean_low < row["median"] < row.mean_high < row.range_high
    with pytest.raises(InputError, match="other arms, settings"):
        run(wide | {"uncertain": {"disease.r0": [1.9, 2.1]}}, tmp_path, arms=["none", "masks"], replicates=12)


def test_a_saved_model_keeps_its_draws(tmp_path):
    model = EpidemicModel(TOWN, "masks", 5).run(10)
    save_model(model, tmp_path / "saved")
    assert load_model(tmp_path / "saved").run().summary() == model.run().summary()


@pytest.mark.slow
def test_a_threshold_counts_uncertainty():
    sure = TOWN | {"uncertain": {}, "field_efficacy": 0.6}
    uncertain = TOWN | {"uncertain": {"field_efficacy": [0.3, 0.9]}}
    question = {"limit": 0.5, "outcome": "attack_rate", "probability": 0.8, "replicates": 12, "workers": 1}
    without, counted = (threshold(each, arm="masks", **question) for each in (sure, uncertain))
    assert counted.table["value"][0] > without.table["value"][0] + 0.1
    assert "chance alone" in without.notes[1] and "uncertainty about field_efficacy" in counted.notes[1]


def test_editing_a_copy_of_the_demo_is_never_undone_by_its_posterior(tmp_path):
    text = bundled_scenarios()["nc-mask-order"].read_text()
    fitted = load_scenario("nc-mask-order").arm(None).disease.r0
    edited = text.replace(f"\nr0 = {fitted}", "\nr0 = 2").replace('efficacy = "field"', 'mask = "n95"', 1)
    (tmp_path / "mine.toml").write_text(edited)
    scenario = load_scenario(tmp_path / "mine.toml")
    assert set(r0s(scenario, None)) == {2} and "field_efficacy" not in scenario.uncertainty.keys
    assert scenario.drawn(1).arm(None).interventions["masks"].mask == {"n95": 1}
    assert len(set(r0s(load_scenario("nc-mask-order"), None))) == 8


def test_a_keys_draws_depend_only_on_its_name():
    alone = load_scenario(TOWN | {"uncertain": {"disease.r0": [1.5, 2.5]}, "field_efficacy": 0.2})
    crowded = load_scenario(TOWN | {"uncertain": {"seeding.cases": [1, 9], "disease": {"r0": [1.5, 2.5]}}})
    assert (r0s(alone, None) == r0s(crowded, None)).all()


def test_two_keys_are_drawn_independently():
    shares = np.array([[stratified_share(0, f"key {key}", number) for number in range(256)] for key in range(12)])
    correlations = np.corrcoef(shares)[np.triu_indices(12, 1)]
    assert abs(correlations.mean()) < 0.04 and np.abs(correlations).max() < 4 * np.sqrt(2 / 256)


def test_dates_and_other_days_are_drawn_as_whole_days():
    waves = {"past_waves": {"old": {"share": 0.1, "start": -200, "end": -50}}}
    uncertain = {
        "interventions.masks.start": ["2026-01-11", "2026-01-21"],
        "seeding.past_waves.old.start": {"distribution": "normal", "mean": "2025-06-01", "sd": 5},
    }
    scenario = load_scenario(TOWN | {"start": "2026-01-01", "seeding": waves, "uncertain": uncertain})
    draws = pd.DataFrame([scenario.with_arms(["masks"]).uncertainty.draw(number) for number in range(32)])
    assert set(draws["interventions.masks.start"]) == set(range(10, 21))
    assert draws["seeding.past_waves.old.start"].median() == pytest.approx(-214, abs=1)
    assert scenario.drawn(3).arm(None).seeding.past_waves["old"].start == draws["seeding.past_waves.old.start"][3]
    with pytest.raises(InputError, match=r"disease.r0: it takes a number, and not a date"):
        scenario.with_overrides({"uncertain": {"disease.r0": ["2026-01-02", "2026-01-03"]}})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("days,disease.r0\n30,2\n", "'days' is the same in every replicate"),
        ("arms.typo.disease.r0\n2\n", "'typo' is not an arm"),
        ("disease.r00\n2\n", "'r00' is not a known key"),
        ("disease.r0\n" + "2\n" * 300 + "-1\n", "replicate 300: disease.r0"),
    ],
)
def test_a_posterior_is_checked_before_any_run(text, cause, tmp_path):
    (path := tmp_path / "posterior.csv").write_text(text)
    with pytest.raises(InputError, match=f"posterior: .*{cause}"):
        run(TOWN | {"posterior": str(path), "replicates": 301, "arms": {"a": {}}}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_each_arms_disease_has_its_own_field_efficacy():
    scenario = load_scenario(TOWN | {"arms": {"covid": {}, "flu": {"disease": {"preset": "influenza-seasonal"}}}})
    covid, flu = ([scenario.drawn(number).field_efficacy_in(arm) for number in range(16)] for arm in scenario.arms)
    assert (np.median(covid), np.median(flu)) == pytest.approx((0.195, 0.065), abs=0.015)
    assert (np.argsort(covid) == np.argsort(flu)).all()
    assert [scenario.only("flu").drawn(number).field_efficacy for number in range(16)] == flu
    moved = load_scenario("nc-mask-order", {"disease.preset": "influenza-seasonal"})
    assert [moved.drawn(number).field_efficacy for number in range(16)] == flu
