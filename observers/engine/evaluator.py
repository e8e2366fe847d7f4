"""The lane evaluator: one compiled kernel that runs any tape on many runs at once.

Register r of run i is `work[r, i]`. Decoding an instruction is paid once for a whole row.
"""

import math

import numpy as np

from observers.arrays import Array, Integers
from observers.engine import opcodes as op
from observers.engine.compiled import inlined, kernel, subroutine, word
from observers.engine.elementary import LARGEST_ANGLE, cosine, exponential, sine
from observers.engine.riccati import solve_riccati
from observers.engine.vectors import (
    VECTOR,
    Pointer,
    absolute,
    address,
    any_lane,
    at_most,
    equal,
    floor,
    less,
    load,
    multiply_add,
    shifted,
    splat,
    square_root,
    store,
    where,
)


@subroutine
def _library(opcode: int, out: Pointer, a: Pointer, b: Pointer, width: int) -> None:
    for lane in range(width):
        x = a[lane]
        if opcode == op.SINE:
            out[lane] = math.sin(x)
        elif opcode == op.COSINE:
            out[lane] = math.cos(x)
        elif opcode == op.POWER:
            out[lane] = math.pow(x, b[lane])
        elif opcode == op.LOGARITHM:
            out[lane] = math.log(x)
        elif opcode == op.TANGENT:
            out[lane] = math.tan(x)
        elif opcode == op.ARCSINE:
            out[lane] = math.asin(x)
        elif opcode == op.ARCCOSINE:
            out[lane] = math.acos(x)
        elif opcode == op.ARCTANGENT:
            out[lane] = math.atan(x)
        elif opcode == op.ARCTANGENT2:
            out[lane] = math.atan2(x, b[lane])
        elif opcode == op.SINH:
            out[lane] = math.sinh(x)
        elif opcode == op.COSH:
            out[lane] = math.cosh(x)
        else:
            out[lane] = math.tanh(x)


@subroutine
def _trigonometric(opcode: int, out: Pointer, a: Pointer, width: int, spare: Pointer) -> None:
    for i in range(0, width, VECTOR):
        x = load(a, i)
        value = sine(x) if opcode == op.SINE else cosine(x)
        huge = less(LARGEST_ANGLE, absolute(x))
        if any_lane(huge):
            # Only the huge lanes take this value, so that no run depends on its neighbours.
            _library(opcode, spare, shifted(a, i), a, word(VECTOR))
            value = where(huge, load(spare, 0), value)
        store(out, i, value)


@subroutine
def _uncommon(opcode: int, out: Pointer, a: Pointer, b: Pointer, width: int) -> None:
    for i in range(0, width, VECTOR):
        x, y = load(a, i), load(b, i)
        if opcode == op.SQUARE_ROOT:
            value = square_root(x)
        elif opcode == op.ABSOLUTE:
            value = absolute(x)
        elif opcode == op.FLOOR:
            value = floor(x)
        elif opcode == op.SIGN:
            value = where(less(x, 0.0), -1.0, where(less(0.0, x), 1.0, x))
        elif opcode == op.LESS:
            value = less(x, y)
        elif opcode == op.AT_MOST:
            value = at_most(x, y)
        elif opcode == op.EQUAL:
            value = equal(x, y)
        elif opcode == op.MINIMUM:
            value = where(less(x, y), x, where(at_most(y, x), y, x + y))  # NaN stays NaN
        elif opcode == op.MAXIMUM:
            value = where(less(y, x), x, where(at_most(x, y), y, x + y))
        else:
            value = exponential(x)
        store(out, i, value)


@subroutine
def _add_past(
    out: Pointer, weight: float, line: Array, times: Array, step: int, moment: float
) -> None:
    """Add `weight` times the line's value at a past moment, interpolated between steps."""
    moment = min(max(moment, times[0]), times[step])
    after = step
    before = max(step - len(line) + 1, 0)
    while after - before > 1:
        middle = (before + after) // 2
        before, after = (middle, after) if times[middle] <= moment else (before, middle)
    span = times[after] - times[before]
    share = (moment - times[before]) / span if span > 0 else 1.0
    for lane in range(line.shape[1]):
        early, late = line[before % len(line), lane], line[after % len(line), lane]
        out[lane] += weight * (early + share * (late - early))


@subroutine
def _recall(out: Pointer, total: Pointer, delay: float, line: Array, times: Array, k: int) -> None:
    for lane in range(line.shape[1]):
        line[k % len(line), lane] = total[lane]
        out[lane] = 0.0
    _add_past(out, 1.0, line, times, k, times[min(k + 1, len(times) - 1)] - delay)
    _add_past(out, -1.0, line, times, k, times[k] - delay)


