"""The papers' models and their reproduction."""

from .papers import reproduce
from .transmitters import Transmitters, transmitter_study

__all__ = ["Transmitters", "reproduce", "transmitter_study"]
