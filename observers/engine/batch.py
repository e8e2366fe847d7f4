"""Evaluates CasADi expressions at many points on the lane evaluator, from any thread."""

from collections.abc import Callable, Mapping

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from observers.arrays import Array
from observers.engine.evaluator import run_once
from observers.engine.tape import SYMBOLIC_LOCK, Assembler

_LANES = 512


class Batch:
    """A compiled function of named vectors. `build` maps their symbols to named results."""

    def __init__(self, sizes: Mapping[str, int], build: Callable[..., Mapping[str, ca.SX]]) -> None:
        with SYMBOLIC_LOCK:
            assembler = Assembler()
            results = build(**{name: assembler.variable(name, n) for name, n in sizes.items()})
            assembler.store(results)
            self.tape = assembler.finish()
            self._results = list(results)

    def __call__(self, **inputs: ArrayLike) -> dict[str, Array]:
        """Inputs have shape (..., size) and broadcast; results have shape (..., rows, columns)."""
        arrays = {name: np.atleast_1d(np.asarray(value, float)) for name, value in inputs.items()}
        shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays.values()))
        count = int(np.prod(shape))
        columns = {
            name: np.broadcast_to(array, (*shape, array.shape[-1])).reshape(count, array.shape[-1])
            for name, array in arrays.items()
        }
        rows, scratch = self.tape.rows, self.tape.scratch()
        work = self.tape.registers(min(max(count, 1), _LANES), {})
        results = {name: np.empty((count, *rows[name].shape)) for name in self._results}
        for start in range(0, count, _LANES):
            lanes = min(_LANES, count - start)
            for name, values in columns.items():
                work[rows[name][:, 0], :lanes] = values[start : start + lanes].T
            run_once(self.tape.code, work, 0, scratch)
            for name, result in results.items():
                result[start : start + lanes] = work[rows[name], :lanes].transpose(2, 0, 1)
        return {name: value.reshape(shape + value.shape[1:]) for name, value in results.items()}
