"""Classical test functions of any dimension.

Each is a sum of terms that rounding cannot make negative, so its minimum is exactly 0.
"""

import math

from opgp.engine.jit import device, inline
from opgp.engine.vectors.lanes import (
    Lanes,
    Numbers,
    Rows,
    floor,
    fma,
    larger,
    skip,
    smaller,
    splat,
    sqrt,
    square,
    to_bits,
    where,
)
from opgp.engine.vectors.maths import cos2pi, exp, log_of_normal, sinpi, sinpi_squared
from opgp.engine.vectors.streams import mix, step, uniform

# Where x*sin(sqrt(|x|)) is largest in [-500, 500], and its value there.
SCHWEFEL_PLACE, SCHWEFEL_DEPTH = 420.96874635998205, 418.9828872724337
WELLS = 12


@inline
def wrapped(x: Lanes, low: float, high: float) -> Lanes:
    """Repeat the interval, for a function that would go below its minimum outside it."""
    share = (x - low) * (1 / (high - low))
    # A point on a bound stays there, even if scaling has rounded it to just outside.
    return where(abs(share - 0.5) < 0.5 + 1e-12, x, x - floor(share) * (high - low))


@inline
def root(x: Lanes, exponent: float) -> Lanes:
    """A positive power of x >= 0. Anything below 1e-300 counts as that."""
    return exp(exponent * log_of_normal(larger(1e-300, x)))


