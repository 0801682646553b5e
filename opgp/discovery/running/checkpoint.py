"""A run's folder: its record, its lock, and checkpoints that outlive a crash."""

import contextlib
import hashlib
import json
import logging
import platform
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, Self

import filelock
import numpy as np

from opgp import limits
from opgp.errors import OpgpError
from opgp.files import NewerFormatError, PathLike, as_path, read_document, write_document
from opgp.version import __version__

_RECORD, _LOCK = "run.json", ".opgp.lock"
_LATEST, _PREVIOUS, _NEXT = "checkpoint.json", "checkpoint.previous.json", ".checkpoint.next.json"
_LIBRARIES = ("numpy", "numba", "scipy", "sympy", "deap", "cma")
_SAVING_SHARE, _LONGEST_PAUSE = 0.02, 60.0
_log = logging.getLogger("opgp")


class RunFolder:
    """Holds `out` for one run. With no `out`, nothing is kept.

    `settings` is everything that decides the result, the seed included, as JSON values. `outputs`
    are glob patterns for the files that the run will write itself: a folder that has such a file
    and no checkpoint is refused. `state` is what was last saved, or None on a fresh start.
    `packages` are those whose versions matter, beside opgp's own dependencies.
    """

    def __init__(
        self,
        out: PathLike | None,
        kind: str,
        settings: Mapping[str, Any],
        resume: bool,
        *,
        outputs: Iterable[str] = ("[!.]*",),
        packages: Iterable[str] = (),
    ) -> None:
        if resume and out is None:
            raise OpgpError("to resume a run, name its folder with out= (--out)")
        self.path = None if out is None else as_path(out)
        self.state: Any = None
        self._resume, self._outputs = resume, tuple(outputs)
        self._record: dict[str, Any] = {
            "run": kind,
            "settings": json.loads(_to_json(dict(settings)), parse_constant=str),
            "versions": versions([*_LIBRARIES, *packages]) if self.path else {},
        }
        self._held = contextlib.ExitStack()

    def __enter__(self) -> Self:
        if self.path is not None:
            with contextlib.ExitStack() as stack, _using(self.path):
                self.path.mkdir(parents=True, exist_ok=True)
                stack.enter_context(filelock.FileLock(self.path / _LOCK, timeout=0))
                self._open(self.path)
                self._held = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._held.close()

    def save(self, state: Any) -> None:
        """Keep `state`, which is made of JSON values, non-finite floats and NumPy arrays."""
        if self.path is None:
            return
        # As text inside the document: strict JSON has no infinity, and text has one checksum.
        text = _to_json(state)
        body = {**self._record, "state": text}
        write_document(self.path / _NEXT, "checkpoint", {**body, "checksum": _checksum(body)})
        with _using(self.path):
            if (self.path / _NEXT).stat().st_size > limits.CHECKPOINT_BYTES:
                raise OpgpError(f"a checkpoint may hold {limits.CHECKPOINT_BYTES >> 20} MiB")
            if (self.path / _LATEST).exists():
                (self.path / _LATEST).replace(self.path / _PREVIOUS)
            (self.path / _NEXT).replace(self.path / _LATEST)
        self.state = json.loads(text)

    def _open(self, folder: Path) -> None:
        if not self._resume and any((folder / name).exists() for name in (_LATEST, _PREVIOUS)):
            raise OpgpError(
                f"{folder} already holds a run. Continue it with resume=True (--resume), "
                "or choose another folder."
            )
        saved, damage = _last_checkpoint(folder)
        if saved:
            self._check_same_run(folder, saved)
            self.state = json.loads(saved["state"])
            if damage:
                _log.warning("%s. Continuing from the checkpoint before it.", damage)
                # Or the next save would put it in the place of the good one.
                (folder / _LATEST).unlink()
        elif damage:
            raise OpgpError(f"{damage}, and no other checkpoint is sound. Choose another folder.")
        else:
            self._check_vacant(folder)
        for name in (_RECORD, _NEXT):
            for leftover in folder.glob(f".{name}.*.tmp"):
                leftover.unlink()
        if not saved or not _is_record(folder / _RECORD):
            write_document(folder / _RECORD, "run", self._record)

    def _check_vacant(self, folder: Path) -> None:
        found = {path for pattern in (_RECORD, *self._outputs) for path in folder.glob(pattern)}
        # A run that stopped before its first checkpoint has nothing to lose.
        if taken := sorted(path.name for path in found if not _is_record(path)):
            raise OpgpError(
                f"{folder} already holds {taken[0]}, and no checkpoint. Choose another folder, "
                "so that nothing is overwritten."
            )

    def _check_same_run(self, folder: Path, saved: Mapping[str, Any]) -> None:
        if saved["run"] != self._record["run"]:
            raise OpgpError(
                f"{folder} holds a run of the kind {saved['run']!r}, not {self._record['run']!r}"
            )
        if changes := list(_differences("", saved["settings"], self._record["settings"])):
            raise OpgpError(
                f"cannot resume {folder} with other settings: {'; '.join(changes[:10])}. "
                "Repeat the arguments that started the run, or choose another folder."
            )
        now = {name: self._record["versions"].get(name) for name in saved["versions"]}
        if changes := list(_differences("", saved["versions"], now)):
            _log.warning("Versions have changed, so the result may too: %s.", "; ".join(changes))


