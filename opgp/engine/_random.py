"""Counter-based random numbers: a draw depends on its key and position, and on nothing before it.

The generator is SplitMix64 (Steele, Lea and Flood, "Fast Splittable Pseudorandom Number
Generators"). A stream is eight counters, one a lane; `step` moves it on.
"""

import numpy as np

from opgp.engine._jit import inline
from opgp.engine._lanes import Lanes, Words, from_bits, lane_words, sqrt, to_bits
from opgp.engine._maths import cos2pi, log_of_normal, sinpi

# As signed numbers, since Numba would turn a mix of signed and unsigned ones into a float.
_GOLDEN, _FIRST, _SECOND = (
    int(word)
    for word in np.array(
        [0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB],
        np.uint64,
    ).view(np.int64)
)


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
def normal_pair(stream: Words) -> tuple[Lanes, Lanes]:
    """Two independent standard normal draws (Box and Muller). They use up two steps."""
    radius = sqrt(-2.0 * log_of_normal(1.0 - uniform(stream)))
    angle = uniform(step(stream))
    return radius * cos2pi(angle), radius * sinpi(2.0 * angle)


def key_of(*identity: int) -> int:
    """The key of the run with this seed and identity."""
    return int(
        np.random.SeedSequence([len(identity), *identity])
        .generate_state(1, np.uint64)
        .view(np.int64)[0]
    )
