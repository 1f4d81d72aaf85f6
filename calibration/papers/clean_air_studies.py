"""Field studies of ventilation and air cleaners, beside the `clean-air` policy. Nothing was fitted to them.

Each is rebuilt as six weeks of a slowly growing wave of COVID-19, in which half of the venues are treated. Air changes
that a study does not give are assumed: 2 an hour before, and CDC's target of 5 after.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...core.compiled import Array
from ...interventions import CleanAir
from ...runs import EpidemicModel
from ...runs.batch.simulations import Progress
from ...runs.figures import style
from ...runs.scenario.uncertainty import ROOM_AIR_SHARE
from ..findings import Findings

_AGENTS, _REPLICATES, _NO_INTERVAL = 500_000, 4, (math.nan, math.nan)
_WAVE = {
    "days": 42,
    "population": {"state": "NC", "care_homes": True, "weekends": True},
    "disease": {"preset": "covid-19-endemic", "r0": 2.1},
    "seeding": {"immune": 0.4, "under_way": {"per_day": 20_000}},
}


class Study(NamedTuple):
    """One study: the risk in treated venues over that in the others, with its 95% interval, and how it is rebuilt.

    Attributes:
        air_changes: An hour, before and after.
        counts_only_spread_there: Whether its outcome was infections caught in the venue, and not all infections.
    """

    title: str
    ratio: float
    interval: tuple[float, float] = _NO_INTERVAL
    layer: str = "school"
    air_changes: tuple[float, float] = (2, 5)
    counts_only_spread_there: bool = False


STUDIES = {
    # The other classrooms had only windows, in winter.
    "buonanno": Study(
        "Marche: ventilated classrooms, not randomised", 0.26, air_changes=(0.5, 5), counts_only_spread_there=True
    ),
    "gettings": Study("Georgia: schools with better ventilation, self-reported", 0.61),
    "banholzer-2023": Study("Switzerland 2022: air cleaners, 90 pupils", 1.0, (0.15, 6.51)),
    # Particles fell by 77%, which gives the air changes.
    "banholzer-2024": Study("Switzerland 2023: air cleaners, crossover", 0.73, (0.44, 1.18), air_changes=(2, 12.1)),
    "class-act": Study("Bradford: air cleaners, randomised, from the press", 0.8),
    "falkenberg": Study("German kindergartens: air cleaners, not randomised", 2.0),
    "thottiyil": Study("Australian care homes: air cleaners, crossover", 0.57, (0.32, 1.04), "care-home"),
}


def _infected(study: Study, share_through_air: float, replicate: int, agents: int) -> Array:
    """The infections and the people in treated venues, and then the same in the others."""
    model = EpidemicModel(_WAVE, None, replicate, agents=agents)
    layer = model.layers.with_venues(study.layer)
    treated = np.arange(0, len(layer.venues), 2)
    keys: dict[str, Any] = {"settings": study.layer, "venues": [layer.venue_names[each] for each in treated.tolist()]}
    keys |= dict(zip(("air_changes_before", "air_changes_after"), study.air_changes, strict=True))
    model.add_intervention(CleanAir(**keys, room_air_share=share_through_air))
    rows = model.run().outbreak.log.filled
    counted = (rows["time"] >= 0) & ((rows["route"] == layer.number) | (not study.counts_only_spread_there))
    venues = layer.venue_of[rows["person"][counted]]
    found = np.array([np.bincount(each[each >= 0] % 2, minlength=2) for each in (venues, layer.venue_of)]).T
    model.close()
    return found


def risk_ratio(study: Study, share_through_air: float, replicates: int = _REPLICATES, agents: int = _AGENTS) -> float:
    """The model's, pooled over replicates. It is divided by the same ratio with no effect, which removes most noise."""

    def ratio(share: float) -> float:
        cases, people = np.sum([_infected(study, share, each, agents) for each in range(replicates)], axis=0).T
        return float(cases[0] / people[0] / (cases[1] / people[1]))

    return ratio(share_through_air) / ratio(0)


def reproduce(progress: Progress | None = None, replicates: int = _REPLICATES, agents: int = _AGENTS) -> Findings:
    """Rebuild each study at the middle and both ends of the share of spread through room air, and with all of it."""
    rows, shares, found = [], [*ROOM_AIR_SHARE.quantile([0.5, 1, 0]).tolist(), 1.0], {}
    for done, (name, study) in enumerate(STUDIES.items()):
        if progress:
            progress(done, len(STUDIES))
        if (design := study[3:]) not in found:
            # Care homes are few, and their outbreaks are large.
            runs = replicates * (5 if study.layer == "care-home" else 1)
            found[design] = [risk_ratio(study, share, runs, agents) for share in shares]
        rows.append([name, study.title, study.ratio, *study.interval, *found[design]])
    figures = [f"{whose}{end}" for whose in ("published", "computed") for end in ("", "_low", "_high")]
    table = pd.DataFrame(rows, columns=["id", "quantity", *figures, "all_through_air"])
    is_inside = table["computed"].between(table["published_low"], table["published_high"])
    is_held = table["published"].between(table["computed_low"], table["computed_high"])
    table = table.assign(status="held out", ok=is_inside.where(table["published_low"].notna(), is_held))
    notes = (
        "Buonanno et al. 2022; Gettings et al. 2021; Banholzer et al. 2023 and 2024; Class-ACT; Falkenberg et al. "
        "2023; Thottiyil et al. 2024.",
        "Each figure is the risk in treated venues over that in the others. Our interval is that of room_air_share.",
        "A study whose own interval we lack is met if ours holds its estimate. The studies disagree with each other, "
        "so no share meets them all.",
    )
    return Findings({"reproduction": table}, {"forest": _forest(table)}, notes, bool(table["ok"].all()))


def _forest(table: pd.DataFrame) -> Figure:
    figure, (panel,) = style.grid_of(1, 1, (9, 6.2))
    places = np.arange(len(table))
    kinds = {
        "published": ("Published, with any 95% interval", style.INK, "s", -0.15),
        "computed": ("Model, with 20 to 70% of spread through room air", style.BLUE, "o", 0.15),
    }
    for name, (label, colour, marker, shift) in kinds.items():
        panel.hlines(places + shift, table[f"{name}_low"], table[f"{name}_high"], color=colour, linewidth=2)
        panel.plot(table[name], places + shift, marker, color=colour, label=label)
    panel.plot(
        table["all_through_air"], places + 0.15, "|", color=style.VERMILION, mew=2, label="Model, with all of it"
    )
    panel.axvline(1, color=style.GREY, linewidth=0.8, linestyle=":")
    panel.set_yticks(places, [title.replace(": ", ":\n") for title in table["quantity"]])
    panel.set(xscale="log", xlabel="Risk with cleaner air, over risk without", ylim=(len(table) - 0.5, -0.5))
    panel.set_xticks(ticks := [0.2, 0.5, 1, 2, 5], [f"{tick:g}" for tick in ticks])
    panel.minorticks_off()
    panel.grid(False)
    figure.legend(loc="outside upper left", ncols=2)
    return figure
