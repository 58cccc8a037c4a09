"""Sixteen numbers at once, as a value type for Numba kernels.

Numba's own vectoriser gives up on neighbour searches and table lookups. ``Lanes`` are LLVM's generic
vectors, which compile to AVX-512, AVX2, SSE or NEON, whichever the CPU has. Arithmetic, comparisons and the
functions below work lane by lane; a scalar operand is converted to the type of the lanes and repeated.
Integer lanes are signed. Nothing here checks bounds, and nothing can be called outside a kernel.

Numba's cache does not see edits to this file: delete the ``__pycache__`` beside it after one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
_INT32 = ir.IntType(32)


class Lanes(types.Type):
    """``WIDTH`` values of one scalar type."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


_MASK = Lanes(types.boolean)


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, len(picks)), picks))


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, lanes: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, given, lanes.dtype), _INT32(0))
    return _shuffle(builder, first, empty, [0] * WIDTH)


def _common_lanes_type(*operands: Any) -> Lanes | None:
    """The one type of lanes among the operands, if there is exactly one."""
    kinds = {operand for operand in operands if isinstance(operand, Lanes)}
    return kinds.pop() if len(kinds) == 1 else None


def _is_float(value: Any) -> bool:
    return not isinstance(value.type.element, ir.IntType)


def _compare(builder: Any, symbol: str, a: Any, b: Any) -> Any:
    return (builder.fcmp_ordered if _is_float(a) else builder.icmp_signed)(symbol, a, b)


def _call_llvm(builder: Any, name: str, value: Any) -> Any:
    suffix = "f32" if isinstance(value.type.element, ir.FloatType) else "f64"
    kind = ir.FunctionType(value.type, [value.type])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}{suffix}")
    return builder.call(function, [value])


def _register_binary(function: Any, emit: Callable[..., Any], result: Lanes | None = None) -> None:
    """Teach Numba ``function(a, b)`` where either side is lanes."""

    def result_type(a: Any, b: Any) -> Lanes | None:
        lanes = _common_lanes_type(a, b)
        return lanes and (result or lanes)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _common_lanes_type(*signature.args)
        assert lanes
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, value, given, lanes) for value, given in pairs))

    type_callable(function)(lambda context: result_type)
    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *operands)(lower)


