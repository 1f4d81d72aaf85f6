"""Which keys of a scenario are drawn afresh for each replicate, and what they are drawn from."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ...core.distributions import Distribution, stratified_share
from ...core.errors import InputError, blame, suggest
from ...disease.course.pathogens import PATHOGENS
from ...disease.course.settings import pathogen_of
from ...interventions import CleanAir
from ...interventions.masks.mask_choice import FIELD
from .decision.prices import PRICE_PREFIX, SCHOOL_DAY, without_prices
from .fit_schema import read_posterior
from .numeric_keys import as_setting, is_whole
from .overrides import dotted, flatten, merge, split_key, value_at
from .schema import ARM_TABLES, Header, Table, policy_class

FIELD_KEY, ROOM_AIR_KEY = "field_efficacy", "room_air_share"
# Assumed, since nobody has measured it. Aerosol at any range is about half of influenza's spread (Cowling et al. 2013).
ROOM_AIR_SHARE = Distribution(low=0.2, high=0.7)


class Uncertainty:
    """A scenario's uncertainty: the keys that are drawn for each replicate, and what they are drawn from.

    A posterior's column wins over a distribution for the same key, and a value set by hand wins over both. A key's
    draws depend only on its name, the seed and the replicate.

    Attributes:
        distributions: By key: those of `[uncertain]` and `[prices]`, and the defaults that a policy calls for.
        posterior: The columns of the posterior that are used.
        set_by_hand: The keys that would be drawn, or were fitted, and that the user has given a value.
    """

    def __init__(self, document: Table, header: Header) -> None:
        self._document, self._seed = document, header.seed
        with blame("uncertain"):
            _refuse_undrawable(header.uncertain, header)
        self._efficacies = _field_efficacies(document, header)
        given = self._efficacies | _room_air_share(document, header) | header.uncertain
        fitted = header.fitted.values if header.fitted else {}
        self._marked = [*(header.fitted.keys if header.fitted else ())]
        edited = [key for key, value in fitted.items() if value_at(document, key) != value]
        self.set_by_hand = list(dict.fromkeys([*header.fixed, *edited]))
        self.distributions: dict[str, Distribution] = {k: d for k, d in given.items() if k not in self.set_by_hand}
        self._own_prices = _uncertain_prices(header)
        self.distributions |= self._own_prices
        with blame("posterior"):
            posterior = read_posterior(header.posterior) if header.posterior else pd.DataFrame()
            _refuse_undrawable(posterior.columns, header)
        # A fit carries the draws of field efficacy that it assumed, which are those of its own disease.
        is_of_this_disease = not header.fitted or header.fitted.pathogen == pathogen_of(header.disease)
        uses_them = FIELD_KEY in (*fitted, *header.uncertain) or (FIELD_KEY in given and is_of_this_disease)
        self.posterior = posterior.drop(columns=self.set_by_hand + ([] if uses_them else [FIELD_KEY]), errors="ignore")

    @property
    def keys(self) -> list[str]:
        """Every key that is drawn."""
        return list(dict.fromkeys([*self.distributions, *self.posterior.columns]))

    @property
    def identity(self) -> str:
        """A text that two scenarios of one seed share only if the draws that they simulate are the same."""
        simulated = {key: self.distributions[key].model_dump() for key in without_prices(self.distributions)}
        parts = [list(self.posterior), simulated]
        return json.dumps(parts, sort_keys=True) + hashlib.sha256(self.posterior.to_numpy(float).tobytes()).hexdigest()

    def medians(self) -> dict[str, float]:
        """The middle of each distribution."""
        return {key: self._setting(key, 0.5) for key in self.distributions}

    def draw(self, replicate: int) -> dict[str, float]:
        """One replicate's values."""
        row = self.from_posterior(replicate)
        return {
            key: self._setting(key, self._share(key, replicate)) for key in self.distributions if key not in row
        } | row

    def from_posterior(self, replicate: int) -> dict[str, float]:
        """The values of one replicate that come from the posterior."""
        row = self.posterior.iloc[replicate % len(self.posterior)].to_dict() if self.posterior.size else {}
        values: dict[str, float] = {
            str(key): round(value) if is_whole(self._document, str(key)) else value for key, value in row.items()
        }
        return values | {
            key: bool(value) for key, value in values.items() if key.endswith(".enabled") and value in (0, 1)
        }

    def extreme_replicates(self, replicates: int) -> set[int]:
        """The replicates, among the first `replicates`, with the lowest or highest value of a key of the posterior."""
        used = self.posterior.to_numpy(float)[:replicates]
        return {*used.argmin(axis=0).tolist(), *used.argmax(axis=0).tolist()} if used.size else set()

    def _share(self, key: str, replicate: int) -> float:
        # The arms share one quantile, so that mask efficacy is high or low for all their diseases together.
        return stratified_share(
            self._seed, FIELD_KEY if key in self._efficacies else ".".join(split_key(key)), replicate
        )

    def _setting(self, key: str, share: float) -> float:
        return as_setting(self._document, key, float(self.distributions[key].quantile(share)))

    def touched_by(self, changes: Mapping[str, Any]) -> list[str]:
        """The drawn or fitted keys that some changes give a value, or put another key in the place of."""
        given = [split_key(key) for key in _leaf_keys(changes)]
        for path in list(given):
            if path[0] == "interventions" and len(path) > 2:
                policy = policy_class(value_at(self._document, f'interventions."{path[1]}".kind'))
                given += [(*path[:2], old) for old in (policy.replaces.get(path[2], ()) if policy else ())]
        return [
            key
            for key in dict.fromkeys((*self.keys, *self._marked, *self.set_by_hand))
            if key not in self._own_prices and any(_overlap(split_key(key), path) for path in given)
        ]


