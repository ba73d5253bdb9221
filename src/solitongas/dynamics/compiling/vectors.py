"""Vectors of `LANES` numbers inside kernels, as LLVM's vector types. They exist only in compiled code.

+ − * / < > | ^ work lane by lane and round as they do on numbers. A number beside a vector fills every lane.
With NUMBA_BOUNDSCHECK=1, a load or store that would leave its array raises `IndexError`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from solitongas.arrays import Array
from solitongas.dynamics.compiling.processor import IN_VECTORS, LANES, STRUCT_PROXY

# How many neighbours `load_windows` takes for each lane.
WINDOW = 8
_I32, _I64 = ir.IntType(32), ir.IntType(64)
# Callers leave out the first argument, which numba's annotations do not say.
_instruction: Callable[[Any], Any] = intrinsic


class Vector(types.Type):
    """numba's type for a vector of `LANES` numbers of one `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype} x {LANES})")


_FLOATS, _MASK = Vector(types.float64), Vector(types.boolean)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    """Tells numba to hold a `Vector` as LLVM's vector type."""

    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), LANES))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.module.declare_intrinsic(name, fnty=signature), arguments)


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(lanes)), list(lanes)))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    single = builder.insert_element(empty, context.cast(builder, value, given, vector.dtype), _I32(0))
    return _shuffle(builder, single, empty, [0] * LANES)


