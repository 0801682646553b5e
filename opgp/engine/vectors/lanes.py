"""Vector types for Numba, so that a kernel works on eight individuals with each instruction.

Explicit vectors do not depend on what the auto-vectoriser makes of a short loop, and LLVM splits
them to fit any processor. `lanes.pyi` is the interface; this file teaches it to Numba.
"""

import operator

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

WIDTH = 8
_DOUBLE, _LONG, _INT = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_FLOATS, _WORDS = ir.VectorType(_DOUBLE, WIDTH), ir.VectorType(_LONG, WIDTH)
_LAYOUTS = {
    "Lanes": _FLOATS,
    "Words": _WORDS,
    "Mask": ir.VectorType(ir.IntType(1), WIDTH),
    "Rows": ir.LiteralStructType([_DOUBLE.as_pointer(), _LONG]),
}

# These exist for annotations alone.
Lanes = Words = Mask = Rows = Numbers = Integers = Value = object


class _Type(types.Type):
    def can_convert_from(self, context, other):
        scalars = {"Lanes": (types.Integer, types.Float), "Words": types.Integer}
        return Conversion.safe if isinstance(other, scalars.get(self.name, ())) else None


@register_model(_Type)
class _Model(models.PrimitiveModel):
    def __init__(self, manager, kind):
        super().__init__(manager, kind, _LAYOUTS[kind.name])


LANES, WORDS, MASK, ROWS = map(_Type, _LAYOUTS)
NUMBERS = types.CPointer(types.float64)
OBJECTIVE = LANES(ROWS, NUMBERS, ROWS)
_INDEX = types.int64


def _shuffle(builder, a, b, order):
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _pack(builder, scalars):
    vector = ir.Constant(ir.VectorType(scalars[0].type, WIDTH), ir.Undefined)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, _INT(lane))
    return vector


def _broadcast(builder, scalar):
    first = _pack(builder, [scalar])
    return _shuffle(builder, first, first, [0] * WIDTH)


@lower_cast(types.Number, _Type)
def _from_scalar(context, builder, source, target, value):
    element = types.float64 if target == LANES else types.uint64
    return _broadcast(builder, context.cast(builder, value, source, element))


def _overload(function, signature, emit, ours_only=True):
    """Give `function` a meaning for `signature`. Python's own keep theirs for plain numbers."""

    class Template(AbstractTemplate):
        def generic(self, args, keywords):
            if len(args) != len(signature.args) or keywords:
                return None
            if ours_only and not any(isinstance(arg, _Type) for arg in args):
                return None
            fits = all(map(self.context.can_convert, args, signature.args))
            return signature if fits else None

    Template.key = function
    infer_global(function, types.Function(Template))

    @lower_builtin(function, *signature.args)
    def lower(context, builder, _, args):
        result = emit(builder, *args)
        return context.get_dummy_value() if signature.return_type == types.void else result


def _define(signature, emit):
    def function(*args):
        raise TypeError("only compiled code can call this")

    _overload(function, signature, emit, ours_only=False)
    return function


def _llvm(name):
    def emit(builder, *args):
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(args))
        found = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(found, args)

    return emit


def _arithmetic(kind, **instructions):
    for name, instruction in instructions.items():
        for function in (getattr(operator, name), getattr(operator, f"i{name.rstrip('_')}")):
            _overload(function, kind(kind, kind), getattr(ir.IRBuilder, instruction))


def _comparison(sign):
    compare = ir.IRBuilder.fcmp_unordered if sign == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: compare(builder, sign, a, b)


_arithmetic(LANES, add="fadd", sub="fsub", mul="fmul", truediv="fdiv")
_arithmetic(WORDS, add="add", sub="sub", mul="mul", lshift="shl", rshift="lshr")
_arithmetic(WORDS, and_="and_", or_="or_", xor="xor")
_arithmetic(MASK, and_="and_", or_="or_")
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _overload(getattr(operator, _name), MASK(LANES, LANES), _comparison(_sign))
_overload(operator.lt, MASK(WORDS, WORDS), lambda builder, a, b: builder.icmp_signed("<", a, b))
_overload(operator.invert, MASK(MASK), lambda b, a: b.xor(a, ir.Constant(a.type, [1] * WIDTH)))
_overload(operator.neg, LANES(LANES), ir.IRBuilder.fneg)
_overload(abs, LANES(LANES), _llvm("fabs"))


