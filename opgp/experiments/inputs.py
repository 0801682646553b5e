"""Whatever users pass for methods and problems, as the entrants and rows of an experiment."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from opgp.catalogue.resolve import as_path
from opgp.errors import OpgpError, whole_number
from opgp.experiments.experiment import LabelledMethod, Row
from opgp.files import read_bytes
from opgp.methods.engine_loop import EngineLoop, configured
from opgp.methods.external import PREFIX, External
from opgp.methods.method import require_one_objective
from opgp.methods.minimize import merged_options
from opgp.methods.registry import find_method
from opgp.problems.bounds import read_bounds
from opgp.problems.custom import is_name
from opgp.problems.family import Family, as_family
from opgp.problems.problem import Problem
from opgp.problems.registry import as_problem, expand, members

_LONGEST_LABEL = 32
_MOST_INSTANCES = 1000
_USUAL_MEMBERS = 20  # of a family that has no end


def entrant(label: str, source: Any, options: Mapping[str, Any]) -> LabelledMethod:
    method = find_method(source)
    if isinstance(method, EngineLoop):
        try:
            algorithm = configured(method.algorithm, options)
        except OpgpError as error:
            raise OpgpError(f"{label}: {error}") from None
        return LabelledMethod(
            label, EngineLoop(algorithm), f"{algorithm.operator} ({algorithm.loop})"
        )
    if path := as_path(source):
        definition = f"{source}, SHA-256 {hashlib.sha256(read_bytes(path)).hexdigest()[:12]}"
    else:
        definition = str(source)
    return LabelledMethod(label, method, definition, options)


def read_methods(methods: Any, population: int | None) -> list[LabelledMethod]:
    """A method may come as a pair with its options, which go before `population`."""
    given = [methods] if _has_options(methods) else _labelled_values(methods)
    pairs: list[tuple[Any, Any]] = [each if _has_options(each) else (each, {}) for each in given]
    if not pairs:
        raise OpgpError("there are no methods to compare")
    labels = labels_of(methods) if isinstance(methods, Mapping) else None
    labels = labels or method_labels([source for source, _ in pairs])
    shared = merged_options(None, population)
    return [
        entrant(label, source, {**shared, **options})
        for label, (source, options) in zip(labels, pairs, strict=True)
    ]


def _has_options(method: Any) -> bool:
    return isinstance(method, tuple) and len(method) == 2 and isinstance(method[1], Mapping)


def _labelled_values(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        return list(given.values())
    if isinstance(given, set | frozenset):
        raise OpgpError("pass methods and problems in a list or a dict: a set has no order")
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def method_labels(sources: Sequence[Any]) -> list[str]:
    """Names, functions' names and short formulas stand for themselves, and files by their stem."""
    labels = []
    for position, source in enumerate(sources, 1):
        label = "default" if source is None else getattr(source, "__name__", str(source))
        if isinstance(source, External):
            label = source.name
        elif label.strip().lower().startswith(PREFIX):
            label = label.rpartition(":")[2]
        elif isinstance(source, str | os.PathLike) and label.lower().endswith((".json", ".op")):
            path = Path(source)
            label = path.parent.name if path.stem == "best" and path.parent.name else path.stem
        labels.append(label if len(label) <= _LONGEST_LABEL else f"method {position}")
    return labels_of(labels)


def labels_of(names: Iterable[object]) -> list[str]:
    """Printable, on one line, and all different."""
    labels: list[str] = []
    for name in names:
        text = " ".join("".join(c if c.isprintable() else " " for c in str(name)).split())
        label, copy = text or "unnamed", 1
        while label in labels:
            label = f"{text} ({(copy := copy + 1)})"
        labels.append(label)
    return labels


def read_problems(problems: Any, instances: Any, dim: int | None, **how: Any) -> list[Row]:
    """`how` holds `bounds`, `vectorized` and `on_error`."""
    numbers = None if instances is None else _instance_numbers(instances)
    if how.get("bounds") is not None:
        how["bounds"] = read_bounds(how["bounds"], dim)
    groups = [_expanded(source, dim, **how) for source in _labelled_values(problems)]
    found = [each for group in groups for each in group]
    if not found:
        raise OpgpError("there are no problems to compare the methods on")
    names = _problem_names(found)
    if isinstance(problems, Mapping):
        names = [
            key if len(group) == 1 else f"{key} {each.name}"
            for key, group in zip(problems, groups, strict=True)
            for each in group
        ]
    rows = []
    for label, each in zip(labels_of(names), found, strict=True):
        if isinstance(each, Family):
            rows.append(Row(label, _members(each, numbers, **how), is_family=True))
        else:
            rows.append(Row(label, [each] if numbers is None else _instances(each, numbers)))
        for problem in rows[-1].instances:
            require_one_objective(problem)
    return rows


def _expanded(source: Any, dim: int | None, **how: Any) -> list[Problem | Family]:
    if isinstance(source, list | tuple):
        return [found for each in source for found in _expanded(each, dim, **how)]
    if family := as_family(source, bounds=how.get("bounds"), vectorized=how.get("vectorized")):
        return [family]
    sources = [source]
    if is_name(source) and len(names := members(source)) > 1:
        if families := [family for name in names if (family := as_family(name))]:
            return [*families]
        sources = expand(source, dim) if how.get("bounds") is None else names
    return [as_problem(each, dim=dim, **how) for each in sources]


def _problem_names(found: Sequence[Problem | Family]) -> list[str]:
    """A problem's name gets the dimension or the instance if that tells it from another."""
    problems = [each for each in found if isinstance(each, Problem)]
    dims = Counter(name for name, _ in {(p.name, p.dim) for p in problems})
    instances = Counter(name for name, _ in {(p.name, p.instance) for p in problems})

    def name_of(problem: Problem) -> str:
        dim = f", {problem.dim}-D" if dims[problem.name] > 1 else ""
        instance = f", instance {problem.instance}" if instances[problem.name] > 1 else ""
        return problem.name + dim + instance

    return [name_of(each) if isinstance(each, Problem) else each.name for each in found]


def _members(family: Family, numbers: Sequence[int] | None, **how: Any) -> list[Problem]:
    if numbers is None:
        numbers = range(family.size or _USUAL_MEMBERS)
    if len(numbers) > _MOST_INSTANCES:
        raise OpgpError(
            f"{family.name} has {len(numbers):,} members, and a comparison takes at most "
            f"{_MOST_INSTANCES:,}. Choose some with instances."
        )
    return [as_problem(family.member(number), **how) for number in numbers]


def _instance_numbers(instances: Any) -> list[int]:
    numbers: dict[int, None] = {}
    several = isinstance(instances, Iterable) and not isinstance(instances, str)
    for given in instances if several else [instances]:
        number = whole_number("an instance", given, 0)
        if number in numbers:
            raise OpgpError(f"instance {number} is given twice")
        if len(numbers) == _MOST_INSTANCES:
            raise OpgpError(f"a comparison takes at most {len(numbers):,} instances")
        numbers[number] = None
    if not numbers:
        raise OpgpError("instances is empty")
    return list(numbers)


def _instances(problem: Problem, numbers: Sequence[int]) -> list[Problem]:
    if problem.make_instance is None:
        raise OpgpError(
            f"{problem.name} has no instances: only families do, and built-in problems in their "
            "own bounds"
        )
    return [problem.make_instance(number) for number in numbers]
