"""Numba types under which a function of one point computes eight.

`WIDE` stands in for a float that depends on the point, and a `WideArray` for an array of them.
Such an array holds its operands and no elements: each is computed when it is read, so that an
expression such as `np.sum((x - a)**2)` is one loop and allocates nothing.

What the function would do otherwise than give a number, such as divide by zero, gives NaN or
raises here, and the caller then turns to the function itself. Nothing compares two `WIDE` values,
so a function that branches on its point does not compile.
"""

import math
import operator

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, impl_ret_borrowed, iternext_impl
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
)

from opgp.engine.jit import inline
from opgp.engine.vectors import maths
from opgp.engine.vectors.lanes import LANES, WIDTH, floor, larger, smaller, splat, sqrt, where

_REAL = (types.Float, types.Integer)
_INLINED = {"jit_options": {"forceinline": True, "no_cfunc_wrapper": True}, "strict": False}
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class WideNumber(types.Type):
    def can_convert_from(self, context, other):
        return Conversion.safe if isinstance(other, _REAL) else None


WIDE = WideNumber("Wide")


class WideArray(types.IterableType):
    """Element j is `rule(array, j)`."""

    def __init__(self, rule, operands):
        self.rule, self.operands = rule, operands
        super().__init__(f"WideArray({id(rule)}, {operands})")

    @property
    def iterator_type(self):
        return WideIterator(self)


class WideIterator(types.SimpleIteratorType):
    def __init__(self, array):
        self.array = array
        super().__init__(f"iter({array})", WIDE)


@register_model(WideNumber)
class _NumberModel(models.PrimitiveModel):
    def __init__(self, manager, kind):
        super().__init__(manager, kind, _VECTOR)


@register_model(WideArray)
class _ArrayModel(models.StructModel):
    def __init__(self, manager, kind):
        super().__init__(manager, kind, [("size", types.intp), ("operands", kind.operands)])


@register_model(WideIterator)
class _IteratorModel(models.StructModel):
    def __init__(self, manager, kind):
        members = [("next", types.EphemeralPointer(types.intp)), ("array", kind.array)]
        super().__init__(manager, kind, members)


make_attribute_wrapper(WideArray, "size", "size")
make_attribute_wrapper(WideArray, "operands", "operands")


@lower_cast(types.Number, WideNumber)
def _from_number(context, builder, source, target, value):
    return context.cast(builder, value, source, LANES)


@intrinsic
def as_lanes(typing, value):
    return LANES(WIDE), lambda context, builder, signature, args: args[0]


@intrinsic
def _as_wide(typing, value):
    return WIDE(LANES), lambda context, builder, signature, args: args[0]


def _array_maker(rule):
    @intrinsic
    def make(typing, size, operands):
        kind = WideArray(rule, types.unliteral(operands))

        def emit(context, builder, signature, args):
            return impl_ret_borrowed(context, builder, kind, cgutils.pack_struct(builder, args))

        return kind(types.intp, kind.operands), emit

    return make


def _element(array, j):
    """Of a number, the number itself."""


@overload(_element, **_INLINED)
def _element_of(array, j):
    if isinstance(array, WideArray):
        return array.rule
    if isinstance(array, types.Array):
        return lambda array, j: array[j]
    return lambda array, j: array


def _of_slice(array, j):
    whole, start, step = array.operands
    return _element(whole, start + j * step)


point_of = _array_maker(lambda array, j: _as_wide(array.operands[0][j]))
_slice_of = _array_maker(_of_slice)


@overload(operator.getitem, **_INLINED)
def _getitem(array, index):
    def element(array, index):
        j = index + array.size if index < 0 else index
        if not 0 <= j < array.size:
            raise IndexError
        return _element(array, j)

    def part(array, index):
        start, stop, step = index.indices(array.size)
        return _slice_of(len(range(start, stop, step)), (array, start, step))

    if isinstance(array, WideArray) and isinstance(index, types.Integer | types.SliceType):
        return element if isinstance(index, types.Integer) else part
    return None


@overload(len, **_INLINED)
def _len(array):
    return (lambda array: array.size) if isinstance(array, WideArray) else None


@overload_attribute(WideArray, "shape")
def _shape(array):
    return lambda array: (array.size,)


@lower_builtin("getiter", WideArray)
def _iterate(context, builder, signature, args):
    position = cgutils.alloca_once_value(builder, context.get_constant(types.intp, 0))
    iterator = cgutils.pack_struct(builder, [position, *args])
    return impl_ret_borrowed(context, builder, signature.return_type, iterator)


@lower_builtin("iternext", WideIterator)
@iternext_impl(RefType.UNTRACKED)
def _step(context, builder, signature, args, result):
    position, array = (builder.extract_value(args[0], member) for member in range(2))
    j = builder.load(position)
    more = builder.icmp_signed("<", j, builder.extract_value(array, 0))
    result.set_valid(more)
    with builder.if_then(more):
        reading = WIDE(signature.args[0].array, types.intp)
        result.yield_(context.compile_internal(builder, _read, reading, [array, j]))
        builder.store(builder.add(j, j.type(1)), position)


