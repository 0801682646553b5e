"""Python's side of the loop: lays out a run's memory, and drives the kernel."""

import functools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opgp import limits
from opgp.engine.failures import run_checked
from opgp.engine.loop import records
from opgp.engine.loop.kernel import advance
from opgp.engine.loop.layout import Layout
from opgp.engine.objective import RECORD, CompiledObjective
from opgp.engine.programs import bytecode
from opgp.engine.programs.assembly import Program, sizes
from opgp.engine.programs.compiler import Learner, compile_learner, compile_operator
from opgp.engine.programs.lowering import QUEUE
from opgp.engine.vectors.lanes import WIDTH
from opgp.engine.vectors.tiles import Array, padded
from opgp.errors import OpgpError
from opgp.language.algorithm import REPAIRS, SURVIVALS, Algorithm, members_needed
from opgp.language.expression import MATRIX, terminal
from opgp.language.rule import running_part
from opgp.language.terminals import PARENTS, RANKS

TRACE_POINTS = 200
_LEADERS = (*RANKS, "elite")
# The inputs that need the population sorted.
_RANKED = (*_LEADERS, *(f"f_{name}" for name in _LEADERS), "elite_mean", "drift")
# The points that the loop loads anew for every tile.
_RELOADED = ("x", *PARENTS, "pbest", "elite", "past", "v")
# Bytecode words times coordinates that one call of the kernel may get through: about 0.1 s.
_FUEL = 5 * 10**9
# A user's function may take any time, so there the fuel follows the clock.
_SHORT_CALL, _LONG_CALL = 0.02, 0.2
_NO_OBJECTIVE = np.zeros(1, RECORD)


@dataclass(frozen=True, eq=False)
class Task:
    """One run to make. With no `objective`, the caller evaluates the points."""

    objective: CompiledObjective | None
    lower: Array
    upper: Array
    key: int
    target: float = math.nan  # stop on reaching this value
    x0: Array | None = None  # the first point to evaluate


