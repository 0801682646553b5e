"""Python's side of the loop: lays out a run's memory, and drives the kernel."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opgp import _limits
from opgp._errors import OpgpError
from opgp.engine import _bytecode, _state
from opgp.engine._compiler import compile_operator
from opgp.engine._lanes import WIDTH
from opgp.engine._loop import advance
from opgp.engine._objective import RECORD, CompiledObjective
from opgp.engine._tiles import Array, aligned_zeros, padded
from opgp.language._algorithm import REPAIRS, SURVIVALS, Algorithm
from opgp.language._terminals import PARENTS

TRACE_POINTS = 200
_RANKED = ("best", "second", "third", "worst", "elite", "elite_mean", "drift")
_RANKED_SLOTS = [_bytecode.SLOT[n] for n in (*_RANKED, *(f"f_{name}" for name in _RANKED[:5]))]
# Bytecode words times coordinates that one call of the kernel may get through: about 0.1 s.
_FUEL = 5 * 10**9


@dataclass(frozen=True, eq=False)
class Task:
    """One run to make. With no `objective`, the caller evaluates the points."""

    objective: CompiledObjective | None
    lower: Array
    upper: Array
    key: int
    target: float = math.nan  # stop on reaching this value


class Tasks:
    """Runs of one dimension, ready for the kernel. Any number of algorithms can share them."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.dim = len(tasks[0].lower)
        # Both are kept, since the records point into them.
        self._tasks = tuple(tasks)
        self._bounds = np.array([(task.lower, task.upper) for task in tasks], float)
        objectives = [task.objective for task in tasks if task.objective]
        if any(objective.dim != self.dim for objective in objectives):
            raise OpgpError("an objective and its bounds differ in dimension")
        self.scratch = max((objective.scratch for objective in objectives), default=0)
        nothing = np.zeros(1, RECORD)
        rows = [
            (
                *(task.objective.record if task.objective else nothing)[0].item(),
                lower.ctypes.data,
                upper.ctypes.data,
                task.key,
                task.target,
            )
            for task, (lower, upper) in zip(tasks, self._bounds, strict=True)
        ]
        self.records = np.array(rows, _state.TASK)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tasks, (self._tasks,)


def check_size(population: int, dim: int) -> None:
    """Refuse a population that would exhaust memory."""
    if population * dim > _limits.POPULATION_TIMES_DIMENSION:
        raise OpgpError(
            f"a population of {population:,} in {dim:,} dimensions is beyond the limit of "
            f"{_limits.POPULATION_TIMES_DIMENSION:,} for population times dimension"
        )


class Runner:
    """An algorithm at work on some tasks, one after another."""

    def __init__(self, algorithm: Algorithm, tasks: Tasks, budget: int) -> None:
        operator, loop, dim = algorithm.operator, algorithm.loop, tasks.dim
        size = loop.population_for(dim, budget)
        check_size(size, dim)
        needed = 1 + sum(p in operator.inputs or f"f_{p}" in operator.inputs for p in PARENTS)
        if loop.tournament == 1 and size < needed:
            raise OpgpError(
                f"a population of {size} is too small: the operator needs {needed} distinct members"
            )
        self._tasks, self._program = tasks, compile_operator(operator, dim)
        self._dim, self._budget = dim, budget
        self._areas = self._allocate(size, loop.survival == "swarm")
        ranked = (self._program.words[_RANKED_SLOTS] != _bytecode.UNUSED).any()
        fields = self._addresses | {
            "program": self._program.words.ctypes.data,
            "dim": dim,
            "population": size,
            "budget": budget,
            "survival": SURVIVALS.index(loop.survival),
            "tournament": loop.tournament,
            "elites": max(1, round(loop.elite_share * size)),
            "repair": REPAIRS.index(loop.repair),
            "restart": loop.restart,
            "parent": _bytecode.SLOT[operator._parent],
            "ranked": int(ranked or loop.restart or loop.survival == "truncation"),
            "trace_stride": -(-budget // TRACE_POINTS),
        }
        row = [fields.get(name, 0) for name in _state.WHOLE_FIELDS]
        self._record = np.array([(*row, loop.drift_rate, math.nan)], _state.RUN)
        self._results = np.zeros((len(tasks.records), 2))
        self._area("all")[:] = np.arange(padded(size))
        self._area("trace")[:] = math.nan

    def _allocate(self, size: int, swarm: bool) -> dict[str, slice]:
        program, stride = self._program, padded(self._dim)
        spreads = bool(program.words[_bytecode.SPREADS])
        wanted = {"memory": swarm, "past": program.uses("past"), "basis": spreads}
        wanted |= {"columns": spreads, "velocity": program.uses("v"), "moves": program.uses("v")}
        floats = {name: padded(size) * stride * wanted.get(name, True) for name in _state.TABLES}
        floats |= dict.fromkeys(_state.LISTS, padded(size)) | dict.fromkeys(_state.POINTS, stride)
        floats |= {
            "registers": program.registers * WIDTH,
            "child": stride * WIDTH,
            "scratch": self._tasks.scratch * WIDTH,
            "picks": (1 + len(PARENTS)) * WIDTH,
            "trace": TRACE_POINTS,
        }
        areas, end = {}, 0
        for name, count in floats.items():
            areas[name], end = slice(end, end + count), end + count
        if not swarm:
            areas |= {"memory": areas["current"], "memory_values": areas["values"]}
        self._memory = aligned_zeros(end)
        base = self._memory.ctypes.data
        self._addresses = {name: base + 8 * area.start for name, area in areas.items()}
        return areas

    def _area(self, name: str) -> Array:
        return self._memory[self._areas[name]]

    def _advance(self) -> None:
        fuel = _FUEL // (len(self._program.words) * self._dim) + 1
        advance(self._record, self._tasks.records, self._results, fuel)

    @property
    def done(self) -> bool:
        return bool(self._record["task"][0] == len(self._results))

    def finish(self, between: Callable[[], None] | None = None) -> Array:
        """Run compiled tasks to the end. Each row is a task's best value and its evaluations."""
        while not self.done:
            if between:
                between()
            self._advance()
        return self._results

    def ask(self) -> Array:
        """The points that wait for their values."""
        while not self._record["waiting"][0] and not self.done:
            self._advance()
        count = 0 if self.done else self._record["count"][0]
        return self._area("trial").reshape(-1, padded(self._dim))[:count, : self._dim].copy()

    def tell(self, values: Array) -> None:
        self._area("trial_values")[: self._record["count"][0]] = values
        self._advance()

    @property
    def spent(self) -> int:
        return int(self._record["spent"][0])

    @property
    def best(self) -> tuple[Array, float]:
        """The best point of the latest task, and its value."""
        return self._area("best_point")[: self._dim].copy(), float(self._record["best_value"][0])

    @property
    def convergence(self) -> Array:
        """Only for a single task."""
        return convergence(self._area("trace"), self.spent, self._budget)


def convergence(trace: Array, spent: int, budget: int) -> Array:
    """Rows of evaluations and the best value by then, from the lowest value of each step."""
    stride = -(-budget // TRACE_POINTS)
    marks = np.minimum(np.arange(0, spent, stride) + stride, spent)
    return np.column_stack([marks, np.fmin.accumulate(trace[: len(marks)])])
