"""Scores optimisers on batches of runs, with training, validation and test kept apart.

A batch is a pure function of the seed, the stage and its number. Everything scored on it meets the
same instances and the same random numbers.
"""

import enum
import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from opgp.discovery.optimisers import AlgorithmOrGraph, outcome
from opgp.discovery.running.workers import Workers, heed_interrupt
from opgp.discovery.scoring.case import Case, target_of
from opgp.engine.loop.lockstep import finish_together
from opgp.engine.loop.runner import Runner, Task, Tasks
from opgp.engine.vectors.streams import key_of
from opgp.language.algorithm import Algorithm
from opgp.methods.ag_gea.runner import finished_run
from opgp.problems.custom import is_vectorized
from opgp.problems.noise import seeded_noise
from opgp.problems.problem import Array, Problem
from opgp.problems.searched import task_of

# With many cases, a batch takes about this many of them, in turn.
_CASES_A_BATCH = 16
_FIRST_HEAT = 4
# Instance numbers start above those that people pick by hand, and fit a 32-bit integer.
_INSTANCES = range(1000, 2**29)
# The shares of the budget at which a run's progress is read.
SHARES = np.arange(1, 101) / 100


class Stage(enum.IntEnum):
    TRAINING = 0
    VALIDATION = 1
    TEST = 2


@dataclass(frozen=True)
class Run:
    case: int  # its position in the testbed
    problem: Problem
    seed: int