class Tasks:
    """Runs of one dimension, ready for the kernel. Any number of algorithms can share them."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.dim = len(tasks[0].lower)
        # Both are kept, since the records point into them.
        self._tasks = tuple(tasks)
        self._points = np.array(
            [(t.lower, t.upper, t.lower if t.x0 is None else t.x0) for t in tasks], float
        )
        objectives = [task.objective for task in tasks if task.objective]
        if any(objective.dim != self.dim for objective in objectives):
            raise OpgpError("an objective and its bounds differ in dimension")
        self.scratch = max((objective.scratch for objective in objectives), default=0)
        first, (step, point, _) = self._points.ctypes.data, self._points.strides
        rows = [
            (
                *(task.objective.record if task.objective else _NO_OBJECTIVE)[0].item(),
                first + i * step,
                first + i * step + point,
                0 if task.x0 is None else first + i * step + 2 * point,
                task.key,
                task.target,
            )
            for i, task in enumerate(tasks)
        ]
        self.records = np.array(rows, records.TASK)
        self._fuel = 1 if any(objective.may_be_slow for objective in objectives) else None

    def call(self, kernel: Callable[..., None], arguments: Sequence[Any], fuel: int) -> None:
        """Call a kernel that works on these tasks, with at most this much fuel."""
        if self._fuel is None:
            return kernel(*arguments, fuel)
        start, fuel = time.perf_counter(), min(fuel, self._fuel)
        run_checked(kernel, *arguments, fuel)
        seconds = time.perf_counter() - start
        if seconds < _SHORT_CALL:
            self._fuel = 8 * fuel
        elif seconds > _LONG_CALL:
            self._fuel = fuel // 8 + 1

    def __reduce__(self) -> tuple[Any, ...]:
        return Tasks, (self._tasks,)


def check_size(population: int, dim: int) -> None:
    """Refuse a population that would exhaust memory."""
    if population * dim > limits.POPULATION_TIMES_DIMENSION:
        raise OpgpError(
            f"a population of {population:,} in {dim:,} dimensions is beyond the limit of "
            f"{limits.POPULATION_TIMES_DIMENSION:,} for population times dimension"
        )


@functools.lru_cache(maxsize=256)
def _prepared(
    algorithm: Algorithm, dim: int, budget: int, scratch: int
) -> tuple[Program, Learner | None, Layout]:
    operator, loop = algorithm.operator, algorithm.loop
    size, largest = loop.population_for(dim, budget), loop.largest_population(dim, budget)
    check_size(size, dim)
    if (least := min(size, loop.final_population or size)) < (needed := members_needed(algorithm)):
        raise OpgpError(
            f"a population of {least} is too small: the operator needs {needed} distinct members"
        )
    if loop.region and len(loop.region) != dim:
        raise OpgpError(
            f"this optimiser starts in a region of {len(loop.region)} coordinates, and the problem "
            f"has {dim}. To start in the whole box, set its option region to None (null)"
        )
    how = operator, dim, _RELOADED, loop.mirror
    learner = compile_learner(*how) if operator.expression.learns else None
    program = learner.breeding if learner else compile_operator(*how)
    sorts = loop.restart or loop.survival == "truncation" or loop.final_population is not None
    settings = {
        "program": program.words.ctypes.data,
        "dim": dim,
        "first_population": size,
        "largest_population": largest,
        "final_population": loop.final_population or 0,
        "has_region": loop.region is not None,
        "growth": loop.growth,
        "budget": budget,
        "survival": SURVIVALS.index(loop.survival),
        "tournament": loop.tournament,
        "elite_share": loop.elite_share,
        "repair": REPAIRS.index(loop.repair),
        "restart": loop.restart,
        "parent": bytecode.SLOT[operator.parent],
        "ranked": sorts or any(map(program.uses, _RANKED)),
        "trace_stride": trace_stride(budget),
        "drift_rate": loop.drift_rate,
    }
    swarm, rows = loop.survival == "swarm", padded(largest)
    floats = _areas(program, rows, padded(dim), swarm) | {"scratch": scratch * WIDTH}
    if learner:
        settings |= _learning(learner)
        settings["fresh_covariance"] = terminal("covariance") in running_part(operator.expression)
        floats["queue"] = sizes(dim)[QUEUE] * WIDTH
        floats |= dict.fromkeys(records.TRAITS, rows * padded(learner.trait_width))
        if 8 * (floats["registers"] + floats["traits"]) > 4 * limits.REGISTER_BYTES:
            raise OpgpError(
                f"the formula remembers too much for a population of {largest:,} in {dim:,} "
                "dimensions"
            )
    aliases = {} if swarm else {"memory": "current", "memory_values": "values"}
    return program, learner, Layout(records.RUN, settings, floats, aliases)


def _learning(learner: Learner) -> dict[str, int]:
    return {
        "sized": learner.sized.words.ctypes.data,
        "shared": learner.shared.words.ctypes.data,
        "first": learner.first.table.ctypes.data,
        "updates": learner.updates.table.ctypes.data,
        "trait_width": learner.trait_width,
        "kept": learner.breeding.registers,
        "kept_width": learner.breeding.kept,
    }


def _areas(program: Program, rows: int, stride: int, swarm: bool) -> dict[str, int]:
    """How many floats each takes. A table that the operator never reads takes none."""
    spreads, moves = bool(program.words[bytecode.SPREADS]), program.uses("v")
    wanted = {"memory": swarm, "past": program.uses("past"), "basis": spreads}
    wanted |= {"columns": spreads, "velocity": moves, "moves": moves}
    return {
        **{name: rows * stride * wanted.get(name, True) for name in records.TABLES},
        **dict.fromkeys(records.LISTS, rows),
        **dict.fromkeys(records.POINTS, stride),
        "registers": program.registers * WIDTH + program.kept * rows,
        "child": stride * WIDTH,
        "picks": (1 + len(PARENTS)) * WIDTH,
        "trace": TRACE_POINTS,
        "region": 2 * stride,
    }


class Runner:
    """An algorithm at work on some tasks, one after another."""

    def __init__(self, algorithm: Algorithm, tasks: Tasks, budget: int) -> None:
        self._program, self._learner, layout = _prepared(
            algorithm, tasks.dim, budget, tasks.scratch
        )
        self._begin(layout, tasks, budget, "all")
        if algorithm.loop.region:
            self._area("region")[: 2 * tasks.dim] = np.ravel(algorithm.loop.region)

    def _begin(self, layout: Layout, tasks: Tasks, budget: int, counting: str) -> None:
        """`counting` names the area that starts as 0, 1, 2 and so on."""
        self._tasks, self._dim, self._budget, self._areas = tasks, tasks.dim, budget, layout.areas
        self._memory, self._record = layout.allocate()
        self._record["best_value"] = math.nan
        self._results = np.zeros((len(tasks.records), 2))
        positions = self._area(counting)
        positions[:] = np.arange(len(positions))
        self._area("trace")[:] = math.nan

    def _area(self, name: str) -> Array:
        return self._memory[self._areas[name]]

    def _advance(self) -> None:
        cost = len(self._program.words) * self._dim
        if self._learner:  # its matrices are most of its registers
            cost += 20 * self._program.registers
        fuel = _FUEL // cost + 1
        self._tasks.call(advance, (self._record, self._tasks.records, self._results), fuel)

    @property
    def done(self) -> bool:
        return bool(self._record["task"][0] == len(self._results))

    def finish(
        self, evaluate: Callable[[Array], Array], between: Callable[[], None] | None = None
    ) -> Array:
        """Run to the end. Each row of the result is a task's best value and its evaluations.

        `evaluate` serves the tasks that have no compiled objective.
        """
        while not self.done:
            if between:
                between()
            if self._record["waiting"][0]:
                self.tell(evaluate(self.ask()))
            else:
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
    def memories(self) -> dict[str, Array]:
        """Each state, and each member's traits, as the points that `ask` gave were bred from."""
        if self._learner is None:
            return {}
        registers, dim, found = self._area("registers").reshape(-1, WIDTH), self._dim, {}
        for leaf, first in self._learner.registers.items():
            size = sizes(dim)[leaf.rank]
            if leaf.op == "trait":
                first -= self._program.words[bytecode.SLOT["traits"]]
                table = self._area("traits").reshape(-1, padded(self._learner.trait_width))
                value = table[: self._record["population"][0], first : first + size]
            elif leaf.rank == MATRIX:
                upper = np.triu(registers[first : first + size].reshape(dim, -1)[:, :dim])
                value = upper + np.triu(upper, 1).T
            else:
                value = registers[first : first + size, 0]
            found[leaf.value.name] = np.array(value if leaf.rank else value[..., 0])
        return found

    @property
    def convergence(self) -> Array:
        """Only for a single task."""
        return convergence(self._area("trace"), self.spent, self._budget)


def trace_stride(budget: int) -> int:
    """How many evaluations one step of the trace covers."""
    return -(-budget // TRACE_POINTS)


def convergence(trace: Array, spent: int, budget: int) -> Array:
    """Rows of evaluations and the best value by then, from the lowest value of each step."""
    stride = trace_stride(budget)
    marks = np.minimum(np.arange(0, spent, stride) + stride, spent)
    return np.column_stack([marks, np.fmin.accumulate(trace[: len(marks)])])
