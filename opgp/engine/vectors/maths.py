"""Elementary functions on eight lanes at once, with NumPy's results for NaN and infinity.

Errors, tested over the whole range of floats: 1e-15 absolute for sines and cosines, 1e-15 relative
for exp, log and tanh, and 5e-13 relative for power.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

from opgp.engine.jit import device, inline
from opgp.engine.vectors.lanes import (
    Lanes,
    Mask,
    Value,
    Words,
    any_of,
    copysign,
    floor,
    fma,
    from_bits,
    larger,
    library_cos,
    library_sin,
    polynomial,
    rint,
    smaller,
    splat,
    sqrt,
    square,
    to_bits,
    where,
)


def economised(series: Iterable[Fraction], limit: float, terms: int) -> tuple[float, ...]:
    """A series in z, shortened with the least harm for z from 0 to `limit`.

    Each last term is cancelled by a multiple of a Chebyshev polynomial, which is small throughout.
    """
    left = list(series)
    while (n := len(left) - 1) >= terms:
        chebyshev = [
            Fraction(n * math.comb(n + k, 2 * k), n + k) * (-4 / Fraction(limit)) ** k
            for k in range(n + 1)
        ]
        left = [a - left[n] / chebyshev[n] * b for a, b in zip(left[:n], chebyshev, strict=False)]
    return tuple(map(float, left))


def sine_series(terms: int, odd: int = 1) -> tuple[float, ...]:
    """Of sin(a)/a in the square of a, up to a right angle. If not `odd`, of cos(a)."""
    rest = (Fraction((-1) ** k, math.factorial(2 * k + odd)) for k in range(1, 13))
    return 1.0, *economised(rest, 2.4675, terms - 1)


def log_series(terms: int) -> tuple[float, ...]:
    """Of 2 atanh(r)/r in the square of r, for the ratios that `log_of_normal` meets."""
    return 2.0, *economised((Fraction(2, 2 * k + 1) for k in range(1, 13)), 0.02944, terms - 1)


# Each is cut where the error on its reduced range is about that of rounding.
_SINE, _COSINE, _ATANH = sine_series(9), sine_series(10, odd=0), log_series(8)
_SINE_PI = tuple(c * math.pi ** (2 * k + 1) for k, c in enumerate(_SINE))
_SINH = tuple(1 / math.factorial(2 * k + 1) for k in range(8))
_EXP = tuple(1 / math.factorial(k) for k in range(14))

# What is lost when pi and ln 2 are rounded to floats.
_PI_REST = 1.2246467991473532e-16
_LN2, _LN2_REST = math.log(2), 2.3190468138462996e-17
# Beyond this, two floats no longer hold enough digits of pi.
_LARGEST_ANGLE = 1e9
# Adding this leaves a small whole number in the lowest bits of the float.
SHIFTER = 1.5 * 2.0**52
_MANTISSA, _ONE = 2**52 - 1, 1023 << 52


@inline
def one_if(truth: Mask) -> Words:
    """For counting: adding integers takes less time than adding floats."""
    return to_bits(where(truth, 5e-324, 0.0))


@inline
def is_odd(whole: Lanes) -> Mask:
    return floor(0.5 * whole) * 2.0 != whole


@inline
def _sine(angle: Lanes) -> Lanes:
    """For angles up to pi/2 in size."""
    return angle * polynomial(square(angle), _SINE)


@inline
def _sine_of_turn(turn: Lanes) -> Lanes:
    """sin(pi*turn), for turns up to a half in size."""
    return turn * polynomial(square(turn), _SINE_PI)


@inline
def sinpi(x: Lanes) -> Lanes:
    """sin(pi*x). Faster than `sin`, and exactly 0 at whole numbers."""
    turns = rint(x)
    value = _sine_of_turn(x - turns)
    return where(is_odd(turns), -value, value)


@inline
def sinpi_squared(x: Lanes) -> Lanes:
    return square(_sine_of_turn(x - rint(x)))


@inline
def cos2pi(x: Lanes) -> Lanes:
    """cos(2*pi*x). Faster than `cos`, exactly 1 at whole numbers, and never above 1."""
    half = _sine_of_turn(x - rint(x))
    return fma(-2.0 * half, half, 1.0)


@inline
def _reduced(x: Lanes, turns: Lanes) -> Lanes:
    return fma(turns, -_PI_REST, fma(turns, -math.pi, x))


@device
def sin(x: Lanes) -> Lanes:
    turns = rint(x * (1 / math.pi))
    value = _sine(_reduced(x, turns))
    value = where(is_odd(turns), -value, value)
    huge = abs(x) > _LARGEST_ANGLE
    return where(huge, library_sin(x), value) if any_of(huge) else value


@device
def cos(x: Lanes) -> Lanes:
    turns = rint(x * (1 / math.pi))
    value = polynomial(square(_reduced(x, turns)), _COSINE)
    value = where(is_odd(turns), -value, value)
    huge = abs(x) > _LARGEST_ANGLE
    return where(huge, library_cos(x), value) if any_of(huge) else value


@inline
def _two_to(whole: Lanes) -> Lanes:
    return from_bits((to_bits(whole + SHIFTER) << 52) + _ONE)


@inline
def exp(x: Lanes) -> Lanes:
    x = smaller(710.0, larger(-746.0, x))
    doublings = rint(x * (1 / _LN2))
    rest = fma(doublings, -_LN2_REST, fma(doublings, -_LN2, x))
    # Two factors, because one could leave the range of floats while the result does not.
    half = floor(0.5 * doublings)
    return polynomial(rest, _EXP) * _two_to(half) * _two_to(doublings - half)


@inline
def log_of_normal(x: Lanes) -> Lanes:
    """The logarithm of a positive, finite float that is not subnormal."""
    return log_by(x, _ATANH)


@inline
def log_by(x: Lanes, series: tuple[float, ...]) -> Lanes:
    # The offset puts the mantissa between sqrt(1/2) and sqrt(2).
    root_half = to_bits(math.sqrt(0.5))
    bits = to_bits(x) + _ONE - root_half
    exponent = from_bits((bits >> 52) | to_bits(SHIFTER)) - (SHIFTER + 1023.0)
    mantissa = from_bits((bits & _MANTISSA) + root_half)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return fma(exponent, _LN2, ratio * polynomial(square(ratio), series))


@inline
def log(x: Lanes) -> Lanes:
    tiny = x < 1e-300
    value = log_of_normal(where(tiny, x * 2.0**64, x)) - where(tiny, 64 * _LN2, 0.0)
    value = where(x > 0.0, value, where(x == 0.0, -math.inf, math.nan))
    return where(x == math.inf, x, value)


@device
def tanh(x: Lanes) -> Lanes:
    sinh = x * polynomial(square(x), _SINH)
    far = copysign(1.0 - 2.0 / (exp(2.0 * abs(x)) + 1.0), x)
    return where(abs(x) < 0.5, sinh / sqrt(fma(sinh, sinh, 1.0)), far)


@device
def _power(base: Lanes, exponent: Lanes) -> Lanes:
    size = where((exponent == 0.0) | (abs(base) == 1.0), 1.0, exp(exponent * log(abs(base))))
    whole = floor(exponent) == exponent
    # Whole powers of whole numbers come out whole, as `floor` and `==` can tell.
    exact = whole & (exponent > 0.0) & (floor(base) == base) & (size < 1e12)
    size = where(exact, rint(size), size)
    value = where(whole & is_odd(exponent), copysign(size, base), size)
    return where((base < 0.0) & (base > -math.inf) & ~whole, math.nan, value)


@inline
def power(base: Value, exponent: Value) -> Lanes:
    return _power(splat(base), splat(exponent))


@inline
def sign(x: Lanes) -> Lanes:
    return where(x > 0.0, 1.0, where(x < 0.0, -1.0, abs(x)))
