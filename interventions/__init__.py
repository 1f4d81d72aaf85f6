"""Policies: one a file, on one base class."""

from .alternate_days import AlternateDays
from .base import Intervention
from .household_quarantine import HouseholdQuarantine
from .mask_order import MaskOrder
from .mobility import Mobility
from .school_closure import SchoolClosure
from .stay_home import StayHomeWhenIll

__all__ = [
    "AlternateDays",
    "HouseholdQuarantine",
    "Intervention",
    "MaskOrder",
    "Mobility",
    "SchoolClosure",
    "StayHomeWhenIll",
]