def pause_after_save(seconds: float) -> float:
    """How long to work before saving again, so that saving takes a small share of the time."""
    # Capped, because one save can take for ever if the machine sleeps or the disk stalls.
    return min(seconds / _SAVING_SHARE, _LONGEST_PAUSE)


def recorded_settings(out: PathLike | None) -> dict[str, Any]:
    """The settings of the run in `out`, if there is one. A resume finds a drawn seed here."""
    return {} if out is None else recorded_run(out)[0]


def recorded_run(out: PathLike) -> tuple[dict[str, Any], Any]:
    """The settings and the last state of the run in `out`. Both are empty if there is none."""
    with _using(as_path(out)):
        saved, _ = _last_checkpoint(as_path(out))
    return (dict(saved["settings"]), json.loads(saved["state"])) if saved else ({}, {})


@contextlib.contextmanager
def _using(folder: Path) -> Iterator[None]:
    try:
        yield
    except filelock.Timeout:
        raise OpgpError(f"{folder} is in use by another run") from None
    except OSError as error:
        raise OpgpError(f"cannot use {folder} as a run's folder: {error.strerror}") from None


def _last_checkpoint(folder: Path) -> tuple[dict[str, Any] | None, str]:
    """The newest sound checkpoint, and what is wrong with a newer one."""
    damage = ""
    for path in (folder / _LATEST, folder / _PREVIOUS):
        if not path.exists():
            continue
        try:
            saved = read_document(path, limit=limits.CHECKPOINT_BYTES)
        except NewerFormatError:
            raise
        except OpgpError as error:
            damage = damage or str(error)
            continue
        body = {key: saved.get(key) for key in ("run", "settings", "versions", "state")}
        if saved.get("checksum") == _checksum(body):
            return body, damage
        damage = damage or f"{path} is damaged: its checksum does not match"
    return None, damage


def _is_record(path: Path) -> bool:
    with contextlib.suppress(OpgpError):
        return path.name == _RECORD and read_document(path)["kind"] == "run"
    return False


def _checksum(body: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _to_json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), default=_from_numpy)


def _from_numpy(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} is no JSON value")


def versions(packages: Iterable[str]) -> dict[str, str]:
    """Those of opgp, of Python, and of the packages that are installed."""
    found = {"opgp": __version__, "python": platform.python_version()}
    for name in packages:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def _differences(name: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differences(f"{name}.{key}" if name else key, old.get(key), new.get(key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(f"{name}[{index}]", *pair)
    elif isinstance(old, list) and isinstance(new, list) and dict in map(type, old + new):
        yield f"the number of {name} was {len(old)} and is now {len(new)}"
    elif old != new:
        show = reprlib.Repr()
        show.maxstring = 100
        yield f"{name} was {show.repr(old)} and is now {show.repr(new)}"
