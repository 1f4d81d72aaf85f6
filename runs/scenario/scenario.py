"""A checked scenario, and the copies that can be made of it."""

import copy
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self, cast

import pandas as pd

from ...core.distributions import Distribution, by_dotted_key
from ...core.errors import InputError, blame, suggest
from ...core.files import expanded
from ...core.tables.reading import Reading
from ...disease.course.pathogens import PATHOGENS, SARS_COV_2
from ...disease.course.settings import LIFELONG, pathogen_of
from ...environment.layout import region_of
from ...interventions.care.contact_tracing import TEST_TO_STAY, ContactTracing
from ...interventions.care.testing import Testing
from .decision.prices import GIVEN, PRICE_PREFIX, Price, default_prices
from .limits import refuse_outsized
from .moving import move_of
from .numeric_keys import as_setting, entries_of, in_day_numbers
from .observed import FILE_KEYS, group_columns, read_observed
from .overrides import Overrides, apply_overrides, as_mapping, flatten, merge, merge_arm, split_key, value_at
from .schema import FORMAT_VERSION, Arm, Header, Table
from .uncertainty import FIELD_KEY, ROOM_AIR_KEY, ROOM_AIR_SHARE, Uncertainty

ONLY_ARM = "base"


class Scenario:
    """A checked scenario. Make one with `load_scenario`.

    Attributes:
        name: The bundled name or the file's name.
        arms: Each arm's settings, with uncertain keys at their medians. The first is the baseline.
        uncertainty: Which keys are drawn for each replicate, and from what distributions.
        start: The date of day 0, if there is one.
        focus: The group that the headline is about, or None.
        moved: What changed because the region is not the one that the scenario was written for, or None.
    """

    def __init__(self, document: Mapping[str, Any], name: str, folder: Path) -> None:
        """Check a scenario's tables. `load_scenario` calls this.

        Args:
            document: The scenario's tables, as read from TOML.
            name: Its bundled name or its file's name, for messages.
            folder: The folder that its data files' paths are relative to.
        """
        self.name, self.folder = name, folder
        with blame(name):
            refuse_outsized(document)
            version = document.get("format_version", FORMAT_VERSION)
            if isinstance(version, int) and not 1 <= version <= FORMAT_VERSION:
                raise InputError(
                    f"format_version: this maskabm reads version {FORMAT_VERSION}, not {version}. Upgrade it."
                )
            self.document = merge({}, document)
            header = Header.parse(_with_days_for_dates(self.document), context=folder)
            self.uncertainty = Uncertainty(self.document, header)
            self._medians = self.uncertainty.medians()
            self._central = self._with_medians()
            facts = self._central["population"], folder, flatten(self._central), self.uncertainty.set_by_hand
            self.moved = move_of(header.written_for, header.fitted, *facts)
            if self.moved and self.moved.scaled:
                self._central = apply_overrides(self._central, self.moved.scaled)
            self.arms = self._parse_arms(self._central.get("arms") or {ONLY_ARM: {}})
            for key, alternative in header.alternatives.items():
                for arm in set(alternative.arms) - set(self.arms):
                    raise InputError(f"alternatives.{key}.arms: '{arm}' is not an arm. {suggest(arm, self.arms)}")
            for each in set(header.calibration.structures or ()) - set(header.structures):
                raise InputError(f"calibration.structures: '{each}' is not one. {suggest(each, header.structures)}")
            if (arm := header.observed.arm) not in (None, *self.arms):
                raise InputError(f"observed.arm: '{arm}' is not an arm. {suggest(arm, self.arms)}")
        self.observed, self.calibration = header.observed, header.calibration
        self.fitted, self.posterior = header.fitted, header.posterior
        self.alternatives, self.staffed_beds = header.alternatives, header.staffed_beds
        self.labels = {name: table["label"] for name, table in header.arms.items() if "label" in table}
        self.age_bands, self.structures = header.age_bands, header.structures
        usual = PATHOGENS[pathogen_of(header.disease)].field_efficacy.mean
        given = usual if header.field_efficacy is None else header.field_efficacy
        self.states_field_efficacy = header.field_efficacy is not None or FIELD_KEY in header.uncertain
        self.field_efficacy = float(self._medians.get(FIELD_KEY, given or 0))
        through_air = ROOM_AIR_SHARE.quantile(0.5) if header.room_air_share is None else header.room_air_share
        self.room_air_share, self.focus = float(self._medians.get(ROOM_AIR_KEY, through_air)), header.focus
        self._given_prices = header.prices
        self._uncertain, self.fixed = by_dotted_key(self.document.get("uncertain", {})), header.fixed
        self.title, self.description = header.title or Path(name).stem, header.description
        self.question = self.moved.title(header.question) if self.moved else header.question
        if self.moved:
            self.title, self.description = self.moved.title(self.title), self.moved.description(self.description)
        self.start, self.days = header.start, header.days
        self.replicates, self.seed = header.replicates, header.seed

    def __repr__(self) -> str:
        return f"Scenario({self.name!r}, arms={list(self.arms)})"

    @property
    def doubt(self) -> Uncertainty:
        """The name that `uncertainty` had in release 0.2."""
        return self.uncertainty

    @classmethod
    def changed(cls, document: Mapping[str, Any], name: str, folder: Path, *layers: Overrides) -> Self:
        """Make a scenario from its tables and some overrides. A key that they set is no longer uncertain.

        Args:
            document: The scenario's tables, as read from TOML.
            name: Its bundled name or its file's name, for messages.
            folder: The folder that its data files' paths are relative to.
            *layers: Sets of dotted keys to change, applied in order.
        """
        with blame(name):
            changes = [as_mapping(layer) for layer in layers]
            refuse_outsized([document, *changes])
            document = merge({}, document)
            for layer in changes:
                document = apply_overrides(document, layer)
        return cls(document, name, folder)._fixing({key: value for layer in changes for key, value in layer.items()})

    def _fixing(self, changes: Mapping[str, Any]) -> Self:
        if not (keys := self.uncertainty.touched_by(changes)):
            return self
        return self._but(fixed=list(dict.fromkeys([*self.fixed, *keys])))

    def _but(self, **tables: Any) -> Self:
        """A copy with some top-level keys replaced, or for None removed."""
        document = {key: value for key, value in (self.document | tables).items() if value is not None}
        return type(self)(document, self.name, self.folder)

    def _with_medians(self) -> Table:
        """The tables with each uncertain key at its median."""
        with blame("uncertain"):
            return apply_overrides(self.document, self._medians) if self._medians else self.document

    def _parse_arms(self, changes: Mapping[str, Table]) -> dict[str, Arm]:
        arms, faults = {}, {}
        for name, table in changes.items():
            try:
                arms[name] = Arm.parse(merge_arm(self._central, table), self.folder)
            except InputError as error:
                faults[name] = error
        for name, error in faults.items():
            # A fault that every arm shares is the base's, unless the arm's own table is to blame.
            inherited = len(faults) == len(changes) and str(error) == self._base_fault()
            with nullcontext() if inherited else blame(f"arms.{name}"):
                raise error
        return arms

    def _base_fault(self) -> str | None:
        try:
            Arm.parse(self._central, self.folder)
        except InputError as error:
            return str(error)
        return None

    @cached_property
    def base(self) -> Arm:
        """The settings before any arm's changes, or the first arm's if they lack a key that the arms give."""
        with blame(self.name):
            fault = self._base_fault()
            if fault and all(line.endswith("is required.") for line in fault.splitlines()):
                return next(iter(self.arms.values()))
            return Arm.parse(self._central, self.folder)

    def arm(self, name: str | None) -> Arm:
        """The settings of one arm.

        Args:
            name: The arm's name, or None for the base.
        """
        if name is None:
            return self.base
        if name not in self.arms:
            raise InputError(f"{self.name}: '{name}' is not an arm. {suggest(name, self.arms)}")
        return self.arms[name]

    def field_efficacy_in(self, arm: str | None) -> float:
        """The share of virus that a mask with `efficacy = "field"` stops each way, for an arm's disease.

        Args:
            arm: An arm's name, or None for the base.
        """
        own = self.arm(arm).disease.field_efficacy
        return self.field_efficacy if own is None else own

    @cached_property
    def prices(self) -> dict[str, Price]:
        """By measure, the prices that were given and the defaults. Empty if the scenario has no `[prices]`."""
        drawn = {
            key.removeprefix(PRICE_PREFIX): each
            for key, each in self.uncertainty.distributions.items()
            if key.startswith(PRICE_PREFIX) and key in self._uncertain
        }
        if self._given_prices is None and not drawn:
            return {}
        arms = list(self.arms.values())
        policies = [policy for arm in arms for policy in arm.interventions.values()]
        tests = {policy.test for policy in policies if isinstance(policy, Testing)}
        tests |= {"antigen" for each in policies if isinstance(each, ContactTracing) and TEST_TO_STAY in each.action}
        pathogens = {arm.resolved()["disease"]["pathogen"] for arm in arms}
        defaults = default_prices(pathogens, tests, has_real_jobs=all(arm.population.people for arm in arms))
        return defaults | {name: Price(each, GIVEN) for name, each in ((self._given_prices or {}) | drawn).items()}

    def arm_sets(self, arm: str | None, key: str) -> bool:
        """Whether an arm has its own value for a dotted key, or for a table that holds it.

        Args:
            arm: An arm's name, or None for the base.
            key: A dotted key, such as "disease.r0".
        """
        return any(f"{key}.".startswith(f"{own}.") for own in flatten(self.document.get("arms", {}).get(arm, {})))

    def blame(self) -> AbstractContextManager[None]:
        """Name this scenario in any InputError raised inside."""
        return blame(self.name)

    def with_overrides(self, overrides: Overrides) -> Self:
        """A copy with dotted keys of the base changed. An arm's own changes still win.

        Args:
            overrides: The keys and their new values, such as `{"disease.r0": 3}` or "disease.r0=3".
        """
        return self.changed(self.document, self.name, self.folder, overrides)

    def numeric_keys(self, key: str) -> list[str]:
        """The dotted keys that a study varies when the user names a key: that key, or each entry of its table.

        Args:
            key: The dotted key of a number, or of a table of numbers such as a schedule.
        """
        shared = {"observed": self.observed.model_dump(mode="json"), FIELD_KEY: self.field_efficacy}
        shared[ROOM_AIR_KEY] = self.room_air_share
        return entries_of(flatten(shared | self.arm(None).resolved()), key)

    def with_values(self, values: Mapping[str, float]) -> Self:
        """A copy with new numbers in some keys. A number is rounded if its key takes whole numbers.

        Args:
            values: The new numbers, by dotted key.
        """
        return self.with_overrides({key: as_setting(self.document, key, value) for key, value in values.items()})

    def observations(self) -> tuple[pd.DataFrame, list[Reading]]:
        """The observed figures within the run's dates, and what was understood from their files."""
        with self.blame():
            arm = self._observed_arm
            if self.observed.deaths_in_care_homes and not arm.population.care_homes:
                raise InputError("observed.deaths_in_care_homes: it needs population.care_homes = true.")
            lineages = {name: variant.lineages for name, variant in arm.variants.items()}
            pathogen = arm.disease.stated_pathogen
            return read_observed(self.observed, region_of(arm.population), self.start, self.days, lineages, pathogen)

    @property
    def _observed_arm(self) -> Arm:
        return self.arm(self.observed.arm or next(iter(self.arms)))

    def observed_groups(self) -> list[str]:
        """The daily figures that observations by group are compared with, such as "deaths:age:75+"."""
        with self.blame():
            return group_columns(
                self.observed, region_of(self._observed_arm.population), self._observed_arm.disease.stated_pathogen
            )

    def files(self) -> dict[str, str]:
        """The SHA-256 of each data file, by its path as given."""
        tables = [self.observed.model_dump(mode="json"), *(arm.resolved() for arm in self.arms.values())]
        tables += [part.model_dump(mode="json") for part in (self.calibration, self.posterior) if part]
        return dict(_files_in(tables))

    def input_paths(self) -> list[Path]:
        """Where its own file and its data files are."""
        return [self.folder / expanded(name) for name in (Path(self.name).name, *self.files())]

    def without(self, key: str) -> Self:
        """A copy that lacks one of the top-level keys.

        Args:
            key: The key or table to leave out, such as "observed".
        """
        return self._but(**{key: None}) if key in self.document else self

    def only(self, arm: str | None) -> Self:
        """One arm, or the base, as a scenario with no arms.

        Args:
            arm: An arm's name, or None for the base.
        """
        arms, settings = self.document.get("arms", {}), self.arm(arm)
        changes = next((arms[name] for name in arms if self.arms[name] is settings), {})
        reporting = {
            k: v for k, v in self.document.get("observed", {}).items() if k not in ("arm", "measures", *FILE_KEYS)
        }
        shared = dict.fromkeys(("arms", "calibration", "alternatives")) | {"observed": reporting or None}
        own = f"arms.{arm}."
        uncertain = {key.removeprefix(own): each for key, each in (self._uncertain_in([arm]) or {}).items()}
        alone = self._but(**merge_arm(self.document, changes) | shared | {"uncertain": uncertain or None})
        return alone._fixing(
            {k: v for k, v in flatten(changes).items() if own + k not in self.uncertainty.distributions}
        )

    def drawn(self, replicate: int) -> Self:
        """A copy for one replicate, in which each uncertain key is fixed at that replicate's draw.

        Args:
            replicate: The replicate's number, from 0.
        """
        if not (self.uncertainty.keys or self.posterior):
            return self
        try:
            return cast(Self, _drawn(self, replicate))
        except InputError as error:
            raise InputError(f"{self.name}: {self._fault_of_draws(replicate, error)}") from None

    def _fault_of_draws(self, replicate: int, error: InputError) -> str:
        """Whether the posterior or a distribution gave a value that cannot be used."""
        try:
            self._settled(self._medians | self.uncertainty.from_posterior(replicate))
        except InputError as own:
            place = f"posterior: {self.posterior and self.posterior.file}: the draw for replicate {replicate}"
            return f"{place}: {str(own).removeprefix(f'{self.name}: ')}"
        fault = str(error).removeprefix(f"{self.name}: ")
        return f"the values drawn for replicate {replicate}: {fault} Give its distribution a low or a high."

    def central(self) -> Self:
        """A copy with no uncertainty: fitted keys have their best values, and uncertain keys their medians."""
        return self._settled(self._medians) if self.uncertainty.keys or self.posterior else self

    def _settled(self, values: Mapping[str, float]) -> Self:
        document = {key: value for key, value in self.document.items() if key not in ("posterior", "uncertain")}
        if self.fitted:  # Drop the drawn keys from the fit, or they would look like edits by the user.
            kept = {key: value for key, value in self.fitted.values.items() if key not in values}
            document["fitted"] = document["fitted"] | {"values": kept}
        return type(self)(apply_overrides(document, values), self.name, self.folder)

    def unfitted(self, keys: Collection[str]) -> Self:
        """A copy that is ready for a new fit. It has no earlier fit, and the keys to fit are not uncertain.

        Args:
            keys: The dotted keys that will be fitted.
        """
        uncertain = {key: each for key, each in (self._uncertain_in(self.arms) or {}).items() if key not in keys}
        fixed = [key for key in self.fixed if key not in keys]
        return self._but(posterior=None, fitted=None, uncertain=uncertain or None, fixed=fixed or None)

    def structure_values(self) -> dict[str, dict[str, Any]]:
        """For each of `[structures]`, its value of every key in which any of them differs from the base."""
        keys = dict.fromkeys(key for each in self.structures.values() for key in each.values)
        switched_on = {key: True for key in keys if key.endswith(".enabled")}
        usual = flatten(self.with_overrides(switched_on).base.resolved()) if keys else {}
        for key in keys:
            if not isinstance(usual.get(key), int | float):
                raise InputError(f"{self.name}: structures: '{key}' is not a number or a switch. {suggest(key, usual)}")
        usual |= {key: value_at(self.document, key) is not False for key in switched_on}
        return {name: {key: usual[key] for key in keys} | each.values for name, each in self.structures.items()}

    def alternative(self, name: str) -> Self:
        """A copy with one of the sets of assumptions in `[alternatives]`, and only the arms that it names.

        Args:
            name: The alternative's name.
        """
        with self.blame(), blame(f"alternatives.{name}"):
            changes = self.alternatives[name].changes
            return self.without("alternatives").with_overrides(changes).with_arms(self.alternatives[name].arms)

    def idle(self, arm: str | None) -> Self:
        """A copy whose base is one arm with no infections, and only the policies that follow a schedule.

        Args:
            arm: An arm's name, or None for the base.
        """
        idle = copy.copy(self.central())
        settings = idle.arm(arm)
        policies = {name: policy for name, policy in settings.interventions.items() if policy.in_mean_field}
        history = settings.seeding.model_copy(
            update={"cases": 0, "imports_per_day": 0, "counties": None, "under_way": None}
        )
        disease = settings.disease
        if disease.immunity == SARS_COV_2:  # The mean-field model treats past infection as lifelong immunity.
            waves = {name: wave.model_copy(update={"antibody_drop": 1}) for name, wave in history.past_waves.items()}
            history, disease = (
                history.model_copy(update={"past_waves": waves}),
                disease.model_copy(update={"immunity": LIFELONG}),
            )
        idle.base = replace(settings, disease=disease, seeding=history, interventions=policies, variants={})
        return idle

    def with_arms(self, names: Iterable[str]) -> Self:
        """A copy with only some arms, in the scenario's order.

        Args:
            names: The names of the arms to keep.
        """
        wanted = {name for name in ([names] if isinstance(names, str) else names) if self.arm(name)}
        arms = {name: table for name, table in self.document.get("arms", {}).items() if name in wanted}
        observed = {
            key: value for key, value in self.document.get("observed", {}).items() if key != "arm" or value in wanted
        }
        alternatives = {
            name: each.model_dump() | {"arms": kept}
            for name, each in self.alternatives.items()
            if (kept := [arm for arm in each.arms if arm in wanted])
        }
        return self._but(arms=arms, observed=observed, alternatives=alternatives, uncertain=self._uncertain_in(wanted))

    def _uncertain_in(self, arms: Iterable[str | None]) -> Table | None:
        """`[uncertain]` without the keys of other arms."""
        own = {("arms", arm) for arm in arms}
        kept = {key: each for key, each in self._uncertain.items() if split_key(key)[:2] in own or key[:5] != "arms."}
        return {
            key: each.model_dump(exclude_defaults=True) if isinstance(each, Distribution) else each
            for key, each in kept.items()
        } or None


@lru_cache(maxsize=512)  # Cached, because the checks before a run and its jobs need the same replicates.
def _drawn(scenario: Scenario, replicate: int) -> Scenario:
    return scenario._settled(scenario.uncertainty.draw(replicate))


def _with_days_for_dates(document: Table) -> Table:
    """With day numbers in place of the dates in its distributions."""
    changed = dict(document)
    if "uncertain" in document:
        with blame("uncertain"):
            changed["uncertain"] = in_day_numbers(document, document["uncertain"])
    if isinstance(fit := document.get("calibration"), Mapping) and "parameters" in fit:
        with blame("calibration.parameters"):
            changed["calibration"] = {**fit, "parameters": in_day_numbers(document, fit["parameters"])}
    return changed


def _files_in(value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping) and "sha256" in value:
        yield value["file"], value["sha256"]
    if isinstance(value, Mapping | list):
        for inner in value.values() if isinstance(value, Mapping) else value:
            yield from _files_in(inner)
