"""Compiles kernels once and caches them on disk.

Numba's cache watches only the file that defines a function. Here the cache folder is named after
a digest of every opgp module that the file imports, so a change in any of them is noticed.
"""

import functools
import hashlib
import inspect
import logging
import os
import re
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.ccallback import CFunc

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (opgp[\w.]*) import (\w*)", re.MULTILINE)
# Kernels allocate nothing, and dividing by zero gives infinity as it does in NumPy.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
# Held while the folder of Numba's cache is ours, and by whoever must not see that folder.
compiling = threading.RLock()


def device(function: Function) -> Function:
    """Mark a function that compiled code calls. Python cannot call it."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
    # Left unset, it would be inherited from whichever caller compiles first.
    return cast(Function, numba.njit(forceinline=False, **options)(function))


def inline(function: Function) -> Function:
    """Mark a `device` function that is to be merged into the loops that call it."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
    return cast(Function, numba.njit(forceinline=True, **options)(function))


def kernel(signature: Any, announce: str | None = None) -> Callable[[Function], Function]:
    """Mark a function that Python calls. It compiles on first use, and releases the GIL."""

    def compile_with(function: Function, cache: bool) -> Any:
        options = {"nogil": True, "no_cfunc_wrapper": True, **_OPTIONS}
        return numba.njit(signature, cache=cache, **options)(function)

    def decorate(function: Function) -> Function:
        load = _once(function, compile_with, announce)

        @functools.wraps(function)
        def call(*args: Any) -> Any:
            return load()(*args)

        return cast(Function, call)

    return decorate


@functools.cache
def _callback(function: Any, signature: Any) -> Callable[[], Any]:
    def compile_with(source: Callable[..., Any], cache: bool) -> Any:
        return numba.cfunc(signature, cache=cache, **_OPTIONS)(source)

    return _once(function.py_func, compile_with, None)


def address_of(function: Callable[..., Any], signature: Any) -> int:
    """Where the machine code of a `device` function lies, for a kernel to call through."""
    if isinstance(function, CFunc):
        return int(function.address)
    with compiling:
        return int(_callback(function, signature)().address)


def _once(
    function: Function, compile_with: Callable[[Function, bool], Any], announce: str | None
) -> Callable[[], Any]:
    compiled: list[Any] = []

    def load() -> Any:
        if not compiled:
            with compiling, warnings.catch_warnings():
                # A task's record begins with an objective's, and serves as one.
                warnings.filterwarnings("ignore", "Record.* considered a subtype")
                if not compiled:
                    compiled.append(_compile(function, compile_with, announce))
        return compiled[0]

    return load


def _compile(
    function: Function, compile_with: Callable[[Function, bool], Any], announce: str | None
) -> Any:
    folder = _cache_folder(function)
    if announce and not (folder and any(folder.rglob("*.nbc"))):
        again = "later starts reuse it" if folder else "set NUMBA_CACHE_DIR to a writable folder"
        logging.getLogger("opgp").warning(f"Compiling {announce} (under a minute; {again}) ...")
    if folder is None:
        return compile_with(function, False)
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return compile_with(function, True)
    except OSError:  # the disk is full
        return compile_with(function, False)
    finally:
        numba.config.CACHE_DIR = before


def _cache_folder(function: Callable[..., Any]) -> Path | None:
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("opgp")
    digest = _digest(Path(inspect.getfile(function)))
    folder = Path(base, f"{function.__name__}-{digest}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


@functools.cache
def _digest(source: Path) -> str:
    digest = hashlib.sha256(f"{source} {numba.__version__} {sys.version}".encode())
    files = [source]
    for file in files:
        text = file.read_text(encoding="utf-8")
        digest.update(text.encode())
        for module, name in _IMPORT.findall(text):
            for dotted in (module, f"{module}.{name}"):
                imported = _ROOT / f"{dotted.replace('.', '/')}.py"
                if imported not in files and imported.is_file():
                    files.append(imported)
    return digest.hexdigest()[:16]
