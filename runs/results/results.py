"""The results of a run, as DataFrames and as a folder."""

import datetime as dt
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from ...core.errors import InputError, suggest
from ...core.files import write_atomically
from ...core.locking import locked
from ...core.measure import Measure
from ..figures.place_rates import place_rates
from ..model.cut_off import PEAKS, cut_off_peaks
from ..model.daily import dates_of
from ..model.measures import own_measures
from ..scenario import Scenario
from . import statistics
from .aligning import Replicate, aligned
from .cautions import setup_cautions
from .csv_tables import read_csv, write_csv
from .economics import economics, price_cautions
from .folder import (
    ECONOMICS,
    FIGURES,
    OPTIONAL_TABLES,
    TABLES,
    WEEKLY,
    Manifest,
    finish,
    is_cut_short,
    read_manifest,
    write_manifest,
)
from .outcome_cautions import outcome_cautions
from .weekly import StoredWeeklyCounts, WeeklyCounts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DAMAGED = "{}: {} is missing, cut short or damaged. Repeat the run's command to rebuild it."


@dataclass(frozen=True, eq=False)
class Results:
    """The tables of a run. Counts are of real people, and shares are fractions.

    Attributes:
        summary: By arm and replicate: the attack rate, peaks and totals.
        daily: By arm, replicate and day: people in each stage, incidence, Rt and mask use.
        bands: By arm, day and metric: the mean, SD and quantiles over replicates.
        comparison: By arm and metric: means and medians, and paired differences from the first arm.
        groups: By arm, replicate and group of people: infections, admissions and deaths.
        routes: By arm, replicate, setting and who was masked: infections.
        observed: By metric and day: what the files of `[observed]` say. Counts of events are totals since day 0.
        manifest: The resolved scenario, seeds, versions and hashes.
        origin: The scenario that was run, or the folder that was opened.
        draws: By replicate: the value of each key that is drawn.
        alternatives: By other assumption, arm and replicate: the columns of `summary`.
        tracts: With `population.boundaries`, by arm and tract: mean rates, what is averted, and their standard errors.
        switches: By arm, replicate and policy with a trigger: each period in force, with its days and dates.

    Examples:
        >>> from maskabm import run
        >>> results = run("nc-outbreak", agents=2_000, days=10, replicates=2, workers=1)
        >>> results.summary[["arm", "replicate"]].values.tolist()
        [['no-masks', 0], ['no-masks', 1], ['masks', 0], ['masks', 1]]
        >>> in_hospital = results.daily.groupby(["arm", "day"])["hospital_census"].mean()
    """

    summary: pd.DataFrame = field(repr=False)
    daily: pd.DataFrame = field(repr=False)
    bands: pd.DataFrame = field(repr=False)
    comparison: pd.DataFrame = field(repr=False)
    groups: pd.DataFrame = field(repr=False)
    routes: pd.DataFrame = field(repr=False)
    observed: pd.DataFrame = field(repr=False)
    manifest: Manifest = field(repr=False)
    origin: Scenario | Path = field(repr=False)
    draws: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    alternatives: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    _weekly: WeeklyCounts | StoredWeeklyCounts = field(repr=False, default_factory=lambda: StoredWeeklyCounts(None))
    tracts: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    switches: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"Results(arms={self.arms}, replicates={self.manifest['replicates']})"

    @property
    def arms(self) -> list[str]:
        """The arms' names. The first is the baseline."""
        return list(self.manifest["fingerprints"])

    @property
    def measures(self) -> list[Measure]:
        """Your own measures, with their labels and units. Each is a column of `daily` and of `summary`."""
        return own_measures(self.manifest)

    @cached_property
    def economics(self) -> pd.DataFrame:
        """With `[prices]`, by arm: its net cost, the QALYs that it gains, and whether it is worth it. Else empty."""
        return economics(self.summary, self.draws, self.manifest) if self.manifest.get("prices") else pd.DataFrame()

    @cached_property
    def groups_weekly(self) -> pd.DataFrame:
        """By arm, replicate, group and week: infections, admissions and deaths. It is built on first use."""
        return self._weekly.table()

    def weekly(self, grouping: str) -> pd.DataFrame:
        """The rows of `groups_weekly` for one way of grouping people, without building the rest.

        Args:
            grouping: A value of the column `grouping` in `groups`, such as "age".
        """
        if grouping not in (known := list(self.groups["grouping"].unique())):
            raise InputError(f"'{grouping}' is not a grouping of this run. {suggest(grouping, known)}")
        return self._weekly.table(grouping)

    @property
    def time_column(self) -> str:
        """The column to plot against: date, or day if the scenario has no start date."""
        return "date" if self.manifest["start"] else "day"

    @cached_property
    def cut_off(self) -> pd.DataFrame:
        """By arm and replicate, as `summary` is: whether the last day cuts off each of its two peaks."""
        runs = self.daily.filter(["arm", "replicate", *PEAKS.values()]).groupby(["arm", "replicate"], sort=False)
        found = [cut_off_peaks(run) for _, run in runs]
        return self.summary[["arm", "replicate"]].assign(**{name: [name in cut for cut in found] for name in PEAKS})

    @property
    def notes(self) -> list[str]:
        """Reasons to trust this run less than its ranges suggest, in sentences."""
        return [
            *setup_cautions(self.manifest),
            *outcome_cautions(self.manifest, self.summary, self.daily, self.cut_off, self.switches),
            *price_cautions(self.summary, self.manifest),
        ]

    def figures(self) -> dict[str, "Figure"]:
        """The report's Matplotlib figures, by name."""
        from ..figures.plots import draw_figures  # Workers never draw, and need not load Matplotlib.

        return draw_figures(self)

    @classmethod
    def from_replicates(
        cls, replicates: Mapping[str, Sequence[Replicate]], manifest: Manifest, scenario: Scenario
    ) -> Self:
        """Join the tables of each arm's replicates. `run` calls this.

        Args:
            replicates: By arm, each replicate's tables.
            manifest: The resolved scenario, seeds, versions and hashes.
            scenario: The scenario that was run.
        """
        replicates = aligned(replicates)
        notes = {
            arm: list(dict.fromkeys(text for run in runs for text in run["notes"]["note"]))
            for arm, runs in replicates.items()
        }
        summary, daily, groups, routes = (stack(replicates, name) for name in ("summary", "daily", "groups", "routes"))
        start = dt.date.fromisoformat(manifest["start"]) if manifest["start"] else None
        daily.insert(3, "date", dates_of(daily["day"], start))
        switches = _switches(replicates, start)
        return cls(
            summary,
            daily,
            statistics.bands(daily),
            statistics.comparison(summary),
            groups,
            routes,
            scenario.observations()[0],
            manifest | {"notes_on_the_run": notes, "switches": len(switches)},
            scenario,
            _draws(scenario),
            _weekly=WeeklyCounts(replicates, start),
            tracts=_tracts(replicates, manifest["facts"]),
            switches=switches,
        )

    @cached_property
    def images(self) -> dict[str, bytes]:
        """The figures as PNG."""
        from ..figures.plots import images_of

        return images_of(self)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Store the tables as CSV, the figures as PNG, and the manifest, so that `load_results` opens the folder.

        Args:
            folder: Where to write them.
        """
        with locked(Path(folder)):
            self.write_while_locked(Path(folder))

    def write_while_locked(self, folder: Path) -> None:
        """Store the tables, figures and manifest, as `write` does, without taking the lock on the folder.

        Args:
            folder: A folder that the caller has already locked.
        """
        from ..figures.plots import images_of

        write_manifest(folder, self.manifest | {"complete": False})
        (folder / FIGURES).mkdir(parents=True, exist_ok=True)
        names = [*TABLES, *(name for name in OPTIONAL_TABLES if len(getattr(self, name)))]
        tables = [partial(write_csv, folder / f"{name}.csv", getattr(self, name)) for name in names]
        if len(self.economics):
            tables.append(partial(write_csv, folder / ECONOMICS, self.economics))
        weekly = partial(write_atomically, folder / WEEKLY, self._weekly.csv_parts())
        vars(self)["images"] = images_of(self, meanwhile=[weekly, *tables])
        for name, image in self.images.items():
            write_atomically(folder / FIGURES / f"{name}.png", image)
        finish(folder, self.manifest)


def _draws(scenario: Scenario) -> pd.DataFrame:
    rows = [{"replicate": number} | scenario.uncertainty.draw(number) for number in range(scenario.replicates)]
    return pd.DataFrame(rows if scenario.uncertainty.keys else [])


def _tracts(replicates: Mapping[str, Sequence[Replicate]], facts: Mapping[str, Any]) -> pd.DataFrame:
    if not facts.get("boundaries"):
        return pd.DataFrame()
    return place_rates(stack(replicates, "tracts"), "tract", facts["population"] / facts["agents"])


def _switches(replicates: Mapping[str, Sequence[Replicate]], start: dt.date | None) -> pd.DataFrame:
    own = {(arm, number): run["switches"] for arm, runs in replicates.items() for number, run in enumerate(runs)}
    if not (parts := {key: table for key, table in own.items() if len(table)}):
        return pd.DataFrame()
    table = pd.concat(parts, names=["arm", "replicate"]).droplevel(2).reset_index()
    days = {end: table[f"{end}_day"] for end in ("on", "off")}
    dates = {f"{end}_date": dates_of(day.fillna(0).astype(int), start).where(day.notna()) for end, day in days.items()}
    return table.assign(**dates)


def stack(replicates: Mapping[str, Sequence[Replicate]], name: str) -> pd.DataFrame:
    """One table of each arm's replicates, end to end."""
    parts = {(arm, number): run[name] for arm, runs in replicates.items() for number, run in enumerate(runs)}
    # A stage or a cost that only some arms have is 0 in the others.
    columns = list(dict.fromkeys(column for part in parts.values() for column in part.columns))
    filled = {key: part.reindex(columns=columns, fill_value=0.0) for key, part in parts.items()}
    return pd.concat(filled, names=["arm", "replicate"]).droplevel(2).reset_index()


