"""The one way kernels are compiled: without the GIL, without fast-math, cached on disk."""

import ast
import contextlib
import hashlib
import inspect
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

word: Callable[[int], int] = cast(Any, np.intp)
"""In a kernel, a plain machine integer. Numba compiles a function again for each literal."""

_PACKAGE = Path(__file__).parents[1]
_DIGEST_LENGTH = 16


def _file_of(module: Path) -> Path | None:
    candidates = (module.with_suffix(".py"), module / "__init__.py")
    return next((f for f in candidates if f.is_relative_to(_PACKAGE) and f.is_file()), None)


def _files_named(statement: ast.AST, importer: Path) -> Iterator[Path | None]:
    if isinstance(statement, ast.Import):
        for alias in statement.names:
            yield _file_of(_PACKAGE.parent.joinpath(*alias.name.split(".")))
    elif isinstance(statement, ast.ImportFrom):
        base = importer.parents[statement.level - 1] if statement.level else _PACKAGE.parent
        module = base.joinpath(*(statement.module or "").split("."))
        for alias in statement.names:
            yield _file_of(module / alias.name) or _file_of(module)


@cache
def _imported_by(file: Path) -> set[Path]:
    """The files of this package that it imports. A compiled function cannot import by itself."""
    statements = ast.parse(file.read_bytes()).body
    nodes = (node for s in statements if not isinstance(s, ast.FunctionDef) for node in ast.walk(s))
    return {found for node in nodes for found in _files_named(node, file) if found}


def _digest(file: Path) -> str:
    """Of a file and all that it imports from this package, directly or not."""
    sources, waiting = set(), {file}
    while waiting:
        sources |= waiting
        waiting = {found for source in waiting for found in _imported_by(source)} - sources
    contents = b"".join(source.read_bytes() for source in sorted(sources))
    return hashlib.sha256(contents).hexdigest()[:_DIGEST_LENGTH]


def _remove_outdated(folder: Path, name: str, digest: str) -> None:
    for file in folder.glob(f"{name}_{'?' * _DIGEST_LENGTH}-*"):
        if digest not in file.name:
            with contextlib.suppress(OSError):  # It only wastes space.
                file.unlink()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls.

    Numba's cache watches only the kernel's own file, although the functions and constants that
    it imports are compiled into it. So the kernel is named after the digest of them all: once
    one changes it is another function, of which the cache has no copy.
    """
    file, name = Path(inspect.getfile(function)), function.__qualname__
    digest = _digest(file)
    function.__qualname__ = f"{name}_{digest}"
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        message = "Every start compiles the engine. Set NUMBA_CACHE_DIR to a writable folder."
        warnings.warn(message, stacklevel=1)
    else:
        _remove_outdated(Path(dispatcher.stats.cache_path), f"{file.stem}.{name}", digest)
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
