"""Many problems of one kind, such as one model fitted to each day's readings."""

import dataclasses
import functools
import inspect
import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opgp.errors import OpgpError, one_of, real_number, whole_number
from opgp.problems.custom import is_name
from opgp.problems.problem import Problem
from opgp.problems.registry import members, problem
from opgp.tracing.outside import Outside
from opgp.tracing.randomness import (
    GENERATOR_TYPES,
    GLOBAL_GENERATORS,
    preserved,
    reseed,
    unseeded_means,
)
from opgp.tracing.scripts import load_data, names_a_script

_BUILT_IN = "applied/"
_LAST_MEMBER = 2**63 - 1
# Keeps a member's data apart from the draws of a run whose seed is the member's number.
_STREAM = 0x6D656D626572


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """Problems of one kind, numbered from 0. Make one with `opgp.family`."""

    name: str
    size: int | None  # None if there is a member for every number
    _build: Callable[[int], Problem]

    def member(self, k: int) -> Problem:
        """Member `k`, which is made anew and is the same each time."""
        last = _LAST_MEMBER if self.size is None else self.size - 1
        number = whole_number("a member's number", k, 0)
        if number > last:
            raise OpgpError(f"{self.name} has no member {number}: they run from 0 to {last:,}")
        try:
            return self._build(number)
        except (Exception, SystemExit) as error:
            cause = error if isinstance(error, OpgpError) else f"{type(error).__name__}: {error}"
            advice = ""
            if self.size is None and isinstance(error, LookupError | FileNotFoundError):
                advice = "\nIf the family has only so many members, say how many with size=."
            raise OpgpError(
                f"cannot make member {number} of {self.name}: {cause}{advice}"
            ) from error

    def __repr__(self) -> str:
        return f"<Family {self.name}, {'endless' if self.size is None else f'size {self.size}'}>"


def family(make: Callable[[int], Any], *, size: int | None = None, **keywords: Any) -> Family:
    """A family of problems, for `discover` and `compare`.

    make: a function from a number k = 0, 1, 2, ... to member k: an objective or a `Problem`.
        If it draws random numbers, they are seeded from k.
    size: how many members there are. By default there is no end to them, and k may be large.
    keywords: those of `problem`, such as `bounds`, for every member.
    """
    if isinstance(make, Problem) or not callable(make):
        raise OpgpError(
            f"a family is made by a function of a member's number, not by {reprlib.repr(make)}. "
            "A list or dict of problems can be passed to discover or compare as it is."
        )
    allowed = [
        key for key in inspect.signature(problem).parameters if key not in ("name", "instance")
    ]
    for key in keywords:
        one_of("keyword", key, ["size", *allowed])
    name = str(getattr(make, "__name__", "make")).removeprefix("make_")
    name = "family" if name in ("make", "<lambda>") else name
    size = None if size is None else whole_number("size", size, 1)
    return Family(name, size, functools.partial(_made, make, name, keywords))


def listed(name: str, problems: Sequence[Any] | Mapping[Any, Any], **keywords: Any) -> Family:
    """A list or dict as a family. `keywords` are for those that are not yet a `Problem`."""
    if not problems:
        raise OpgpError(f"{name} holds no problems")
    names = list(map(str, problems)) if isinstance(problems, Mapping) else [None] * len(problems)
    sources = problems.values() if isinstance(problems, Mapping) else problems
    entries = list(zip(names, sources, strict=True))
    return Family(name, len(entries), functools.partial(_entry, entries, keywords))


def as_family(source: Any, **keywords: Any) -> Family | None:
    """The family that an object, a name or `FILE.py:NAME` stands for, if it stands for one.

    `keywords`, such as `bounds`, are for the plain functions in a script's list or dict.
    """
    if isinstance(source, Family):
        return source
    if is_name(source) and source.strip().lower().startswith(_BUILT_IN):
        (name,) = members(source)
        return Family(name, None, functools.partial(problem, name, None))
    if isinstance(source, str) and names_a_script(source):
        found, name = load_data(source), source.rpartition(":")[2]
        if isinstance(found, Family):
            return dataclasses.replace(found, name=name)
        if isinstance(found, list | tuple | Mapping):
            return listed(name, found, **keywords)
    return None


def _made(make: Callable[[int], Any], name: str, keywords: Mapping[str, Any], k: int) -> Problem:
    own = [part for part in Outside(make).objects if type(part) in GENERATOR_TYPES]
    generators = list({id(each): each for each in [*GLOBAL_GENERATORS, *own]}.values())
    first, second = np.random.SeedSequence([k, _STREAM]).generate_state(2).tolist()
    with preserved(generators), unseeded_means(np.random.default_rng(second)):
        reseed(generators, first)
        source = make(k)
    if inspect.isroutine(source) and keywords.get("bounds") is None:
        raise OpgpError("it is a function, which needs bounds. Pass them to opgp.family.")
    found = problem(source, **keywords)
    if keywords.get("optimum_value") is not None:
        lowest = real_number("optimum_value", keywords["optimum_value"])
        found = dataclasses.replace(found, optimum_value=lowest)
    return _numbered(found, name, k)


def _entry(
    entries: Sequence[tuple[str | None, Any]], keywords: Mapping[str, Any], k: int
) -> Problem:
    name, source = entries[k]
    found = source if isinstance(source, Problem) else problem(source, **keywords)
    return _numbered(found, name or found.name, k)


def _numbered(found: Problem, name: str, k: int) -> Problem:
    # A member is one problem: the instances of a benchmark that it was made from are not its own.
    return dataclasses.replace(found, name=name, instance=k, make_instance=None)
