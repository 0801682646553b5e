"""Makes the noise of a user's objective repeat under the seed of the run."""

import contextlib
import functools
import random
import threading
from collections.abc import Iterator

import numpy as np
from numba import _helperlib

from opgp.engine.jitted.calls import is_jitted
from opgp.problems.guarded import Guarded
from opgp.problems.problem import Problem
from opgp.problems.searched import guards_of
from opgp.tracing.outside import Outside
from opgp.tracing.randomness import (
    GENERATOR_TYPES,
    GLOBAL_GENERATORS,
    preserved,
    reseed,
    unseeded_means,
)

# Code that names none of these, and refers to no generator, is taken to draw nothing.
_DRAWING_NAMES = frozenset({"random", "default_rng", "rvs"})
# Keeps the noise apart from the method's own draws, which start from the same seed.
_STREAM = 0x6E6F697365


@contextlib.contextmanager
def seeded_noise(problem: Problem, seed: int, *, take_turns: bool = True) -> Iterator[None]:
    """Seed the generators that the objective can draw from for one run, and then put them back.

    Threads share those generators. So off the main thread this happens only if runs may
    `take_turns`, and the objective's code shows that it draws.
    """
    guards = [] if problem.compiled else [each for each in guards_of(problem) if each]
    with contextlib.ExitStack() as stack:
        if any(is_jitted(guard.function) for guard in guards):
            stack.enter_context(_seeded_numba(seed))
        if guards:
            stack.enter_context(_seeded_python(guards, seed, take_turns))
        yield


@contextlib.contextmanager
def _seeded_numba(seed: int) -> Iterator[None]:
    """Compiled code has generators of its own, for each thread."""
    generators = _helperlib.rnd_get_np_state_ptr(), _helperlib.rnd_get_py_state_ptr()
    states = [_helperlib.rnd_get_state(each) for each in generators]
    seeds = np.random.SeedSequence([seed, _STREAM, 1]).generate_state(2).tolist()
    try:
        for generator, own in zip(generators, seeds, strict=True):
            _helperlib.rnd_seed(generator, own)
        yield
    finally:
        for generator, state in zip(generators, states, strict=True):
            _helperlib.rnd_set_state(generator, state)


@contextlib.contextmanager
def _seeded_python(guards: list[Guarded], seed: int, take_turns: bool) -> Iterator[None]:
    on_main = threading.current_thread() is threading.main_thread()
    if not (on_main or take_turns):
        yield
        return
    first, *rest = [part for guard in guards for part in (guard.function, *guard.args)]
    outside = Outside(functools.partial(first, *rest) if rest else first)
    own = [part for part in outside.objects if type(part) in GENERATOR_TYPES]
    names = {name for code in outside.codes for name in code.co_names}
    modules = [part for part in outside.objects if part is random or part is np.random]
    if not (on_main or own or modules or names & _DRAWING_NAMES):
        yield
        return
    generators = list({id(each): each for each in [*GLOBAL_GENERATORS, *own]}.values())
    own_seed, fresh_seed = np.random.SeedSequence([seed, _STREAM]).generate_state(2).tolist()
    with preserved(generators), unseeded_means(np.random.default_rng(fresh_seed)):
        reseed(generators, own_seed)
        yield
