"""`opgp.minimize`."""

import dataclasses
import logging
import math
import secrets
from collections.abc import Callable, Mapping
from typing import Any

from opgp import limits
from opgp.errors import OpgpError, whole_number
from opgp.methods.callback import Watcher
from opgp.methods.interruption import InterruptedRun
from opgp.methods.registry import find_method
from opgp.methods.result import Result, as_reported
from opgp.problems.noise import seeded_noise
from opgp.problems.registry import as_problem
from opgp.problems.searched import as_searched


def checked_seed(seed: int | None) -> int:
    """The seed, or a fresh one that no global generator knows of."""
    return secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)


def checked_evaluations(evaluations: int) -> int:
    return whole_number("evaluations", evaluations, 1, limits.EVALUATIONS)


def merged_options(options: Mapping[str, Any] | None, population: int | None) -> dict[str, Any]:
    if options is not None and not isinstance(options, Mapping):
        raise OpgpError(f"options must be a dict, not {type(options).__name__}")
    return {**(options or {}), **({} if population is None else {"population": population})}


def minimize(
    objective: Any,
    bounds: Any = None,
    method: Any = None,
    *,
    evaluations: int = 10_000,
    population: int | None = None,
    seed: int | None = None,
    vectorized: bool = False,
    objectives: int = 1,
    options: Mapping[str, Any] | None = None,
    on_error: str = "raise",
    integrality: Any = None,
    args: Any = (),
    constraints: Any = (),
    x0: Any = None,
    callback: Callable[..., Any] | None = None,
) -> Result:
    """Minimise an objective within bounds, with exactly `evaluations` evaluations.

    objective: a function of a `(D,)` array, or of an `(n, D)` array if `vectorized`; a formula in
        `x`; a `Problem`; or a pymoo or ioh problem. A value of NaN ranks last.
    bounds: a `(low, high)` pair per coordinate. A problem brings its own.
    method: a method's name, or any operator. By default "adaptive"; "box-adaptive" if the bounds
        differ in width; and "large-scale" from 50-D.
    options: the method's settings, or an operator's parameters and the fields of its `Loop`.
    on_error: "worst" ranks a point last when the objective raises, instead of stopping.
    integrality: for each variable, whether it is an integer. It is rounded before each evaluation.
    args: further arguments of the function, which is called as `objective(x, *args)`.
    constraints: a function or formula whose values must all be at most 0; SciPy's
        `NonlinearConstraint`, `LinearConstraint` or `Bounds`; or a list of those.
    x0: a point to start from. It is evaluated first.
    callback: gets the `Result` so far after each generation, and returns True to end the run.

    Ctrl-C ends the run, and returns the best so far with `interrupted` set.
    """
    problem = as_problem(
        objective,
        bounds,
        vectorized=vectorized,
        objectives=objectives,
        on_error=on_error,
        integrality=integrality,
        args=args,
        constraints=constraints,
        x0=x0,
    )
    run = find_method(method, problem)
    settings = merged_options(options, population)
    budget, seed = checked_evaluations(evaluations), checked_seed(seed)
    searched, watcher, log = as_searched(problem), None, logging.getLogger("opgp")
    if callback is not None:
        watcher = Watcher(searched, callback, budget, seed)
        searched = dataclasses.replace(searched, function=watcher)
    try:
        with seeded_noise(problem, seed, take_turns=False):
            result = run(searched, budget, seed, settings)
    except InterruptedRun as stop:
        result = dataclasses.replace(stop.result, interrupted=not (watcher and watcher.stopped))
    result = as_reported(result, problem)
    if result.interrupted:
        log.warning(f"Interrupted after {result.nfev:,} evaluations; this is the best so far.")
    if isinstance(result.fun, float) and math.isnan(result.fun):
        log.warning("The objective failed, or gave NaN, at every point.")
    if result.violation:
        log.warning(f"No feasible point was found. The least violation is {result.violation:.3g}.")
    return result
