"""A Numba type for eight doubles at once.

LLVM maps it to the widest registers the processor has. Plain loops vectorise only when the
compiler can rule out overlap, which it cannot for registers chosen at run time. A mask is a vector
of ones and zeros. Memory is reached through raw pointers, which need no reference counts.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vector: TypeAlias = Any
Pointer: TypeAlias = Any

VECTOR = 8

_DOUBLES = ir.VectorType(ir.DoubleType(), VECTOR)
_INTEGERS = ir.VectorType(ir.IntType(64), VECTOR)
_ZEROS = ir.Constant(_DOUBLES, [0.0] * VECTOR)
_ONES = ir.Constant(_DOUBLES, [1.0] * VECTOR)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector8")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


_vector = _VectorType()


def _widen(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _vector:
        return value
    scalar = context.cast(builder, value, numba_type, types.float64)
    first = builder.insert_element(_ZEROS, scalar, ir.Constant(ir.IntType(32), 0))
    lane_zero = ir.Constant(ir.VectorType(ir.IntType(32), VECTOR), [0] * VECTOR)
    return builder.shuffle_vector(first, first, lane_zero)


def _lanewise(arity: int, emit: Callable[..., Any], result: Any = _vector) -> Any:
    """An intrinsic on vectors; a number in place of a vector stands for all lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))

    typers = {
        1: lambda _, a: (result(a), generate),
        2: lambda _, a, b: (result(a, b), generate),
        3: lambda _, a, b, c: (result(a, b, c), generate),
    }
    return intrinsic(typers[arity])


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        signature = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
        declared = cgutils.get_or_insert_function(
            builder.module, signature, f"llvm.{name}.v{VECTOR}f64"
        )
        return builder.call(declared, values)

    return emit


def _comparison(symbol: str) -> Any:
    return _lanewise(2, lambda b, x, y: b.select(b.fcmp_ordered(symbol, x, y), _ONES, _ZEROS))


def _is_set(builder: Any, mask: Any) -> Any:
    return builder.fcmp_unordered("!=", mask, _ZEROS)


def _emit_any(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(_is_set(builder, mask), ir.IntType(VECTOR))
    return builder.icmp_unsigned("!=", bits, ir.Constant(ir.IntType(VECTOR), 0))


def _emit_power_of_two(builder: Any, exponent: Any) -> Any:
    # Adding 2^52 leaves the biased exponent in the low bits, from where a shift puts it in place.
    biased = builder.fadd(exponent, ir.Constant(_DOUBLES, [2.0**52 + 1023] * VECTOR))
    bits = builder.shl(builder.bitcast(biased, _INTEGERS), ir.Constant(_INTEGERS, [52] * VECTOR))
    return builder.bitcast(bits, _DOUBLES)


def _emit_exponent(builder: Any, x: Any) -> Any:
    bits = builder.lshr(builder.bitcast(x, _INTEGERS), ir.Constant(_INTEGERS, [52] * VECTOR))
    shift = builder.bitcast(ir.Constant(_DOUBLES, [2.0**52] * VECTOR), _INTEGERS)
    biased = builder.bitcast(builder.or_(bits, shift), _DOUBLES)
    return builder.fsub(biased, ir.Constant(_DOUBLES, [2.0**52 + 1023] * VECTOR))


splat = _lanewise(1, lambda _, x: x)
absolute = _lanewise(1, _llvm("fabs"))
square_root = _lanewise(1, _llvm("sqrt"))
floor = _lanewise(1, _llvm("floor"))
nearest = _lanewise(1, _llvm("rint"))
power_of_two = _lanewise(1, _emit_power_of_two)
binary_exponent = _lanewise(1, _emit_exponent)
multiply_add = _lanewise(3, _llvm("fmuladd"))
less = _comparison("<")
at_most = _comparison("<=")
equal = _comparison("==")
where = _lanewise(3, lambda b, mask, x, y: b.select(_is_set(b, mask), x, y))
any_lane = _lanewise(1, _emit_any, types.boolean)


def _define_operator(symbols: tuple[Any, ...], instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return getattr(builder, instruction)(*(_widen(context, builder, *pair) for pair in pairs))

    for symbol in symbols:
        type_callable(symbol)(lambda _: lambda a, b: _vector if _vector in (a, b) else None)
        for operands in ((_vector, _vector), (_vector, types.Number), (types.Number, _vector)):
            lower_builtin(symbol, *operands)(generate)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv,), "fdiv")


def _vector_address(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), _DOUBLES.as_pointer())


def _address(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), generate


def _shifted(_: Any, pointer: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [values[1]])

    return pointer(pointer, types.intp), generate


def _load(_: Any, pointer: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_vector_address(builder, *values), align=8, typ=_DOUBLES)

    return _vector(pointer, types.intp), generate


def _store(_: Any, pointer: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        widened = _widen(context, builder, values[2], signature.args[2])
        builder.store(widened, _vector_address(builder, *values[:2]), align=8)
        return context.get_dummy_value()

    return types.void(pointer, types.intp, value), generate


address: Callable[[Any], Pointer] = intrinsic(_address)
shifted: Callable[[Pointer, int], Pointer] = intrinsic(_shifted)
load: Callable[[Pointer, int], Vector] = intrinsic(_load)
store: Callable[[Pointer, int, Vector], None] = intrinsic(_store)
