"""Benchmark problems and suites by name."""

import functools
import reprlib
from dataclasses import replace
from typing import Any

import numpy as np

from opgp.errors import OpgpError, one_of, real_number, suggest, whole_number
from opgp.files import PathLike
from opgp.problems.benchmark import Request, Sizes
from opgp.problems.bounds import read_bounds
from opgp.problems.custom import adapted, custom_problem, is_name
from opgp.problems.guarded import ON_ERROR
from opgp.problems.problem import Problem
from opgp.problems.suites import (
    aoea,
    applied,
    bbob,
    classical,
    design,
    generated,
    multiobjective,
    training,
    yao,
)
from opgp.problems.suites.cec2013 import large_scale, real_parameter
from opgp.problems.suites.cec2013.data import folder_of

_LAST_INSTANCE = 2**63 - 1

_SUITES = {
    "training": ("opgp's own mix, for discovering operators", training.MEMBERS),
    "generated": ("A new function in every instance, for discovery", generated.MEMBERS),
    "applied": ("Five families of problems from science and engineering", applied.MEMBERS),
    "yao": ("The 23 functions of Yao, Liu and Lin", yao.MEMBERS),
    "aoea": ("The 15 functions of the AOEA paper", aoea.MEMBERS),
    "cec2013": ("CEC 2013 real-parameter suite (needs its data)", real_parameter.MEMBERS),
    "cec2013lsgo": ("CEC 2013 large-scale suite (needs its data)", large_scale.MEMBERS),
    "bbob": ("The noiseless BBOB functions (needs ioh)", bbob.MEMBERS),
    "design": ("Engineering designs with constraints", design.MEMBERS),
    "zdt": ("ZDT problems, with two objectives", multiobjective.ZDT),
    "dtlz": ("DTLZ problems, with two or more objectives", multiobjective.DTLZ),
}
_BENCHMARKS = classical.MEMBERS | {
    f"{name}/{member}": benchmark
    for name, (_, members) in _SUITES.items()
    for member, benchmark in members.items()
}
_SHORT_NAMES = {
    member: f"{name}/{member}" for name in ("design", "zdt", "dtlz") for member in _SUITES[name][1]
}


def problem(
    name: Any,
    dim: int | None = None,
    instance: int = 0,
    *,
    scale: float = 1.0,
    rotate: bool = False,
    data: PathLike | None = None,
    objectives: int | None = None,
    bounds: Any = None,
    vectorized: bool = False,
    optimum_value: float | None = None,
    integrality: Any = None,
    args: Any = (),
    constraints: Any = (),
    x0: Any = None,
) -> Problem:
    """A benchmark problem, such as `"rastrigin"` or `"cec2013/f5"`, or one of your own.

    name: a name that `opgp list` shows; or a function, a formula in `x`, `"FILE.py:FUNCTION"`, or
        a pymoo or ioh problem.
    dim: the number of variables. By default, the usual one for the problem.
    instance: 0 is the problem as published; 1, 2, ... move its optimum within the same box.
    scale: a factor for the box and the optimum. Values are unchanged.
    rotate: whether to rotate the problem at random about its optimum.
    data: the folder of the CEC data. By default, the variable `OPGP_CEC_DATA`.
    objectives: the number of objectives of a DTLZ problem, or of your function.
    bounds: a `(low, high)` pair per coordinate, or with `dim` one pair for all.
    vectorized: whether your function takes an `(n, D)` array rather than one point.
    optimum_value: your objective's minimum, if you know it.
    integrality: for each variable, whether it is an integer. It is rounded before each evaluation.
    args: further arguments of your function, which is called as `function(x, *args)`.
    constraints: a function or formula whose values must all be at most 0; SciPy's
        `NonlinearConstraint`, `LinearConstraint` or `Bounds`; or a list of those.
    x0: a point to start from. Every run evaluates it first.
    """
    how: dict[str, Any] = {"vectorized": vectorized, "integrality": integrality}
    how |= {"args": args, "constraints": constraints, "x0": x0}
    if is_name(name):
        if optimum_value is not None:
            raise OpgpError(f"optimum_value is for your own objectives, and {name} is built in")
        if bounds is not None:
            bounds = read_bounds(bounds, dim)
            dim = len(bounds.lb)
        found = _built_in(name, dim, instance, scale, rotate, data, objectives)
        return as_problem(found, bounds, **how)
    if instance != 0 or scale != 1 or rotate or data is not None:
        raise OpgpError("instance, scale, rotate and data are for built-in problems, given by name")
    return as_problem(
        name,
        bounds,
        dim=dim,
        objectives=1 if objectives is None else objectives,
        optimum_value=optimum_value,
        **how,
    )


