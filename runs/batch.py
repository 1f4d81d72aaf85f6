"""The one adapter to `mesa.batch_run`: each worker runs a replicate and stores it as it ends."""

import multiprocessing
import os
import signal
import sys
import threading
import types
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import cloudpickle
import mesa

from ..agents.person import Person
from ..environment.tables.data_file import export_parsed, import_parsed
from .files import write_atomically
from .folder import pack_tables
from .model import EpidemicModel
from .outcomes import replicate_tables
from .scenario import Scenario


class WorkerDiedError(RuntimeError):
    """A worker process ended without finishing its replicate."""


@dataclass(frozen=True)
class Job:
    """One replicate of one arm, and where to store it."""

    study: bytes = field(repr=False)
    arm: str
    replicate: int
    path: Path


def pack_study(scenario: Scenario, person_class: type[Person]) -> bytes:
    """What a worker needs, in memory only: it reads no file. Classes from a script or a notebook travel by value."""
    return cloudpickle.dumps((scenario, person_class, export_parsed(scenario.files().values())))


@lru_cache(maxsize=4)
def _unpack_study(study: bytes) -> tuple[Scenario, type[Person]]:
    scenario, person_class, parsed = cloudpickle.loads(study)
    import_parsed(parsed)
    return scenario, person_class


def simulate(job: Job) -> bytes:
    """The unit of work: run a replicate, and return its packed tables."""
    scenario, person_class = _unpack_study(job.study)
    model = EpidemicModel(scenario, job.arm, job.replicate, person_class=person_class).run()
    packed = pack_tables(replicate_tables(model))
    vars(model).clear()  # Mesa's reference cycles would hold its arrays until some later collection.
    return packed


class _StoredReplicate(mesa.Model):
    """What batch_run sees: a model whose one step is a whole replicate, so that it keeps no rows."""

    def __init__(self, job: Job, rng: None = None) -> None:
        super().__init__(rng=0)
        self.job = job
        self.datacollector = mesa.DataCollector({"replicate": lambda _: job.replicate})
        if multiprocessing.parent_process():
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends the pool.

    def step(self) -> None:
        write_atomically(self.job.path, simulate(self.job))
        self.datacollector.collect(self)
        self.running = False


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(jobs: Sequence[Job], workers: int, on_progress: Callable[[int], None]) -> None:
    """Run and store some replicates, and call `on_progress` with the number done."""
    if not jobs:
        return
    workers = min(workers, len(jobs))
    with _watched(jobs, on_progress), _main_hidden(workers > 1):
        mesa.batch_run(_StoredReplicate, {"job": list(jobs)}, number_processes=workers, display_progress=False)
    on_progress(len(jobs))


@contextmanager
def _main_hidden(hide: bool) -> Iterator[None]:
    """Keep workers from running the user's script again, which would loop if it has no main guard."""
    main = sys.modules["__main__"]
    if hide:
        sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _watched(jobs: Sequence[Job], on_progress: Callable[[int], None]) -> Iterator[None]:
    """Report progress from a thread, and end the batch if a worker dies, since Mesa's pool would wait for ever."""
    over, died = threading.Event(), threading.Event()
    others = set(multiprocessing.active_children())

    def watch() -> None:
        waiting, workers = list(jobs), set[Any]()
        while not over.wait(0.2):
            stored = set(os.listdir(jobs[0].path.parent))  # noqa: PTH208
            waiting = [job for job in waiting if job.path.name not in stored]
            on_progress(len(jobs) - len(waiting))
            workers |= set(multiprocessing.active_children()) - others
            # The pool also ends its workers when it closes, and then the batch is over within the second.
            if waiting and any(worker.exitcode is not None for worker in workers) and not over.wait(1):
                died.set()
                os.kill(os.getpid(), signal.SIGINT)
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    except KeyboardInterrupt:
        if died.is_set():
            raise WorkerDiedError("A worker process died, perhaps for lack of memory. Try fewer --workers.") from None
        raise
    finally:
        over.set()
        watcher.join()
