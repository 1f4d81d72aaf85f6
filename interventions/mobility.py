"""Working from home, and going out less."""

from typing import Annotated, Any, ClassVar

import numpy as np

from ..agents.people import Setting
from ..environment.by_group import by_tract, share_by_group
from ..environment.errors import blame
from ..environment.settings import NonNegative, Share
from .base import Intervention, Model
from .timing import by_day, schedule_of, value_on


class Mobility(Intervention):
    """Each worker stays home on a day with some chance, and community contact falls by a part of that."""

    scheduled: ClassVar[bool] = True

    work_from_home: Annotated[dict[str, Any], schedule_of(share_by_group)]
    community_ratio: Share = 0.3
    scale: NonNegative = 1.0

    def setup(self, model: Model) -> None:
        with blame("work_from_home"):
            self._at_home = {
                day: np.minimum(self.scale * by_tract(shares, model.population.region), 1)
                for day, shares in by_day(self.work_from_home, model.start).items()
            }

    def apply(self, model: Model) -> None:
        at_home = value_on(model.day, self._at_home, before=0.0)
        model.modifiers.attendance[Setting.WORK] *= 1 - at_home
        model.modifiers.contact_rate[Setting.COMMUNITY] *= 1 - self.community_ratio * at_home
