"""Runs bytecode on one tile: eight offspring at a time, with every register in the cache."""

from opgp.engine.jit import device, inline
from opgp.engine.objective import combine
from opgp.engine.programs.bytecode import (
    CODE,
    CONSTANTS,
    COUNT,
    DIM,
    INSTRUCTION_WORDS,
    INSTRUCTIONS,
    OP,
    SCRATCH,
    SLOT,
    TARGET,
    UNUSED,
    A,
    B,
    C,
    D,
    Op,
)
from opgp.engine.programs.learning import correlate, perform
from opgp.engine.vectors import streams
from opgp.engine.vectors.lanes import (
    WIDTH,
    Integers,
    Lanes,
    Mask,
    Numbers,
    Rows,
    Words,
    address,
    floor,
    from_bits,
    gather,
    integers_at,
    keep_apart,
    lane_numbers,
    lane_words,
    larger,
    numbers,
    numbers_at,
    part,
    permute,
    smaller,
    splat,
    sqrt,
    to_bits,
    where,
)
from opgp.engine.vectors.maths import (
    SHIFTER,
    cos,
    cos2pi,
    exp,
    log,
    one_if,
    power,
    sign,
    sin,
    sinpi,
    tanh,
)
from opgp.language.primitives import LEVY_BETA, LEVY_SIGMA

_INDEX = SLOT["index"]

# The matrix whose rows spread() weights with normal draws: its numbers, row count and row stride.
Basis = tuple[Numbers, int, int]


@device
def load_constants(program: int, registers: Rows) -> None:
    """Fill the registers that no tile changes. `program` is the address of the bytecode."""
    words, floats = integers_at(program), numbers_at(program)
    first = CODE + words[INSTRUCTIONS] * INSTRUCTION_WORDS
    for i in range(words[CONSTANTS]):
        registers[i] = floats[first + i]
    if words[_INDEX] != UNUSED:
        for j in range(words[DIM]):
            registers[words[_INDEX] + j] = j


@device
def execute(program: int, r: Rows, stream: Words, basis: Basis) -> None:
    """Run the instructions on the registers `r`, whose inputs have been filled."""
    words = integers_at(program)
    for at in range(CODE, CODE + words[INSTRUCTIONS] * INSTRUCTION_WORDS, INSTRUCTION_WORDS):
        op, out = words[at + OP], part(r, words[at + TARGET], words[at + COUNT])
        a, da = part(r, words[at + A], 0), words[at + A + 1]
        b, db = part(r, words[at + B], 0), words[at + B + 1]
        c, dc = part(r, words[at + C], 0), words[at + C + 1]
        d, dd = part(r, words[at + D], 0), words[at + D + 1]
        # Loops with known steps keep their scalars in the processor, and need no sums for indices.
        if op == Op.CROSSOVER:
            streams.cross(out, streams.branch(stream, words[at + A]), b[0], c, d)
        elif op >= Op.RAND:
            own = streams.branch(stream, words[at + A])
            _draw(op, out, own, part(r, words[SCRATCH], len(out)), basis, da, b)
        elif op > Op.WHERE_EQ:
            if op < Op.COPY:
                _rare(op, out, a, da, b, db, words[at + C])
            else:
                perform(op, out, a, da, b, c, d, part(r, words[SCRATCH], 0))
        elif len(out) == 1:
            out[0] = _frequent(op, a[0], b[0], c[0], d[0])
        elif op == Op.ADD and da & db:
            for j in range(len(out)):
                out[j] = a[j] + b[j]
        elif op == Op.SUB and da & db:
            for j in range(len(out)):
                out[j] = a[j] - b[j]
        elif op == Op.MUL_ADD and db & dc > da:
            weight = a[0]
            for j in range(len(out)):
                out[j] = weight * b[j] + c[j]
        elif op == Op.MUL_DIFFERENCE_ADD and db & dc & dd > da:
            weight = a[0]
            for j in range(len(out)):
                out[j] = weight * (b[j] - c[j]) + d[j]
        elif op == Op.WHERE_EQ and dc & dd > db and _picks_a_coordinate(words, at):
            _take_one(out, numbers(b), c, d)
        else:
            _strided(op, out, a, da, b, db, c, dc, d, dd)


@inline
def _picks_a_coordinate(words: Integers, at: int) -> bool:
    return bool(words[at + A] == words[_INDEX] and words[at + TARGET] != words[at + C])


@inline
def _take_one(out: Rows, wanted: Numbers, taken: Rows, kept: Rows) -> None:
    if address(numbers(out)) != address(numbers(kept)):
        for j in range(len(out)):
            out[j] = kept[j]
    for lane in range(WIDTH):
        if 0 <= wanted[lane] < len(out) and wanted[lane] == int(wanted[lane]):
            place = int(wanted[lane]) * WIDTH + lane
            numbers(out)[place] = numbers(taken)[place]