def _read(array, j):
    return _element(array, j)


def _is_number(kind):
    return kind == WIDE or isinstance(kind, _REAL)


def _is_array(kind):
    plain = isinstance(kind, types.Array) and kind.ndim == 1 and isinstance(kind.dtype, _REAL)
    return plain or isinstance(kind, WideArray)


def _is_wide(*kinds):
    known = all(_is_number(kind) or _is_array(kind) for kind in kinds)
    return known and any(isinstance(kind, WideNumber | WideArray) for kind in kinds)


def _unary(function, on_lanes):
    lazily = _array_maker(lambda array, j: function(_element(array.operands[0], j)))

    @overload(function, **_INLINED)
    def widened(a):
        if isinstance(a, WideArray):
            return lambda a: lazily(a.size, (a,))
        return (lambda a: _as_wide(on_lanes(as_lanes(a)))) if a == WIDE else None


def _binary(function, on_lanes, on_whole=None):
    """`on_whole` takes the place of `on_lanes` where the second operand is an integer."""

    @_array_maker
    def lazily(array, j):
        a, b = array.operands
        return function(_element(a, j), _element(b, j))

    def of_arrays(a, b):
        if len(a) != len(b):
            raise ValueError
        return lazily(len(a), (a, b))

    @overload(function, **_INLINED)
    def widened(a, b):
        if not _is_wide(a, b):
            return None
        if _is_array(a):
            return of_arrays if _is_array(b) else lambda a, b: lazily(len(a), (a, b))
        if _is_array(b):
            return lambda a, b: lazily(len(b), (a, b))
        if on_whole and isinstance(b, types.Integer):
            return lambda a, b: _as_wide(on_whole(as_lanes(a), b))
        return lambda a, b: _as_wide(on_lanes(as_lanes(a), as_lanes(b)))


@inline
def _divide(a, b):
    return where(b == 0.0, math.nan, a / b)


@inline
def _whole_power(base, exponent):
    result, left = splat(1.0), abs(exponent)
    while left:
        if left & 1:
            result *= base
        base, left = base * base, left >> 1
    return result if exponent >= 0 else _divide(splat(1.0), result)


@intrinsic
def _power(typing, base, exponent):
    def emit(context, builder, signature, args):
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 2)
        name = f"llvm.pow.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return LANES(LANES, LANES), emit


_UNARY = {
    (operator.neg, np.negative): operator.neg,
    (operator.pos, float): splat,
    (abs, np.abs, np.fabs, math.fabs): abs,
    (np.square,): inline(lambda a: a * a),
    (np.floor,): floor,
    (np.sqrt, math.sqrt): sqrt,
    **{
        (getattr(np, name), getattr(math, name)): getattr(maths, name)
        for name in ("sin", "cos", "exp", "log", "tanh")
    },
}
_BINARY = {
    (operator.add, operator.iadd): (operator.add,),
    (operator.sub, operator.isub): (operator.sub,),
    (operator.mul, operator.imul): (operator.mul,),
    (operator.truediv, operator.itruediv): (_divide,),
    (operator.pow, operator.ipow, np.power, math.pow): (_power, _whole_power),
    (min, np.minimum): (inline(lambda a, b: where(a != a, a, smaller(a, b))),),
    (max, np.maximum): (inline(lambda a, b: where(a != a, a, larger(a, b))),),
}


def _fold(combine, first):
    def fold(a):
        result = _as_wide(splat(first))
        for j in range(a.size):
            result = combine(result, _element(a, j))
        return result

    return fold


# The extreme of no elements is infinite, so that the function itself gets to raise.
_REDUCTIONS = {
    (np.sum, sum): _fold(operator.add, 0.0),
    (np.prod,): _fold(operator.mul, 1.0),
    (np.min, min): _fold(np.minimum, math.inf),
    (np.max, max): _fold(np.maximum, -math.inf),
    (np.mean,): lambda a: np.sum(a) / a.size,
    (np.linalg.norm,): lambda a: np.sqrt(np.sum(a * a)),
}
METHODS = ("sum", "prod", "min", "max", "mean")
FUNCTIONS = {np.dot, *(each for group in (*_UNARY, *_BINARY, *_REDUCTIONS) for each in group)}


def _reduction(function, reduce):
    def widened(a):
        return reduce if isinstance(a, WideArray) else None

    overload(function, **_INLINED)(widened)
    if function.__name__ in METHODS and function is getattr(np, function.__name__):
        overload_method(WideArray, function.__name__, **_INLINED)(widened)


@overload(np.dot, **_INLINED)
@overload(operator.matmul, **_INLINED)
def _dot(a, b):
    return (lambda a, b: np.sum(a * b)) if _is_wide(a, b) and _is_array(a) & _is_array(b) else None


for _group, _rule in _UNARY.items():
    for _function in _group:
        _unary(_function, _rule)
for _group, _rules in _BINARY.items():
    for _function in _group:
        _binary(_function, *_rules)
for _group, _rule in _REDUCTIONS.items():
    for _function in _group:
        _reduction(_function, _rule)
