"""Everyone's state, as columns with one row a person."""

from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from .compiled import Array

MAX_AGE = 99
NOBODY = -1
SUSCEPTIBLE = 0


class Setting(IntEnum):
    """Where people meet."""

    HOUSEHOLD = 0
    SCHOOL = 1
    WORK = 2
    COMMUNITY = 3


HOUSEHOLD, SCHOOL, WORK, COMMUNITY = (setting.value for setting in Setting)
SETTING_NAMES = tuple(setting.name.lower() for setting in Setting)
SETTINGS = len(SETTING_NAMES)


class People(NamedTuple):
    """The columns. Those up to `peer_group` are read-only, because arms share them.

    Attributes:
        age: Whole years.
        household: Households are numbered in row order.
        tract: The home tract's row in `population.region.tracts`.
        peer_group: The school or work group, or -1.
        stage: A position in `model.stages`. The engine owns it.
        infection: The person's row in the table of infections, or -1. The engine owns it.
        susceptibility: From 0 to 1; multiplies the risk of being infected.
        infectivity: From 0 up; multiplies the rate of infecting others.
        quarantined_until: The day until which the person meets their household only.
    """

    age: Array
    household: Array
    tract: Array
    peer_group: Array
    stage: Array
    infection: Array
    susceptibility: Array
    infectivity: Array
    quarantined_until: Array

    @classmethod
    def susceptible(cls, age: Array, household: Array, tract: Array, peer_group: Array) -> Self:
        """Columns for people whom nothing has happened to."""
        size = len(age)
        return cls(
            age,
            household,
            tract,
            peer_group,
            stage=np.zeros(size, np.uint8),
            infection=np.full(size, NOBODY, np.int32),
            susceptibility=np.ones(size, np.float32),
            infectivity=np.ones(size, np.float32),
            quarantined_until=np.zeros(size, np.float32),
        )

    @property
    def size(self) -> int:
        """The number of agents."""
        return len(self.age)
