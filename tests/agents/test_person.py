import mesa
import numpy as np
import pytest

from maskabm.agents import Person
from maskabm.runs import EpidemicModel

ORDER = {"kind": "mask-order", "compliance": 0.5, "adherence": 0.6, "mask": "medical"}


def test_people_are_mesa_agents_that_show_their_rows(town):
    model = town(agents=2_000, masks=ORDER).run(30)
    assert len(model.agents) == 2_000
    assert all(isinstance(person, mesa.Agent) and person.unique_id == person.row + 1 for person in model.agents)
    assert len(model.agents.select(lambda person: person.age >= 65)) == (model.people.age >= 65).sum()
    assert model.agents.get("stage").count("recovered") * model.population.scale == pytest.approx(
        model.today["recovered"]
    )
    for person in model.agents:
        assert (person.school is not None) == (5 <= person.age <= 19)
        assert (person.workplace is not None) == (20 <= person.age <= 64)
        assert all(other.household == person.household and other.tract == person.tract for other in person.housemates)
    first = model.person(0)
    assert (first.county, first.tract[:5], first.mask_type, first.adherence) == (
        "37183",
        "37183",
        "medical",
        0.6,
    )


def test_masked_now_is_compliance_times_adherence(town):
    model = town(agents=4_000, masks=ORDER).run(1)
    wearers = model.agents.select(lambda person: person.compliance)
    assert sum(model.agents.get("masked")) == sum(wearers.get("masked"))
    assert np.mean(wearers.get("masked")) == pytest.approx(0.6, abs=4 * np.sqrt(0.24 / len(wearers)))


def test_infected_by_follows_the_transmission_tree(town):
    model = town(agents=2_000).run(30)
    edges = {(person.infected_by.row, person.row) for person in model.agents if person.infected_by}
    assert edges == set(model.transmission_tree().edges) != set()


@pytest.mark.parametrize(
    "change",
    [
        lambda person: setattr(person, "susceptibility", 0),
        lambda person: setattr(person, "infectivity", 0),
        lambda person: person.stay_home(),
    ],
)
def test_what_a_step_changes_stops_transmission(change):
    class Careful(Person):
        step = change

    scenario = {
        "days": 15,
        "population": {"counties": ["Dare, NC"], "agents": 1_000},
        "disease": {"shares": {"household": 0}},
    }
    careless, careful = (EpidemicModel(scenario, person_class=kind).run() for kind in (Person, Careful))
    assert careless.transmission_tree().size() > 0 == careful.transmission_tree().size()


def test_masks_can_be_set_without_any_order(town):
    model = town(agents=1_000)
    person = model.person(3)
    person.compliance, person.adherence, person.mask_type = True, 0.5, "n95"
    assert (person.compliance, person.adherence, person.mask_type) == (True, 0.5, "n95")
    assert model.masks.use == 0.5 / 1_000


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("adherence", 50),
        ("compliance", 0.5),
        ("mask_type", "n96"),
        ("susceptibility", 2),
        ("infectivity", -1),
    ],
)
def test_impossible_values_are_refused(town, name, value):
    with pytest.raises(ValueError):
        setattr(town(agents=1_000).person(0), name, value)


def test_rows_outside_the_population_are_refused(town):
    model = town(agents=1_000)
    for call in (model.person, model.infect, lambda row: model.masks.add_rule().set(row, compliant=True)):
        for row in (-1, 1_000):
            with pytest.raises(IndexError):
                call(row)
