"""Finds the function, or the data, that `FILE.py:NAME` names."""

import contextlib
import os
import re
import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from opgp.errors import OpgpError, suggest
from opgp.files import as_path
from opgp.tracing.packages import is_operator_object

_REFERENCE = re.compile(r"(.+\.py)(?::([\w.]*))?")


def names_a_script(text: str) -> bool:
    return _REFERENCE.fullmatch(text) is not None


def load_function(reference: str) -> Callable[..., Any]:
    """Run the file, as importing it would, and return the function."""
    function, namespace = _look_up(reference)
    if not (callable(function) or is_operator_object(function)):
        path, _, name = reference.rpartition(":")
        functions = [key for key, value in namespace.items() if callable(value)]
        hint = suggest(name.partition(".")[0], functions)
        raise OpgpError(f"{as_path(path)} has no function {name!r}.{hint}")
    found: Callable[..., Any] = function
    return found


def load_data(reference: str) -> object:
    """What the name stands for. None for a plain `def`, for which the file need not run."""
    path, _, name = reference.rpartition(":")
    with contextlib.suppress(OSError, ValueError):
        text = Path(path).read_text(encoding="utf-8")
        if re.search(rf"(?:\A|^(?![@)]).*\n)def {re.escape(name)}\(", text, re.MULTILINE):
            return None
    found, namespace = _look_up(reference)
    if found is None:
        names = [key for key in namespace if not key.startswith("_")]
        raise OpgpError(f"{path} has no function or family {name!r}.{suggest(name, names)}")
    return found


def _look_up(reference: str) -> tuple[Any, dict[str, Any]]:
    """The value of the name, or None, and all that the file defines."""
    match = _REFERENCE.fullmatch(reference)
    if match is None or not match[2]:
        raise OpgpError(f"{reference}: name a function too, as in FILE.py:FUNCTION")
    path, (name, *attributes) = as_path(match[1]), match[2].split(".")
    if not os.path.isfile(path):  # noqa: PTH113 (Path's raises for a long name)
        raise OpgpError(f"cannot read {path}: no such file")
    folder = str(path.resolve().parent)
    # The file's neighbours stay importable, as they are when it runs as a script.
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        namespace = runpy.run_path(str(path), run_name="_opgp_script")
    except (Exception, SystemExit) as error:
        raise OpgpError(f"{path} failed to load: {type(error).__name__}: {error}") from error
    found: Any = namespace.get(name)
    for attribute in attributes:
        found = getattr(found, attribute, None)
    return found, namespace