def _extreme(sign):
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _shares_a_quarter(builder, a, b):
    quarters, whole = ir.VectorType(ir.IntType(16), 4 * WIDTH), ir.IntType(4 * WIDTH)
    same = builder.icmp_signed("==", builder.bitcast(a, quarters), builder.bitcast(b, quarters))
    return builder.icmp_signed("!=", builder.bitcast(same, whole), whole(0))


def _any(builder, mask):
    byte = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, byte), byte(0))


def _sum(builder, a):
    for distance in (4, 2, 1):
        a = builder.fadd(a, _shuffle(builder, a, a, [lane ^ distance for lane in range(WIDTH)]))
    return builder.extract_element(a, _INT(0))


def _polynomial(builder, x, coefficients):
    # The even and the odd terms form two chains, which halves the wait for each result.
    terms = [_broadcast(builder, c) for c in cgutils.unpack_tuple(builder, coefficients)]
    multiply_add, squared = _llvm("fmuladd"), builder.fmul(x, x)
    while len(terms) > 3:
        last = terms.pop()
        terms[-2] = multiply_add(builder, last, squared, terms[-2])
    return multiply_add(builder, multiply_add(builder, terms[2], x, terms[1]), x, terms[0])


splat = _define(LANES(LANES), lambda _, a: a)
lane_numbers = _define(LANES(), lambda _: ir.Constant(_FLOATS, [float(i) for i in range(WIDTH)]))
lane_words = _define(WORDS(), lambda _: ir.Constant(_WORDS, list(range(WIDTH))))
where = _define(LANES(MASK, LANES, LANES), ir.IRBuilder.select)
smaller = _define(LANES(LANES, LANES), _extreme("<"))
larger = _define(LANES(LANES, LANES), _extreme(">"))
square = _define(LANES(LANES), lambda builder, a: builder.fmul(a, a))
sqrt = _define(LANES(LANES), _llvm("sqrt"))
floor = _define(LANES(LANES), _llvm("floor"))
rint = _define(LANES(LANES), _llvm("rint"))
copysign = _define(LANES(LANES, LANES), _llvm("copysign"))
fma = _define(LANES(LANES, LANES, LANES), _llvm("fma"))
library_sin = _define(LANES(LANES), _llvm("sin"))
library_cos = _define(LANES(LANES), _llvm("cos"))
any_of = _define(types.boolean(MASK), _any)
shares_a_quarter = _define(types.boolean(WORDS, WORDS), _shares_a_quarter)
sum_of = _define(types.float64(LANES), _sum)
to_bits = _define(WORDS(LANES), lambda builder, a: builder.bitcast(a, _WORDS))
from_bits = _define(LANES(WORDS), lambda builder, a: builder.bitcast(a, _FLOATS))
polynomial = _define(LANES(LANES, types.UniTuple(types.float64, 3)), _polynomial)
for _count in range(4, 17):
    _overload(polynomial, LANES(LANES, types.UniTuple(types.float64, _count)), _polynomial)


def _rows(builder, pointer, count):
    rows = builder.insert_value(ir.Constant(_LAYOUTS["Rows"], ir.Undefined), pointer, 0)
    return builder.insert_value(rows, count, 1)


def _skip(builder, pointer, count):
    return builder.gep(pointer, [count], inbounds=True)


def _row(builder, rows, row):
    return _skip(builder, builder.extract_value(rows, 0), builder.mul(row, _LONG(WIDTH)))


def _load(builder, pointer):
    return builder.load(builder.bitcast(pointer, _FLOATS.as_pointer()), align=8)


def _store(builder, pointer, value):
    builder.store(value, builder.bitcast(pointer, _FLOATS.as_pointer()), align=8)


def _pointers(builder, table, positions):
    whole = builder.fptosi(positions, _WORDS)
    return [_skip(builder, table, builder.extract_element(whole, _INT(i))) for i in range(WIDTH)]


def _gather(builder, table, positions):
    return _pack(builder, [builder.load(p) for p in _pointers(builder, table, positions)])


def _permute(builder, table, positions):
    # LLVM turns this into one instruction where the processor has it.
    return _pack(
        builder,
        [
            builder.extract_element(table, builder.extract_element(positions, _INT(i)))
            for i in range(WIDTH)
        ],
    )


