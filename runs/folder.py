"""A run's folder: who may write to it, and the replicates stored in it."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pandas as pd

from ..environment.errors import InputError
from .files import TEMPORARY_SUFFIX, write_atomically

RESULTS_VERSION = 1
MANIFEST, REPORT, REPLICATES, FIGURES = "manifest.json", "report.html", "replicates", "figures"
TABLES = ("summary", "daily", "bands", "comparison", "groups", "routes", "observed")
FIGURE_NAMES = ("curves", "observed", "map", "groups", "routes", "twin")
_FINISHED_FILES = (
    "twin.csv",
    REPORT,
    *(f"{name}.csv" for name in TABLES),
    *(f"{FIGURES}/{name}.png" for name in FIGURE_NAMES),
)
Manifest = dict[str, Any]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create a folder, and keep other runs out of it. The lock ends with the process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(folder / ".lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"{folder}: another run is writing to this folder. Wait, or choose another.") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as the folder for results: {error.strerror}.") from None
    with lock:
        yield


def read_manifest(folder: Path) -> Manifest:
    """A folder's manifest, if it is one that this version can read."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
        version = int(manifest["format_version"])
        _ = manifest["complete"], manifest["replicates"], dict(manifest["fingerprints"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder}: this is not a folder of results, as it has no readable {MANIFEST}.") from None
    if version > RESULTS_VERSION:
        raise InputError(f"{folder}: a newer maskabm wrote these results (format {version}). Upgrade to read them.")
    return manifest


def write_manifest(folder: Path, manifest: Manifest) -> None:
    """Store a manifest."""
    write_atomically(folder / MANIFEST, json.dumps(manifest, indent=1, ensure_ascii=False) + "\n")


def refuse_other_run(folder: Path, fingerprints: Mapping[str, str], replicates: int) -> None:
    """Raise an InputError unless the folder holds no results, or only ones that this run includes."""
    if not any((folder / name).exists() for name in (MANIFEST, *_FINISHED_FILES)):
        return
    try:
        old = read_manifest(folder)
    except InputError:
        reason = "files with the names of results"
    else:
        if not old["fingerprints"].items() <= fingerprints.items():
            reason = "results of other arms, settings, inputs or model version"
        elif old["replicates"] > replicates:
            reason = f"results of more replicates ({old['replicates']})"
        else:
            return
    raise InputError(f"{folder}: it already holds {reason}. Choose another --out, or pass --force to replace them.")


def begin(folder: Path, manifest: Manifest, force: bool) -> None:
    """Mark a run as under way, and remove what it outdates. Files that no run wrote are left."""
    stale = [folder / name for name in _FINISHED_FILES] + list(folder.glob(f"*/.*{TEMPORARY_SUFFIX}"))
    stale += folder.glob(f".*{TEMPORARY_SUFFIX}")
    if force:
        stale += folder.glob(f"{REPLICATES}/{'[0-9a-f]' * 16}-*.npz")
    write_manifest(folder, manifest | {"complete": False})
    for path in stale:
        path.unlink(missing_ok=True)


def replicate_path(folder: Path, fingerprint: str, replicate: int) -> Path:
    """Where a replicate is stored. The name holds no user's text, and unlike settings never share one."""
    return folder / REPLICATES / f"{fingerprint}-{replicate:04d}.npz"


def pack_tables(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """Tables as the content of an .npz file of plain arrays."""
    arrays: dict[str, Any] = {}
    for name, table in tables.items():
        columns = [table[column].to_numpy() for column in table]
        plain = [values.astype(str) if values.dtype == object else values for values in columns]
        arrays[name] = np.rec.fromarrays(plain, dtype=[(c, v.dtype) for c, v in zip(table.columns, plain, strict=True)])
    np.savez_compressed(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def load_replicate(path: Path) -> dict[str, pd.DataFrame] | None:
    """A stored replicate's tables. None if it is missing or damaged, and so has to be run."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return {name: pd.DataFrame(arrays[name]) for name in arrays.files}
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        return None