def as_problem(
    objective: Any,
    bounds: Any = None,
    *,
    dim: int | None = None,
    on_error: str = "raise",
    **how: Any,
) -> Problem:
    """Whatever stands for an objective, as a Problem. `how` is passed to `custom_problem`."""
    one_of("on_error", on_error, ON_ERROR)
    if is_name(objective):
        bounds = None if bounds is None else read_bounds(bounds, dim)
        objective = problem(objective, dim if bounds is None else len(bounds.lb))
    if isinstance(objective, Problem):
        changes = {key: how[key] for key in how.keys() - {"objectives", "optimum_value"}}
        return adapted(objective, bounds, on_error, **changes)
    return custom_problem(objective, bounds, dim=dim, on_error=on_error, **how)


def _built_in(
    name: str,
    dim: int | None,
    instance: int,
    scale: float,
    rotate: bool,
    data: PathLike | None,
    objectives: int | None,
) -> Problem:
    if _key(name) in _SUITES:
        raise OpgpError(
            f"{name!r} is a suite. Name one member, such as {members(name)[0]!r}, "
            f"or use opgp.suite({name!r})"
        )
    (name,) = members(name)
    benchmark = _BENCHMARKS[name]
    if not isinstance(rotate, bool | np.bool_):
        raise OpgpError(f"rotate must be True or False, not {reprlib.repr(rotate)}")
    objectives = _size("objectives", objectives, benchmark.objectives, name)
    dims, more = benchmark.dims, objectives - benchmark.objectives.default
    request = Request(
        name=name,
        dim=_size("dim", dim, Sizes(dims.default + more, dims.low + more, dims.high), name),
        instance=0,
        scale=real_number("scale", scale, 1e-100, 1e100),
        rotate=bool(rotate),
        data=None if data is None else folder_of(data),
        objectives=objectives,
    )
    return _instance(request, instance)


def suite(
    name: str,
    dim: int | None = None,
    instance: int = 0,
    *,
    scale: float = 1.0,
    rotate: bool = False,
    data: PathLike | None = None,
    objectives: int | None = None,
) -> list[Problem]:
    """The problems of a suite, such as `"training"` or `"yao"`. The arguments are `problem`'s.

    Members of one fixed dimension keep it, if the suite has others that `dim` can apply to.
    """
    name = one_of("suite", _key(name), _SUITES)
    return expand(name, dim, instance, scale=scale, rotate=rotate, data=data, objectives=objectives)


def expand(name: str, dim: int | None = None, instance: int = 0, **options: Any) -> list[Problem]:
    """The problems that a name stands for: all those of a suite, or one."""
    names = members(name)
    fixed = {member for member in names if _BENCHMARKS[member].dims.fixed}
    if len(fixed) == len(names):
        fixed.clear()
    return [problem(each, None if each in fixed else dim, instance, **options) for each in names]


def members(name: str) -> list[str]:
    """The full names of the problems that a name stands for."""
    key = _key(name)
    if key in _SUITES:
        return [f"{key}/{member}" for member in _SUITES[key][1]]
    if key in _BENCHMARKS:
        return [key]
    head, slash, _ = key.partition("/")
    if slash and head in _SUITES:
        hint = f" The members of {head} are: {', '.join(_SUITES[head][1])}."
    else:
        hint = (
            suggest(key, [*_SUITES, *_BENCHMARKS, *_SHORT_NAMES]) or " `opgp list` shows the names."
        )
    raise OpgpError(f"unknown problem {reprlib.repr(name)}.{hint}")


def is_known(name: str) -> bool:
    """Whether this is the name of a problem or of a suite."""
    return _key(name) in _SUITES or _key(name) in _BENCHMARKS


def suite_titles() -> dict[str, str]:
    return {name: title for name, (title, _) in _SUITES.items()}


def problem_titles(name: str | None = None) -> dict[str, str]:
    """What each member of a suite is or, with no name, each problem outside the suites."""
    names = classical.MEMBERS if name is None else members(name)
    return {member: _BENCHMARKS[member].title for member in names}


def _key(name: object) -> str:
    if not isinstance(name, str):
        raise OpgpError(f"a problem's name is text, such as 'rastrigin', not {reprlib.repr(name)}")
    key = name.strip().lower()
    return _SHORT_NAMES.get(key, key)


def _size(what: str, value: object, sizes: Sizes, name: str) -> int:
    if value is None:
        return sizes.default
    if sizes.fixed and whole_number(what, value, 1) != sizes.low:
        raise OpgpError(f"{name} is defined for {what}={sizes.low} only, not {value}")
    return whole_number(f"{what} of {name}", value, sizes.low, sizes.high)


def _instance(request: Request, instance: int) -> Problem:
    number = whole_number("instance", instance, 0, _LAST_INSTANCE)
    built = _BENCHMARKS[request.name].build(replace(request, instance=number))
    if not _BENCHMARKS[request.name].has_instances:
        return built
    return replace(built, make_instance=functools.partial(_instance, request))
