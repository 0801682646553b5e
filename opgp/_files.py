"""The one place where users' files are decoded, and where saved files get their version."""

import codecs
import contextlib
import json
import os
import re
import reprlib
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from opgp import _limits
from opgp._errors import OpgpError

FORMAT_VERSION = 1

PathLike = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|(?://|#)[^\n]*|/\*.*?(?:\*/|\Z)', re.S)


class NewerFormatError(OpgpError):
    """A file that is sound, but was saved by a later opgp."""


def as_path(path: object) -> Path:
    """Return `path` as a Path if it can name a file. A leading ~ is the home folder."""
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if isinstance(text, str) and text and "\0" not in text:
        with contextlib.suppress(UnicodeEncodeError):
            os.fsencode(text)
            return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises for "~name")
    raise OpgpError(f"expected the path of a file or folder, not {reprlib.repr(path)}")


def read_bytes(path: PathLike, *, limit: int = _limits.FILE_BYTES) -> bytes:
    """Read a file of bounded size."""
    try:
        with as_path(path).open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise OpgpError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > limit:
        raise OpgpError(f"{path} is larger than the limit of {limit >> 20} MiB")
    return data


def read_text(path: PathLike, *, limit: int = _limits.FILE_BYTES) -> str:
    """Read text as any common editor saves it, with every line ending turned into a newline."""
    data = read_bytes(path, limit=limit)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise OpgpError(f"{path} starts like {encoding.upper()} text but is damaged") from None
        # Code pages agree on ASCII. Any other character is refused where it would matter.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write a file whole or not at all: a crash or a full disk leaves the old one as it was."""
    target = as_path(path)
    temporary = target.parent / f".{target.name}.{uuid.uuid4().hex[:8]}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise OpgpError(f"cannot write {target}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_document(path: PathLike, kind: str, body: Mapping[str, Any]) -> None:
    """Save `body` as strict JSON, under the format's name, version and `kind`."""
    document = {"format": "opgp", "version": FORMAT_VERSION, "kind": kind, **body}
    write_atomically(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def read_document(path: PathLike, *, limit: int = _limits.FILE_BYTES) -> dict[str, Any]:
    """Read a file that `write_document` saved. Comments that a user added are passed over."""
    text = _STRING_OR_COMMENT.sub(_blank_comment, read_text(path, limit=limit))
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise OpgpError(f"{path}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise OpgpError(f"{path}: the JSON is nested too deeply or has a huge number") from None
    if not isinstance(document, dict) or document.get("format") != "opgp":
        raise OpgpError(f'{path} was not saved by opgp: it lacks "format": "opgp"')
    version = document.get("version")
    if type(version) is not int or version < 1 or not isinstance(document.get("kind"), str):
        raise OpgpError(f'{path} lacks a valid "version" or "kind"')
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has format version {version}, and this opgp reads up to version "
            f"{FORMAT_VERSION}. Upgrade opgp to open it."
        )
    return document


def _blank_comment(match: re.Match[str]) -> str:
    if match[1] is not None:
        return match[1]
    return " " + "\n" * match[0].count("\n")


@contextlib.contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Name the file in any error that its contents cause, a missing or mistyped field included."""
    try:
        yield
    except OpgpError as error:
        raise type(error)(f"{path}: {error}") from None
    except KeyError as error:
        raise OpgpError(f"{path}: the field {error} is missing") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise OpgpError(f"{path}: a field has the wrong form ({error})") from None
