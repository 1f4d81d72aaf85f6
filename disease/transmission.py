"""A day of transmission, in continuous time.

Each infection builds up hazard until its next contact is due. Contacts are taken in order of time, so the
earliest infection wins, and someone infected in the morning can infect another by night.
"""

from typing import Any, NamedTuple

import numpy as np

from ..agents.compiled import Array, kernel
from ..agents.draws import purpose, uniform
from ..agents.masks import NO_MASK, MaskColumns, mask_worn
from ..agents.people import COMMUNITY, HOUSEHOLD, NOBODY, SUSCEPTIBLE, People
from ..environment.population import Places
from .agenda import Agenda, pop, push
from .contacts import Mixing, choose_member, choose_setting, gathering_size, is_present, keeps_attending, total_rate
from .course import Course
from .curves import Curves
from .dose_response import INFECTIOUS_LOAD, dose_response
from .infections import ACTIVE, IMPORT, INFECTIOUS, InfectionLog, begin_infection, draw_wait, finish_stage
from .modifiers import Modifiers
from .within_host import STEPS_PER_DAY

_WHERE, _WHOM, _KEPT, _TAKES = (purpose(f"contact {name}") for name in ("setting", "member", "kept", "infects"))
_REACHES, _IMPORT_TAKES = purpose("gathering reaches airways"), purpose("import infects")


class World(NamedTuple):
    """Everything that the kernels read and write."""

    people: People
    places: Places
    masks: MaskColumns
    modifiers: Modifiers
    course: Course
    curves: Curves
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
        _gather(world, source, headroom)
        for position in range(first_new, log.counts[ACTIVE]):
            spent += _advance(world, log.active[position], end, headroom)
        spent += _advance(world, source, end, headroom)
    _drop_finished(world)
    return spent


@kernel
def _level(world: World, row: Any) -> float:
    """How infectious an infection is now: its stage's level, or its load's dose response."""
    if not world.course.by_viral_load:
        return float(world.course.infectiousness[row.stage])
    return float(world.curves.response[row.curve, row.step]) if _may_shed(world, row) else 0.0


@kernel
def _counts_as_infectious(world: World, row: Any) -> bool:
    if not world.course.by_viral_load:
        return _level(world, row) > 0
    return _may_shed(world, row) and float(world.curves.load[row.curve, row.step]) >= INFECTIOUS_LOAD


@kernel
def _may_shed(world: World, row: Any) -> bool:
    """Whether a viral load can still infect: it is not over, and its host is neither admitted nor dead."""
    at_large = np.isnan(row.admitted) and row.stage <= world.course.recovered
    return world.course.by_viral_load and at_large and row.step <= world.curves.last_step[row.curve]


@kernel
def _advance(world: World, number: int, end: float, headroom: float) -> float:
    """Carry an infection to its next gathering, which goes on the agenda, or else to the end of the day."""
    row = world.log.rows[number]
    spent = 0.0
    while True:
        step_end = row.time + (row.step + 0.5) / STEPS_PER_DAY if _may_shed(world, row) else np.inf
        stop = min(row.stage_end, step_end, end)
        level = _level(world, row)
        if level > 0:
            hazard = level * row.rate * world.people.infectivity[row.person] * headroom
            risk = level * level if world.course.by_viral_load else level
            if row.wait < hazard * (stop - row.clock):
                span = row.wait / hazard
                row.clock += span
                push(world.agenda, row.clock, number)
                return spent + risk * span
            row.wait -= hazard * (stop - row.clock)
            spent += risk * (stop - row.clock)
        row.clock = stop
        if stop == end:
            return spent
        if stop == step_end:
            row.step += 1
        else:
            finish_stage(world.log, world.people, world.course, world.key, number)


@kernel
def _gather(world: World, number: int, headroom: float) -> None:
    """Hold an infection's next gathering, if it goes ahead."""
    people, modifiers, key = world.people, world.modifiers, world.key
    row = world.log.rows[number]
    source, index = row.person, row.contacts
    row.contacts += 1
    draw_wait(row, key)

    setting = choose_setting(world.mixing, people, world.places, source, uniform(key, _WHERE, source, index) * row.rate)
    rate = modifiers.contact_rate[setting, people.tract[source]]
    if row.isolated_until > row.clock:
        rate *= row.home_leak if setting == HOUSEHOLD else row.leak
    if rate < headroom and uniform(key, _KEPT, source, index) * headroom >= rate:
        return
    if keeps_attending(modifiers, key, source, row.stage, setting) and is_present(
        people, modifiers, key, source, setting, row.clock
    ):
        size = gathering_size(world.mixing, key, source, index, setting)
        for guest in range(size):
            _meet(world, row, setting, index, guest, size)


@kernel
def _meet(world: World, row: Any, setting: int, gathering: int, guest: int, size: int) -> None:
    """One contact of a gathering."""
    people, key, source, time = world.people, world.key, row.person, row.clock
    contact = (guest << 32) + gathering
    target = choose_member(world.mixing, people, world.places, source, setting, uniform(key, _WHOM, source, contact))
    if target == NOBODY or people.stage[target] != SUSCEPTIBLE:
        return
    if not is_present(people, world.modifiers, key, target, setting, time):
        return
    source_mask = mask_worn(world.masks, key, source, row.stage, setting, time, size)
    target_mask = mask_worn(world.masks, key, target, SUSCEPTIBLE, setting, time, size)
    risk, dose = _passes(world.masks, source_mask, target_mask), np.nan
    if world.course.by_viral_load:
        load = float(world.curves.load[row.curve, row.step])
        dose = load * risk
        risk = dose_response(dose)
        # Gatherings were drawn at the rate at which the bare load reaches airways. Masks stop some of those.
        if uniform(key, _REACHES, source, gathering) * dose_response(load) >= risk:
            return
    if uniform(key, _TAKES, source, contact) < risk * people.susceptibility[target]:
        infected = world.log.rows[_infect(world, target, time, setting)]
        infected.infector, infected.dose = source, dose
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
    log, kept, infectious = world.log, 0, 0
    for position in range(log.counts[ACTIVE]):
        log.active[kept] = number = log.active[position]
        row = log.rows[number]
        kept += row.stage < world.course.recovered or _may_shed(world, row)
        infectious += _counts_as_infectious(world, row)
    log.counts[ACTIVE], log.counts[INFECTIOUS] = kept, infectious


@kernel
def infect_from_outside(world: World, rows: Array, day: int, route: int) -> None:
    """Infect those of some people who are susceptible. An import must also get past the resident's mask."""
    for index in range(len(rows)):
        person = rows[index]
        if world.people.stage[person] != SUSCEPTIBLE:
            continue
        mask = NO_MASK
        if route == IMPORT:
            mask = mask_worn(world.masks, world.key, person, SUSCEPTIBLE, COMMUNITY, float(day), 1)
            risk = _passes(world.masks, NO_MASK, mask) * world.people.susceptibility[person]
            if uniform(world.key, _IMPORT_TAKES, day, index) >= risk:
                continue
        row = world.log.rows[_infect(world, person, float(day), route)]
        row.target_masked = mask != NO_MASK
        world.log.counts[INFECTIOUS] += _counts_as_infectious(world, row)