@inlined
def _execute(
    code: Pointer, at: int, end: int, work: Pointer, width: int, flags: int, scratch: Pointer
) -> int:
    """Run instructions from `at` until the end or a recall, and return where it stopped."""
    while at < end:
        opcode = code[5 * at]
        out = shifted(work, code[5 * at + 1] * width)
        a = shifted(work, code[5 * at + 2] * width)
        b = shifted(work, code[5 * at + 3] * width)
        c = shifted(work, code[5 * at + 4] * width)
        if opcode == op.MULTIPLY:
            for i in range(0, width, VECTOR):
                store(out, i, load(a, i) * load(b, i))
        elif opcode == op.MULTIPLY_ADD:
            for i in range(0, width, VECTOR):
                store(out, i, multiply_add(load(a, i), load(b, i), load(c, i)))
        elif opcode == op.MULTIPLY_SUBTRACT:
            for i in range(0, width, VECTOR):
                store(out, i, multiply_add(load(a, i), load(b, i), load(c, i) * -1.0))
        elif opcode == op.SUBTRACT_PRODUCT:
            for i in range(0, width, VECTOR):
                store(out, i, multiply_add(load(a, i) * -1.0, load(b, i), load(c, i)))
        elif opcode == op.ADD:
            for i in range(0, width, VECTOR):
                store(out, i, load(a, i) + load(b, i))
        elif opcode == op.SUBTRACT:
            for i in range(0, width, VECTOR):
                store(out, i, load(a, i) - load(b, i))
        elif opcode == op.DIVIDE:
            for i in range(0, width, VECTOR):
                store(out, i, load(a, i) / load(b, i))
        elif opcode == op.COPY:
            for i in range(0, width, VECTOR):
                store(out, i, load(a, i))
        elif opcode == op.SELECT:
            for i in range(0, width, VECTOR):
                store(out, i, where(load(a, i), load(b, i), load(c, i)))
        elif opcode == op.SINE or opcode == op.COSINE:
            _trigonometric(opcode, out, a, width, scratch)
        elif opcode == op.SKIP_UNLESS_FLAG:
            if not flags & code[5 * at + 2]:
                at += code[5 * at + 1]
        elif opcode == op.SKIP_UNLESS_ANY:
            total = splat(0.0)
            for i in range(0, width, VECTOR):
                total += load(a, i)
            if not any_lane(total):
                at += code[5 * at + 1]
        elif opcode == op.RICCATI:
            solve_riccati(out, word(code[5 * at + 2]), width, scratch)
        elif opcode == op.RECALL:
            break
        elif opcode >= op.POWER:
            _library(opcode, out, a, b, width)
        else:
            _uncommon(opcode, out, a, b, width)
        at += 1
    return at


@subroutine
def execute_block(code: Pointer, length: int, work: Pointer, scratch: Pointer) -> None:
    """For other kernels: run a tape without flags or delay lines on 64 lanes."""
    _execute(code, word(0), length, work, word(64), word(0), scratch)


@kernel
def run_steps(
    code: Integers,
    work: Array,
    scratch: Array,
    history: Array,
    times: Array,
    first: int,
    flags: Integers,
    feed: Array,
    feed_rows: Integers,
    noise: Array,
    noise_rows: Integers,
    slots: Integers,
    record: Array,
    record_rows: Integers,
    first_lane: int,
) -> None:
    """Run the tape for the steps `first` to `first + len(flags)`.

    Before the k-th, `feed[k]` gives a number to each feed register, and its chunk of `noise` a row
    to each noise register. After it, if `slots[k]` is not negative, the lanes from `first_lane` on
    of the record registers are copied to that slot of `record`.
    """
    width = work.shape[1]
    registers, instructions, spare = address(work), address(code), address(scratch)
    for k in range(len(flags)):
        for column in range(len(feed_rows)):
            for i in range(0, width, VECTOR):
                store(registers, feed_rows[column] * width + i, feed[k, column])
        for channel in range(len(noise_rows)):
            source = (channel * noise.shape[1] + (first + k) % noise.shape[1]) * noise.shape[2]
            for i in range(0, width, VECTOR):
                store(registers, noise_rows[channel] * width + i, load(address(noise), source + i))
        at, mask = word(0), word(flags[k])
        while True:
            # Constant widths let the compiler unroll the loops over a row.
            if width == 64:
                at = _execute(instructions, at, len(code), registers, word(64), mask, spare)
            elif width == VECTOR:
                at = _execute(instructions, at, len(code), registers, word(VECTOR), mask, spare)
            else:
                at = _execute(instructions, at, len(code), registers, width, mask, spare)
            if at >= len(code):
                break
            out = shifted(registers, code[at, 1] * width)
            total = shifted(registers, code[at, 2] * width)
            _recall(out, total, work[code[at, 3], 0], history[code[at, 4]], times, first + k)
            at += 1
        if slots[k] >= 0:
            for row in range(len(record_rows)):
                for lane in range(record.shape[2]):
                    record[slots[k], row, lane] = work[record_rows[row], first_lane + lane]


_NO_ROWS, _NOT_RECORDED = np.empty(0, np.int32), np.full(1, -1, np.int32)
_NO_TABLE, _NO_TIMES, _NO_FEED = np.empty((0, 1, 1)), np.empty(0), np.empty((1, 0))


def run_once(code: Integers, work: Array, flags: int, scratch: Array) -> None:
    """Run a tape that has no delay line. It shares the kernel, which halves the compile time."""
    step = (0, np.array([flags], np.int32), _NO_FEED, _NO_ROWS, _NO_TABLE, _NO_ROWS)
    run_steps(
        code, work, scratch, _NO_TABLE, _NO_TIMES, *step, _NOT_RECORDED, _NO_TABLE, _NO_ROWS, 0
    )
