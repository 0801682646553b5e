"""Makes the runs of a comparison: every method on every problem, with checkpoints."""

import dataclasses
import functools
import math
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from opgp.discovery.running.checkpoint import RunFolder, pause_after_save, versions
from opgp.discovery.running.workers import heed_interrupt, open_workers
from opgp.engine.loop.runner import TRACE_POINTS
from opgp.errors import OpgpError
from opgp.experiments.record import Record, packed, unpacked
from opgp.language.terminals import DEFAULT_PARAMETERS
from opgp.methods.baselines.packages import package_of
from opgp.methods.engine_loop import EngineLoop
from opgp.methods.method import Method
from opgp.methods.result import Array, Result
from opgp.problems.constraints import objective_of, violation_of
from opgp.problems.noise import seeded_noise
from opgp.problems.problem import Problem
from opgp.problems.searched import as_searched

# Called with the share that is done, and a status.
Show = Callable[[float, str], None]

MOST_RUNS = 500_000
# A saved file holds every curve, so a large experiment keeps fewer points of each.
_MOST_NUMBERS = 3_000_000
_STEPS = (*range(1, 10), *range(10, TRACE_POINTS + 1, 5))
_SAVE_SECONDS = 1.0


@dataclass(frozen=True)
class LabelledMethod:
    """A method as it takes part."""

    label: str
    method: Method
    definition: str  # its name, or its formula and loop
    options: Mapping[str, Any] = field(default_factory=dict)  # an EngineLoop has them built in

    def __str__(self) -> str:
        values = self.options
        if isinstance(self.method, EngineLoop):
            # A formula's text leaves out the parameters that have their usual values.
            given = self.method.algorithm.operator.parameters
            values = {k: v for k, v in given.items() if DEFAULT_PARAMETERS.get(k) == v}
        return ", ".join([self.definition, *(f"{k} = {v}" for k, v in values.items())])


@dataclass(frozen=True)
class Row:
    """A problem's instances, or a family's members, whose runs are pooled."""

    label: str
    instances: Sequence[Problem]
    is_family: bool = False

    def instance(self, turn: int) -> Problem:
        return self.instances[turn % len(self.instances)]


