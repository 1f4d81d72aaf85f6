import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from maskabm import InputError, load_results, load_scenario, outlook, run
from maskabm.app import write_report
from maskabm.app.report import sentences, worth
from maskabm.calibration.outlook.arms import choices
from maskabm.calibration.papers import bartsch
from maskabm.interventions import SchoolHolidays
from maskabm.runs.results.economics import economics, frontier, too_close_to_the_best
from maskabm.runs.results.statistics import strongest_uncertainty

pytestmark = pytest.mark.usefixtures("no_figures")
PRICES = {"qalys_lost": 1_000, "admissions": 100, "school_days_lost": 10, "work_days_lost": 0, "mask_days": 2}
SMALL = {
    "days": 40,
    "replicates": 4,
    "population": {"counties": ["Orange, NC"], "agents": 4_000},
    "seeding": {"cases": 300},
    "arms": {
        "none": {},
        "masks": {"interventions": {"masks": {"kind": "mask-order", "compliance": 0.8, "efficacy": 0.3}}},
    },
}


def table_of(prices=PRICES, draws=None, **arms):
    """Each arm gives its measures' changes from the baseline, by replicate."""
    size = len(next(iter(next(iter(arms.values())).values())))
    parts = [
        pd.DataFrame({"arm": name, "replicate": range(size)} | changes)
        for name, changes in ({"base": {}} | arms).items()
    ]
    manifest = {"prices": {name: {"dollars": dollars} for name, dollars in prices.items()}}
    return economics(pd.concat(parts).fillna(0), pd.DataFrame(draws), manifest).set_index("arm")


def test_a_case_worked_by_hand():
    row = table_of(masks={"mask_days": [1_000, 1_000], "admissions": [-4, -6], "qalys_lost": [-1, -3]}).loc["masks"]
    assert row[["net_cost", "qalys_gained", "net_benefit"]].tolist() == [2_000 - 500, 2, 500]
    assert row[["cost_per_qaly", "cost_per_admission_averted", "chance_best"]].tolist() == [750, 300, 0.5]
    assert row["break_even_mask_day"] == (500 + 2_000) / 1_000


def test_each_replicate_has_its_own_price_and_a_causes_price_replaces_the_general_one():
    closed = {"school_days_lost": [30, 30], "school_days_lost_to_closure": [20, 20]}
    row = table_of(PRICES | {"school_days_lost_to_closure": 0}, {"prices.school_days_lost": [1, 3]}, closed=closed).loc[
        "closed"
    ]
    assert row[["net_cost", "net_cost_low", "net_cost_high"]].tolist() == [20, 10, 30]


def test_ratios_are_given_only_where_they_mean_one_thing():
    table = table_of(
        saves={"admissions": [-1, -1, -1], "qalys_lost": [-1, -1, -1]},
        harms={"mask_days": [5, 5, 5], "qalys_lost": [1, 1, 1]},
        unsure={"mask_days": [50, 50, 50], "admissions": [-2, 0, 0], "qalys_lost": [-3, -1, 1]},
    )
    assert table.loc[["saves", "harms"], "cost_per_qaly"].isna().all()
    assert table.loc["unsure", ["cost_per_qaly_low", "cost_per_qaly_high"]].tolist() == [0, np.inf]
    assert table["standing"].tolist() == ["dominated", "efficient", "dominated", "dominated"]


def test_an_arm_that_a_mix_of_two_others_beats_is_extendedly_dominated():
    found = frontier(list("abcd"), np.array([0, 100, 120, 500.0]), np.array([0, 1, 4, 5.0]))
    assert found["standing"] == ["efficient", "extendedly dominated", "efficient", "efficient"]
    assert (found["compared_with"][2:], found["incremental_cost_per_qaly"][2:]) == (["a", "c"], [30, 380])


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(-9, 9)), min_size=1, max_size=8), st.integers(0, 50))
def test_the_best_arm_at_any_value_of_a_qaly_is_efficient(arms, value):
    cost, gain = np.array(arms, float).T
    standing, benefit = (
        frontier(list(map(str, range(len(arms)))), cost, gain)["standing"],
        (value + 0.013) * gain - cost,
    )
    assert {standing[arm] for arm in np.flatnonzero(benefit == benefit.max())} == {"efficient"}


