"""Tables 7 to 9 of Łapa et al. 2020: the OP1 family among itself, and against other methods."""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from opgp.experiments.papers.layout import FEWEST_RUNS_TO_TEST, size_of
from opgp.experiments.papers.protocol import OURS, Reproduction, Setup, entrants_of, fixed
from opgp.experiments.reports.tables import Table, marked
from opgp.experiments.statistics import rank_correlation, ranks
from opgp.methods.result import Array
from opgp.problems.registry import suite

_DIM, _POPULATION, _STEPS = 50, 100, 1000
_RESAMPLES = 1000
_FAMILY, _SELECTIONS, _MUTATIONS = (
    ("OPn", "OP11", "OP1", "OP1L"),
    ("RW", "TS", "RS"),
    ("ST", "LI", "PR"),
)
_VARIANTS = ["-".join(names) for names in itertools.product(_FAMILY, _SELECTIONS, _MUTATIONS)]
# In each pair, the paper finds the first better (sections 3.2 and 3.3).
_CLAIMS = [
    *itertools.product(("OPn", "OP11"), ("OP1", "OP1L")),
    *(("RW", "TS"), ("RW", "RS"), ("ST", "LI"), ("ST", "PR")),
]
# Table 7's averaged normalised minimum, in the order of the variants. Table 8 averages it further.
_TABLE_7 = np.array(
    [
        [0.192, 0.246, 0.434, 0.219, 0.276, 0.452, 0.331, 0.404, 0.619],
        [0.264, 0.316, 0.257, 0.276, 0.335, 0.280, 0.448, 0.472, 0.436],
        [0.485, 0.553, 0.565, 0.474, 0.557, 0.567, 0.617, 0.815, 0.792],
        [0.558, 0.582, 0.528, 0.558, 0.587, 0.512, 0.747, 0.784, 0.626],
    ]
).ravel()
_TABLE_9 = {
    "OPn-RW-ST": 0.0,
    "OP11-RW-PR": 0.009,
    "OP1-TS-ST": 0.042,
    "OP1L-TS-PR": 0.047,
    "DE": 0.426,
    "GA": 0.767,
    "GWO": 0.693,
    "FWA": 1.0,
    "PSO": 0.757,
    "BAT": 0.685,
    "CS": 0.522,
    "FFA": 0.481,
}
# The paper's Table 4 where it has a setting, and its Table 2 for the genetic algorithm.
_BASELINES: dict[str, Any] = {
    "DE": ("de", {"F": 0.5, "CR": 0.5}),
    "GA": (
        "where(rand() < 0.7, x1 + rand(D)*(x2 - x1), x1) + (rand(D) < 0.25)*0.1*uniform(-1, 1, D)"
    ),
    "GWO": "gwo",
    # Ten fireworks throw about 100 sparks a step.
    "FWA": ("fwa", {"population": 10}),
    "PSO": ("pso", {"w": 0.8, "c": 2}),
    "BAT": ("bat", {"alpha": 0.95, "frequency": 0.75}),
    "CS": ("cs", {"alpha": 0.2, "pa": 0.5}),
    "FFA": ("ffa", {"alpha": 0.1, "gamma": 1.25}),
}
_REFERENCES = {"opgp's ga": "ga", "opgp's pso": "pso", "opgp's jso": ("jso", {"population": None})}


def _variant(setup: Setup, label: str) -> tuple[str, dict[str, str]]:
    method, selection, mutation = label.lower().split("-")
    _, table_3 = setup.as_authors(method, {"flights": "cauchy"})
    return method, {"selection": selection, "mutation": mutation, **table_3}


def normalised(values: Array, counted: int) -> Array:
    """Scale each problem's runs, so that the means of the first `counted` methods span 0 to 1."""
    means = values[:counted].mean(axis=-1, keepdims=True)
    low, high = means.min(axis=0), means.max(axis=0)
    return np.asarray((values - low) / np.where(high > low, high - low, 1))


def _measured(
    setup: Setup, name: str, methods: Mapping[str, Any], early_share: float
) -> tuple[Array, str]:
    """The best values by method, problem and run, and the size of the experiment."""
    runs, evaluations = (
        setup.run_count(200, early=1),
        _POPULATION * setup.length(_STEPS, early_share),
    )
    entrants, blocks = entrants_of(methods, population=_POPULATION), fixed(suite("cec2013", _DIM))
    values = setup.values(name, entrants, {OURS: blocks}, runs, evaluations)[OURS]
    return values, size_of(runs, evaluations)


# Two tables are made of these runs.
@functools.lru_cache(maxsize=1)
def _variants(setup: Setup) -> tuple[Array, str]:
    values, size = _measured(setup, "tables-7-8", {k: _variant(setup, k) for k in _VARIANTS}, 0.05)
    return normalised(values, len(_VARIANTS)), size


def _scores(values: Array) -> Array:
    return np.asarray(values.mean(axis=(1, 2)))