@dataclass(frozen=True)
class Experiment:
    """A turn runs every method once on every row. Turns go through the instances in rotation."""

    entrants: Sequence[LabelledMethod]
    rows: Sequence[Row]
    runs: int  # on each instance of the first row, or each member of a larger family
    seed: int
    evaluations: int

    def __post_init__(self) -> None:
        if self.size > MOST_RUNS:
            raise OpgpError(f"this asks for {self.size:,} runs, and the limit is {MOST_RUNS:,}")

    @property
    def turns(self) -> int:
        families = (row for row in self.rows if row.is_family)
        return self.runs * max(len(row.instances) for row in (self.rows[0], *families))

    @property
    def size(self) -> int:
        return self.turns * len(self.rows) * len(self.entrants)

    @property
    def packages(self) -> list[str]:
        """Those that the methods come from."""
        return sorted({name for e in self.entrants if (name := package_of(e.definition))})

    @functools.cached_property
    def marks(self) -> Array:
        """The evaluations at which each run's best value is kept."""
        steps = np.array(_STEPS[:: -math.ceil(self.size * len(_STEPS) / _MOST_NUMBERS)], float)
        stride = -(-self.evaluations // TRACE_POINTS)
        return np.unique(np.minimum(steps * stride, self.evaluations))

    def seed_of(self, row: Row, turn: int) -> int:
        """It is the same for all methods, and whatever else is in the experiment."""
        problem, run = row.instance(turn), turn // len(row.instances)
        name = zlib.crc32(problem.name.encode(errors="replace"))
        words = [self.seed, name, problem.dim, problem.instance, run]
        return int(np.random.SeedSequence(words).generate_state(1)[0])

    def settings(self) -> dict[str, Any]:
        """All that decides the result."""
        return {
            "methods": [
                {
                    "label": e.label,
                    "method": e.definition,
                    "options": repr(sorted(e.options.items(), key=str)),
                }
                for e in self.entrants
            ],
            "problems": [[_identity(problem) for problem in row.instances] for row in self.rows],
            "runs": self.runs,
            "seed": self.seed,
            "evaluations": self.evaluations,
        }


def _identity(problem: Problem) -> dict[str, Any]:
    box = np.concatenate([problem.lower, problem.upper])
    identity = {"name": problem.name, "dim": problem.dim, "instance": problem.instance}
    identity["bounds"] = f"{box.min():g} to {box.max():g}, checksum {zlib.crc32(box.tobytes())}"
    if problem.integrality is not None:
        identity["integers"] = np.flatnonzero(problem.integrality).tolist()
    if problem.constraints:
        identity["constraints"] = len(problem.constraints)
    if problem.x0 is not None:
        identity["x0"] = f"checksum {zlib.crc32(problem.x0.tobytes())}"
    # One value tells a rotated problem from the plain one. A user's function is not called for it.
    if problem.make_instance:
        shares = np.linspace(0.3, 0.6, problem.dim)
        value = problem(problem.lower + shares * (problem.upper - problem.lower))
        identity["value at a test point"] = f"{value:.6g}"
    return identity


def _run(experiment: Experiment, job: int) -> Array:
    """One run's best value at each mark."""
    rest, column = divmod(job, len(experiment.entrants))
    turn, place = divmod(rest, len(experiment.rows))
    entrant, row = experiment.entrants[column], experiment.rows[place]
    try:
        result = _result(
            entrant, row.instance(turn), experiment.evaluations, experiment.seed_of(row, turn)
        )
    except OpgpError as error:
        member = f", member {row.instance(turn).instance}" if row.is_family else ""
        error.args = (f"{entrant.label} on {row.label}{member}: {error}",)
        raise
    spent, best = result.convergence.T
    curve: Array = best[np.maximum(np.searchsorted(spent, experiment.marks, "right") - 1, 0)]
    curve[-1] = result.fun
    return curve


def _result(entrant: LabelledMethod, problem: Problem, evaluations: int, seed: int) -> Result:
    """What `minimize` gives, but in ranking values. Ctrl-C can stop it on a worker's thread."""
    method, searched = entrant.method, as_searched(problem)

    def function(points: Array) -> Array:
        heed_interrupt()
        return searched.function(points)

    if isinstance(method, EngineLoop) and searched.compiled:
        return method(searched, evaluations, seed, {}, between=heed_interrupt)
    heeding = searched if searched.compiled else dataclasses.replace(searched, function=function)
    with seeded_noise(problem, seed):
        return method(heeding, evaluations, seed, entrant.options)


def _is_compiled(experiment: Experiment) -> bool:
    """Whether every run is in the engine alone, where threads do not hold each other up."""
    return all(isinstance(entrant.method, EngineLoop) for entrant in experiment.entrants) and all(
        problem.compiled for row in experiment.rows for problem in row.instances
    )


def run_experiment(experiment: Experiment, workers: Any, show: Show, folder: RunFolder) -> Record:
    """After Ctrl-C the record has the finished turns, or the first turn's finished rows."""
    curves = list(unpacked(folder.state or "", (-1, len(experiment.marks))))
    keeper = _Keeper(folder, curves)
    try:
        with open_workers(workers, compiled=_is_compiled(experiment)) as pool:
            for curve in pool.map(_run, experiment, range(len(curves), experiment.size)):
                curves.append(curve)
                keeper.save_if_due()
                show(len(curves) / experiment.size, f"{len(curves):,} of {experiment.size:,} runs")
    except KeyboardInterrupt:
        if len(curves) < len(experiment.entrants):
            raise
    finally:
        keeper.save()
    return _record(experiment, curves)


def _record(experiment: Experiment, curves: Sequence[Array]) -> Record:
    methods = len(experiment.entrants)
    rows = experiment.rows[: len(curves) // methods]
    turns = len(curves) // (methods * len(rows))
    whole = np.reshape(curves[: turns * len(rows) * methods], (turns, len(rows), methods, -1))

    def table(entry: Callable[[Row, int], object], kind: type) -> Any:
        return np.array([[entry(row, turn) for turn in range(turns)] for row in rows], kind)

    values, violations = whole.transpose(2, 1, 0, 3), None
    constrained = table(lambda row, turn: row.instance(turn).constrained, bool)
    if constrained.any():
        violations = np.where(constrained, violation_of(values[..., -1]), 0)
        values = np.where(constrained[..., None], objective_of(values), values)
    return Record(
        methods={entrant.label: str(entrant) for entrant in experiment.entrants},
        problems={row.label: row.instances[0].dim for row in rows},
        seed=experiment.seed,
        interrupted=len(curves) < experiment.size,
        marks=experiment.marks,
        instances=table(lambda row, turn: row.instance(turn).instance, np.int64),
        seeds=table(experiment.seed_of, np.int64),
        optima=table(lambda row, turn: row.instance(turn).optimum_value, float),
        curves=values,
        violations=violations,
        versions=versions(["numpy", *experiment.packages]),
        families={
            row.label: [row.instance(turn).dim for turn in range(turns)]
            for row in rows
            if row.is_family and min(len(row.instances), turns) > 1
        },
    )


class _Keeper:
    """Saves the curves often, but for no more than a small share of the time."""

    def __init__(self, folder: RunFolder, curves: list[Array]) -> None:
        self._folder, self._curves, self._kept = folder, curves, len(curves)
        self._due = time.monotonic() + _SAVE_SECONDS

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        start = time.monotonic()
        if self._folder.path and len(self._curves) > self._kept:
            self._folder.save(packed(self._curves))
            self._kept = len(self._curves)
        end = time.monotonic()
        self._due = end + max(_SAVE_SECONDS, pause_after_save(end - start))
