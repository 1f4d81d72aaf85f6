"""The decorators that compile kernels, and cache them on disk."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _kernel_digest(folder: Path) -> str:
    """A hash of the files whose kernels a kernel in `folder` may call."""
    own = Path(__file__).parent
    callees = [own.parent / "disease"] if folder.name == "calibration" else []
    sources = [path.read_bytes() for where in (own, *callees, folder) for path in sorted(where.glob("*.py"))]
    return hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text)).hexdigest()[:8]


def _compile(function: Function, **options: Any) -> Function:
    # Numba's cache misses edits to a callee in another file, so the digest goes into the cache's name.
    function.__qualname__ += "_" + _kernel_digest(Path(function.__code__.co_filename).parent)
    return cast(Function, numba.njit(cache=True, error_model="numpy", nogil=True, **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that allocates no array. Without reference counts, passing arrays is free."""
    return _compile(function, _nrt=False, forceinline=True)


def kernel_that_allocates(function: Function) -> Function:
    """Compile a function that makes arrays."""
    return _compile(function)
