"""Modules that an earlier release had elsewhere. Importing one by its old name still works, with a warning."""

import sys
import warnings
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_COUNTS = "adding count_names counts doses group_counts own_series series strata totals"
_SHARES = "daily_shares mobility sampled survey variant_shares"
# Each old module, and the modules that hold its names now.
MOVED = {
    "agents.compiled": ("core.compiled",),
    "agents.draws": ("core.draws",),
    **{f"app.dashboard.{name}": (f"app.dashboard.pictures.{name}",) for name in ("charts", "frames", "layout", "tree")},
    "app.dashboard.ranges": ("app.dashboard.replicates",),
    "app.dashboard_command": ("app.commands.dashboard",),
    "app.decision_commands": ("app.commands.decisions",),
    "app.ode_commands": ("app.commands.odes",),
    "app.options": ("app.commands.options",),
    "app.scenario_commands": ("app.commands.scenarios",),
    "app.study_commands": ("app.commands.studies",),
    "app.wording": ("app.report.sentences", "app.report.number_text", "app.report.outcome_table"),
    "calibration.sensitivity": ("calibration.decisions.sensitivity",),
    "calibration.threshold": ("calibration.decisions.threshold",),
    "calibration.transmitters": ("calibration.papers.transmitters",),
    "calibration.twin_figure": ("calibration.ode.twin_figure",),
    "core.collecting": ("app.collecting",),
    "core.forking": ("core.processes",),
    "disease.age_mixing": ("disease.spread.age_mixing",),
    "disease.agenda": ("disease.spread.agenda",),
    "disease.contacts": ("disease.spread.contacts",),
    "disease.curves": ("disease.host.curves",),
    "disease.dose_response": ("disease.host.dose_response",),
    "disease.gatherings": ("disease.spread.gatherings",),
    "disease.infections": ("disease.spread.infections",),
    "disease.modifiers": ("disease.spread.modifiers",),
    "disease.pair_risk": ("disease.spread.pair_risk",),
    "disease.presets": ("disease.course.presets",),
    "disease.reproduction": ("disease.spread.reproduction",),
    "disease.settings": ("disease.course.settings", "disease.seeding_settings"),
    "disease.stages": ("disease.course.stages",),
    "disease.transmission": ("disease.spread.transmission",),
    "disease.variants": ("disease.course.published_variants",),
    "disease.within_host": ("disease.host.within_host",),
    "disease.world": ("disease.spread.world",),
    "environment.commuting": ("environment.groups.commuting",),
    "environment.errors": ("core.errors",),
    "environment.households": ("environment.groups.households",),
    "environment.inputs.counts": ("sources.dated.counts",),
    "environment.inputs.dated": ("sources.dated",),
    **{f"environment.inputs.dated.{name}": (f"sources.dated.{name}",) for name in _COUNTS.split()},
    **{f"environment.inputs.dated.{name}": (f"sources.shares.{name}",) for name in _SHARES.split()},
    "environment.inputs.mobility": ("sources.shares.mobility",),
    "environment.inputs.series": ("sources.dated.series",),
    "environment.inputs.survey": ("sources.shares.survey",),
    "environment.inputs.tract_columns": ("environment.inputs.tracts.columns",),
    "environment.inputs.tract_list": ("environment.inputs.tracts.listing",),
    "environment.inputs.tract_region": ("environment.inputs.tracts.joining",),
    "environment.inputs.tract_table": ("environment.inputs.tracts.table",),
    "environment.peer_groups": ("environment.groups.peer_groups",),
    "environment.settings": ("core.settings", "environment.ages"),
    "environment.tables": ("core.tables",),
    "environment.tables.data_file": ("core.tables.data_file",),
    "environment.tables.dates": ("core.tables.dates",),
    "environment.tables.formats": ("core.tables.formats",),
    "environment.tables.ids": ("environment.inputs.ids",),
    "environment.tables.numbers": ("core.tables.numbers",),
    "environment.tables.sheet": ("core.tables.sheet", "core.tables.header"),
    "environment.tables.text": ("core.tables.text",),
    "interventions.alternate_days": ("interventions.distancing.alternate_days",),
    "interventions.antivirals": ("interventions.care.antivirals",),
    "interventions.contact_tracing": ("interventions.care.contact_tracing",),
    "interventions.household_quarantine": ("interventions.distancing.household_quarantine",),
    "interventions.isolation": ("interventions.care.isolation",),
    "interventions.mask_choice": ("interventions.masks.mask_choice",),
    "interventions.mask_order": ("interventions.masks.mask_order",),
    "interventions.mask_when_positive": ("interventions.masks.mask_when_positive",),
    "interventions.mobility": ("interventions.distancing.mobility",),
    "interventions.school_closure": ("interventions.distancing.school_closure",),
    "interventions.stay_home": ("interventions.distancing.stay_home",),
    "interventions.testing": ("interventions.care.testing",),
    "interventions.transmission_factor": ("interventions.distancing.transmission_factor",),
    "runs.batch.cluster": ("runs.batch.executors",),
    "runs.batch.mesa_runner": ("runs.batch.executors",),
    "runs.charts": ("runs.figures.charts",),
    "runs.checkpoint": ("runs.model.saved.saving", "runs.model.saved.restoring"),
    "runs.cluster": ("runs.batch.executors",),
    "runs.daily": ("runs.model.daily",),
    "runs.files": ("runs.results.csv_tables", "core.files"),
    "runs.fit_schema": ("runs.scenario.fit_schema",),
    "runs.folder": ("runs.results.folder", "runs.batch.store", "core.locking"),
    "runs.graphs": ("runs.model.graphs",),
    "runs.memory": ("runs.model.memory",),
    "runs.mesa_model": ("runs.model.lazy_agents",),
    "runs.observed": ("runs.scenario.observed",),
    "runs.outcomes": ("runs.model.outcomes", "runs.model.tallies"),
    "runs.overrides": ("runs.scenario.overrides",),
    "runs.plain_state": ("runs.model.saved.plain_state",),
    "runs.plots": ("runs.figures.plots", "runs.figures.bands", "runs.figures.maps"),
    "runs.population_check": ("runs.batch.population_check",),
    "runs.preflight": ("runs.batch.preflight",),
    "runs.provenance": ("runs.batch.provenance", "runs.model.version"),
    "runs.scenario.doubt": ("runs.scenario.uncertainty",),
    "runs.scenario_text": ("runs.scenario.scenario_text",),
    "runs.schema": ("runs.scenario.schema",),
    "runs.simulations": ("runs.batch.simulations",),
    "runs.statistics": ("runs.results.statistics", "core.intervals"),
    "runs.style": ("runs.figures.style",),
    "runs.work": ("runs.batch.jobs",),
}
# In an old module, each old name and the name that it has now.
_RENAMED = {"maskabm.runs.scenario.doubt": {"Doubt": "Uncertainty"}}


class _OldNames:
    """An import finder and loader that is asked last, and only answers for the modules in MOVED."""

    @classmethod
    def find_spec(cls, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        if package != "maskabm" or old not in MOVED:
            return None
        is_package = any(other.startswith(f"{old}.") for other in MOVED)
        return ModuleSpec(name, cls, is_package=is_package)  # pyright: ignore[reportArgumentType]

    @staticmethod
    def create_module(_spec: ModuleSpec) -> None:
        return None

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        homes = [f"maskabm.{home}" for home in MOVED[module.__name__.removeprefix("maskabm.")]]
        warnings.warn(f"{module.__name__} has moved to {' and '.join(homes)}.", DeprecationWarning, stacklevel=2)
        for home in map(import_module, homes):
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("_")})
        vars(module).update({old: vars(module)[new] for old, new in _RENAMED.get(module.__name__, {}).items()})


def keep_old_modules_importable() -> None:
    """Let the import system find the old names."""
    if _OldNames not in sys.meta_path:
        sys.meta_path.append(_OldNames)  # pyright: ignore[reportArgumentType]
