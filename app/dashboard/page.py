"""The whole page."""

import threading
import time
from collections.abc import Callable
from typing import Any

import solara

from ...runs import load_scenario
from ...runs.scenario import ScenarioLike
from . import controls, frames
from .compare import Compare
from .components import STYLE, CurvesPicture, Handler, MapPicture, NetworkPicture, drawn_by
from .frames import Data
from .session import Session

DEFAULT_SCENARIO = "nc-outbreak"


@drawn_by("bar")
def TopBar(shown: Data, event_act: Handler = None) -> None:
    """The title, the date, play, step and reset, and the two views."""


@drawn_by("controls")
def Controls(groups: list[Data], errors: dict[str, str], version: int, event_choose: Handler = None) -> None:
    """The settings, each with its message."""


@drawn_by("heading")
def NetworkHeading(county: str, tracts: list[list[str]], tract: str, drawn: int, event_choose: Handler = None) -> None:
    """The choice of tract."""


@drawn_by("totals")
def Totals(totals: list[Data]) -> None:
    """What has happened, and what masks have averted."""


@solara.component
def Dashboard(scenario: ScenarioLike = DEFAULT_SCENARIO) -> None:
    """Explore a scenario's mask order. Each visitor, and each notebook cell, gets a model of its own."""
    session = solara.use_memo(lambda: Session(load_scenario(scenario)), [scenario])
    solara.use_effect(lambda: session.close, [session])
    _, redraw = solara.use_state(-1)
    playing, view = solara.use_reactive(False), solara.use_reactive("explore")
    speed, answered = solara.use_reactive(6), solara.use_reactive(0)

    def then_redraw(action: Callable[..., None]) -> Callable[..., None]:
        def handle(*arguments: Any) -> None:
            action(*arguments)
            redraw(session.version)

        return handle

    def play(cancelled: threading.Event) -> None:
        while playing.peek() and not cancelled.is_set():
            began = time.monotonic()
            then_redraw(session.step)()
            if session.is_over:
                playing.set(False)
            cancelled.wait(max(1 / speed.peek() - (time.monotonic() - began), 0.01))

    def act(request: list[Any]) -> None:
        action, value = request
        if action in ("step", "reset"):
            playing.set(False)
            then_redraw(getattr(session, action))()
        else:
            {"play": playing, "speed": speed, "view": view}[action].set(value)

    def choose(request: list[Any]) -> None:
        then_redraw(session.order_today if request[0] == "today" else lambda: session.choose(*request))()
        answered.set(answered.peek() + 1)

    solara.use_thread(play, [playing.value, session], intrusive_cancel=False)
    solara.Title("maskabm")
    solara.Style(STYLE)
    with session.lock, solara.Div(classes=["ma-page"]):
        model, region = session.model, session.model.population.region
        county = str(region.tracts.at[session.tract, "county"])
        picture = solara.use_memo(
            lambda: frames.network_layout(model, session.tract), [model.population, session.tract]
        )
        outlines = solara.use_memo(lambda: frames.map_layout(model), [region])
        tracts = solara.use_memo(lambda: frames.tracts_of(model, county), [model.population, county])
        groups = solara.use_memo(
            lambda: controls.describe(session.base, session.scenario, session.choices), [session.scenario]
        )
        shown = {
            "region": region.name,
            "date": frames.date_text(model, model.day),
            "day": model.day,
            "days": model.days,
        }
        with solara.Div(classes=["ma-bar"]):
            TopBar(shown | {"playing": playing.value, "speed": speed.value, "view": view.value}, event_act=act)
            Downloads(session)
        with solara.Div(classes=["ma-side"]):
            Controls(groups, session.errors, answered.value, event_choose=choose)
        with solara.Div(classes=["ma-card", "ma-centre", *["ma-hidden"] * (view.value != "explore")]):
            name = str(region.counties.at[county, "name"])
            NetworkHeading(
                name, tracts, session.tract, len(picture["rows"]), event_choose=then_redraw(session.choose_tract)
            )
            card = frames.person_card(model, session.person) if session.person in picture["rows"] else None
            NetworkPicture(
                picture, frames.network_day(model, picture), card, event_pick=then_redraw(session.choose_person)
            )
        with solara.Div(classes=["ma-card", "ma-right", *["ma-hidden"] * (view.value != "explore")]):
            Totals(frames.totals(model, session.baseline))
            MapPicture(outlines, frames.map_day(model), county, event_pick=then_redraw(session.choose_county))
            CurvesPicture(frames.curves(model, session.baseline, session.twin), [356, 122])
        with solara.Div(classes=["ma-card", "ma-compare", *["ma-hidden"] * (view.value != "compare")]):
            Compare(session)


@solara.component
def Downloads(session: Session) -> None:
    """The results so far, and the scenario that repeats them."""
    with solara.Div(classes=["ma-downloads"]):
        for content, name, label in (
            (session.daily_file, "daily.csv", "Results"),
            (session.scenario_file, "scenario.toml", "Scenario"),
        ):
            with solara.FileDownload(content, name):
                solara.HTML(
                    "button",
                    f"↓ {label}",
                    classes=["ma-button"],
                    attributes={"aria-label": f"Download {label.lower()}"},
                )
