"""The scenario that every case changes, settings that several share, and ways to read a result."""

import json
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from maskabm import EpidemicModel, InputError, load_scenario, run
from maskabm.app.report import sentences
from maskabm.calibration.fitting.problem import Problem
from maskabm.calibration.fitting.targets import Targets
from maskabm.calibration.fitting.waves import fit_in_waves
from maskabm.runs.scenario.observed import as_reported

UP, DOWN = 1, -1
TOWN = {
    "start": "2026-01-05",
    "days": 45,
    "replicates": 1,
    "population": {"counties": ["Orange, NC", "Durham, NC"], "agents": 6_000},
    "disease": {"r0": 2.2},
    "seeding": {"cases": 1_500},
}
DATES = ("2026-01-04", "2026-01-11", "2026-01-18", "2026-01-25")


@cache
def finished(text):
    return EpidemicModel(json.loads(text)).run()


def of_run(read):
    return lambda tables: read(finished(json.dumps(tables)))


def of_scenario(read):
    return lambda tables: read(load_scenario(tables))


def of_results(read):
    return lambda tables: read(run(tables | {"days": 10}, workers=1))


def last(name):
    return of_run(lambda model: model.today.get(name, 0))


def summarised(name):
    return of_run(lambda model: model.summary()[name])


def total(name):
    return of_run(lambda model: model.daily()[name].sum())


def on_day(day, name):
    return of_run(lambda model: model.daily()[name][day])


def where(condition):
    return of_run(lambda model: len(model.infections().query(condition)))


def share_where(condition):
    return of_run(lambda model: model.infections().eval(condition).mean())


def in_layer(name):
    return share_where(f"setting == '{name}'")


def protection(day=45, kind=0, variant="original"):
    return of_run(lambda model: model.immunity.protection(np.arange(6_000), day, variant)[kind].mean())


def stage_days(statistic):
    return of_run(lambda model: statistic(model.infections().eval("onset - time").dropna()))


def at_weekends(name):
    return share_where(f"setting == '{name}' and time % 7 >= 5")


def observed(read=lambda table: table["value"].sum()):
    return of_scenario(lambda scenario: read(scenario.observations()[0]))


def reported(metric):
    daily = {"day": np.arange(60), "infections_v": np.arange(60.0) ** 3, "infections": np.arange(60.0) ** 2}
    daily |= dict.fromkeys(("hospital_census", "admissions", "deaths", "attack_rate", "vaccinated"), np.arange(60.0))
    return of_scenario(lambda scenario: as_reported(scenario.observed, metric, daily, np.array([40]))[0])


def targets(read):
    return of_scenario(lambda scenario: read(Targets(scenario)))


def is_refused(tables):
    try:
        load_scenario(tables).observations()
    except InputError:
        return 1
    return 0


def policy(kind, more=None, **keys):
    return {"interventions.p": {"kind": kind} | keys} | (more or {})


def says(text):
    return of_results(lambda results: text in " ".join([*results.notes, sentences.caveat_text(results.manifest)]))


def draws(statistic):
    return of_scenario(
        lambda scenario: statistic([scenario.uncertainty.draw(number)["disease.r0"] for number in range(8)])
    )


INFECTIONS, MASKED, DOSES = last("infections"), total("mask_use"), last("vaccine_doses")
CONTACT, QUARANTINE, DETECTED = total("community_contact"), last("quarantine_days"), last("detected_cases")
NOBODY, LOADS = {"seeding.cases": 0}, {"disease.infectiousness": "viral-load"}
TESTS = {"interventions.t": {"kind": "testing", "symptomatic": 1, "screening": 1, "every_days": 2, "test": "antigen"}}
HOMES = {"population.care_homes": True, "disease.care_homes.spread": 0.3, "population.agents": 30_000}
UNDER_WAY = {"seeding.under_way.per_day": 500, "seeding.cases": 0}
CLUB = {"layers.club": {"group_size": 10, "share": 0.1}}
OWN_PEOPLE = {"population.people": "people.csv", "layers.club": {"column": "few", "spread": 0.3}}
VARIANT, WAVE = {"variants.v.imports_per_day": 900}, {"seeding.past_waves.w": {"share": 0.5, "start": -90, "end": -60}}
ANTIBODIES, MASKS = {"disease.immunity": "sars-cov-2"}, policy("mask-order", compliance=0.8, efficacy=0.3)
SHOTS, NAMED = (
    policy("vaccination", NOBODY, coverage=0.5, **keys) for keys in ({"efficacy": 0.5}, {"vaccine": "pfizer"})
)
EARLIER = {"interventions.a": {"kind": "vaccination", "coverage": 1, "efficacy": 0.2, "start": -300, "end": -299}}
TRACING, DRUG = policy("contact-tracing", TESTS, household=0.3, peers=0.1), {"interventions.p.action": "prophylaxis"}
FEAR, THERAPY = policy("risk-response", halved_at=100), policy("prophylaxis", LOADS, coverage=0.5, delay_days=2)
COUNTS, WEEKENDS = {"file": "counts.csv", "counts": "cumulative"}, {"population.weekends": {"school": 0.5}}
MIXED = {"file": "mixed.csv", "counts": "new", "where": {"kind": "a"}, "decimal": ",", "date_order": "dmy"}
MIXED["unit"] = "estimate"
PLACES = {"observed.deaths": {"file": "places.csv", "counts": "cumulative"}}
FIT = {"observed.deaths": COUNTS, "calibration.parameters": {"disease.r0": [1, 3]}, "population.agents": 100_000}
ODE = {"calibration.ode": {"model": "masks"}}
FITTED = {"fitted": {"keys": "disease.r0", "to": "data", "community": "local"}}
OTHER = {"arms": {"a": {}, "b": {}}, "alternatives.o": {"label": "Other", "arms": "a", "changes": {}}}
MOVED = {"written_for": {"state": "VT", "counts": {"seeding.cases": 1_500}}}
NORMAL = {"distribution": "normal", "mean": 2, "sd": 0.1}
AIR, CLEANERS = policy("clean-air", air_changes_after=50), policy("clean-air", cleaners=1, cadr_cfm=200, room_m3=200)
AIR_FACTOR = of_scenario(lambda scenario: scenario.base.interventions["p"].factor("school", 0.5))
PRICED = {"prices": {}, "arms": {"a": {}, "b": {"interventions": {"m": {"kind": "mask-order", "compliance": 0.5}}}}}
PREVALENT = on_day(20, "infections")


def drawn_from(before, key, value, statistic, direction):
    return {"uncertain": {"disease.r0": before}}, f'uncertain."disease.r0".{key}', value, draws(statistic), direction


P = "interventions.p."


def waves_of(scenario):
    stages, few = set(), {"calibration.samples": 20, "calibration.twin": False}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            Problem, "simulate", lambda _, __, stage, ___, points, ____: stages.add(stage) or 100 + points * [1, 1, 1]
        )
        patch.setattr("maskabm.calibration.fitting.waves.narrow", lambda _, points, *__: SimpleNamespace(points=points))
        fit_in_waves(Problem(scenario.with_overrides(few)), None)
    return len(stages)
