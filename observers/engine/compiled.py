"""The one way kernels are compiled: without the GIL, without fast-math, cached on disk."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

word: Callable[[int], int] = cast(Any, np.intp)
"""In a kernel, a plain machine integer. Numba compiles a function again for each literal."""

_SHARED_SOURCES = (
    "vectors",
    "elementary",
    "riccati",
    "opcodes",
    "evaluator",
    "noise",
    "../estimators/grid/lattice",
)
_SHARED_DIGEST = hashlib.sha256(
    b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in _SHARED_SOURCES)
).hexdigest()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    # With no writable cache folder the kernel is compiled once per process instead.
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
    # Numba watches only a kernel's own file, and would keep stale copies of what it calls.
    with contextlib.suppress(AttributeError):
        index = dispatcher._cache._cache_file
        index._source_stamp = (index._source_stamp, _SHARED_DIGEST)
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    compile_ = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return cast(Function, compile_(function))


def inlined(function: Function) -> Function:
    """Compile a small function into the kernels that call it."""
    compile_ = numba.njit(
        error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )
    return cast(Function, compile_(function))