def _refuse_undrawable(keys: Iterable[str], header: Header) -> None:
    for key in keys:
        table, *inner = split_key(key)
        if table not in (*ARM_TABLES, "arms", "observed", "prices", FIELD_KEY, ROOM_AIR_KEY):
            raise InputError(f"'{key}' is the same in every replicate, so it cannot be drawn.")
        if table == "arms" and (arm := "".join(inner[:1])) not in header.arms:
            raise InputError(f"'{key}': '{arm}' is not an arm. {suggest(arm, header.arms)}")


def _field_efficacies(document: Table, header: Header) -> dict[str, Distribution]:
    """The prior on field efficacy for each disease that the arms have, unless the scenario gives its own value."""
    efficacies = (value for key, value in flatten(document).items() if key.endswith(".efficacy"))
    uses_field = any(str(value).strip().lower() == FIELD for value in efficacies)
    if not uses_field or header.field_efficacy is not None or FIELD_KEY in (*header.disease, *header.uncertain):
        return {}
    found = {FIELD_KEY: PATHOGENS[usual := pathogen_of(header.disease)].field_efficacy}
    for name, arm in header.arms.items():
        own = arm.get("disease")
        if (
            isinstance(own, Mapping)
            and FIELD_KEY not in own
            and (other := pathogen_of({**header.disease, **own})) != usual
        ):
            found[dotted(("arms", name, "disease", FIELD_KEY))] = PATHOGENS[other].field_efficacy
    return found


def _room_air_share(document: Table, header: Header) -> dict[str, Distribution]:
    kinds = (policy_class(value) for key, value in flatten(document).items() if key.endswith(".kind"))
    is_used = any(kind and issubclass(kind, CleanAir) for kind in kinds)
    return {ROOM_AIR_KEY: ROOM_AIR_SHARE} if is_used and header.room_air_share is None else {}


def _uncertain_prices(header: Header) -> dict[str, Distribution]:
    """The prices that `[prices]` gives as distributions, and the default for a school day."""
    drawn = {key.removeprefix(PRICE_PREFIX) for key in header.uncertain if key.startswith(PRICE_PREFIX)}
    if header.prices is None and not drawn:
        return {}
    for name in (name for name in drawn if isinstance((header.prices or {}).get(name), Distribution)):
        raise InputError(f"prices.{name}: it has a distribution both here and in [uncertain]. Keep one.")
    prices = {"school_days_lost": SCHOOL_DAY.dollars} | (header.prices or {})
    return {
        PRICE_PREFIX + name: each
        for name, each in prices.items()
        if isinstance(each, Distribution) and name not in drawn
    }


def _leaf_keys(changes: Mapping[str, Any]) -> list[str]:
    """The dotted keys that some overrides set, whether they are given flat or as tables."""
    keys = []
    for key, value in changes.items():
        nested: Any = value
        for part in reversed(split_key(key)):
            nested = {part: nested}
        keys += list(flatten(merge({}, nested))) if isinstance(value, Mapping) else [key]
    return keys


def _overlap(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    return first[: len(second)] == second[: len(first)]
