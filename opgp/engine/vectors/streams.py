"""Counter-based random numbers: a draw depends on its key and position, and on nothing before it.

The generator is SplitMix64 (Steele, Lea and Flood, "Fast Splittable Pseudorandom Number
Generators"). A stream is eight counters, one a lane; `step` moves it on.
"""

import math

import numpy as np

from opgp.engine.jit import device, inline
from opgp.engine.vectors.lanes import (
    Lanes,
    Rows,
    Words,
    floor,
    fma,
    from_bits,
    lane_words,
    polynomial,
    shares_a_quarter,
    smaller,
    sqrt,
    square,
    to_bits,
    where,
)
from opgp.engine.vectors.maths import log_by, log_series, sine_series

# As signed numbers, since Numba would turn a mix of signed and unsigned ones into a float.
_GOLDEN, _FIRST, _SECOND = (
    int(word)
    for word in np.array(
        [0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB],
        np.uint64,
    ).view(np.int64)
)


# As exact as the 32 bits of a radius or an angle.
_SINE, _COSINE, _LOG = sine_series(6), sine_series(6, odd=0), log_series(5)


@inline
def mix(words: Words) -> Words:
    words = (words ^ (words >> 30)) * _FIRST
    words = (words ^ (words >> 27)) * _SECOND
    return words ^ (words >> 31)


@inline
def start(key: int) -> Words:
    """The stream of a run."""
    return mix(lane_words() * _GOLDEN + key)


@inline
def branch(stream: Words, number: int) -> Words:
    """A stream that is independent of `stream` and of its other branches."""
    return mix(stream + (number + 1) * _SECOND)


@inline
def step(stream: Words) -> Words:
    return stream + _GOLDEN


@inline
def uniform(stream: Words) -> Lanes:
    """In [0, 1)."""
    return from_bits((mix(stream) >> 12) | to_bits(1.0)) - 1.0


@inline
def uniform_pair(stream: Words) -> tuple[Lanes, Lanes]:
    """Two draws in (0, 1), of 32 bits each. Mixing is slow without 64-bit vector products."""
    bits, one = mix(stream), to_bits(1.0 + 2.0**-33)
    high, low = (bits >> 32) << 20, (bits << 32) >> 12
    return from_bits(high | one) - 1.0, from_bits(low | one) - 1.0


@inline
def _joined(high: Words, low: Words) -> Lanes:
    """A draw in (0, 1) from the first 16 bits of each word. Those of `high` count as signed."""
    bits = (((high ^ to_bits(-0.0)) >> 48) << 36) | ((low >> 48) << 20)
    return from_bits(bits | to_bits(1.0 + 2.0**-33)) - 1.0


@inline
def fill_uniform(out: Rows, stream: Words) -> None:
    """Draws of 32 bits, four from two words. `out` needs room for one more."""
    for j in range(0, len(out), 4):
        high, low, stream = mix(stream), mix(step(stream)), step(step(stream))
        out[j], out[j + 1] = _joined(high, low), _joined(high << 16, low << 16)
        if j + 2 < len(out):
            out[j + 2] = _joined(high << 32, low << 32)
            out[j + 3] = _joined(high << 48, low << 48)


@inline
def cross(out: Rows, stream: Words, rate: Lanes, taken: Rows, kept: Rows) -> None:
    """`taken` where the draws of `fill_uniform` are below the rate, and `kept` elsewhere.

    Their first 16 bits nearly always decide, which saves mixing the second word.
    """
    share = where(rate > 0.0, smaller(rate, 1.0 - 2.0**-52), 0.0)
    # The rate is cut off before 1 is added, since that sum rounds.
    limit = (to_bits(floor(share * 2.0**16) * 2.0**-16 + 1.0) << 12) ^ to_bits(-0.0)
    limits = limit | (limit >> 16) | (limit >> 32) | (limit >> 48)
    for j in range(0, len(out), 4):
        high = mix(stream)
        if shares_a_quarter(high, limits):
            low = mix(step(stream))
            for k in range(j, min(j + 4, len(out))):
                out[k] = where(_joined(high, low) < rate, taken[k], kept[k])
                high, low = high << 16, low << 16
        else:
            out[j] = where(high < limit, taken[j], kept[j])
            out[j + 1] = where(high << 16 < limit, taken[j + 1], kept[j + 1])
            if j + 2 < len(out):
                out[j + 2] = where(high << 32 < limit, taken[j + 2], kept[j + 2])
                out[j + 3] = where(high << 48 < limit, taken[j + 3], kept[j + 3])
        stream = step(step(stream))


@device
def fill_normal(out: Rows, stream: Words) -> None:
    """Standard normal draws, in pairs (Box and Muller), so `out` needs room for one more.

    Radius and angle take 32 bits each, so draws reach 6.7. Three short loops overlap better in
    the processor than one long one.
    """
    for j in range(0, len(out), 2):
        out[j], out[j + 1] = uniform_pair(stream)
        stream = step(stream)
    for j in range(0, len(out), 2):
        out[j] = log_by(out[j], _LOG)
    for j in range(0, len(out), 2):
        radius, half = sqrt(-8.0 * out[j]), fma(math.pi, out[j + 1], -math.pi / 2)
        sine, cosine = half * polynomial(square(half), _SINE), polynomial(square(half), _COSINE)
        out[j], out[j + 1] = radius * fma(-sine, sine, 0.5), radius * sine * cosine


def key_of(*identity: int) -> int:
    """The key of the run with this seed and identity."""
    return int(
        np.random.SeedSequence([len(identity), *identity])
        .generate_state(1, np.uint64)
        .view(np.int64)[0]
    )