@inline
def _frequent(op: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    if op == Op.ADD:
        return a + b
    if op == Op.SUB:
        return a - b
    if op == Op.MUL:
        return a * b
    if op == Op.DIV:
        return a / b
    if op == Op.WHERE:
        return where(a != 0.0, b, c)
    if op == Op.MUL_ADD:
        return a * b + c
    if op == Op.MUL_DIFFERENCE_ADD:
        return a * (b - c) + d
    return where(a < b, c, d) if op == Op.WHERE_LT else where(a == b, c, d)


@device
def _strided(
    op: int, out: Rows, a: Rows, da: int, b: Rows, db: int, c: Rows, dc: int, d: Rows, dd: int
) -> None:
    keep_apart()
    for j in range(len(out)):
        out[j] = _frequent(op, a[j * da], b[j * db], c[j * dc], d[j * dd])


@device
def _rare(op: int, out: Rows, a: Rows, da: int, b: Rows, db: int, entries: int) -> None:
    keep_apart()  # or every tile would pay for loading the constants of these functions
    if op < Op.CHOICE:
        for j in range(len(out)):
            out[j] = _elementwise(op, a[j * da], b[j * db])
    elif op == Op.CHOICE:
        _choose(out, a, part(b, 0, entries))
    elif op == Op.PICK:
        _pick(out, a, part(b, 0, entries))
    else:
        result = splat(1.0 if op == Op.PROD else 0.0) if op < Op.MAX else a[0]
        for j in range(len(out)):
            result = _accumulate(op, result, a[j * da], b[j * db])
        out[0] = result


@inline
def _number(truth: Mask) -> Lanes:
    return where(truth, 1.0, 0.0)


@inline
def _minimum(a: Lanes, b: Lanes) -> Lanes:
    return where((a < b) | (a != a), a, b)


@inline
def _maximum(a: Lanes, b: Lanes) -> Lanes:
    return where((a > b) | (a != a), a, b)


@inline
def _elementwise(op: int, a: Lanes, b: Lanes) -> Lanes:
    if op == Op.LT:
        return _number(a < b)
    if op == Op.LE:
        return _number(a <= b)
    if op == Op.EQ:
        return _number(a == b)
    if op == Op.NE:
        return _number(a != b)
    if op == Op.AND:
        return _number((a != 0.0) & (b != 0.0))
    if op == Op.OR:
        return _number((a != 0.0) | (b != 0.0))
    if op == Op.NOT:
        return _number(a == 0.0)
    if op == Op.NEG:
        return -a
    if op == Op.ABS:
        return abs(a)
    if op == Op.SIGN:
        return sign(a)
    if op == Op.SQRT:
        return sqrt(a)
    if op == Op.FLOOR:
        return floor(a)
    if op == Op.MINIMUM:
        return _minimum(a, b)
    if op == Op.MAXIMUM:
        return _maximum(a, b)
    return _transcendental(op, a, b)


@device
def _transcendental(op: int, a: Lanes, b: Lanes) -> Lanes:
    keep_apart()
    if op == Op.POW:
        return power(a, b)
    if op == Op.EXP:
        return exp(a)
    if op == Op.LOG:
        return log(a)
    if op == Op.SIN:
        return sin(a)
    return cos(a) if op == Op.COS else tanh(a)


@inline
def _accumulate(op: int, so_far: Lanes, a: Lanes, b: Lanes) -> Lanes:
    if op == Op.DOT:
        return so_far + a * b
    if op == Op.SUM:
        return so_far + a
    if op == Op.PROD:
        return so_far * a
    return _maximum(so_far, a) if op == Op.MAX else _minimum(so_far, a)


@device
def _choose(out: Rows, draws: Rows, table: Rows) -> None:
    """The table is the total weight, and then the edges between the options."""
    for j in range(len(out)):
        position, passed = draws[j] * table[0], to_bits(SHIFTER)
        for i in range(1, len(table)):
            passed += one_if(table[i] <= position)
        out[j] = from_bits(passed) - SHIFTER


@device
def _pick(out: Rows, which: Rows, table: Rows) -> None:
    last = len(table) - 1.0
    low = gather(numbers(table), smaller(lane_numbers(), last) * WIDTH)
    high = gather(numbers(table), smaller(lane_numbers() + WIDTH, last) * WIDTH)
    for j in range(len(out)):
        row = floor(larger(smaller(which[j], last), 0.0))
        if len(table) <= 2 * WIDTH:
            lane = to_bits(row + SHIFTER) & (WIDTH - 1)
            out[j] = where(row < WIDTH, permute(low, lane), permute(high, lane))
        else:
            out[j] = gather(numbers(table), row * WIDTH)


@device
def _draw(
    op: int, out: Rows, stream: Words, scratch: Rows, basis: Basis, mirror: int, factor: Rows
) -> None:
    if op == Op.RAND:
        streams.fill_uniform(out, stream)
    elif op == Op.CAUCHY:
        for j in range(len(out)):
            turn = streams.uniform(stream) - 0.5
            out[j] = sinpi(turn) / cos2pi(0.5 * turn)
            stream = streams.step(stream)
    elif op == Op.SPREAD:
        weights = part(scratch, 0, basis[1])
        _normal(weights, stream, mirror)
        combine(out, weights, basis[0], basis[2])
    elif op == Op.SAMPLE:
        _normal(scratch, stream, mirror)
        correlate(out, scratch, factor)
    elif op == Op.RANDN:
        _normal(out, stream, mirror)
    else:
        streams.fill_normal(out, stream)
        streams.fill_normal(scratch, streams.branch(stream, 0))
        for j in range(len(out)):
            out[j] = LEVY_SIGMA * out[j] / power(abs(scratch[j]), 1 / LEVY_BETA)


@device
def _normal(out: Rows, stream: Words, mirror: int) -> None:
    if not mirror:
        streams.fill_normal(out, stream)
        return
    # Four pairs need half the draws: the even lanes serve one coordinate, and the odd the next.
    streams.fill_normal(part(out, 0, (len(out) + 1) >> 1), stream)
    pairs, signs = lane_words() & 6, from_bits(to_bits(1.0) | (lane_words() << 63))
    for j in range(len(out) - 1, -1, -1):
        out[j] = signs * permute(out[j >> 1], pairs + (j & 1))
