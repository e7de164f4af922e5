"""Eight numbers at a time, for kernels whose loops are too short for the compiler to vectorise.

These work inside kernels only. LLVM turns them into whatever the processor offers. Arrays must be
two-dimensional, of doubles, and contiguous. Columns past the end of a row read as zero and are not
written, so no array needs padding.
"""

from collections.abc import Callable
from typing import Any, NewType, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from processing.arrays import Floats

LANES = 8
Lanes = NewType("Lanes", object)
_Operand = Lanes | float

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDICES = ir.VectorType(ir.IntType(64), LANES)
_MATRIX = types.Array(types.float64, 2, "C")


class _LanesType(types.Type):
    pass


class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)  # type: ignore[no-untyped-call]


_LANES = _LanesType("lanes")
register_model(_LanesType)(_LanesModel)


def _spread(builder: Any, value: Any, vector: Any) -> Any:
    if value.type == vector:
        return value
    first = builder.insert_element(vector(None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def _call(builder: Any, name: str, result: Any, *arguments: Any, **options: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}")
    return builder.call(function, arguments, **options)


def _place(context: Any, builder: Any, matrix: Any, row: Any, column: Any) -> tuple[Any, Any, Any]:
    """The address, its alignment, and which lanes lie inside the row."""
    array = context.make_array(_MATRIX)(context, builder, matrix)
    width = builder.extract_value(array.shape, 1)
    address = builder.gep(array.data, [builder.add(builder.mul(row, width), column)])
    room = _spread(builder, builder.sub(width, column), _INDICES)
    inside = builder.icmp_signed("<", _INDICES(list(range(LANES))), room)
    return builder.bitcast(address, _DOUBLES.as_pointer()), cgutils.int32_t(8), inside


def _load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        place = _place(context, builder, *values)
        return _call(builder, f"masked.load.v{LANES}f64.p0", _DOUBLES, *place, _DOUBLES(None))

    return (_LANES(matrix, types.int64, types.int64), emit) if _is_matrix(matrix) else None


def _store(_: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        place = _place(context, builder, *values[:3])
        _call(builder, f"masked.store.v{LANES}f64.p0", ir.VoidType(), values[3], *place)

    signature = types.void(matrix, types.int64, types.int64, _LANES)
    return (signature, emit) if _is_matrix(matrix) and matrix.mutable else None


def _fused(_: Any, factor: Any, other: Any, addend: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        vectors = (_spread(builder, value, _DOUBLES) for value in values)
        return _call(builder, f"fmuladd.v{LANES}f64", _DOUBLES, *vectors)

    return _taking(factor, other, addend), emit


def _at_least(_: Any, value: Any, least: Any, then: Any, otherwise: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        value, least, then, otherwise = (_spread(builder, each, _DOUBLES) for each in values)
        return builder.select(builder.fcmp_ordered(">=", value, least), then, otherwise)

    return _taking(value, least, then, otherwise), emit


def _ratio(_: Any, top: Any, bottom: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.fdiv(*(_spread(builder, value, _DOUBLES) for value in values))

    return _taking(top, bottom), emit


def _root(_: Any, lanes: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _call(builder, f"sqrt.v{LANES}f64", _DOUBLES, *values)

    return _LANES(_LANES), emit


def _zeros(_: Any) -> Any:
    return _LANES(), lambda *_: _DOUBLES(None)


def _total(_: Any, lanes: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        name, nothing = f"vector.reduce.fadd.v{LANES}f64", ir.DoubleType()(-0.0)
        return _call(builder, name, ir.DoubleType(), nothing, *values, fastmath=("reassoc",))

    return types.float64(_LANES), emit


def _taking(*kinds: Any) -> Any:
    return _LANES(*(_LANES if kind == _LANES else types.float64 for kind in kinds))


def _is_matrix(kind: Any) -> bool:
    wanted = (types.float64, 2, "C")
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == wanted


load = cast(Callable[[Floats, int, int], Lanes], intrinsic(_load))
"""`load(matrix, row, column)`: from that column on."""
store = cast(Callable[[Floats, int, int, Lanes], None], intrinsic(_store))
fused = cast(Callable[[_Operand, _Operand, _Operand], Lanes], intrinsic(_fused))
"""`fused(a, b, c)` is a × b + c. A single number stands for itself in every lane."""
at_least = cast(Callable[[_Operand, _Operand, _Operand, _Operand], Lanes], intrinsic(_at_least))
"""`at_least(a, b, c, d)` is c where a ≥ b, and d elsewhere."""
ratio = cast(Callable[[_Operand, _Operand], Lanes], intrinsic(_ratio))
root = cast(Callable[[Lanes], Lanes], intrinsic(_root))
zeros = cast(Callable[[], Lanes], intrinsic(_zeros))
total = cast(Callable[[Lanes], float], intrinsic(_total))
