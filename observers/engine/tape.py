"""Assembles assignments between CasADi symbols into a tape for the lane evaluator."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

import casadi as ca
import numpy as np

from observers.arrays import Array, Integers, Mask
from observers.engine import opcodes as op
from observers.engine.evaluator import run_once
from observers.engine.lowering import INPUT, LITERAL, Graph
from observers.engine.riccati import scratch_size
from observers.engine.vectors import VECTOR

# CasADi expressions share reference-counted nodes, so only one thread may touch them at a time.
SYMBOLIC_LOCK = threading.RLock()

_UNUSED = 0  # The register that takes the structural zeros of a constant.


def _aligned_zeros(count: int) -> Array:
    memory = np.zeros(count + VECTOR)
    start = -(memory.ctypes.data // 8) % VECTOR
    return memory[start : start + count]


@dataclass(frozen=True)
class Tape:
    """Instructions and the names of their registers. It holds no state, so threads share it."""

    prologue: Integers
    code: Integers
    rows: Mapping[str, Integers]
    literals: Mapping[float, int]
    size: int
    riccati_size: int
    delay_lines: int

    def registers(self, lanes: int, constants: Mapping[str, Array]) -> Array:
        """Fresh registers for at least `lanes` runs, with all that depends on constants alone.

        A constant may have a further last axis, with a value for each lane.
        """
        width = -(-lanes // VECTOR) * VECTOR
        work = _aligned_zeros(self.size * width).reshape(self.size, width)
        work[list(self.literals.values())] = np.array(list(self.literals))[:, None]
        for name, value in constants.items():
            work[self.rows[name].ravel()] = (
                np.reshape(value, (self.rows[name].size, -1)) if np.size(value) else 0
            )
        run_once(self.prologue, work, 0, self.scratch())
        return work

    def scratch(self) -> Array:
        return _aligned_zeros(scratch_size(self.riccati_size))


class Assembler:
    """Builds a tape. Hold `SYMBOLIC_LOCK` while using one."""

    def __init__(self) -> None:
        self._size = 1
        self._rows: dict[str, Integers] = {}
        self._literals: dict[float, int] = {}
        self._fixed: set[int] = set()
        self._hoisted: dict[tuple[int, ...], int] = {}
        self._temporaries: list[int] = []
        self._prologue: list[list[int]] = []
        self._code: list[list[int]] = []
        self._riccati_size = 1
        self._delay_lines = 0

    def _new_row(self) -> int:
        self._size += 1
        return self._size - 1

    def _declare(self, name: str, pattern: Mask, symmetric: bool) -> ca.SX:
        symbols = ca.SX.zeros(*pattern.shape)
        rows = np.full(pattern.shape, _UNUSED, np.int32)
        for i, j in np.argwhere(pattern).tolist():
            if symmetric and j < i:
                rows[i, j], symbols[i, j] = rows[j, i], symbols[j, i]
            else:
                rows[i, j] = self._new_row()
                symbols[i, j] = ca.SX.sym(str(rows[i, j]))
        assert name not in self._rows, f"{name} is declared twice"
        self._rows[name] = rows
        return symbols

    def variable(
        self, name: str, rows: int = 1, columns: int = 1, symmetric: bool = False
    ) -> ca.SX:
        """A matrix of registers that keep their values between steps."""
        return self._declare(name, np.ones((rows, columns), bool), symmetric)

    def variable_like(self, other: ca.SX) -> ca.SX:
        """A new variable with the shape and the symmetry of another."""
        mirrored = other.is_square() and ca.is_equal(other, other.T)
        return self.variable(f"copy{len(self._rows)}", other.size1(), other.size2(), mirrored)

    def constant(self, name: str, pattern: Mask) -> ca.SX:
        """A matrix that is set once per simulation, and is zero outside the pattern."""
        pattern = pattern if pattern.ndim == 2 else pattern.reshape(-1, 1)
        symbols = self._declare(name, pattern, False)
        self._fixed.update(self._rows[name].ravel().tolist())
        return symbols

    def assign(self, pairs: Iterable[tuple[ca.SX, ca.SX]]) -> None:
        """Give variables new values, all computed from the old ones."""
        updates: dict[int, ca.SX] = {}
        for variable, value in pairs:
            dense = ca.densify(ca.SX(value) + ca.SX.zeros(variable.shape))
            for symbol, entry in zip(variable.nonzeros(), dense.nonzeros(), strict=True):
                updates.setdefault(_row_of(symbol), entry)
        if updates:
            self._emit(Graph(ca.vertcat(*updates.values())), list(updates))

    def store(self, values: Mapping[str, ca.SX]) -> list[ca.SX]:
        """New variables with these names and values."""
        variables = [self.variable(name, *value.shape) for name, value in values.items()]
        self.assign(zip(variables, values.values(), strict=True))
        return variables

    def temporary(self, value: ca.SX) -> ca.SX:
        """This value, computed here once for the sections that follow."""
        return self.store({f"temporary{len(self._rows)}": value})[0]

    def accumulate(self, values: Mapping[str, ca.SX]) -> None:
        """New variables that start at zero and gain these values each time."""
        totals = [self.variable(name, *value.shape) for name, value in values.items()]
        self.assign((t, t + value) for t, value in zip(totals, values.values(), strict=True))

    def _place_constants(self, graph: Graph) -> dict[int, int]:
        """Find the inputs' registers, and move what depends on constants alone to the prologue."""
        rows: dict[int, int] = {}
        for index in graph.needed():
            value = graph.values[index]
            if value.opcode == INPUT:
                rows[index] = int(value.name)
            elif value.opcode == LITERAL:
                if value.number not in self._literals:
                    self._literals[value.number] = self._new_row()
                rows[index] = self._literals[value.number]
                self._fixed.add(rows[index])
            elif all(rows.get(operand) in self._fixed for operand in value.operands):
                key = (value.opcode, *(rows[operand] for operand in value.operands))
                if key not in self._hoisted:
                    self._hoisted[key] = self._new_row()
                    self._prologue.append(_instruction(key[0], self._hoisted[key], *key[1:]))
                rows[index] = self._hoisted[key]
                self._fixed.add(rows[index])
        return rows

    def _emit(self, graph: Graph, targets: list[int]) -> None:
        rows = self._place_constants(graph)
        placed = set(rows)
        graph.fuse_products(placed)
        order = [index for index in graph.needed() if index not in placed]
        end = len(graph.values)
        last_use = {o: index for index in order for o in graph.values[index].operands}
        last_use.update(dict.fromkeys(graph.results, end))
        last_read = {rows[index]: last_use.get(index, -1) for index in placed}
        target_of = dict(zip(graph.results, targets, strict=True))
        free = self._temporaries[::-1]
        temporary: set[int] = set()

        def take_temporary() -> int:
            if not free:
                self._temporaries.append(self._new_row())
                return self._temporaries[-1]
            return free.pop()

        for index in order:
            value = graph.values[index]
            free += [rows[o] for o in set(value.operands) & temporary if last_use[o] == index]
            # A result goes straight to its variable once nothing reads the old value.
            if index in target_of and last_read.get(target_of[index], -1) <= index:
                rows[index] = target_of[index]
            else:
                rows[index] = take_temporary()
                temporary.add(index)
            operands = (rows[operand] for operand in value.operands)
            self._code.append(_instruction(value.opcode, rows[index], *operands))

        copies = {t: rows[r] for t, r in zip(targets, graph.results, strict=True) if t != rows[r]}
        for target, source in copies.items():
            if source in copies:
                copies[target] = take_temporary()
                self._code.append(_instruction(op.COPY, copies[target], source))
        self._code += [_instruction(op.COPY, target, source) for target, source in copies.items()]

    @contextmanager
    def _skippable(self, opcode: int, operand: int) -> Iterator[None]:
        start = len(self._code)
        self._code.append(_instruction(opcode, 0, operand))
        yield
        self._code[start][1] = len(self._code) - start - 1

    def when(self, flags: int) -> AbstractContextManager[None]:
        """What is assembled inside runs only at steps that have one of these flags."""
        return self._skippable(op.SKIP_UNLESS_FLAG, flags)

    def when_any(self, condition: ca.SX) -> AbstractContextManager[None]:
        """What is assembled inside runs only if this variable is 1 in some lane."""
        return self._skippable(op.SKIP_UNLESS_ANY, _row_of(condition))

    def riccati(self, A: ca.SX, S: ca.SX, Q: ca.SX, last: ca.SX) -> tuple[ca.SX, ca.SX]:
        """The stabilising P of AP + PAᵀ − PSP + Q = 0 and 1; or `last` and 0 if there is none."""
        n, first = A.size1(), self._size
        matrices = [self.variable(f"riccati{self._size}", n, n) for _ in range(4)]
        solved = self.variable(f"riccati{self._size}")
        self.assign(zip(matrices, (A, S, Q, last), strict=True))
        self._code.append(_instruction(op.RICCATI, first, n))
        self._riccati_size = max(self._riccati_size, n)
        return matrices[3], solved

    def recall(self, total: ca.SX, delay: ca.SX) -> ca.SX:
        """What the variable `total` gained over the current step shifted `delay` into the past.

        The part of that span which lies after the step's start is left out.
        """
        gained = self.variable(f"recall{self._size}", total.numel())
        for out, source in zip(gained.nonzeros(), total.nonzeros(), strict=True):
            rows = _row_of(out), _row_of(source), _row_of(delay)
            self._code.append(_instruction(op.RECALL, *rows, self._delay_lines))
            self._delay_lines += 1
        return gained

    def finish(self) -> Tape:
        return Tape(
            prologue=np.array(self._prologue, np.int32).reshape(-1, 5),
            code=np.array(self._code, np.int32).reshape(-1, 5),
            rows=self._rows,
            literals=self._literals,
            size=self._size,
            riccati_size=self._riccati_size,
            delay_lines=self._delay_lines,
        )


def _row_of(symbol: ca.SX) -> int:
    """A symbol is named after its register."""
    return int(symbol.name())


def _instruction(opcode: int, target: int, a: int = 0, b: int = 0, c: int = 0) -> list[int]:
    return [opcode, target, a, b, c]
