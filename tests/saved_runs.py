"""The calls that made the checkpoints in `fixtures/version-1`."""

import functools
from pathlib import Path

import opgp

SAVED = Path(__file__).parent / "fixtures" / "version-1"
_SMALL = {"dim": 2, "evaluations": 200, "seed": 1, "workers": 1}
_search = functools.partial(opgp.discover, "sphere", generations=2, **_SMALL)
_bred = {"grammar": SAVED / "grammar.toml", "options": {"candidates": 4, "survivors": 2}}

RUNS = {
    "tree": functools.partial(_search, genome="tree", **_bred),
    "own-objective": functools.partial(
        opgp.discover, "sum(x*x)", bounds=[(-5, 5)] * 2, generations=2, **_SMALL, **_bred
    ),
    "mep": functools.partial(_search, genome="mep", **_bred),
    "weights": functools.partial(
        _search, genome="weights", options={"candidates": 4, "rows": 2, "runs": 2, "finalists": 1}
    ),
    "graph": functools.partial(
        _search,
        genome="graph",
        initial=SAVED / "graph.json",
        options={"candidates": 2, "structures": 1, "runs": 2},
    ),
    "comparison": functools.partial(opgp.compare, ["de", "pso"], "sphere", runs=3, **_SMALL),
}
