"""Carries the failure of a user's function out of a kernel, which cannot raise."""

import ctypes
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from opgp.engine.vectors.lanes import WIDTH
from opgp.errors import ObjectiveError

_failures = threading.local()


def _floats_at(address: int, rows: int) -> Any:
    memory = (ctypes.c_double * (rows * WIDTH)).from_address(address)
    return np.ctypeslib.as_array(memory).reshape(rows, WIDTH)


def _note(checked: int, tile: int, dim: int, wanted: int) -> None:
    if getattr(_failures, "first", None) is None:
        points = _floats_at(tile, dim).T[_floats_at(wanted, 1)[0] > 0]
        _failures.first = ctypes.cast(checked, ctypes.py_object).value, points


# For compiled code to call with the `id` of a Python function that evaluates and checks points,
# and the tile in which one failed.
note_failure = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)(_note)


def run_checked(kernel: Callable[..., None], *arguments: Any) -> None:
    """Call a kernel. If a function fails in it, Python repeats that call to get the error."""
    _failures.first = None
    kernel(*arguments)
    failure, _failures.first = _failures.first, None
    if failure is not None:
        checked, points = failure
        checked(points)
        raise ObjectiveError(
            "a compiled function raised an exception, but not when it was given the same points "
            f"again:\n{points}"
        )
