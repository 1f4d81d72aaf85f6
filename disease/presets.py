"""The published courses of disease, as stages."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..agents.people import MAX_AGE
from ..environment.settings import by_age

ByAge = float | Mapping[str, float]
StageTables = dict[str, dict[str, Any]]

GOYAL_INCUBATION = 3.45, 0.66  # The shape and rate of a gamma distribution.
GOYAL_DISPERSION = 40.0
# The US population in five-year bands up to 75 and over, in per cent (ACS 2019).
US_AGE_BANDS = np.array(
    [5.91, 6.00, 6.53, 6.51, 6.54, 7.08, 6.81, 6.62, 6.15, 6.21, 6.23, 6.55, 6.39, 5.31, 4.31, 6.85]
)


@dataclass(frozen=True)
class Preset:
    """A course, given the share who become symptomatic, and the paper's values for that share and R0."""

    stages: Callable[[ByAge], StageTables]
    symptomatic: float
    r0: float
    by_viral_load: bool = False


def _complement(share: ByAge) -> ByAge:
    return {band: 1 - value for band, value in share.items()} if isinstance(share, Mapping) else 1 - share


def _us_mean(share: ByAge) -> float:
    band = np.minimum(np.arange(MAX_AGE + 1) // 5, len(US_AGE_BANDS) - 1)
    return float(np.average(by_age(share), weights=(US_AGE_BANDS / np.bincount(band))[band]))


def _rosenstrom(symptomatic: ByAge) -> StageTables:
    before_symptoms, with_symptoms, without_symptoms = 0.5, 2.9, 1.5 * 2.9
    caused_by_never_symptomatic = 0.24
    share = min(_us_mean(symptomatic), 1 - 1e-9)
    # Solved so that the never-symptomatic, their first half day included, cause their share of infections.
    theirs = caused_by_never_symptomatic / (1 - caused_by_never_symptomatic)
    theirs *= share * (before_symptoms + with_symptoms) / (1 - share)
    relative = float(np.clip((theirs - before_symptoms) / without_symptoms, 0, 1))
    return {
        "exposed": {"days": 4.6, "distribution": "weibull", "shape": 2, "then": "presymptomatic"},
        "presymptomatic": {
            "days": before_symptoms,
            "distribution": "fixed",
            "infectiousness": 1,
            "then": {"asymptomatic": _complement(symptomatic), "symptomatic": symptomatic},
        },
        "asymptomatic": {"days": without_symptoms, "infectiousness": relative},
        "symptomatic": {
            "days": with_symptoms,
            "infectiousness": 1,
            "symptomatic": True,
            "then": {"hospitalized": {"0-19": 0.016, "20-64": 0.18, "65+": 0.30}},
        },
        "hospitalized": {
            "days": 10.4,
            "hospital": True,
            "then": {"dead": {"0-19": 0, "20-64": 0.0515, "65+": 0.3512}},
        },
    }


def _goyal(symptomatic: ByAge) -> StageTables:
    """The paper's incubation period. It has no severity, so what follows is Rosenstrom's."""
    stages = _rosenstrom(symptomatic)
    shape, rate = GOYAL_INCUBATION
    then = stages.pop("presymptomatic")["then"]
    return stages | {"exposed": {"days": shape / rate, "distribution": "gamma", "shape": shape, "then": then}}


PRESETS = {
    "rosenstrom": Preset(_rosenstrom, symptomatic=0.63, r0=2.4),
    "goyal": Preset(_goyal, symptomatic=0.63, r0=1.8, by_viral_load=True),
}
