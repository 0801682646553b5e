"""The landscape that calls a user's function for each wanted point of a tile."""

import functools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.registry import CPUDispatcher, cpu_target
from numba.extending import overload

from opgp.engine.failures import note_failure
from opgp.engine.jit import compiling, inline
from opgp.engine.jitted.arguments import merged, packed, passable_type, unpacker
from opgp.engine.objective import AssembledObjective, CompiledObjective
from opgp.engine.vectors.lanes import (
    OBJECTIVE,
    WIDTH,
    Lanes,
    Numbers,
    Rows,
    address,
    numbers,
    skip,
)
from opgp.engine.vectors.tiles import Array
from opgp.errors import ObjectiveError

_REAL = (types.Float, types.Integer, types.Boolean)
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
# What became of a call. A result of the wrong shape is an error even where exceptions are not.
_FINE, _RAISED, _MISSHAPEN = range(3)
# The work holds the wanted points and their values, and then a copy of the points.
_SPARE = 2


def is_jitted(function: object) -> bool:
    return isinstance(function, CPUDispatcher)


def jitted_objective(
    function: Any,
    args: tuple[Any, ...],
    limits: tuple[Array, Array] | None,
    dim: int,
    vectorized: bool,
    strict: bool,
    checked: Callable[[Array], Array],
) -> CompiledObjective | None:
    """`function(x, *args)` inside the engine, or None if Python has to call it.

    With `limits` it is a constraint, and the value is how far its values lie outside them in all.
    An exception gives NaN unless `strict`. `checked` makes the same calls from Python, and raises.
    """
    tolerated = _FINE if strict else _RAISED
    values = (id(checked), tolerated, limits, args)
    kind = passable_type(values)
    if kind is None:
        return None
    data = np.frombuffer(packed(values, kind))
    landscape = _landscape(CallForm(function, kind, vectorized, dim, values))
    if landscape is None:
        return None
    return AssembledObjective(
        landscape,
        dim,
        data,
        work=_SPARE + dim,
        may_be_slow=True,
        recipe=(jitted_objective, (function, args, limits, dim, vectorized, strict, checked)),
    )


@dataclass(frozen=True)
class CallForm:
    """What decides the machine code, and one example to try it on."""

    function: Any
    kind: Any
    vectorized: bool
    dim: int = field(compare=False)
    values: tuple[Any, ...] = field(compare=False)


@functools.lru_cache(maxsize=64)
def _landscape(form: CallForm) -> Any:
    function, unpack, (_, _, limits, args) = form.function, unpacker(form.kind), form.kind
    # Numba's own threads may not be started from several of ours at once.
    if function.targetoptions.get("parallel") or function.targetoptions.get("forceobj"):
        return None
    point, constraint = types.Array(types.float64, 1 + form.vectorized, "C"), limits != types.none
    with compiling:
        returned = _returned(function, (point, *args))
        if not _is_readable(returned, form.vectorized, constraint):
            return None
        narrow = numba.cfunc(OBJECTIVE)(_calling(function, unpack, form.vectorized))
        # Only Python can seed Numba's generators for a run.
        if "_random_state" in narrow.inspect_llvm():
            return None
        if constraint or returned != types.float64:
            return narrow
        # Importing it adds rules to every later compilation.
        from opgp.engine.jitted.widening import widened

        wide = widened(function, unpack, narrow)
    return wide if wide and _agree(wide, narrow, form) else narrow


def _agree(wide: Any, narrow: Any, form: CallForm) -> bool:
    """They would not if a global has changed since Numba first compiled the function."""
    data = np.frombuffer(packed((0, _MISSHAPEN, *form.values[2:]), form.kind))
    points = np.random.default_rng(0).uniform(0.1, 0.9, (2, form.dim))
    ours, theirs = (
        CompiledObjective(each, form.dim, data, _SPARE + form.dim)(points)
        for each in (wide, narrow)
    )
    return bool(np.allclose(ours, theirs, rtol=1e-10, atol=1e-13, equal_nan=True))


