"""Compiles a user's function again, for eight points at once, if it is plain arithmetic.

One call then stands for eight, so the function must do nothing but compute its value.
"""

import builtins
import dis
import math
from types import CellType, CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import ir
from numba.core.registry import CPUDispatcher

from opgp.engine.jitted import wide
from opgp.engine.jitted.arguments import merged, passable_type
from opgp.engine.jitted.wide import as_lanes, point_of
from opgp.engine.vectors.lanes import (
    OBJECTIVE,
    Lanes,
    Numbers,
    Rows,
    any_of,
    call_objective,
    splat,
    where,
)

_HARMLESS = (range, len, enumerate, zip, slice, bool, int, np.arange, np.linspace, np.ones)
_HARMLESS_KINDS = (types.NumberClass, types.Dispatcher, types.ExceptionClass)
_EFFECTS = (ir.SetItem, ir.StaticSetItem, ir.SetAttr, ir.DelItem, ir.Print)


class NotWideError(Exception):
    """The function has to be called for one point at a time."""


def widened(function: Any, unpack: Any, narrow: Any) -> Any:
    """A landscape, or None. It leaves to the landscape `narrow` what it cannot answer."""
    copies: dict[Any, Any] = {}
    try:
        landscape = _compiled(_copy(function, copies), unpack, narrow.address)
    except Exception:  # Numba raises many kinds
        return None
    landscape.narrow = narrow  # whose machine code must live as long
    results = [result for copy in copies.values() for result in copy.overloads.values()]
    return landscape if all(_is_pure(result.type_annotation) for result in results) else None


def _compiled(function: Any, unpack: Any, narrow: int) -> Any:
    call = merged(lambda z, args: as_lanes(function(point_of(len(z), (z,)), *args)))

    def landscape(z: Rows, data: Numbers, work: Rows) -> Lanes:
        args = unpack(data)[-1]
        try:
            values: Lanes = call(z, args)
        except Exception:
            values = splat(math.nan)
        doubtful = ~(abs(values) < math.inf) & (work[0] > 0.0)
        if any_of(doubtful):
            work[0] = where(doubtful, 1.0, 0.0)
            return where(doubtful, call_objective(narrow, z, data, work), values)
        return values

    return numba.cfunc(OBJECTIVE)(landscape)


def _copy(thing: Any, copies: dict[Any, Any]) -> Any:
    """What a name stands for in the wide function. The user's own functions never see our types."""
    if not isinstance(thing, CPUDispatcher):
        is_data = passable_type(thing) is not None
        if is_data or thing in (np, math) or (callable(thing) and _is_harmless(thing)):
            return thing
        raise NotWideError
    if thing in copies:
        if copies[thing] is None:  # it calls itself
            raise NotWideError
        return copies[thing]
    source, copies[thing] = thing.py_func, None
    if thing.locals:
        raise NotWideError
    names: dict[str, Any] = {"__builtins__": builtins, "__name__": source.__module__}
    for name in _global_names(source.__code__) & source.__globals__.keys():
        names[name] = _copy(source.__globals__[name], copies)
    cells = tuple(CellType(_copy(each.cell_contents, copies)) for each in source.__closure__ or ())
    options = {key: thing.targetoptions.get(key) for key in ("boundscheck", "error_model")}
    copy = FunctionType(source.__code__, names, source.__name__, source.__defaults__, cells)
    copies[thing] = merged(copy, **{key: each for key, each in options.items() if each is not None})
    return copies[thing]


def _global_names(code: CodeType) -> set[str]:
    names = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    return names.union(*map(_global_names, inner))


def _is_harmless(function: Any) -> bool:
    if isinstance(function, np.ufunc) or getattr(function, "__module__", None) == "math":
        return True
    return function in wide.FUNCTIONS or function in _HARMLESS


def _is_pure(annotation: Any) -> bool:
    """Whether the typed code writes to no array, and calls only what is known not to."""
    kinds = annotation.typemap
    for block in annotation.blocks.values():
        if any(isinstance(statement, _EFFECTS) for statement in block.body):
            return False
        for change in block.find_exprs("inplace_binop"):
            kind = kinds[change.lhs.name]
            if kind != wide.WIDE and not isinstance(kind, types.Number):
                return False
        if not all(_only_reads(call, kinds[call.func.name]) for call in block.find_exprs("call")):
            return False
    return True


def _only_reads(call: Any, kind: Any) -> bool:
    if isinstance(kind, _HARMLESS_KINDS):
        return True
    if isinstance(kind, types.BoundFunction):
        key = kind.typing_key  # "array.sum", or a type and "sum"
        return (key[-1] if isinstance(key, tuple) else str(key).rpartition(".")[2]) in wide.METHODS
    function = getattr(kind, "typing_key", None)
    # A further argument would be the array to write to.
    inputs = 2 if function is np.dot else getattr(function, "nin", math.inf)
    return _is_harmless(function) and len(call.args) + len(call.kws) <= inputs and not call.vararg
