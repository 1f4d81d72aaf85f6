"""Mean-field ODEs, validation against them, fitting, decision tools, and the papers' reproductions."""

from .findings import Findings
from .fitting import calibrate
from .ode.age_masks import AgeMaskODE
from .ode.tti import TestTreatIsolateODE
from .ode.twin import mean_field_twin
from .papers import reproduce
from .sensitivity import sensitivity
from .threshold import threshold
from .transmitters import Transmitters, transmitter_study
from .validation import validate

__all__ = [
    "AgeMaskODE",
    "Findings",
    "TestTreatIsolateODE",
    "Transmitters",
    "calibrate",
    "mean_field_twin",
    "reproduce",
    "sensitivity",
    "threshold",
    "transmitter_study",
    "validate",
]
