"""Wherever an operator is expected: formula text, a path, a name, a function or an object."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from opgp._errors import FormulaError, OpgpError, suggest
from opgp._files import read_document, read_text, reading
from opgp.language._algorithm import Algorithm, algorithm_from_json, natural_loop
from opgp.language._operator import Operator, Parameters, declared_parameters, parse
from opgp.language._published import PUBLISHED
from opgp.language._scripts import load_function, names_a_script

# Operators that opgp trained, as the files that the searches saved.
SHIPPED = Path(__file__).with_name("shipped")
_FILE_SUFFIXES = (".op", ".json", ".txt")


def operator_names() -> list[str]:
    return [*sorted(path.stem for path in SHIPPED.glob("*.json")), *PUBLISHED]


def as_path(source: object) -> Path | None:
    """The file that `source` names, shipped ones included, or None."""
    if isinstance(source, os.PathLike):
        return Path(source)
    if isinstance(source, str) and source.lower().endswith(_FILE_SUFFIXES) and "\n" not in source:
        return Path(source)
    if isinstance(source, str) and source not in PUBLISHED and source in operator_names():
        return SHIPPED / f"{source}.json"
    return None


def as_function(source: object) -> Callable[..., Any] | None:
    """The Python function that `source` is or names, or None."""
    if isinstance(source, str) and names_a_script(source):
        return load_function(source)
    return source if callable(source) and not isinstance(source, Operator | Algorithm) else None


def resolve(source: object, parameters: Parameters | None = None) -> Operator | Algorithm:
    """Return the operator, with its loop if it comes with one."""
    given = declared_parameters(parameters)
    found = _find(source, given)
    values = {name: value for name, value in given.items() if value is not None}
    if not values:
        return found
    if isinstance(found, Algorithm):
        return Algorithm(found.operator.with_parameters(**values), found.loop)
    return found.with_parameters(**values)


def as_operator(source: object, parameters: Parameters | None = None) -> Operator:
    found = resolve(source, parameters)
    return found.operator if isinstance(found, Algorithm) else found


def as_algorithm(source: object, parameters: Parameters | None = None) -> Algorithm:
    found = resolve(source, parameters)
    return found if isinstance(found, Algorithm) else Algorithm(found, natural_loop(found))


def _find(source: object, parameters: Parameters) -> Operator | Algorithm:
    # Results carry their operator under one of these names.
    for holder in (source, getattr(source, "algorithm", None), getattr(source, "operator", None)):
        if isinstance(holder, Operator | Algorithm):
            return holder
    if path := as_path(source):
        return _from_file(path, parameters)
    if function := as_function(source):
        from opgp.language._tracer import trace

        return trace(function)
    if isinstance(source, str):
        return _from_text(source, parameters)
    raise OpgpError(
        "expected an operator: a formula, a name, a file, a Python function or an Operator, "
        f"not {type(source).__name__}"
    )


def _from_text(text: str, parameters: Parameters) -> Operator | Algorithm:
    if entry := PUBLISHED.get(text.strip().lower()):
        operator = parse(entry.formula)
        return Algorithm(operator, entry.loop) if entry.loop else operator
    try:
        return parse(text, parameters)
    except FormulaError:
        if re.fullmatch(r"[\w/-]+", text) and (hint := suggest(text, operator_names())):
            raise FormulaError(f"{text!r} is neither a formula nor a known name.{hint}") from None
        raise


def _from_file(path: Path, parameters: Parameters) -> Operator | Algorithm:
    if path.suffix.lower() != ".json":
        text = read_text(path)
        with reading(path):
            return parse(text, parameters)
    document = read_document(path)
    with reading(path):
        if "formula" not in document:
            raise OpgpError(f"a saved {document['kind']} holds no single operator")
        return algorithm_from_json(document) if "loop" in document else parse(document["formula"])
