"""Mean-field ODEs, validation against them, and the papers' reproductions."""

from .findings import Findings
from .ode.age_masks import AgeMaskODE
from .ode.tti import TestTreatIsolateODE
from .ode.twin import mean_field_twin
from .papers import reproduce
from .transmitters import Transmitters, transmitter_study
from .validation import validate

__all__ = [
    "AgeMaskODE",
    "Findings",
    "TestTreatIsolateODE",
    "Transmitters",
    "mean_field_twin",
    "reproduce",
    "transmitter_study",
    "validate",
]