def intervals(values: Array, score: Callable[[Array], Array]) -> list[str]:
    """Each score's 95% bootstrap interval, from resampling each method's runs on each problem.

    The values come normalised. Doing that in each resample would shrink every difference, since
    the added noise widens the range of the means.
    """
    runs, rng = values.shape[-1], np.random.default_rng(0)
    if runs < FEWEST_RUNS_TO_TEST:
        return ["n/a"] * len(score(values))
    draws = (rng.integers(runs, size=values.shape) for _ in range(_RESAMPLES))
    scores = [score(np.take_along_axis(values, drawn, axis=-1)) for drawn in draws]
    return [f"{low:z.3f} to {high:z.3f}" for low, high in np.percentile(scores, [2.5, 97.5], 0).T]


def _leads(values: Array, labels: Iterable[str], lead: Callable[[Array], Array]) -> str:
    found = zip(labels, lead(values), intervals(values, lead), strict=True)
    return "; ".join(f"{label}, {size:z.3f} ({interval})" for label, size, interval in found) + "."


def _leads_8(values: Array) -> Array:
    cube = _scores(values).reshape(4, 3, 3)
    means = [*cube.mean(axis=(1, 2)), *cube.mean(axis=(0, 2)), *cube.mean(axis=(0, 1))]
    score = dict(zip((*_FAMILY, *_SELECTIONS, *_MUTATIONS), means, strict=True))
    return np.array([score[behind] - score[ahead] for ahead, behind in _CLAIMS])


def _leads_9(values: Array) -> Array:
    family, others = np.split(_scores(values)[: len(_TABLE_9)], [len(_FAMILY)])
    return np.asarray(others.min() - family)


def _places(
    title: str,
    labels: list[str],
    paper: Array,
    values: Array,
    note: str = "",
) -> Table:
    """Methods beyond the paper's come last, and take no place."""
    count, ours, ranges = len(paper), _scores(values), intervals(values, _scores)
    columns = [labels[:count]]
    for scores in (paper, ours[:count]):
        columns.append(marked([f"{value:z.3f}" for value in scores], scores))
        columns.append([f"{place:g}" for place in ranks(scores)])
    return Table(
        title,
        ["method", "paper", "place", "ours", "place", "95% interval"],
        list(zip(*columns, ranges[:count], strict=True)),
        [[labels[k], "", "", f"{ours[k]:z.3f}", "", ranges[k]] for k in range(count, len(labels))],
        f"CEC 2013 in {_DIM} dimensions, which is shifted already. Lower is better. Spearman's "
        f"correlation with the paper's order is {rank_correlation(paper, ours[:count]):.2f}.{note}",
    )


def _table_7(setup: Setup) -> Table:
    values, size = _variants(setup)
    title = f"OP1 Table 7: mean normalised value in {size}"
    return _places(title, _VARIANTS, _TABLE_7, values)


def _table_8(setup: Setup) -> Table:
    values, size = _variants(setup)

    def rows(label: str, paper: Array, ours: Array) -> list[list[str]]:
        lines = []
        for name, source, square in ((label, "paper", paper), ("", OURS, ours)):
            halves = [square.mean(axis=1), square.mean(axis=0)]
            cells = [marked([f"{score:.3f}" for score in half], half) for half in halves]
            lines.append([name, source, *cells[0], *cells[1]])
        return lines

    papers, ours = _TABLE_7.reshape(4, 3, 3), _scores(values).reshape(4, 3, 3)
    return Table(
        f"OP1 Table 8: Table 7 by selection and by mutation, in {size}",
        ["method", "source", *_SELECTIONS, *_MUTATIONS],
        [row for group in zip(_FAMILY, papers, ours, strict=True) for row in rows(*group)],
        rows("all", papers.mean(axis=0), ours.mean(axis=0)),
        "The leads that the paper finds, as they are here, with 95% bootstrap intervals: "
        + _leads(values, map(" over ".join, _CLAIMS), _leads_8),
        labels=2,
    )


def _table_9(setup: Setup) -> Table:
    methods = {k: _BASELINES.get(k) or _variant(setup, k) for k in _TABLE_9} | _REFERENCES
    values, size = _measured(setup, "table-9", methods, 0.15)
    values = normalised(values, len(_TABLE_9))
    # The paper's column runs from exactly 0 to exactly 1, so the averages are scaled again.
    values = normalised(values.reshape(len(values), 1, -1), len(_TABLE_9)).reshape(values.shape)
    return _places(
        f"OP1 Table 9: mean normalised value in {size}",
        list(methods),
        np.array(list(_TABLE_9.values())),
        values,
        " The last three rows are not in the paper: they have default settings, on the same scale. "
        "Each variant's lead over the best of the paper's eight other methods: "
        + _leads(values, list(_TABLE_9)[: len(_FAMILY)], _leads_9),
    )


REPRODUCTIONS: dict[str, Reproduction] = {"7": _table_7, "8": _table_8, "9": _table_9}