def test_prices_change_no_simulation_and_a_new_price_reuses_the_replicates(tmp_path):
    plain = run(SMALL, tmp_path, workers=1)
    stored = {path: path.stat().st_mtime_ns for path in (tmp_path / "replicates").iterdir()}
    priced = run(SMALL | {"prices": {"mask_days": [0.1, 0.5]}}, tmp_path, workers=1)
    assert plain.economics.empty and plain.summary.equals(priced.summary)
    assert stored == {path: path.stat().st_mtime_ns for path in (tmp_path / "replicates").iterdir()}
    spent = priced.draws["prices.mask_days"].to_numpy() * priced.summary.query("arm == 'masks'")["mask_days"]
    assert pd.read_csv(tmp_path / "economics.csv")["net_cost_of_mask_days"][1] == pytest.approx(spent.mean())
    page = write_report(load_results(tmp_path), tmp_path).read_text()
    assert all(
        text in page for text in ("Break-even price of a mask-day", "lost learning have no price", "dollars of 2024")
    )


def test_the_answer_names_what_it_counts_as_free_and_a_price_that_does_nothing_is_noted():
    results = run(SMALL | {"prices": {"tests": 5}, "uncertain": {"prices.admissions": [1, 2]}}, workers=1)
    assert "counts mask-days as free" in sentences.answer(results) and results.draws["prices.admissions"].nunique() == 4
    assert "prices.tests changes nothing, since every arm has the same amount of it." in results.notes


def test_default_prices_belong_to_the_disease_and_the_kind_of_test():
    def prices(changes):
        return {name: price.dollars for name, price in load_scenario(SMALL | {"prices": {}}, changes).prices.items()}

    swabs = {"kind": "testing", "symptomatic": 1}
    assert (prices({})["admissions"], prices({"disease.preset": "rsv"})["admissions"]) == (12_100, 10_200)
    assert "admissions" not in prices({"arms.masks.disease.preset": "rsv"})
    assert prices({"interventions.a": swabs})["tests"] == 115
    assert "tests" not in prices({"interventions.a": swabs, "interventions.b": swabs | {"test": "antigen"}})
    assert (
        load_scenario("nc-mask-order", {"prices.school_days_lost": 5, "prices.tests": [1, 2]}).uncertainty.set_by_hand
        == []
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prices": {"mask_day": 1}}, "Did you mean 'mask_days'"),
        ({"prices": {"mask_days": "$0.25"}}, "no dollar sign"),
        ({"prices": {"mask_days": [2, 1]}}, "low must be below high"),
        ({"prices": {"qalys_lost_to_death": 1}}, "every QALY has one value"),
        ({"prices": {"tests": [1, 2]}, "uncertain": {"prices.tests": [1, 3]}}, "Keep one"),
        ({"prices": {"mask_days": -0.15}}, "cannot be negative"),
        ({"prices": {"clean_air_days": [300, 500]}}, "for one person on one day"),
        ({"focus": "care-home:residents"}, "needs care homes"),
        ({"focus": "pupil"}, "focus: 'pupil' is no age band"),
    ],
)
def test_a_price_or_group_that_cannot_be_meant_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        run(SMALL | changes, workers=1)


def test_the_headline_is_about_the_group_that_the_scenario_names():
    results = run(SMALL | {"focus": "65+"}, workers=1)
    of_the_old = results.groups.query("grouping == 'age' and group == '65+'")
    assert results.summary["focus_infections"].tolist() == pytest.approx(of_the_old["infections"].tolist())
    assert results.daily.query("day == 40")["focus_deaths"].tolist() == pytest.approx(of_the_old["deaths"].tolist())
    assert "people aged 65+ in Orange County" in sentences.answer(results)


def test_a_small_home_is_told_of_infections_and_of_a_trigger_that_reads_fractions():
    place = {"population.state": "IA", "population.counties": ["Carroll"]}
    results = run("care-home-winter", overrides=place, arms=["no-masks", "staff-when-rising"], replicates=3, workers=1)
    assert 0 < results.summary["focus_deaths"].mean() < 1
    assert "infections" in (text := sentences.answer(results)) and "deaths" not in text
    assert any("comes on at fewer than 5 patients" in note for note in results.notes)


def test_arms_that_chance_could_swap_are_too_close_to_the_best():
    gains = {"base": [0, 0, 0, 0], "steady": [10, 11, 10, 11], "wild": [30, -10, 25, -9], "poor": [5, 5, 6, 5]}
    summary = pd.concat(pd.DataFrame({"arm": arm, "qalys_lost": np.negative(each)}) for arm, each in gains.items())
    manifest = {"prices": {name: {"dollars": dollars} for name, dollars in PRICES.items()}}
    assert too_close_to_the_best(summary, pd.DataFrame(), manifest) == ["wild"]