def _fields(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    if array_type.ndim != 1 or array_type.layout != "C":
        raise TypeError(f"vectors need a contiguous row, got {array_type}")
    return STRUCT_PROXY(array_type)(context, builder, value=array)


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    fields = _fields(context, builder, array_type, array)
    if getattr(context, "enable_boundscheck", False):
        beyond = builder.icmp_signed(">", builder.add(start, _I64(LANES)), fields.nitems)
        with builder.if_then(builder.or_(builder.icmp_signed("<", start, _I64(0)), beyond), likely=False):
            context.call_conv.return_user_exc(builder, IndexError, ("a vector leaves its array",))
    row = ir.VectorType(context.get_data_type(array_type.dtype), LANES)
    return builder.bitcast(builder.gep(fields.data, [start]), row.as_pointer())


@_instruction
def load(typing: Any, array: Any, start: Any) -> Any:
    """The vector array[start : start + LANES]. Bytes, which keep tables small, widen to 32 bits."""
    result = Vector(types.uint32 if array.dtype == types.uint8 else array.dtype)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = builder.load(_address(context, builder, array, *arguments), align=1)
        return row if result.dtype == array.dtype else builder.zext(row, context.get_value_type(result))

    return result(array, types.int64), lower


@_instruction
def load_within(typing: Any, array: Any, start: Any) -> Any:
    """`load` for floats near an end of their array. Lanes outside it touch no memory, and are 0."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fields, row = _fields(context, builder, array, arguments[0]), context.get_value_type(_FLOATS)
        first, length = (
            _as_vector(context, builder, number, types.int64, Vector(types.int64))
            for number in (arguments[1], fields.nitems)
        )
        inside = builder.icmp_unsigned("<", builder.add(first, first.type(list(range(LANES)))), length)
        address = builder.gep(fields.data, [arguments[1]])
        return _call(builder, f"llvm.masked.load.v{LANES}f64.p0", row, address, _I32(8), inside, row(None))

    return (_FLOATS(array, types.int64), lower) if array.dtype == types.float64 else None


@_instruction
def reverse(typing: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], arguments[0], range(LANES)[::-1])

    return vector(vector), lower


@_instruction
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """array[start : start + LANES] = value. Floats that go into an array of integers must be small."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        row = _as_vector(context, builder, arguments[2], value, Vector(array.dtype))
        address = _address(context, builder, array, arguments[0], arguments[1])
        if value == _FLOATS and array.dtype != types.float64:
            row = builder.fptosi(row, context.get_value_type(Vector(array.dtype)))
        builder.store(row, address, align=1)

    return types.none(array, types.int64, value), lower


@_instruction
def load_windows(typing: Any, array: Any, starts: Any) -> Any:
    """`WINDOW` vectors, of which the k-th is array[starts + k]. Rows are transposed: gathers are slower."""
    result = types.UniTuple(Vector(array.dtype), WINDOW)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        firsts = [builder.zext(builder.extract_element(arguments[1], _I32(k)), _I64) for k in range(LANES)]
        columns = []
        for offset in range(0, WINDOW, LANES):
            places = (builder.add(first, _I64(offset)) for first in firsts)
            addresses = [_address(context, builder, array, arguments[0], place) for place in places]
            rows = [builder.load(address, align=1) for address in addresses]
            for bit in (1, 2, 4)[: LANES.bit_length() - 1]:
                low = [k - bit + LANES if k & bit else k for k in range(LANES)]
                high = [k + bit for k in low]
                rows = [
                    _shuffle(builder, rows[k & ~bit], rows[k | bit], high if k & bit else low)
                    for k in range(LANES)
                ]
            columns += rows
        return context.make_tuple(builder, result, columns)

    return result(array, starts), lower


def lanes_of_floats(lanes: Array) -> Array:
    """Convert lane numbers to the form in which `pick` takes them for floats. Python calls it for tables."""
    if LANES != 4:
        return lanes.astype(np.uint8)
    # AVX2 permutes words of 32 bits, within one vector. The sign then chooses between two vectors.
    lanes = lanes.astype(np.int64)
    return 2 * lanes | (2 * lanes + 1) << 32 | (lanes // 4) << 63


@_instruction
def pick(typing: Any, first: Any, second: Any, lanes: Any) -> Any:
    """np.concatenate([first, second])[lanes], for 32-bit integers or, through `lanes_of_floats`, floats."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, index = arguments
        if LANES == 8 and first == _FLOATS:
            index = builder.zext(index, ir.VectorType(_I64, 8))
            return _call(builder, "llvm.x86.avx512.vpermi2var.pd.512", a.type, a, index, b)
        if LANES == 8:
            return _call(builder, "llvm.x86.avx512.vpermi2var.d.256", a.type, a, index, b)
        words = ir.VectorType(_I32, 8)
        if first != _FLOATS:
            both, index = _shuffle(builder, a, b, range(8)), _shuffle(builder, index, index, range(8))
            picked = _call(builder, "llvm.x86.avx2.permd", words, both, index)
            return _shuffle(builder, picked, picked, range(4))
        a, b, halves = (builder.bitcast(vector, words) for vector in arguments)
        a, b = (_call(builder, "llvm.x86.avx2.permd", words, vector, halves) for vector in (a, b))
        a, b = (builder.bitcast(vector, arguments[0].type) for vector in (a, b))
        return builder.select(builder.icmp_signed("<", index, index.type(None)), b, a)

    return first(first, second, lanes), lower


@_instruction
def where(typing: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    result = next((given for given in (if_true, if_false) if isinstance(given, Vector)), _FLOATS)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choices = zip(arguments[1:], (if_true, if_false), strict=True)
        return builder.select(arguments[0], *(_as_vector(context, builder, *c, result) for c in choices))

    return result(mask, if_true, if_false), lower


@_instruction
def bits(typing: Any, mask: Any) -> Any:
    """The number whose bit k is lane k of a comparison."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(LANES)), _I64)

    return types.int64(mask), lower


@_instruction
def count_bits(typing: Any, number: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, arguments: builder.ctpop(*arguments)


def _define(operation: Any, on_floats: Any, on_integers: Any, result: Vector | None = None) -> None:
    def common(left: Any, right: Any) -> Any:
        vectors = {given for given in (left, right) if isinstance(given, Vector)}
        return vectors.pop() if len(vectors) == 1 else None

    @type_callable(operation)
    def infer(context: Any) -> Callable[..., Any]:
        return lambda left, right: common(left, right) and (result or common(left, right))

    @lower_builtin(operation, Vector, Vector)
    @lower_builtin(operation, Vector, types.Number)
    @lower_builtin(operation, types.Number, Vector)
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, given = common(*signature.args), zip(arguments, signature.args, strict=True)
        operands = [_as_vector(context, builder, *each, vector) for each in given]
        return (on_floats if vector == _FLOATS else on_integers)(builder, *operands)


def _comparison(sign: str) -> tuple[Any, Any, Vector]:
    return (
        lambda builder, left, right: builder.fcmp_ordered(sign, left, right),
        lambda builder, left, right: builder.icmp_unsigned(sign, left, right),
        _MASK,
    )


if IN_VECTORS:
    _define(operator.add, ir.IRBuilder.fadd, ir.IRBuilder.add)
    _define(operator.sub, ir.IRBuilder.fsub, ir.IRBuilder.sub)
    _define(operator.mul, ir.IRBuilder.fmul, None)
    _define(operator.truediv, ir.IRBuilder.fdiv, None)
    _define(operator.xor, None, ir.IRBuilder.xor)
    _define(operator.or_, None, ir.IRBuilder.or_)
    _define(operator.lt, *_comparison("<"))
    _define(operator.gt, *_comparison(">"))