def _returned(function: Any, arguments: tuple[Any, ...]) -> Any:
    """Compile the function for these types, and give the type of its result."""
    try:
        signature = numba.typeof(function).get_call_type(cpu_target.typing_context, arguments, {})
        reason = f"it has only the signatures {function.signatures}"
    except Exception as error:  # Numba raises many kinds
        signature, reason = None, _COLOURS.sub("", str(error)).strip()
    if signature is None:
        raise ObjectiveError(
            f"Numba cannot compile {function.__name__}({', '.join(map(str, arguments))}): "
            f"{reason[:1500]}\nWithout numba.njit it would run as a Python function."
        )
    return signature.return_type


def _is_readable(returned: Any, vectorized: bool, constraint: bool) -> bool:
    # Python refuses a constraint's True or False, with advice.
    real = (types.Float, types.Integer) if constraint else _REAL
    if isinstance(returned, types.Array):
        return isinstance(returned.dtype, real) and 1 <= returned.ndim <= vectorized + constraint
    if constraint and isinstance(returned, types.UniTuple | types.List):
        returned = returned.dtype
    return isinstance(returned, real) and not vectorized


def _measured(returned: Any, limits: Any) -> tuple[float, int]:
    """The value or the violation that one point's result stands for, and the call's outcome."""
    raise NotImplementedError


@overload(_measured)
def _measuring(returned, limits):  # type: ignore[no-untyped-def]
    if limits == types.none:
        return lambda returned, limits: (np.float64(returned), _FINE)
    if isinstance(returned, _REAL):
        return lambda returned, limits: _violation((returned,), *limits)
    return lambda returned, limits: _violation(returned, *limits)


@inline
def _violation(values: Any, low: Array, high: Array) -> tuple[float, int]:
    if len(low) != 1 and len(low) != len(values):
        return math.nan, _MISSHAPEN
    total = 0.0
    for i in range(len(values)):
        value, k = np.float64(values[i]), min(i, len(low) - 1)
        if value < low[k]:
            total += low[k] - value
        elif not value <= high[k]:
            total += value - high[k]
    return total, _FINE


@inline
def _copy_point(target: Numbers, z: Rows, lane: int) -> None:
    for j in range(len(z)):
        target[j] = numbers(z)[j * WIDTH + lane]


def _calling(function: Any, unpack: Any, vectorized: bool) -> Callable[..., Lanes]:
    # Numba cannot unpack arguments within `try`.
    call = merged(lambda x, args: function(x, *args))

    def one_by_one(z: Rows, wanted: Numbers, values: Numbers, limits: Any, args: Any) -> int:
        room, worst = skip(values, WIDTH), _FINE
        for lane in range(WIDTH):
            if wanted[lane] > 0:
                _copy_point(room, z, lane)
                try:
                    returned = call(numba.carray(room, len(z)), args)
                except Exception:
                    worst = max(worst, _RAISED)
                    continue
                values[lane], outcome = _measured(returned, limits)
                worst = max(worst, outcome)
        return worst

    def together(z: Rows, wanted: Numbers, values: Numbers, limits: Any, args: Any) -> int:
        room, worst, count = skip(values, WIDTH), _FINE, 0
        for lane in range(WIDTH):
            if wanted[lane] > 0:
                _copy_point(skip(room, count * len(z)), z, lane)
                count += 1
        try:
            returned = call(numba.carray(room, (count, len(z))), args)
        except Exception:
            return _RAISED
        if len(returned) != count:
            return _MISSHAPEN
        row = 0
        for lane in range(WIDTH):
            if wanted[lane] > 0:
                values[lane], outcome = _measured(returned[row], limits)
                worst, row = max(worst, outcome), row + 1
        return worst

    evaluate = merged(together if vectorized else one_by_one)

    def landscape(z: Rows, data: Numbers, work: Rows) -> Lanes:
        checked, tolerated, limits, args = unpack(data)
        wanted, work[1] = numbers(work), math.nan
        if evaluate(z, wanted, skip(wanted, WIDTH), limits, args) > tolerated:
            note_failure(checked, address(numbers(z)), len(z), address(wanted))
        return work[1]

    return landscape
