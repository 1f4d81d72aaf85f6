"""An outlook's further arms, which are the choices of schools, and its prices."""

import datetime as dt
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from ....core.errors import one_of
from ....core.settings import Settings, as_list
from ....environment.week import SATURDAY
from ....interventions import SchoolHolidays
from ....interventions.masks.mask_choice import FIELD
from ....runs.scenario.decision.prices import PriceTable
from .masks import LABELS as MASK_LABELS
from .masks import Masks

SCHOOL_MASKS, CLEAN_AIR, TEST_TO_STAY, CLOSURE = "school-masks", "clean-air", "test-to-stay", "closure"
_LABELS = {
    SCHOOL_MASKS: "Masks in schools",
    CLEAN_AIR: "Clean air in schools",
    TEST_TO_STAY: "Test-to-stay in schools",
    CLOSURE: "Schools close for two weeks",
}
LABELS = MASK_LABELS | _LABELS
_PUPILS_IN_MASKS, _TARGET_AIR_CHANGES, CLOSED_DAYS = 0.8, 5, 14
CLOSED_WEEKDAYS = 10
_IN_WORDS = {
    SCHOOL_MASKS: f"{_PUPILS_IN_MASKS:.0%} of pupils wear masks in class",
    CLEAN_AIR: f"classrooms go from 2 air changes an hour to {_TARGET_AIR_CHANGES}",
    TEST_TO_STAY: "ill pupils and their classmates are tested, and the positive stay home",
    CLOSURE: f"schools close for the first {CLOSED_DAYS} days",
}
# Assumed. Without these, no day would be lost to illness, and schools could be closed in their holidays.
STAYING_HOME = {"ill-stay-home": {"kind": "stay-home-when-ill", "share": 0.5}}
_HOLIDAYS = {"holidays": {"kind": "school-holidays"}}


def _names(given: Any) -> list[str]:
    return list(dict.fromkeys(name.strip() for each in as_list(given) for name in str(each).split(",") if name.strip()))


class Choices(Settings):
    """What is compared besides the masks.

    Attributes:
        compare: Further arms. They act on the masks' dates.
        prices: As in a scenario's `[prices]`. With None, nothing is priced.
    """

    compare: Annotated[tuple[Annotated[str, AfterValidator(one_of("arm", _LABELS))], ...], BeforeValidator(_names)] = ()
    prices: PriceTable | None = None

    @property
    def in_every_arm(self) -> dict[str, Any]:
        """The policies that days lost depend on. There are none if nothing asks for those."""
        return STAYING_HOME | _HOLIDAYS if self.compare or self.prices is not None else {}

    @property
    def in_words(self) -> str:
        """What the further arms do."""
        return "; ".join(_IN_WORDS[name] for name in self.compare)

    def added_to(self, tables: Mapping[str, Any], masks: Masks) -> dict[str, Any]:
        """Some tables of the masks' policies and arms, with these arms and prices too."""
        policies, arms = self.in_every_arm | tables["interventions"], dict(tables["arms"])
        for name in self.compare:
            own = _policies(name, masks.masks_from, masks.masks_until + dt.timedelta(1))
            policies |= {key: policy | {"enabled": False} for key, policy in own.items()}
            arms[name] = {"label": _LABELS[name], "interventions": {key: {"enabled": True} for key in own}}
        found = {**tables, "interventions": policies, "arms": arms}
        if self.prices is not None:
            found["prices"] = self.model_dump(exclude_defaults=True)["prices"]
        return found


def school_days_in_the_closure(start: dt.date) -> list[dt.date]:
    """The weekdays outside the holidays that a closure from some date covers."""
    dates = (start + dt.timedelta(day) for day in range(CLOSED_DAYS))
    return [date for date in dates if date.weekday() < SATURDAY and not SchoolHolidays().holds(0, date)]


def _dates_of_the_closure(start: dt.date) -> dict[str, dt.date]:
    """When the closure is in force. Next to a holiday, it has only as much weekend as its school days account for.

    An outlook spreads a school week's contact over seven days, but only weekdays count as lost. A closure that held
    little but a weekend would therefore avert infections at almost no cost.
    """
    end, school_days = start + dt.timedelta(CLOSED_DAYS), school_days_in_the_closure(start)
    if len(school_days) == CLOSED_WEEKDAYS:
        return {"start": start, "end": end}
    if not school_days:
        return {"start": end, "end": end}
    weekend_days = round(len(school_days) * (CLOSED_DAYS - CLOSED_WEEKDAYS) / CLOSED_WEEKDAYS)
    return {"start": school_days[0], "end": min(end, school_days[-1] + dt.timedelta(1 + weekend_days))}


def _policies(arm: str, start: dt.date, end: dt.date) -> dict[str, dict[str, Any]]:
    dates = {"start": start, "end": end}
    if arm == SCHOOL_MASKS:
        worn = {"settings": ["school"], "compliance": _PUPILS_IN_MASKS, "efficacy": FIELD}
        return {arm: {"kind": "mask-order"} | dates | worn}
    if arm == CLEAN_AIR:
        return {arm: {"kind": "clean-air", "air_changes_after": _TARGET_AIR_CHANGES} | dates}
    if arm == CLOSURE:
        return {arm: {"kind": "school-closure"} | _dates_of_the_closure(start)}
    return {
        "tests": {"kind": "testing", "test": "antigen", "symptomatic": {"layer:school": 0.6, "other": 0}} | dates,
        "positives-stay-home": {"kind": "isolation", "coverage": 0.8, "days": 5, "home_leak": 1},
        arm: {"kind": "contact-tracing", "action": arm, "household": 0, "peers": 0.8, "days": 5} | dates,
    }
