"""The day's pending contacts, earliest first."""

from typing import NamedTuple, Self

import numpy as np

from ..agents.compiled import Array, kernel


class Agenda(NamedTuple):
    """A binary heap of infections by the time of their next contact. `size` holds its one length."""

    time: Array
    infection: Array
    size: Array

    @classmethod
    def empty(cls, capacity: int) -> Self:
        """An agenda with room for every infection to have one contact pending."""
        return cls(np.empty(capacity), np.empty(capacity, np.int32), np.zeros(1, np.int64))


@kernel
def push(agenda: Agenda, time: float, infection: int) -> None:
    """Add a contact."""
    place = agenda.size[0]
    agenda.size[0] += 1
    while place > 0 and agenda.time[(place - 1) >> 1] > time:
        parent = (place - 1) >> 1
        agenda.time[place], agenda.infection[place] = agenda.time[parent], agenda.infection[parent]
        place = parent
    agenda.time[place], agenda.infection[place] = time, infection


@kernel
def pop(agenda: Agenda) -> int:
    """Remove the earliest contact, and return its infection."""
    earliest = agenda.infection[0]
    agenda.size[0] -= 1
    size = agenda.size[0]
    time, infection, place = agenda.time[size], agenda.infection[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += agenda.time[child + 1] < agenda.time[child] and child + 1 < size
        if agenda.time[child] >= time:
            break
        agenda.time[place], agenda.infection[place] = agenda.time[child], agenda.infection[child]
        place = child
    agenda.time[place], agenda.infection[place] = time, infection
    return earliest
