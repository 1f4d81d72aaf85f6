"""The decorators that compile kernels, and cache them on disk."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

Array = NDArray[Any]
_CACHE_LINE = 64
Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _kernel_digest(folder: Path) -> str:
    """A hash of the files whose kernels and constants a kernel in `folder` may use."""
    own = Path(__file__).parent
    callees = [own.parent / "disease"] if folder.name == "calibration" else []
    sources = [path.read_bytes() for where in (own, *callees, folder) for path in sorted(where.glob("*.py"))]
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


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


@intrinsic
def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        position = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        address = builder.bitcast(builder.gep(data, [position]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, context.get_abi_sizeof(data.type.pointee), _CACHE_LINE):
            builder.call(hint, [builder.gep(address, [word(offset)]), word(0), word(3), word(1)])
        return context.get_dummy_value()

    return numba.none(array, index), emit


# For kernels: start loading an element into the processor's cache. It changes no result, and any index is safe.
prefetch = cast(Callable[[Any, Any], None], _prefetch)


def for_types_of(function: Function, *arguments: Any) -> Function:
    """A kernel for arguments of exactly these types. Working out a large argument's type at each call is slow."""
    return cast(Any, function).compile(tuple(numba.typeof(argument) for argument in arguments))