@device
def quadratic(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """`data` holds a weight for each coordinate."""
    total = splat(0.0)
    for j in range(len(z)):
        total = fma(data[j] * z[j], z[j], total)
    return total


@device
def powers(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """`data` holds a whole exponent for each coordinate."""
    total = splat(0.0)
    for j in range(len(z)):
        term, base, exponent = splat(1.0), abs(z[j]), int(data[j])
        while exponent:
            if exponent & 1:
                term *= base
            base, exponent = square(base), exponent >> 1
        total += term
    return total


@device
def ridge(z: Rows, data: Numbers, work: Rows) -> Lanes:
    across = splat(0.0)
    for j in range(1, len(z)):
        across = fma(z[j], z[j], across)
    return abs(z[0]) + 20.0 * sqrt(across)


@device
def skewed(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """Steep and quadratic on one side of each axis, gentle and linear on the other."""
    total = splat(0.0)
    for j in range(len(z)):
        total += where(z[j] > 0.0, 30.0 * square(z[j]), -z[j])
    return total


@device
def wells(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """The lowest of several bowls. For each, `data` holds its floor, steepness and centre."""
    lowest = splat(math.inf)
    for k in range(WELLS):
        well, distance = skip(data, k * (len(z) + 2)), splat(0.0)
        for j in range(len(z)):
            gap = z[j] - well[j + 2]
            distance = fma(gap, gap, distance)
        lowest = smaller(lowest, fma(distance, well[1], well[0]))
    return lowest


@device
def schwefel_2_22(z: Rows, data: Numbers, work: Rows) -> Lanes:
    total, product = splat(0.0), splat(1.0)
    for j in range(len(z)):
        total += abs(z[j])
        product = where(z[j] == 0.0, 0.0, product * abs(z[j]))  # it may have overflowed
    return total + product


@device
def schwefel_1_2(z: Rows, data: Numbers, work: Rows) -> Lanes:
    total = running = splat(0.0)
    for j in range(len(z)):
        running += z[j]
        total = fma(running, running, total)
    return total


@device
def schwefel_2_21(z: Rows, data: Numbers, work: Rows) -> Lanes:
    largest = splat(0.0)
    for j in range(len(z)):
        largest = where(largest != largest, largest, larger(largest, abs(z[j])))
    return largest


@device
def rosenbrock(z: Rows, data: Numbers, work: Rows) -> Lanes:
    total = square(z[0] - 1.0) if len(z) == 1 else splat(0.0)
    for j in range(len(z) - 1):
        total += fma(100.0, square(z[j + 1] - square(z[j])), square(z[j] - 1.0))
    return total


@device
def steps(z: Rows, data: Numbers, work: Rows) -> Lanes:
    total = splat(0.0)
    for j in range(len(z)):
        total += square(floor(z[j] + 0.5))
    return total


@device
def noisy_quartic(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """The noise is a hash of the point, so that a run depends on its seed alone."""
    total, digest = splat(0.0), to_bits(0.0)
    for j in range(len(z)):
        total += (j + 1.0) * square(square(z[j]))
        digest = mix(step(digest) ^ to_bits(z[j]))
    return total + uniform(digest)


@inline
def schwefel_term(x: Lanes) -> Lanes:
    term = SCHWEFEL_DEPTH - x * sinpi(sqrt(abs(x)) * (1 / math.pi))
    return where(term < 2e-13, 0.0, term)  # below that, only rounding is left


@device
def schwefel(z: Rows, data: Numbers, work: Rows) -> Lanes:
    total = splat(0.0)
    for j in range(len(z)):
        total += schwefel_term(wrapped(z[j], -500.0, 500.0))
    return total


@device
def rastrigin(z: Rows, data: Numbers, work: Rows) -> Lanes:
    squares = waves = splat(0.0)
    for j in range(len(z)):
        squares, waves = fma(z[j], z[j], squares), waves + sinpi_squared(z[j])
    return fma(20.0, waves, squares)


@device
def ackley(z: Rows, data: Numbers, work: Rows) -> Lanes:
    squares = waves = splat(0.0)
    for j in range(len(z)):
        squares = fma(z[j], z[j], squares)
        waves += cos2pi(z[j]) - 1.0
    funnel = 1.0 - exp(-0.2 * sqrt(squares / len(z)))
    return 20.0 * funnel + math.e * (1.0 - exp(waves / len(z)))


@device
def griewank(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """`data[j]` is 1/(2*pi*sqrt(j + 1))."""
    squares, product = splat(0.0), splat(1.0)
    for j in range(len(z)):
        squares = fma(z[j], z[j], squares)
        product *= cos2pi(z[j] * data[j])
    return squares * (1 / 4000) + (1.0 - product)


@inline
def _penalty(x: Lanes, edge: float) -> Lanes:
    return 100.0 * square(square(larger(0.0, abs(x) - edge)))


@device
def penalized_1(z: Rows, data: Numbers, work: Rows) -> Lanes:
    total, penalty, before = splat(0.0), splat(0.0), splat(1.0)
    for j in range(len(z)):
        y = 0.25 * (z[j] + 1.0)
        total += square(y) + 10.0 * before * square(sinpi(y))
        penalty += _penalty(z[j], 10.0)
        before = square(y)
    return math.pi / len(z) * total + penalty


@device
def penalized_2(z: Rows, data: Numbers, work: Rows) -> Lanes:
    total, penalty, before = splat(0.0), splat(0.0), splat(1.0)
    for j in range(len(z)):
        total += square(z[j] - 1.0) + before * square(sinpi(3.0 * z[j]))
        penalty += _penalty(z[j], 5.0)
        before = square(z[j] - 1.0)
    return 0.1 * (total + before * square(sinpi(2.0 * z[len(z) - 1]))) + penalty


@device
def levy(z: Rows, data: Numbers, work: Rows) -> Lanes:
    last = 0.25 * (z[len(z) - 1] - 1.0)
    total = square(sinpi(0.25 * (z[0] - 1.0))) + square(last) * (1.0 + square(sinpi(2.0 * last)))
    for j in range(len(z) - 1):
        w = 0.25 * (z[j] - 1.0)
        total += square(w) * (6.0 - 5.0 * cos2pi(w + 1 / math.pi))
    return total


@device
def schaffer(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """Schaffer's F7, summed over neighbouring pairs. A lone coordinate pairs with itself."""
    total, last = splat(0.0), len(z) - 1
    pairs = last if last else 1
    # Two short loops overlap their steps better than one long one.
    for j in range(pairs):
        squares = fma(z[j], z[j], square(z[j + 1 if last else j]))
        z[j], work[j] = squares, root(squares, 0.1)
    for j in range(pairs):
        total += sqrt(sqrt(z[j])) * (1.5 - 0.5 * cos2pi(work[j] * (50 / math.pi)))
    return total


@device
def bohachevsky(z: Rows, data: Numbers, work: Rows) -> Lanes:
    total = splat(0.0)
    for j in range(len(z) - 1):
        waves = 0.3 * (1.0 - cos2pi(1.5 * z[j])) + 0.4 * (1.0 - cos2pi(2.0 * z[j + 1]))
        total += square(z[j]) + 2.0 * square(z[j + 1]) + waves
    return total