class Testbed:
    """`runs` is the least number of runs in a batch. `centred` problems are used as they are.

    With `repeats`, the cases are many of one kind. A batch then takes the next few, each that
    many times, and stands for them all.
    """

    def __init__(
        self, cases: Sequence[Case], seed: int, *, centred: bool, runs: int, repeats: int = 0
    ) -> None:
        self.cases, self.seed, self.centred = tuple(cases), seed, centred
        self.runs, self.repeats = runs, repeats
        # This many consecutive batches meet every case, and that many are a fair trial.
        if repeats:
            self.sweep, self.cycle = math.ceil(len(cases) * repeats / runs), 1
        else:
            self.sweep = self.cycle = max(1, len(cases) // _CASES_A_BATCH)
        self.batch = functools.lru_cache(maxsize=16)(self._batch)
        self._tasks = functools.lru_cache(maxsize=64)(self._make_tasks)

    def __getstate__(self) -> dict[str, Any]:
        names = ("cases", "seed", "centred", "runs", "repeats")
        return {name: getattr(self, name) for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Testbed.__init__(self, **state)

    def changed(self, **changes: Any) -> "Testbed":
        return Testbed(**self.__getstate__() | changes)

    def case_order(self, stage: Stage, number: int) -> list[int]:
        """Which case each run of a batch belongs to."""
        if self.repeats:
            count = self.runs // self.repeats
            order = np.random.default_rng([self.seed, stage]).permutation(len(self.cases))
            turns = np.arange(number * count, (number + 1) * count) % len(order)
            return list(order[turns].repeat(self.repeats).tolist())
        turn = number % self.cycle
        cases = [
            i for i in range(len(self.cases)) if (i + i // _CASES_A_BATCH) % self.cycle == turn
        ]
        cases = np.random.default_rng([self.seed, stage, number]).permutation(cases).tolist()
        # The cheapest first, since most races end early.
        cases.sort(key=lambda i: self.cases[i].problem.dim * self.cases[i].evaluations)
        return list(cases * math.ceil(self.runs / len(cases)))

    def cases_of(self, stage: Stage, numbers: range) -> list[int]:
        """The case of each run of these batches, batch after batch."""
        return [case for number in numbers for case in self.case_order(stage, number)]

    def _batch(self, stage: Stage, number: int) -> list[Run]:
        rng, runs = np.random.default_rng([self.seed, stage, number, 1]), []
        for case in self.case_order(stage, number):
            # The remainder on division by three tells the stages apart.
            identity = len(Stage) * int(rng.integers(_INSTANCES.start, _INSTANCES.stop)) + stage
            problem = self.cases[case].problem
            if problem.make_instance and not self.centred:
                problem = problem.make_instance(identity)
            runs.append(Run(case, problem, identity))
        return runs

    def _make_tasks(
        self, stage: Stage, number: int, heat: range
    ) -> list[tuple[list[int], list[Tasks]]]:
        """A heat's runs, in groups that share a call of the kernel or of a vectorised function."""
        runs, groups = self.batch(stage, number), dict[tuple[Any, ...], list[int]]()
        for i in heat:
            problem, budget = runs[i].problem, self.cases[runs[i].case].evaluations
            sharing = None if problem.compiled else problem if is_vectorized(problem) else i
            groups.setdefault((problem.dim, budget, sharing), []).append(i)
        made = []
        for (*_, sharing), group in groups.items():
            parts = [group] if sharing is None else [[i] for i in group]
            made.append((group, [Tasks([_task(runs[i]) for i in part]) for part in parts]))
        return made

    def heats(self, stage: Stage, number: int) -> list[range]:
        """A batch in parts, after each of which a race may end."""
        count = len(self.batch(stage, number))
        ends = [end for end in (_FIRST_HEAT, *range(8, count, 8)) if end <= count - _FIRST_HEAT]
        return [range(*pair) for pair in itertools.pairwise([0, *ends, count])]

    def scores(
        self, optimiser: AlgorithmOrGraph, stage: Stage, number: int, heat: range | None = None
    ) -> Array:
        """The score of each run of a batch, or of one heat. Lower is better."""
        runs = self.batch(stage, number)
        heat = heat or range(len(runs))
        outcomes = self.outcomes(optimiser, stage, number, heat)
        return np.array(
            [self.cases[runs[i].case].score(runs[i].problem, *outcomes[i]) for i in heat]
        )

    def outcomes(
        self, optimiser: AlgorithmOrGraph, stage: Stage, number: int, heat: range
    ) -> dict[int, Sequence[float]]:
        """Each run's best value, and the evaluations that it took."""
        runs, outcomes = self.batch(stage, number), dict[int, Sequence[float]]()
        if not isinstance(optimiser, Algorithm):
            for i in heat:
                heed_interrupt()
                problem, budget = runs[i].problem, self.cases[runs[i].case].evaluations
                seed = runs[i].seed
                with seeded_noise(problem, seed):
                    outcomes[i] = outcome(optimiser, problem, budget, seed, target_of(problem))
            return outcomes
        for group, tasks in self._tasks(stage, number, heat):
            first = runs[group[0]]
            runners = [
                Runner(optimiser, each, self.cases[first.case].evaluations) for each in tasks
            ]
            with seeded_noise(first.problem, first.seed):
                if len(runners) > 1:
                    finish_together(runners, first.problem.function, heed_interrupt)
                results = [each.finish(first.problem.function, heed_interrupt) for each in runners]
            outcomes.update(zip(group, np.concatenate(results).tolist(), strict=True))
        return outcomes

    def progress(self, optimiser: AlgorithmOrGraph, stage: Stage, number: int) -> Array:
        """A row for each run: its best value at each of `SHARES`, then the evaluations it took."""
        rows = []
        for i, run in enumerate(self.batch(stage, number)):
            heed_interrupt()
            problem, budget = run.problem, self.cases[run.case].evaluations
            if problem.objectives > 1:  # a front is scored at the end alone
                value, spent = self.outcomes(optimiser, stage, number, range(i, i + 1))[i]
                rows.append([*np.full(len(SHARES), value), spent])
                continue
            with seeded_noise(problem, run.seed):
                if isinstance(optimiser, Algorithm):
                    runner = Runner(optimiser, Tasks([_task(run)]), budget)
                    runner.finish(problem.function, heed_interrupt)
                else:
                    key, target = key_of(run.seed), target_of(problem)
                    runner = finished_run(optimiser, problem, key, budget, target=target)
            marks, values = runner.convergence.T
            reached = np.searchsorted(marks, np.round(SHARES * budget), side="right")
            rows.append([*np.append(math.nan, values)[reached], runner.spent])
        return np.array(rows)


def _task(run: Run) -> Task:
    return task_of(run.problem, key_of(run.seed), target_of(run.problem))


def score_batch(testbed: Testbed, job: tuple[AlgorithmOrGraph, Stage, int]) -> Array:
    return testbed.scores(*job)


def _progress_of_batch(testbed: Testbed, job: tuple[AlgorithmOrGraph, Stage, int]) -> Array:
    return testbed.progress(*job)


def score_all(
    testbed: Testbed,
    workers: Workers,
    optimisers: Sequence[AlgorithmOrGraph],
    stage: Stage,
    numbers: Sequence[int],
    *,
    progress: bool = False,
) -> Array:
    """A row for each optimiser: its scores on the runs of these batches, batch after batch.

    With `progress`, each run has its row of `Testbed.progress` in place of a score.
    """
    jobs = ((optimiser, stage, number) for number in numbers for optimiser in optimisers)
    results = list(workers.map(_progress_of_batch if progress else score_batch, testbed, jobs))
    return np.array([np.concatenate(results[i :: len(optimisers)]) for i in range(len(optimisers))])
