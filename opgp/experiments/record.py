"""All that is kept of a comparison's runs, and its saved form."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opgp.errors import OpgpError, whole_number
from opgp.methods.result import Array

_FLOAT, _WHOLE = "<f8", "<i8"


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    methods: Mapping[str, str]  # what each label stands for
    problems: Mapping[str, int]  # the dimension of each
    seed: int
    interrupted: bool
    marks: Array  # the evaluations at which the curves are known; the last is the budget
    # By problem and run. An unknown optimum is NaN.
    instances: NDArray[np.int64]
    seeds: NDArray[np.int64]
    optima: Array
    curves: Array  # the best values so far, by method, problem, run and mark
    # By package. The first release recorded none.
    versions: Mapping[str, str] = field(default_factory=dict)
    # The rows that pool several members of a family, with the dimension of each run.
    families: Mapping[str, Sequence[int]] = field(default_factory=dict)
    # By method, problem and run, if there are constraints. Infeasible points count as infinity.
    violations: Array | None = None

    @property
    def evaluations(self) -> int:
        return int(self.marks[-1])


def packed(numbers: ArrayLike, kind: str = _FLOAT) -> str:
    """Exact, NaN included, and half as long as decimal text."""
    return base64.b64encode(np.asarray(numbers, kind).tobytes()).decode()


def unpacked(text: str, shape: tuple[int, ...], kind: str = _FLOAT) -> Any:
    return np.frombuffer(base64.b64decode(text), kind).reshape(shape)


def record_to_json(record: Record) -> dict[str, Any]:
    return {
        "methods": dict(record.methods),
        "problems": dict(record.problems),
        "runs": record.seeds.shape[1],
        "seed": record.seed,
        "interrupted": record.interrupted,
        "versions": dict(record.versions),
        "marks": [int(mark) for mark in record.marks],
        "instances": packed(record.instances, _WHOLE),
        "seeds": packed(record.seeds, _WHOLE),
        "optima": packed(record.optima),
        "curves": packed(record.curves),
        "families": {label: packed(dims, _WHOLE) for label, dims in record.families.items()},
        "violations": None if record.violations is None else packed(record.violations),
    }


def record_from_json(body: Mapping[str, Any]) -> Record:
    methods = {label: str(text) for label, text in body["methods"].items()}
    problems = {label: whole_number("dim", dim, 1) for label, dim in body["problems"].items()}
    marks = np.array([whole_number("a mark", mark, 1) for mark in body["marks"]], float)
    if not (methods and problems and len(marks)):
        raise OpgpError("a comparison needs methods, problems and marks")
    shape = len(problems), whole_number("runs", body["runs"], 1)
    families, violations = body.get("families", {}), body.get("violations")
    return Record(
        methods=methods,
        problems=problems,
        seed=whole_number("seed", body["seed"], 0),
        interrupted=bool(body["interrupted"]),
        marks=marks,
        instances=unpacked(body["instances"], shape, _WHOLE),
        seeds=unpacked(body["seeds"], shape, _WHOLE),
        optima=unpacked(body["optima"], shape),
        curves=unpacked(body["curves"], (len(methods), *shape, len(marks))),
        versions={name: str(text) for name, text in body.get("versions", {}).items()},
        families={
            key: unpacked(text, shape[1:], _WHOLE).tolist() for key, text in families.items()
        },
        violations=None if violations is None else unpacked(violations, (len(methods), *shape)),
    )
