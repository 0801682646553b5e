"""From the problems that a user names to the cases that a search trains on."""

import contextlib
import hashlib
import itertools
from collections.abc import Sequence
from typing import Any

from opgp.discovery.scoring.scorer import Case
from opgp.errors import OpgpError
from opgp.methods.minimize import checked_evaluations
from opgp.problems.custom import is_name
from opgp.problems.problem import Problem
from opgp.problems.registry import as_problem, expand
from opgp.problems.searched import as_searched

_DEFAULT_DIM = 10
# Checkpoints with this score have no references of their own, and keep to it when resumed.
UNSCOUTED = "log10 distance from the baselines' best value"
# Evaluations per coordinate, and at most, for compiled objectives and for Python ones.
_BUDGETS = {True: (1000, 100_000), False: (200, 10_000)}


def _several(what: str, value: Any) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise OpgpError(f"{what} is empty")
    return values


def _problems(
    source: Any, bounds: Any, vectorized: bool, dim: int | None, on_error: str
) -> list[Problem]:
    if is_name(source) and bounds is None:
        found = expand(source, dim)
        if dim is None:
            # A problem that scales is trained on in ten dimensions, where runs are cheap.
            with contextlib.suppress(OpgpError):
                found = expand(source, _DEFAULT_DIM) if found[0].objectives == 1 else found
        return found
    problem = as_problem(source, bounds, dim=dim, vectorized=vectorized, on_error=on_error)
    if dim not in (None, problem.dim):
        raise OpgpError(f"{problem.name} has {problem.dim} dimensions, not {dim}")
    return [problem]


def read_cases(
    problems: Any, bounds: Any, vectorized: bool, dim: Any, evaluations: Any, on_error: str
) -> list[Case]:
    """Every problem in every dimension with every budget."""
    sources = _several("problems", "training" if problems is None else problems)
    cases = []
    for size, budget, source in itertools.product(
        _several("dim", dim), _several("evaluations", evaluations), sources
    ):
        for problem in _problems(source, bounds, vectorized, size, on_error):
            each, most = _BUDGETS[problem.compiled is not None or problem.make_instance is not None]
            default = min(each * problem.dim, most)
            length = default if budget is None else checked_evaluations(budget)
            cases.append(Case(as_searched(problem), length))
    if len({case.problem.objectives > 1 for case in cases}) > 1:
        raise OpgpError(
            "problems with one objective and with several cannot be trained on together"
        )
    return cases


def describe(case: Case) -> dict[str, Any]:
    """Enough to notice that a resumed run has other problems."""
    problem = case.problem
    box = hashlib.sha256(problem.lower.tobytes() + problem.upper.tobytes()).hexdigest()[:8]
    return {
        "name": problem.name,
        "dim": problem.dim,
        "evaluations": case.evaluations,
        "bounds": box,
    }


def score_name(cases: Sequence[Case], recorded: str | None) -> str:
    """`recorded` is the name in the run that is being resumed."""
    if cases[0].problem.objectives > 1:
        return "negated hypervolume"
    if any(case.problem.optimum_value is None for case in cases):
        return recorded if recorded == UNSCOUTED else "log10 distance from the estimated minimum"
    return "log10 error"