def _has_every_row(name: str, table: pd.DataFrame, manifest: Manifest) -> bool:
    """Whether a table has every arm, replicate and day. Release 0.1.0 did not note its files' sizes."""
    sizes = {"arm": len(manifest["fingerprints"]), "replicate": manifest["replicates"], "day": manifest["days"] + 1}
    if name in ("observed", "alternatives", "tracts", "switches"):
        return True
    counts = table.groupby(keys := [key for key in sizes if key in table], sort=False).size()
    last_arm = (
        counts.loc[counts.index.get_level_values(0) == counts.index.get_level_values(0)[-1]] if len(counts) else counts
    )
    return len(counts) == math.prod(sizes[key] for key in keys) and (name == "bands" or last_arm.nunique() == 1)


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read the results of a finished run from its folder.

    Args:
        folder: The folder that `run` or `Results.write` wrote.

    Examples:
        >>> from maskabm import load_results, run
        >>> results = run("nc-outbreak", "out", agents=2_000, days=10, replicates=2, workers=1)
        >>> load_results("out").arms
        ['no-masks', 'masks']
    """
    folder = Path(folder)
    manifest = read_manifest(folder)
    if not manifest["complete"]:
        raise InputError(f"{folder}: this run did not finish. Repeat its command to resume it.")
    tables = {}
    stored = {"draws": manifest.get("doubt"), "alternatives": manifest.get("alternatives")}
    stored |= {"tracts": manifest["facts"].get("boundaries"), "switches": manifest.get("switches")}
    for name in (*TABLES, *filter(stored.get, OPTIONAL_TABLES)):
        try:
            tables[name] = read_csv(path := folder / f"{name}.csv")
            is_whole = not is_cut_short(path, manifest) and _has_every_row(name, tables[name], manifest)
        except (OSError, ValueError, KeyError):
            is_whole = False
        if not is_whole:
            raise InputError(_DAMAGED.format(folder, f"{name}.csv"))
    if manifest.get("has_weekly") and (folder / WEEKLY).exists() and is_cut_short(folder / WEEKLY, manifest):
        raise InputError(_DAMAGED.format(folder, WEEKLY))
    weekly = StoredWeeklyCounts(folder / WEEKLY if manifest.get("has_weekly") else None)
    return Results(**tables, manifest=manifest, origin=folder, _weekly=weekly)
