"""Every method by name. A module is imported only when one of its methods runs."""

import functools
import importlib
import re

from opgp.catalogue.loading import load
from opgp.catalogue.resolve import as_algorithm, as_function, operator_names
from opgp.errors import FormulaError, OpgpError, suggest
from opgp.language.algorithm import Algorithm
from opgp.language.operator import Operator
from opgp.methods.baselines.fitted import RULES, SUFFIX, fitted
from opgp.methods.engine_loop import EngineLoop
from opgp.methods.external import PREFIX, External, external, refuse_unmarked
from opgp.methods.method import Method
from opgp.problems.problem import Problem
from opgp.problems.registry import is_known

# From here on, the general operator's population is too large for the usual budgets.
LARGE = 50

# Each module has a dict METHODS with these names.
_MODULES = {
    "ea2dgo.method": ("ea2dgo",),
    "aoea.method": ("aoea", "haea", "aoea-ga"),
    "op1.method": ("op1", "op1l", "opn", "op11"),
    "ag_gea.method": ("ag-gea",),
    "baselines.table": (
        *("random", "cma-es", "modcma", "rcmaes", "fep", "cso", "shade", "l-shade", "jso", "imode"),
        *("gwo", "fwa", "bat", "cs", "ffa", "scipy-de"),
    ),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
_FITTED = {name + SUFFIX: name for name in RULES}


def method_names() -> list[str]:
    """The methods with a loop of their own, the fitted baselines, then the named operators."""
    return list(dict.fromkeys([*_HOMES, *_FITTED, *operator_names()]))


def default_method(*problems: Problem) -> str:
    """The shipped operator that suits these problems."""
    if any(problem.dim >= LARGE for problem in problems):
        return "large-scale"
    widths = (problem.upper - problem.lower for problem in problems)
    # In a cube, the two take the same steps.
    return "adaptive" if all(each.min() == each.max() for each in widths) else "box-adaptive"


def find_method(source: object, *problems: Problem) -> Method:
    """The method that a name, a formula, a file, a function, an object or None stands for."""
    if source is None:
        source = default_method(*problems)
    name = source.strip().lower() if isinstance(source, str) else ""
    if isinstance(source, External):
        return source
    if name.startswith(PREFIX):
        return external(str(source).strip()[len(PREFIX) :].strip())
    if name in _FITTED:
        return fitted(_FITTED[name], find_method(_FITTED[name]))
    if name in _HOMES:
        method: Method = importlib.import_module(f"opgp.methods.{_HOMES[name]}").METHODS[name]
        return method
    return _named(source) if isinstance(source, str) and _is_fixed(source) else _loaded(source)


def _is_fixed(text: str) -> bool:
    """Whether the text always means the same, as no file does."""
    return re.search(r"\.[a-z]{2}|\.m\s*$", text, re.IGNORECASE) is None


def _loaded(source: object) -> Method:
    try:
        found = load(source)  # type: ignore[arg-type]
    except FormulaError:
        if isinstance(source, str) and is_known(source):
            raise OpgpError(f"{source!r} is a problem, where a method was expected") from None
        if isinstance(source, str) and (hint := suggest(source, method_names())):
            raise OpgpError(f"unknown method {source!r}.{hint}") from None
        raise
    except OpgpError:
        refuse_unmarked(as_function(source))
        raise
    if isinstance(found, Operator | Algorithm):
        return EngineLoop(as_algorithm(found))
    from opgp.methods.ag_gea.method import GraphLoop

    return GraphLoop(found)


_named = functools.lru_cache(maxsize=128)(_loaded)
