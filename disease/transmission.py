"""A day of transmission, in continuous time.

Each infection builds up hazard until its next contact is due. Contacts are taken in order of time, so the
earliest infection wins, and someone infected in the morning can infect another by night.
"""

from typing import NamedTuple

from ..agents.compiled import Array, kernel
from ..agents.draws import purpose, uniform
from ..agents.masks import NO_MASK, MaskColumns, mask_worn
from ..agents.people import COMMUNITY, NOBODY, SUSCEPTIBLE, People
from ..environment.population import Places
from .agenda import Agenda, pop, push
from .contacts import Mixing, choose_member, choose_setting, is_present, keeps_attending, total_rate
from .course import Course
from .infections import ACTIVE, IMPORT, InfectionLog, begin_infection, draw_wait, finish_stage
from .modifiers import Modifiers

_WHERE, _WHOM, _KEPT, _TAKES = (purpose(f"contact {name}") for name in ("setting", "member", "kept", "infects"))
_IMPORT_TAKES = purpose("import infects")


class World(NamedTuple):
    """Everything that the kernels read and write."""

    people: People
    places: Places
    masks: MaskColumns
    modifiers: Modifiers
    course: Course
    mixing: Mixing
    log: InfectionLog
    agenda: Agenda
    key: int


@kernel
def spread(world: World, day: int, headroom: float) -> float:
    """Run one day. Returns the infectiousness that was spent in it, summed over people and time.

    Contacts are drawn at `headroom` times their rate and thinned, so it must cover the largest contact rate.
    """
    log, end = world.log, day + 1.0
    spent = 0.0
    for position in range(log.counts[ACTIVE]):
        spent += _advance(world, log.active[position], end, headroom)
    while world.agenda.size[0]:
        source = pop(world.agenda)
        first_new = log.counts[ACTIVE]
        _make_contact(world, source, headroom)
        for position in range(first_new, log.counts[ACTIVE]):
            spent += _advance(world, log.active[position], end, headroom)
        spent += _advance(world, source, end, headroom)
    _drop_finished(world)
    return spent


@kernel
def _advance(world: World, number: int, end: float, headroom: float) -> float:
    """Carry an infection to its next contact, which goes on the agenda, or else to the end of the day."""
    row = world.log.rows[number]
    spent = 0.0
    while True:
        stop = min(row.stage_end, end)
        level = world.course.infectiousness[row.stage]
        if level > 0:
            hazard = level * row.rate * world.people.infectivity[row.person] * headroom
            if row.wait < hazard * (stop - row.clock):
                span = row.wait / hazard
                row.clock += span
                push(world.agenda, row.clock, number)
                return spent + level * span
            row.wait -= hazard * (stop - row.clock)
            spent += level * (stop - row.clock)
        row.clock = stop
        if row.stage_end >= end:
            return spent
        finish_stage(world.log, world.people, world.course, world.key, number)


@kernel
def _make_contact(world: World, number: int, headroom: float) -> None:
    people, modifiers, key = world.people, world.modifiers, world.key
    row = world.log.rows[number]
    source, index, time = row.person, row.contacts, row.clock
    row.contacts += 1
    draw_wait(row, key)

    setting = choose_setting(world.mixing, people, world.places, source, uniform(key, _WHERE, source, index) * row.rate)
    rate = modifiers.contact_rate[setting, people.tract[source]]
    if rate < headroom and uniform(key, _KEPT, source, index) * headroom >= rate:
        return
    if not keeps_attending(modifiers, key, source, row.stage, setting):
        return
    if not is_present(people, modifiers, key, source, setting, time):
        return
    target = choose_member(people, world.places, source, setting, uniform(key, _WHOM, source, index))
    if target == NOBODY or people.stage[target] != SUSCEPTIBLE:
        return
    if not is_present(people, modifiers, key, target, setting, time):
        return
    source_mask = mask_worn(world.masks, key, source, row.stage, setting, time)
    target_mask = mask_worn(world.masks, key, target, SUSCEPTIBLE, setting, time)
    risk = _passes(world.masks, source_mask, target_mask) * people.susceptibility[target]
    if uniform(key, _TAKES, source, index) < risk:
        infected = world.log.rows[_infect(world, target, time, setting)]
        infected.infector = source
        infected.source_masked, infected.target_masked = source_mask != NO_MASK, target_mask != NO_MASK


@kernel
def _passes(masks: MaskColumns, source_mask: int, target_mask: int) -> float:
    """The share that gets through both masks."""
    out = 1.0 if source_mask == NO_MASK else masks.passes_out[source_mask]
    return out if target_mask == NO_MASK else out * masks.passes_in[target_mask]


@kernel
def _infect(world: World, person: int, time: float, route: int) -> int:
    rate = total_rate(world.mixing, world.people, world.places, person)
    number = begin_infection(world.log, world.people, world.course, world.key, person, time, rate)
    world.log.rows[number].route = route
    return number


@kernel
def _drop_finished(world: World) -> None:
    log, kept = world.log, 0
    for position in range(log.counts[ACTIVE]):
        number = log.active[position]
        log.active[kept] = number
        kept += log.rows[number].stage < world.course.recovered
    log.counts[ACTIVE] = kept


@kernel
def infect_from_outside(world: World, rows: Array, day: int, route: int) -> None:
    """Infect those of some people who are susceptible. An import must also get past the resident's mask."""
    for index in range(len(rows)):
        person = rows[index]
        if world.people.stage[person] != SUSCEPTIBLE:
            continue
        mask = NO_MASK
        if route == IMPORT:
            mask = mask_worn(world.masks, world.key, person, SUSCEPTIBLE, COMMUNITY, float(day))
            risk = _passes(world.masks, NO_MASK, mask) * world.people.susceptibility[person]
            if uniform(world.key, _IMPORT_TAKES, day, index) >= risk:
                continue
        world.log.rows[_infect(world, person, float(day), route)].target_masked = mask != NO_MASK