def test_a_perfect_order_among_four_replicates_singles_out_no_uncertain_key():
    assert strongest_uncertainty(pd.DataFrame({"key": range(4)}), np.arange(4.0)) is None
    assert strongest_uncertainty(pd.DataFrame({"key": range(8)}), np.arange(8.0))[0] == "key"


def test_a_tiny_gain_in_qalys_is_not_shown_in_scientific_notation():
    row = {"arm": "a", "baseline": "b", "qalys_gained": 2.0, "qalys_gained_low": -2.4e-5, "qalys_gained_high": 5.7}
    assert worth.qalys_gained(row)[:2] == ("2.0", "0 to 5.7")


def test_a_school_board_gets_its_answer_from_init_and_run(cli, tmp_path):
    assert cli("init", "school-winter", "ours.toml", "--state", "GA", "--counties", "Rabun").status == 0
    assert cli("run", "ours.toml", "--replicates", 2, "--workers", 1, "--out", "out").status == 0
    first_screen = (tmp_path / "out" / "report.html").read_text().partition("What it depends on most")[0]
    wanted = (
        "pupils in Rabun County",
        "is the best choice",
        "School days lost",
        "Extra spending",
        "Net cost",
        "QALYs gained",
        "Net benefit",
        " of 2<",
    )
    assert [text for text in wanted if text not in first_screen] == []
    closure = pd.read_csv(tmp_path / "out" / "economics.csv").iloc[-1]
    low, high = worth.net_benefit(closure).range.split(" to ")
    assert f"<span>{low}</span> to <span>{high}</span>" in first_screen


def test_an_outlook_of_three_diseases_pays_for_each_policy_once():
    counts = {"influenza": [120, 190, 330], "covid-19": [200, 220, 250], "rsv": [90, 110, 140]}
    options = {
        "as_of": "2026-12-19",
        "masks_from": "2027-01-04",
        "weeks": 6,
        "replicates": 2,
        "agents": 10_000,
        "workers": 1,
    }
    found = outlook("GA", "all", counts, compare="closure", prices={"mask_days": 0.5}, **options)
    whole, parts = (
        found.economics.set_index("arm"),
        [each.economics.set_index("arm") for each in found.results.values()],
    )
    assert whole["qalys_gained"].tolist() == pytest.approx(sum(each["qalys_gained"] for each in parts).tolist())
    for arm, item in (("masks", "mask_days"), ("closure", "school_days_lost")):
        assert whole.at[arm, f"net_cost_of_{item}"] == pytest.approx(parts[0].at[arm, f"net_cost_of_{item}"], rel=0.05)
    assert "Schools close for two weeks” averts" in found.answer and "Mean net benefit" in found.brief


@pytest.mark.parametrize("start", ["2026-12-19", "2026-12-21"])
def test_a_closure_that_takes_no_school_day_gains_nothing(start):
    options = {"as_of": "2026-12-12", "masks_from": start, "weeks": 6, "replicates": 2, "agents": 20_000, "workers": 1}
    found = outlook("NH", "rsv", [14, 22, 31, 45], compare="closure", prices={"mask_days": 0.25}, **options)
    assert found.economics.set_index("arm").loc["closure", ["net_cost", "qalys_gained"]].tolist() == [0, 0]
    assert "10 weekdays are school holidays" in found.brief


@given(st.dates(dt.date(2026, 11, 1), dt.date(2029, 5, 1)))
def test_a_closure_stops_about_seven_days_of_contact_for_every_five_school_days(start):
    dates = choices._dates_of_the_closure(start)
    closed = [dates["start"] + dt.timedelta(day) for day in range((dates["end"] - dates["start"]).days)]
    school_days = choices.school_days_in_the_closure(start)
    assert set(school_days) <= set(closed)
    assert abs(sum(not SchoolHolidays().holds(0, day) for day in closed) - 1.4 * len(school_days)) <= 2


def test_masks_until_vaccination_are_worth_a_price_as_bartsch_found(monkeypatch):
    monkeypatch.setattr(
        bartsch, "VARIATIONS", {"As assumed": {"population.state": "OH", "seeding.under_way.per_day": 10_000}}
    )
    ours = bartsch.reproduce(replicates=2, agents=20_000).table.iloc[0]
    assert 0 < ours["saved_a_person_a_day"] < ours["worth_a_person_a_day"]
