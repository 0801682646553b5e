"""Sets a paper's figures beside ours."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from opgp.experiments.reports.tables import Table, counted, marked, number
from opgp.experiments.statistics import TALLY, rank_sum, sign, tally
from opgp.methods.result import Array

PAPER = "paper"
FEWEST_RUNS_TO_TEST = 4


def figures(text: str) -> Array:
    """A paper's table, by method and problem, from a line per problem. Unknown figures are nan."""
    return np.array([line.split() for line in text.strip().splitlines()], float).T


def means(values: Mapping[str, Array]) -> dict[str, Array]:
    return {source: samples.mean(axis=-1) for source, samples in values.items()}


def medians(values: Mapping[str, Array]) -> dict[str, Array]:
    return {source: np.median(samples, axis=-1) for source, samples in values.items()}


def size_of(runs: int, evaluations: int) -> str:
    return f"{counted(runs, 'run')} of {counted(evaluations, 'evaluation')}"


def tallied(samples: Array, references: Array) -> str:
    """Wilcoxon's rank-sum test on each problem, with no correction."""
    return tally([sign(*rank_sum(*pair)) for pair in zip(samples, references, strict=True)])


def tallies_against(values: Mapping[str, Array], column: int) -> dict[str, list[str]]:
    """For each source that has runs enough, every method's tally against that of `column`."""
    return {
        source: [
            "" if k == column % len(methods) else tallied(method, methods[column])
            for k, method in enumerate(methods)
        ]
        for source, methods in values.items()
        if methods.shape[-1] >= FEWEST_RUNS_TO_TEST
    }


def signs_note(reference: str) -> str:
    return (
        "The signs count the problems on which a column is better than, worse than and not "
        f"different from {reference}, by Wilcoxon's rank-sum test at 0.05. They need at least "
        f"{FEWEST_RUNS_TO_TEST} runs."
    )


def side_by_side(
    title: str,
    methods: Sequence[str],
    problems: Sequence[str],
    sources: Mapping[str, Array],
    note: str,
    tallies: Mapping[str, Sequence[str]] | None = None,
) -> Table:
    """A row for each problem and source. Figures that print alike count as equal."""
    shown = {name: np.vectorize(lambda x: float(f"{x:.2e}"))(f) for name, f in sources.items()}
    rows, footer = [], []
    for p, problem in enumerate(problems):
        for k, (source, table) in enumerate(shown.items()):
            cells = ["n/a" if math.isnan(value) else number(value) for value in table[:, p]]
            rows.append(["" if k else problem, source, *marked(cells, table[:, p])])
    for k, (source, table) in enumerate(shown.items()):
        wins = (table == np.fmin.reduce(table)).sum(axis=1)
        counts = np.where(np.isnan(table).all(axis=1), "n/a", wins.astype(str)).tolist()
        footer.append(["" if k else "times best", source, *counts])
    for k, (source, counts) in enumerate((tallies or {}).items()):
        footer.append(["" if k else TALLY, source, *counts])
    return Table(title, ["problem", "source", *methods], rows, footer, note, labels=2)