def _arithmetic(for_floats: str, for_integers: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        if _is_float(a):  # "contract" allows fused multiply-adds, but no reordering
            return getattr(builder, for_floats)(a, b, flags=["contract"])
        return getattr(builder, for_integers)(a, b)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: _compare(builder, symbol, a, b)


def _choice(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(_compare(builder, symbol, a, b), a, b)


def minimum(a: Any, b: Any) -> Any:
    """The smaller value in each lane."""


def maximum(a: Any, b: Any) -> Any:
    """The larger value in each lane."""


_register_binary(minimum, _choice("<"))
_register_binary(maximum, _choice(">"))
_register_binary(operator.add, _arithmetic("fadd", "add"))
_register_binary(operator.iadd, _arithmetic("fadd", "add"))
_register_binary(operator.sub, _arithmetic("fsub", "sub"))
_register_binary(operator.mul, _arithmetic("fmul", "mul"))
_register_binary(operator.truediv, ir.IRBuilder.fdiv)
_register_binary(operator.lshift, ir.IRBuilder.shl)
_register_binary(operator.and_, ir.IRBuilder.and_)
_register_binary(operator.or_, ir.IRBuilder.or_)
_register_binary(operator.xor, ir.IRBuilder.xor)
_register_binary(operator.lt, _comparison("<"), _MASK)
_register_binary(operator.le, _comparison("<="), _MASK)
_register_binary(operator.gt, _comparison(">"), _MASK)
_register_binary(operator.eq, _comparison("=="), _MASK)


@intrinsic
def full(_: Any, value: Any, dtype: Any) -> Any:
    """``value`` in every lane."""
    lanes = Lanes(dtype.instance_type)
    return lanes(value, dtype), lambda context, builder, _, v: _as_lanes(context, builder, v[0], value, lanes)


def _element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index = signature.args[:2]
    start = context.make_array(array)(context, builder, values[0]).data
    return builder.gep(start, [context.cast(builder, values[1], index, types.intp)])


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = context.get_value_type(Lanes(signature.args[0].dtype))
    return builder.bitcast(_element(context, builder, signature, values), lanes.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """``array.flat[index : index + WIDTH]`` of a C-contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=1)

    return (Lanes(array.dtype)(array, index), emit) if array.layout == "C" else None


@intrinsic
def row(_: Any, array: Any, origin: Any, index: Any) -> Any:
    """``load(array, origin + index * WIDTH)``, in a form that lets loads share either part of the address."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        steps = context.cast(builder, values[2], index, types.intp)
        return builder.load(builder.gep(_address(context, builder, signature, values), [steps]), align=1)

    return (Lanes(array.dtype)(array, origin, index), emit) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write lanes to ``array.flat[index : index + WIDTH]`` of a C-contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=1)

    fits = array.layout == "C" and array.dtype == lanes.dtype
    return (types.none(array, index, lanes), emit) if fits else None


@intrinsic
def registers(_: Any, items: Any, dtype: Any) -> Any:
    """Allocate one set of lanes for each item of a tuple, to be indexed like an array.

    Their values are unset. Unrolled loops keep them in the CPU's registers.
    """
    lanes = Lanes(dtype.instance_type)

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(lanes), size=len(items))

    return types.CPointer(lanes)(items, dtype), emit


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Choose lane by lane, as ``numpy.where`` does. Two scalars give float32 lanes."""
    lanes = _common_lanes_type(yes, no) or Lanes(types.float32)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = _as_lanes(context, builder, values[1], yes, lanes)
        return builder.select(values[0], first, _as_lanes(context, builder, values[2], no, lanes))

    return lanes(mask, yes, no), emit


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    """Whether a comparison holds in some lane."""
    bits = ir.IntType(WIDTH)
    return types.boolean(mask), lambda _, b, __, v: b.icmp_unsigned("!=", b.bitcast(v[0], bits), bits(0))


@intrinsic
def lane_bits(_: Any, mask: Any) -> Any:
    """A comparison as an integer, with a bit for each lane."""
    bits = ir.IntType(WIDTH)
    return types.int64(mask), lambda _, b, __, v: b.zext(b.bitcast(v[0], bits), ir.IntType(64))


@intrinsic
def item(_: Any, array: Any, index: Any) -> Any:
    """``array.flat[index]`` of a C-contiguous array. Numba's own indexing tests every index for a minus sign."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_element(context, builder, signature, values))

    return (array.dtype(array, index), emit) if array.layout == "C" else None


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write one value to ``array.flat[index]`` of a C-contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        converted = context.cast(builder, values[2], value, array.dtype)
        builder.store(converted, _element(context, builder, signature, values))

    return (types.none(array, index, value), emit) if array.layout == "C" else None


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest set bit of a scalar that is not 0."""
    return bits(bits), lambda _, builder, __, values: builder.cttz(values[0], cgutils.true_bit)


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    """The square root of float lanes."""
    return lanes(lanes), lambda _, builder, __, values: _call_llvm(builder, "sqrt", values[0])


@intrinsic
def absolute(_: Any, lanes: Any) -> Any:
    """The magnitude of float lanes."""
    return lanes(lanes), lambda _, builder, __, values: _call_llvm(builder, "fabs", values[0])


@intrinsic
def astype(_: Any, lanes: Any, dtype: Any) -> Any:
    """Convert between float32 and int32, or widen float32."""
    result = Lanes(dtype.instance_type)
    instruction = {
        (types.float32, types.int32): "fptosi",
        (types.int32, types.float32): "sitofp",
        (types.float32, types.float64): "fpext",
    }[lanes.dtype, result.dtype]
    return result(lanes, dtype), lambda c, b, _, v: getattr(b, instruction)(v[0], c.get_value_type(result))


@intrinsic
def view(_: Any, lanes: Any, dtype: Any) -> Any:
    """Reinterpret the bits of lanes as another type of the same size."""
    result = Lanes(dtype.instance_type)
    return result(lanes, dtype), lambda context, b, _, v: b.bitcast(v[0], context.get_value_type(result))


# Lanes in the order in which x86 interleaves two registers with one instruction for each.
_INTERLEAVED = [eight + four + lane for eight in (0, 8) for four in (0, 2) for lane in (0, 1, 4, 5)]


@intrinsic
def join(_: Any, high: Any, low: Any) -> Any:
    """Pack two int32 lanes into the bits of float64 lanes, in an interleaved order that ``halves`` undoes."""
    result = Lanes(types.float64)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        picks = [lane + half for lane in _INTERLEAVED for half in (0, WIDTH)]
        return builder.bitcast(_shuffle(builder, values[1], values[0], picks), context.get_value_type(result))

    return result(high, low), emit


@intrinsic
def halves(_: Any, joined: Any) -> Any:
    """Unpack the float64 lanes of ``join`` into their high and low int32 halves."""
    result = types.UniTuple(Lanes(types.int32), 2)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        both = builder.bitcast(values[0], ir.VectorType(_INT32, 2 * WIDTH))
        picks = [[2 * _INTERLEAVED.index(lane) + half for lane in range(WIDTH)] for half in (1, 0)]
        return context.make_tuple(
            builder, result, [_shuffle(builder, both, both, indices) for indices in picks]
        )

    return result(joined), emit


def _reduction(combine: Callable[..., Any]) -> Any:
    """Fold lanes into one scalar, in an order that is the same on every CPU."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[0]
        while (size := value.type.count) > 1:
            halves = list(range(size // 2)), list(range(size // 2, size))
            value = combine(builder, *(_shuffle(builder, value, value, half) for half in halves))
        return builder.extract_element(value, _INT32(0))

    return intrinsic(lambda _, lanes: (lanes.dtype(lanes), emit))


total = _reduction(_arithmetic("fadd", "add"))
least = _reduction(_choice("<"))
greatest = _reduction(_choice(">"))
