"""What the commands print. Users' text is never read as markup."""

import mmap
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.table import Table

from ..core.errors import printable

_FIRST_INTERVAL_SECONDS = 10
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)
_LONGEST_WHOLE_NAME = 24  # A row's name of up to this many characters is never broken across lines.


def say(text: str = "") -> None:
    """Print a result, and leave the wrapping to the terminal."""
    out.print(printable(text), soft_wrap=True)


def note(text: str, style: str | None = None) -> None:
    """Print something that is not a result."""
    err.print(printable(text), soft_wrap=True, style=style)


def cautions(notes: Iterable[str]) -> None:
    """Print reasons for care."""
    for text in notes:
        note(f"Note: {text}", "yellow")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], numeric: bool = True) -> None:
    """Print a table whose first column names its rows."""
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    rows = list(rows)
    for position, heading in enumerate(headings):
        shown.add_column(printable(heading), justify="right" if position and numeric else "left", overflow="fold")
    shown.columns[0].no_wrap = all(len(row[0]) <= _LONGEST_WHOLE_NAME for row in rows)
    for row in rows:
        shown.add_row(*map(printable, row))
    (out if out.is_terminal else Console(markup=False, highlight=False, emoji=False, width=140)).print(shown)


def timings(seconds: Mapping[str, float]) -> None:
    """Print the time that each phase took."""
    table(["Phase", "Seconds"], ([name, f"{taken:.2f}"] for name, taken in seconds.items()))


@contextmanager
def staged_progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal. A log gets a line at the start, and then lines at intervals that double from ten seconds.

    With MASKABM_PROGRESS=all, a log gets a line at every fifth of each stage, for a program that follows it.
    """
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=err, disable=not err.is_terminal, transient=True) as bar:
        task, last = bar.add_task("", total=None, visible=False), ("", -1)
        began, next_line, wants_all = time.monotonic(), 0.0, os.environ.get("MASKABM_PROGRESS") == "all"

        def advance(stage: str, done: int, total: int) -> None:
            nonlocal last, next_line
            if stage != last[0]:
                bar.reset(task, description=printable(stage), total=total, completed=done, visible=True)
            bar.update(task, completed=done)
            now, seconds = (stage, 5 * done // max(total, 1)), time.monotonic() - began
            if not err.is_terminal and (now != last if wants_all else seconds >= next_line):
                note(f"{stage}: {done}/{total}")
                next_line = max(2 * seconds, _FIRST_INTERVAL_SECONDS)
            last = now

        yield advance


@contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """Progress with one stage."""
    with staged_progress() as advance:
        yield partial(advance, what)


@contextmanager
def compilation_notice() -> Iterator[None]:
    """Say so, once, if Numba starts to compile."""
    from numba.core import event

    given = mmap.mmap(-1, 1)  # Forked workers share it.

    class Notice(event.Listener):
        def on_start(self, event: object) -> None:
            if not given[0]:
                given[0] = 1
                note("Compiling the code that this run needs. This takes up to half a minute, and is saved for later.")

        def on_end(self, event: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
