import pytest
from hypothesis import given
from hypothesis import strategies as st

from maskabm import InputError, load_scenario
from maskabm.calibration.papers import clean_air_studies
from maskabm.interventions import CleanAir

AIR = {"kind": "clean-air", "air_changes_after": 5}


@pytest.mark.parametrize(("after", "dose", "transmission"), [(5, 0.50, 0.75), (6.8, 0.39, 0.70)])
def test_a_classroom_keeps_the_worked_share_of_its_dose(after, dose, transmission):
    policy = CleanAir(air_changes_after=after)
    assert (policy.factor("school", 1), policy.factor("school", 0.5)) == pytest.approx((dose, transmission), abs=0.007)


def test_new_yorks_two_cleaners_add_two_and_a_half_air_changes_in_either_unit():
    for keys in ({"cadr_cfm": 137, "room_m3": 184}, {"cadr_m3_per_hour": 233, "room_ft3": 6_498}):
        assert CleanAir(cleaners=2, **keys).air_changes("school") == pytest.approx((2, 4.53), abs=0.01)


@given(st.floats(0, 50), st.floats(0, 50), st.floats(0, 1), st.none() | st.floats(0.1, 24))
def test_more_air_never_raises_transmission_nor_cuts_what_is_not_in_the_air(before, added, share, hours):
    factor = CleanAir(air_changes_before=before, air_changes_after=before + added, hours=hours).factor("work", share)
    assert 1 - share - 1e-9 <= factor <= 1 + 1e-9


@pytest.mark.parametrize(
    "keys",
    [{"air_changes_after": 2}, {"cleaners": 0, "cadr_cfm": 300, "room_m3": 200}, {"air_changes_after": 9, "share": 0}],
)
def test_a_policy_that_adds_no_air_changes_nothing(town, keys):
    plain, idle = (
        town(days=30, **policies).run().summary() for policies in ({}, {"air": {"kind": "clean-air"} | keys})
    )
    assert idle == plain | {"clean_air_days": 0}


def test_only_the_treated_venues_have_less_spread(town):
    model = town({"room_air_share": 1}, days=25, air=AIR | {"air_changes_after": 1000, "share": 0.5}).run()
    school, rows = model.layers["school"], model.infections().query("setting == 'school'")
    is_treated = (model.venue_factors("school") < 1)[school.venue_of]
    assert is_treated[rows["person"]].mean() < 0.03 and is_treated[school.members].mean() == pytest.approx(
        0.5, abs=0.05
    )
    assert model.today["clean_air_days"] == pytest.approx(
        25 * is_treated[school.members].sum() * model.population.scale
    )


def test_the_share_through_room_air_is_drawn_unless_it_is_given():
    scenario = load_scenario({"population": {"state": "DE"}, "arms": {"a": {}, "b": {"interventions": {"air": AIR}}}})
    shares = [scenario.drawn(number).room_air_share for number in range(16)]
    assert 0.2 < min(shares) < 0.24 and 0.66 < max(shares) < 0.7
    assert scenario.with_overrides({"room_air_share": 0.3}).uncertainty.keys == []


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"kind": "ventilation"}, "Did you mean 'clean-air'"),
        ({"kind": "clean-air"}, "give air_changes_after; or else cleaners"),
        (AIR | {"cleaners": 2}, "give air_changes_after; or else cleaners"),
        (AIR | {"settings": "community"}, "air_changes_before is required"),
        ({"kind": "clean-air", "cleaners": 2, "cadr_cfm": 300, "room_ft3": 100}, "Check the units"),
    ],
)
def test_what_cannot_be_meant_is_refused(town, policy, message):
    with pytest.raises(InputError, match=message):
        town(air=policy)


def test_two_policies_in_the_same_rooms_get_a_note(town):
    assert any("may treat the same rooms" in note for note in town(days=2, one=AIR, two=AIR).run().notes)


def test_a_field_study_is_rebuilt_with_a_larger_effect_on_spread_in_class_than_on_all_infections():
    in_class, overall = (
        clean_air_studies.risk_ratio(clean_air_studies.STUDIES[name], 0.7, 1, 100_000)
        for name in ("buonanno", "gettings")
    )
    assert 0.3 < in_class < 0.65 < overall < 1
