"""Arithmetic on eight numbers at once, for kernels.

The compiler vectorises only simple loops, and never an exponential. With these a kernel is written
as for one number, and LLVM maps it to whatever vector registers the processor has. A comparison
gives 1 or 0 in each lane. None of this can be called from Python.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from processing.arrays import Floats, Singles

LANES = 8
Vector: TypeAlias = Any
Place: TypeAlias = int | tuple[int, ...]
Function = TypeVar("Function", bound=Callable[..., Any])

_DOUBLES, _SINGLES, _BITS = (
    ir.VectorType(kind, LANES) for kind in (ir.DoubleType(), ir.FloatType(), ir.IntType(64))
)
_ALIGN = ir.IntType(32)(4)
_FUSED = {"flags": ["contract"]}
_ROUNDER = 1.5 * 2**52
"""Adding this leaves a whole number in the lowest bits."""
_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
"""The first has so few bits that its multiples are exact."""


def padded(count: int) -> int:
    """Whole vectors for so many numbers, and one more, so that a vector may start at any."""
    return -(-count // LANES) * LANES + LANES


def aligned_zeros(*shape: int) -> Floats:
    """No vector of these lies across two cache lines."""
    room = np.zeros(math.prod(shape) + LANES)
    start = -room.__array_interface__["data"][0] // 8 % LANES
    return room[start : start - LANES].reshape(shape)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)  # type: ignore[no-untyped-call]


_VECTOR = _VectorType()


def _all(number: float, kind: Any = _DOUBLES) -> Any:
    return ir.Constant(kind, [number] * LANES)


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(ir.IntType(32), LANES), lanes)
    return builder.shuffle_vector(vector, vector, order)


def _vectors(context: Any, builder: Any, values: Any, kinds: Any) -> list[Any]:
    """A number stands for a vector of eight of it."""
    vectors = []
    for value, kind in zip(values, kinds, strict=True):
        if kind != _VECTOR:
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_all(0.0), number, ir.IntType(32)(0))
            value = _shuffled(builder, first, [0] * LANES)
        vectors.append(value)
    return vectors


def _lowered(build: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, values: build(
        builder, *_vectors(context, builder, values, signature.args)
    )


def _operation(build: Callable[..., Any], result: Any = _VECTOR) -> Callable[[Function], Function]:
    """Make the decorated function, which only declares and describes it, do this in kernels."""

    def define(function: Function) -> Function:
        count = function.__code__.co_argcount
        typers = (lambda a: result, lambda a, b: result, lambda a, b, c: result)
        type_callable(function)(lambda _: typers[count - 1])
        lower_builtin(function, *[types.Any] * count)(_lowered(build))
        return function

    return define


def _binary(operation: Any, build: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda a, b: _VECTOR if _VECTOR in (a, b) else None)
    for kinds in ((_VECTOR, _VECTOR), (_VECTOR, types.Number), (types.Number, _VECTOR)):
        lower_builtin(operation, *kinds)(_lowered(build))


def _arithmetic(name: str, builder: Any, a: Any, b: Any) -> Any:
    return getattr(builder, name)(a, b, **_FUSED)


def _comparison(sign: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(sign, a, b), _all(1.0), _all(0.0))


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _binary(getattr(operator, _prefix + _name), partial(_arithmetic, _instruction))
_binary(operator.lt, partial(_comparison, "<"))
_binary(operator.gt, partial(_comparison, ">"))


def _llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), values
    )


def _call(name: str, builder: Any, vector: Any) -> Any:
    return _llvm(builder, f"{name}.v{LANES}f64", _DOUBLES, vector)


def _where(builder: Any, condition: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("!=", condition, _all(0.0)), a, b)


def _total(builder: Any, vector: Any) -> Any:
    for apart in (4, 2, 1):
        vector = builder.fadd(vector, _shuffled(builder, vector, [n ^ apart for n in range(LANES)]))
    return builder.extract_element(vector, ir.IntType(32)(0))


def _any(builder: Any, condition: Any) -> Any:
    lanes = builder.bitcast(builder.fcmp_ordered("!=", condition, _all(0.0)), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", lanes, lanes.type(0))


def _series(builder: Any, x: Any, terms: list[float]) -> Any:
    total = _all(terms[-1])
    for term in terms[-2::-1]:
        total = builder.fadd(builder.fmul(total, x, **_FUSED), _all(term), **_FUSED)
    return total


def _exp(builder: Any, x: Any) -> Any:
    """2ᵏ eʳ, with r so small that twelve terms of its series do."""
    for sign, limit in (("<", -700.0), (">", 700.0)):
        x = builder.select(builder.fcmp_ordered(sign, x, _all(limit)), _all(limit), x)
    rounded = builder.fadd(builder.fmul(x, _all(1 / math.log(2))), _all(_ROUNDER))
    k = builder.fsub(rounded, _all(_ROUNDER))
    for part in (_LN2_HIGH, _LN2_LOW):
        x = builder.fsub(x, builder.fmul(k, _all(part), **_FUSED), **_FUSED)
    exponent = builder.add(builder.bitcast(rounded, _BITS), _all(1023, _BITS))
    power = builder.bitcast(builder.shl(exponent, _all(52, _BITS)), _DOUBLES)
    return builder.fmul(power, _series(builder, x, [1 / math.factorial(n) for n in range(13)]))


def _log(builder: Any, x: Any) -> Any:
    """k ln 2 + 2 artanh((m − 1) / (m + 1)), where x = 2ᵏ m and m is within √2 of 1."""
    bits, root = builder.bitcast(x, _BITS), int(np.float64(0.5**0.5).view(np.int64))
    k = builder.ashr(builder.sub(bits, _all(root, _BITS)), _all(52, _BITS))
    m = builder.bitcast(builder.sub(bits, builder.shl(k, _all(52, _BITS))), _DOUBLES)
    s = builder.fdiv(builder.fsub(m, _all(1.0)), builder.fadd(m, _all(1.0)))
    series = _series(builder, builder.fmul(s, s), [2 / (2 * n + 1) for n in range(10)])
    whole = builder.fmul(builder.sitofp(k, _DOUBLES), _all(math.log(2)))
    return builder.fadd(whole, builder.fmul(s, series, **_FUSED), **_FUSED)


@_operation(lambda builder, vector: vector)
def repeated(number: float) -> Vector:
    """The same in every lane."""


@_operation(_where)
def where(condition: Vector, a: Vector, b: Vector) -> Vector:
    """Each lane of `a` in which the condition is not 0, and of `b` in the others."""


@_operation(_any, types.boolean)
def in_any(condition: Vector) -> Any:
    """Whether any lane is not 0."""


@_operation(_total, types.float64)
def total(vector: Vector) -> Any:
    """The sum of the lanes."""


@_operation(partial(_call, "fabs"))
def absolute(x: Vector) -> Vector:
    """Of each lane."""


@_operation(partial(_call, "sqrt"))
def sqrt(x: Vector) -> Vector:
    """Of each lane."""


@_operation(partial(_call, "floor"))
def floor(x: Vector) -> Vector:
    """Of each lane."""


@_operation(_exp)
def exp(x: Vector) -> Vector:
    """Of each lane, held between −700 and 700."""


@_operation(_log)
def log(x: Vector) -> Vector:
    """Of each lane that is above 0 and finite. The others give some finite number."""


def _address(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """Of a vector in an array, and which of its lanes lie before the end of the last axis."""
    array, place = signature.args[:2]
    kinds, numbers = [place], [values[1]]
    if not isinstance(place, types.Integer):
        kinds, numbers = list(place), cgutils.unpack_tuple(builder, values[1])
    indices = [context.cast(builder, n, k, types.intp) for n, k in zip(numbers, kinds, strict=True)]
    view = context.make_array(array)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, array, view, indices)
    room = builder.sub(builder.extract_value(view.shape, array.ndim - 1), indices[-1])
    rooms = builder.insert_element(_all(0, _BITS), room, ir.IntType(32)(0))
    lanes = ir.Constant(_BITS, list(range(LANES)))
    inside = builder.icmp_signed("<", lanes, _shuffled(builder, rooms, [0] * LANES))
    return builder.bitcast(first, _stored(array).as_pointer()), inside


def _stored(array: Any) -> Any:
    return _DOUBLES if array.dtype == types.float64 else _SINGLES


def _holds_vectors(array: Any) -> bool:
    return bool(array.dtype in (types.float32, types.float64) and array.layout == "C")


def _loader(is_masked: bool) -> Callable[[Floats | Singles, Place], Vector]:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        at, inside = _address(context, builder, signature, values)
        kind, name = _stored(signature.args[0]), f"v{LANES}f{signature.args[0].dtype.bitwidth}.p0"
        if is_masked:
            vector = _llvm(
                builder, f"masked.load.{name}", kind, at, _ALIGN, inside, _all(0.0, kind)
            )
        else:
            vector = builder.load(at, align=_ALIGN.constant)
        return vector if kind == _DOUBLES else builder.fpext(vector, _DOUBLES)

    def load(_: Any, array: Any, place: Any) -> Any:
        return (_VECTOR(array, place), build) if _holds_vectors(array) else None

    return cast(Callable[[Floats | Singles, Place], Vector], intrinsic(load))


def _storer(is_masked: bool) -> Callable[[Floats | Singles, Place, Vector], None]:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        at, inside = _address(context, builder, signature, values)
        kind, name = _stored(signature.args[0]), f"v{LANES}f{signature.args[0].dtype.bitwidth}.p0"
        (vector,) = _vectors(context, builder, values[2:], signature.args[2:])
        vector = vector if kind == _DOUBLES else builder.fptrunc(vector, kind)
        if is_masked:
            _llvm(builder, f"masked.store.{name}", ir.VoidType(), vector, at, _ALIGN, inside)
        else:
            builder.store(vector, at, align=_ALIGN.constant)
        return context.get_dummy_value()

    def store(_: Any, array: Any, place: Any, value: Any) -> Any:
        return (types.none(array, place, value), build) if _holds_vectors(array) else None

    return cast(Callable[[Floats | Singles, Place, Vector], None], intrinsic(store))


load, store = _loader(False), _storer(False)
"""`load(array, place)` gives the numbers from a place on, along the last axis, which must have
room for them. `store(array, place, vector)` puts them there."""
load_within, store_within = _loader(True), _storer(True)
"""The same, but lanes beyond the end of that axis are read as 0 and are not written."""
