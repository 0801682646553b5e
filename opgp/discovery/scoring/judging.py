"""After the search: validation picks the front, and only then are the test cases used."""

import collections
import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opgp.discovery.optimisers import AlgorithmOrGraph, size_of, verdicts_of
from opgp.discovery.result import Entry
from opgp.discovery.running.workers import Workers
from opgp.discovery.scoring.case import Case
from opgp.discovery.scoring.scorer import Run, Stage, Testbed, score_all
from opgp.problems.constraints import violation_of
from opgp.problems.problem import Array

# A larger formula joins the front if it gains the first number of standard errors. It is
# recommended only if it gains the second on every smaller one: a one-sided test at 5%.
_WORTHWHILE, _SIGNIFICANT = 0.5, 1.645
# And this much in log10 error, since formulas that all solve a problem have no scatter.
_LEAST_GAIN = 0.005
_CONTENDERS, _DOUBTFUL = 5, 3.0
_AGE, _MOST_SCRUTINY = 64, 6
# Fewer cases than this say too little about the others of their kind.
_FEWEST_SAMPLED = 4


def scrutiny(generations: int) -> int:
    """A factor for the runs behind a decision. A long search is left with small differences."""
    return min(1 + generations // _AGE, _MOST_SCRUTINY)


@dataclass(frozen=True)
class Design:
    """The case and the problem of each run, and whether the problems are `sampled` from many more.

    A problem with several budgets makes several cases.
    """

    cases: NDArray[np.int64]
    problems: NDArray[np.int64]
    sampled: bool

    def error(self, scores: Array) -> tuple[float, int]:
        """The standard error of the mean, and its degrees of freedom."""
        labels = self.problems if self.sampled else self.cases
        groups = [scores[labels == label] for label in np.unique(labels)]
        if self.sampled:
            means = [group.mean() for group in groups]
            return float(np.std(means, ddof=1)) / math.sqrt(len(means)), len(means) - 1
        variance = sum(group.var(ddof=1) * len(group) for group in groups if len(group) > 1)
        return math.sqrt(variance) / len(scores), len(scores) - len(groups)


def _batches(testbed: Testbed, runs: int) -> range:
    """Whole cycles of batches, with at least this many runs in all."""
    per_cycle = sum(len(testbed.case_order(Stage.TEST, number)) for number in range(testbed.cycle))
    return range(testbed.cycle * math.ceil(runs / per_cycle))


def _design(testbed: Testbed, stage: Stage, numbers: range, sampled: bool) -> Design:
    cases = testbed.cases_of(stage, numbers)
    # The n-th of a name with one budget is the n-th of that name with another.
    met, known, problems = collections.Counter[object](), dict[object, int](), []
    for case in testbed.cases:
        name = case.problem.name, case.problem.instance, case.problem.dim
        met[name, case.evaluations] += 1
        problems.append(known.setdefault((name, met[name, case.evaluations]), len(known)))
    enough = len(known) >= _FEWEST_SAMPLED
    return Design(np.array(cases), np.array(problems)[cases], sampled and enough)


def validated_front(
    testbed: Testbed,
    workers: Workers,
    finalists: Sequence[AlgorithmOrGraph],
    runs: int,
    sampled: bool = False,
) -> list[AlgorithmOrGraph]:
    """Smallest first. The last, to recommend, is the smallest that is as good as the best."""
    stage, numbers = Stage.VALIDATION, _batches(testbed, runs)
    table = score_all(testbed, workers, finalists, stage, numbers)
    means, sizes = table.mean(axis=1), list(map(size_of, finalists))
    design = _design(testbed, stage, numbers, sampled and len(numbers) > testbed.cycle)
    if not design.error(table[0])[1]:  # one run on each case, so their scatter is all there is
        design = Design(np.zeros_like(design.cases), design.problems, sampled=False)
    ranked = np.argsort(means, kind="stable").tolist()
    least = _LEAST_GAIN if testbed.cases[0].problem.objectives == 1 else 0.0

    def trails(gaps: Array, design: Design, errors: float) -> bool:
        return bool(gaps.mean() > max(errors * design.error(gaps)[0], least))

    # The closest few, and the smallest that may be as good, run twice as long again.
    close = [i for i in ranked if not trails(table[i] - table[ranked[0]], design, _DOUBTFUL)]
    contenders = list(
        dict.fromkeys([*ranked[:_CONTENDERS], *sorted(close, key=sizes.__getitem__)[:_CONTENDERS]])
    )
    more = range(numbers.stop, 3 * numbers.stop)
    again = score_all(testbed, workers, [finalists[i] for i in contenders], stage, more)
    longer = dict(zip(contenders, np.hstack([table[contenders], again]), strict=True))
    means[contenders] = [scores.mean() for scores in longer.values()]
    best = min(contenders, key=means.__getitem__)
    whole = _design(testbed, stage, range(more.stop), sampled)
    chosen = min(
        (i for i in contenders if not trails(longer[i] - longer[best], whole, _SIGNIFICANT)),
        key=lambda i: (sizes[i], means[i]),
    )
    margin, front = max(_WORTHWHILE * design.error(table[best])[0], least), list[int]()
    for i in sorted(range(len(finalists)), key=lambda i: (sizes[i], means[i])):
        smaller = sizes[i] < sizes[chosen] and means[i] > means[chosen]
        if smaller and (not front or means[i] < means[front[-1]] - margin):
            front.append(i)
    return [finalists[i] for i in (*front, chosen)]


@dataclass(frozen=True)
class Showing:
    """What an optimiser did in the test."""

    entry: Entry
    scores: Array  # of each run
    curve: Callable[[], Array]  # gives the mean log10 error at each of `SHARES`
    infeasible: int  # how many runs ended so


def tested(
    testbed: Testbed,
    workers: Workers,
    optimisers: Sequence[AlgorithmOrGraph],
    runs: int,
    sampled: bool = False,
) -> tuple[list[Showing], Design]:
    numbers = _batches(testbed, max(runs, 2 * len(testbed.cases)))
    design = _design(testbed, Stage.TEST, numbers, sampled)
    table = score_all(testbed, workers, optimisers, Stage.TEST, numbers, progress=True)
    made = [run for number in numbers for run in testbed.batch(Stage.TEST, number)]
    # An estimated minimum gives way to any lower value that the test itself has found.
    cases = [
        dataclasses.replace(case, reference=_lowest(case, table[:, design.cases == i, -2]))
        for i, case in enumerate(testbed.cases)
    ]
    pairs = zip(optimisers, table, strict=True)
    return [_showing(optimiser, rows, made, cases, design) for optimiser, rows in pairs], design


def _lowest(case: Case, values: Array) -> float:
    return float(values[np.isfinite(values)].min(initial=case.reference))


def _showing(
    optimiser: AlgorithmOrGraph,
    rows: Array,
    runs: Sequence[Run],
    cases: Sequence[Case],
    design: Design,
) -> Showing:
    pairs = list(zip(runs, rows.tolist(), strict=True))
    finals = [cases[run.case].score(run.problem, *row[-2:]) for run, row in pairs]
    infeasible = sum(bool(run.problem.constrained and violation_of(row[-2])) for run, row in pairs)

    def curve() -> Array:
        scores = [
            [case.score(run.problem, value, case.evaluations) for value in row[:-1]]
            for run, row in pairs
            for case in [cases[run.case]]
        ]
        return np.asarray(np.mean(scores, axis=0))

    scores, names = np.array(finals), np.array([run.problem.name for run in runs], object)
    entry = Entry(
        algorithm=optimiser,
        score=float(scores.mean()),
        error=design.error(scores)[0],
        scores={name: float(scores[names == name].mean()) for name in dict.fromkeys(names)},
        verdicts=verdicts_of(optimiser),
    )
    return Showing(entry, scores, curve, infeasible)
