"""`run`: a whole scenario, from its file to its tables."""

import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

from ..agents.person import Person
from ..environment.errors import InputError
from ..environment.layout import agent_count
from . import folder as store
from .batch import Job, pack_study, run_jobs, usable_cores
from .memory import PROCESS_BYTES, available_bytes, bytes_needed
from .overrides import Overrides
from .preflight import preflight
from .provenance import bundled_hashes, fingerprint, versions
from .results import Results
from .scenario import Scenario, ScenarioLike, load_scenario

MAX_DAILY_ROWS = 20_000_000
Progress = Callable[[int, int], None]


def run(
    scenario: ScenarioLike,
    out: str | os.PathLike[str] | None = None,
    *,
    arms: Iterable[str] | None = None,
    replicates: int | None = None,
    agents: int | None = None,
    days: int | None = None,
    seed: int | None = None,
    overrides: Overrides | None = None,
    person_class: type[Person] = Person,
    workers: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Run every replicate of every arm through `mesa.batch_run`.

    Args:
        scenario: A bundled name, a TOML file, its tables as a dict, or a Scenario.
        out: A folder for the tables and figures. Replicates already in it are not run again.
        arms: Only these arms.
        replicates: In place of the scenario's number.
        agents: In place of the scenario's number.
        days: In place of the scenario's number.
        seed: In place of the scenario's.
        overrides: Dotted keys to change in the base. A value may be an Intervention.
        person_class: A subclass of Person.
        workers: Processes to use. By default one a core, or as many as memory holds.
        force: Replace another run's results in `out`.
        progress: Called with the replicates done and their total.

    Raises:
        InputError: Before any long work, if something given cannot be used.
    """
    scenario = load_scenario(scenario, overrides, agents=agents, days=days, replicates=replicates, seed=seed)
    scenario = scenario.with_arms(arms) if arms else scenario
    _refuse_oversized(scenario, workers)
    fingerprints = {arm: fingerprint(scenario, arm, person_class) for arm in scenario.arms}
    if out is not None and not force:
        store.refuse_other_run(Path(out), fingerprints, scenario.replicates)
    manifest = _manifest(scenario, fingerprints) | {"facts": preflight(scenario, person_class)}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out).resolve()
        stack.enter_context(store.locked(folder))
        if not force:  # Another run may have ended during the checks.
            store.refuse_other_run(folder, fingerprints, scenario.replicates)
        store.begin(folder, manifest, force)
        results = _run_replicates(scenario, person_class, folder, manifest, workers, progress)
        if out is not None:
            results.write(folder)
            store.write_manifest(folder, manifest)
    return results


def _refuse_oversized(scenario: Scenario, workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be 1 or more, not {workers}.")
    if (rows := len(scenario.arms) * scenario.replicates * scenario.days) > MAX_DAILY_ROWS:
        raise InputError(
            f"{scenario.name}: arms times replicates times days is {rows:,}, and the limit is {MAX_DAILY_ROWS:,}."
        )


def _manifest(scenario: Scenario, fingerprints: dict[str, str]) -> store.Manifest:
    return {
        "format_version": store.RESULTS_VERSION,
        "complete": True,
        "title": scenario.title,
        "description": scenario.description,
        "start": scenario.start and str(scenario.start),
        "days": scenario.days,
        "seed": scenario.seed,
        "replicates": scenario.replicates,
        "arms": {name: arm.resolved() for name, arm in scenario.arms.items()},
        "beyond_mean_field": {
            name: [key for key, policy in arm.interventions.items() if not policy.in_mean_field]
            for name, arm in scenario.arms.items()
        },
        "fingerprints": fingerprints,
        "versions": versions(),
        "observed": scenario.observed.model_dump(mode="json"),
        "input_hashes": bundled_hashes() | scenario.files(),
    }


def _run_replicates(
    scenario: Scenario,
    person_class: type[Person],
    folder: Path,
    manifest: store.Manifest,
    workers: int | None,
    progress: Progress | None,
) -> Results:
    study = pack_study(scenario, person_class)
    # Replicate by replicate, so that a worker can use one population for several arms.
    jobs = [
        Job(study, arm, replicate, store.replicate_path(folder, key, replicate))
        for replicate in range(scenario.replicates)
        for arm, key in manifest["fingerprints"].items()
    ]
    stored = {job.path: store.load_replicate(job.path) for job in jobs}
    waiting = list({job.path: job for job in jobs if stored[job.path] is None}.values())
    for job in waiting:
        job.path.unlink(missing_ok=True)

    def report(done: int) -> None:
        if progress:
            progress(len(jobs) - len(waiting) + done, len(jobs))

    report(0)
    run_jobs(waiting, _workers_that_fit(scenario, person_class, workers), report)
    stored |= {job.path: store.load_replicate(job.path) for job in waiting}
    by_arm = {arm: [stored[job.path] or {} for job in jobs if job.arm == arm] for arm in scenario.arms}
    return Results.from_replicates(by_arm, manifest, scenario)


def _workers_that_fit(scenario: Scenario, person_class: type[Person], wanted: int | None) -> int:
    agents = max(agent_count(arm.population) for arm in scenario.arms.values())
    each = PROCESS_BYTES + bytes_needed(agents, with_objects=person_class is not Person)
    return max(1, min(wanted or usable_cores(), int(available_bytes() // each)))
