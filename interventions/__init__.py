"""Policies: one a file, on one base class."""

from .alternate_days import AlternateDays
from .antivirals import AntiviralTherapy, Prophylaxis
from .base import Intervention
from .contact_tracing import ContactTracing
from .household_quarantine import HouseholdQuarantine
from .isolation import Isolation
from .mask_order import MaskOrder
from .mask_when_positive import MaskWhenPositive
from .mobility import Mobility
from .school_closure import SchoolClosure
from .stay_home import StayHomeWhenIll
from .testing import Testing
from .transmission_factor import TransmissionFactor

__all__ = [
    "AlternateDays",
    "AntiviralTherapy",
    "ContactTracing",
    "HouseholdQuarantine",
    "Intervention",
    "Isolation",
    "MaskOrder",
    "MaskWhenPositive",
    "Mobility",
    "Prophylaxis",
    "SchoolClosure",
    "StayHomeWhenIll",
    "Testing",
    "TransmissionFactor",
]