def _transposed(builder, rows):
    """The columns of the 8 by 8 block whose rows start at these pointers."""
    half = WIDTH // 2
    kind = ir.VectorType(_DOUBLE, half).as_pointer()

    def load(row, start):
        return builder.load(builder.bitcast(_skip(builder, rows[row], _LONG(start)), kind), align=8)

    # Loading by halves does one of the three rounds of shuffles at no cost.
    vectors = [
        _shuffle(builder, load(i & ~half, i & half), load(i | half, i & half), list(range(WIDTH)))
        for i in range(WIDTH)
    ]
    for bit in (1, 2):
        low = [WIDTH + i - bit if i & bit else i for i in range(WIDTH)]
        high = [WIDTH + i if i & bit else i + bit for i in range(WIDTH)]
        vectors = [
            _shuffle(builder, vectors[i & ~bit], vectors[i | bit], high if i & bit else low)
            for i in range(WIDTH)
        ]
    return vectors


def _transpose_in(builder, tile, start, source, offsets):
    # Loads of two numbers can go straight to any quarter of a vector, which leaves one shuffle.
    kind = ir.VectorType(_DOUBLE, 2).as_pointer()
    rows = [_skip(builder, p, start) for p in _pointers(builder, source, offsets)]
    pairs = [builder.load(builder.bitcast(row, kind), align=8) for row in rows]
    even, odd = _joined(builder, pairs[::2]), _joined(builder, pairs[1::2])
    for j in range(2):
        column = _shuffle(
            builder, even, odd, [(i & ~1) + j + WIDTH * (i & 1) for i in range(WIDTH)]
        )
        _store(builder, _row(builder, tile, builder.add(start, _LONG(j))), column)


def _joined(builder, parts):
    while len(parts) > 1:
        order = list(range(2 * parts[0].type.count))
        parts = [
            _shuffle(builder, a, b, order) for a, b in zip(parts[::2], parts[1::2], strict=True)
        ]
    return parts[0]


def _transpose_out(builder, tile, start, target, stride):
    rows = [_row(builder, tile, builder.add(start, _LONG(j))) for j in range(WIDTH)]
    for lane, vector in enumerate(_transposed(builder, rows)):
        offset = builder.add(builder.mul(stride, _LONG(lane)), start)
        _store(builder, _skip(builder, target, offset), vector)


def _call_objective(builder, at, *args):
    kind = ir.FunctionType(_FLOATS, [arg.type for arg in args])
    return builder.call(builder.inttoptr(at, kind.as_pointer()), args)


_overload(len, _INDEX(ROWS), lambda b, rows: b.extract_value(rows, 1))
_overload(operator.getitem, LANES(ROWS, _INDEX), lambda b, rows, i: _load(b, _row(b, rows, i)))
_overload(
    operator.setitem,
    types.void(ROWS, _INDEX, LANES),
    lambda b, rows, i, value: _store(b, _row(b, rows, i), value),
)
rows_at = _define(
    ROWS(_INDEX, _INDEX), lambda b, at, count: _rows(b, b.inttoptr(at, _DOUBLE.as_pointer()), count)
)
part = _define(ROWS(ROWS, _INDEX, _INDEX), lambda b, rows, i, n: _rows(b, _row(b, rows, i), n))
numbers = _define(NUMBERS(ROWS), lambda b, rows: b.extract_value(rows, 0))
numbers_at = _define(NUMBERS(_INDEX), lambda b, at: b.inttoptr(at, _DOUBLE.as_pointer()))
integers_at = _define(
    types.CPointer(_INDEX)(_INDEX), lambda b, at: b.inttoptr(at, _LONG.as_pointer())
)
address = _define(_INDEX(NUMBERS), lambda b, pointer: b.ptrtoint(pointer, _LONG))
skip = _define(NUMBERS(NUMBERS, _INDEX), _skip)
gather = _define(LANES(NUMBERS, LANES), _gather)
permute = _define(LANES(LANES, WORDS), _permute)
transpose_in = _define(types.void(ROWS, _INDEX, NUMBERS, LANES), _transpose_in)
transpose_out = _define(types.void(ROWS, _INDEX, NUMBERS, _INDEX), _transpose_out)
keep_apart = _define(types.void(), lambda b: b.function.attributes.add("noinline"))
call_objective = _define(LANES(_INDEX, ROWS, NUMBERS, ROWS), _call_objective)
