"""Python's side of a graph's run: its memory, and the steps that the kernel cannot do."""

import math

import numpy as np

from opgp import _limits
from opgp._errors import OpgpError
from opgp.engine._compiler import compile_operator
from opgp.engine._lanes import WIDTH
from opgp.engine._runner import TRACE_POINTS, Runner, Task, Tasks, convergence
from opgp.engine._state import CLIP
from opgp.engine._tiles import Array, aligned_zeros, padded
from opgp.genomes._graph import Graph
from opgp.methods import _ag_gea_kernel as kernel
from opgp.methods._ag_gea_pareto import comparable, front_numbers, non_dominated, spea2_keys
from opgp.methods._ag_gea_plan import Layout
from opgp.problems._problem import Problem

# Coordinates that one call of the kernel may get through: about 0.1 s.
_FUEL = 10**8
# SPEA2 compares every pair of the solutions that a block gets.
_MOST_COMPARED = 20_000


class GraphRunner(Runner):
    """A graph at work on some tasks, one after another."""

    def __init__(
        self,
        graph: Graph,
        tasks: Tasks,
        budget: int,
        population: object = None,
        objectives: int = 1,
    ) -> None:
        self._tasks, self._dim, self._budget = tasks, tasks.dim, budget
        self._layout = layout = Layout(graph, graph._flow_at(population))
        if layout.rows * max(tasks.dim, objectives) > _limits.POPULATION_TIMES_DIMENSION:
            raise OpgpError(
                f"the graph holds {layout.rows:,} solutions at once, which in {tasks.dim:,} "
                f"dimensions is beyond the limit of {_limits.POPULATION_TIMES_DIMENSION:,} "
                "numbers. Use a smaller population."
            )
        start = layout.start()
        self._steps = [*start, *layout.generation()]
        # Both are kept, since the records point into them.
        self._programs = [
            compile_operator(step.operator, tasks.dim) if step.operator else None
            for step in self._steps
        ]
        self._inputs = [step.tiled().astype(float) for step in self._steps]
        rows = [
            (
                *(step.kind, inputs.ctypes.data, len(step.inputs), step.first, step.made),
                *(step.arity, program.words.ctypes.data if program else 0),
            )
            for step, inputs, program in zip(self._steps, self._inputs, self._programs, strict=True)
        ]
        self._step_records = np.array(rows, kernel.STEP)
        fields = self._reserve(objectives) | {
            "dim": tasks.dim,
            "objectives": objectives,
            "budget": budget,
            "repair": CLIP,
            "trace_stride": -(-budget // TRACE_POINTS),
            "cycle": len(start),
        }
        row = [fields.get(name, 0) for name in kernel.WHOLE_FIELDS]
        self._record = np.array([(*row, math.nan)], kernel.RUN)
        self._results = np.zeros((len(tasks.records), 2))
        self._area("held")[:] = np.arange(padded(layout.slots))
        self._area("trace")[:] = math.nan

    def _reserve(self, objectives: int) -> dict[str, int]:
        """Make the kernel's areas, and return their addresses."""
        rows, stride = padded(self._layout.rows), padded(self._dim)
        counts = self._step_records["count"]
        copied = np.isin(self._step_records["kind"], (kernel.EVALUATE, kernel.RENEW))
        trials = padded(int(counts[copied].max()))
        floats = dict.fromkeys(("pool", "keys", "order", "spare"), padded(int(counts.max()))) | {
            "current": rows * stride,
            "values": rows * objectives,
            "held": padded(self._layout.slots),
            "trial": trials * stride,
            "trial_values": trials * objectives,
            "registers": max(program.registers for program in self._programs if program) * WIDTH,
            "child": stride * WIDTH,
            "scratch": self._tasks.scratch * WIDTH,
            "best_point": stride,
            "trace": TRACE_POINTS,
        }
        self._areas, end = {}, 0
        for name, count in floats.items():
            self._areas[name], end = slice(end, end + count), end + count
        self._memory = aligned_zeros(end)
        return {name: self._area(name).ctypes.data for name in floats}

    def _advance(self) -> None:
        fuel = _FUEL // padded(self._dim)
        kernel.advance(self._record, self._step_records, self._tasks.records, self._results, fuel)


class FrontRunner(GraphRunner):
    """A graph at work on one problem with several objectives."""

    def __init__(
        self, graph: Graph, problem: Problem, key: int, budget: int, population: object = None
    ) -> None:
        tasks = Tasks([Task(None, problem.lower, problem.upper, key)])
        super().__init__(graph, tasks, budget, population, problem.objectives)
        if (compared := int(self._step_records["count"].max())) > _MOST_COMPARED:
            raise OpgpError(
                f"a block gets {compared:,} solutions; with several objectives the limit is "
                f"{_MOST_COMPARED:,}. Use a smaller population."
            )
        self._problem = problem
        self._points = self._area("current").reshape(-1, padded(self._dim))[:, : self._dim]
        self._values = self._area("values").reshape(-1, problem.objectives)
        self._lowest = np.full((TRACE_POINTS, problem.objectives), math.nan)

    def front(self) -> tuple[Array, Array]:
        """Spend the budget. Return the points and values of the final non-dominated solutions."""
        state, pool, keys = self._record[0], self._area("pool"), self._area("keys")
        latest = 0
        self._advance()
        while not self.done:
            if state["waiting"]:
                latest, count = int(state["step"]), int(state["count"])
                rows, kind = pool[:count].astype(np.intp), self._steps[latest].kind
                if kind == kernel.EVALUATE:
                    self._evaluate(self._points[rows])
                elif kind == kernel.FRONTS:
                    keys[:count] = front_numbers(comparable(self._values[rows]))
                else:
                    survivors = self._steps[latest + 1].made
                    keys[:count] = spea2_keys(comparable(self._values[rows]), survivors)
            self._advance()
        # The budget may end anywhere in a generation, so its offspring get a last selection here.
        earlier = [step.inputs for step in self._steps[:latest] if step.kind == kernel.EVALUATE]
        rows = np.concatenate([*earlier, self._steps[latest].inputs[: state["count"]]])
        rows = rows[non_dominated(comparable(self._values[rows]), self._layout.members)]
        return self._points[rows], self._values[rows]

    def _evaluate(self, points: Array) -> None:
        values = self._problem._function(points)
        self._area("trial_values")[: values.size] = values.ravel()
        marks = (self.spent + np.arange(len(values))) // self._record["trace_stride"][0]
        with np.errstate(invalid="ignore"):
            np.fmin.at(self._lowest, marks, values)

    @property
    def convergence(self) -> Array:
        """Rows of evaluations and the lowest value of each objective by then."""
        return convergence(self._lowest, self.spent, self._budget)
