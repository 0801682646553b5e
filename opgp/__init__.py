"""Discover, check and export variation operators for continuous optimisation.

The names in `__all__`, and those of `opgp.interop`, are the public interface. Each is imported on
first use, so that checking a formula does not wait for Numba or Matplotlib.
"""

import importlib
from typing import TYPE_CHECKING

from opgp._version import __version__ as __version__

if TYPE_CHECKING:
    from opgp._errors import FormulaError as FormulaError
    from opgp._errors import ObjectiveError as ObjectiveError
    from opgp._errors import OpgpError as OpgpError
    from opgp.discovery._discover import discover as discover
    from opgp.discovery._result import Discovery as Discovery
    from opgp.experiments._compare import compare as compare
    from opgp.experiments._comparison import Comparison as Comparison
    from opgp.experiments._loading import load as load
    from opgp.experiments._report import report as report
    from opgp.exporters._export import export as export
    from opgp.genomes._graph import Graph as Graph
    from opgp.genomes._mep_chromosome import Chromosome as Chromosome
    from opgp.invariance._audit import audit as audit
    from opgp.invariance._check import check as check
    from opgp.language._algorithm import Algorithm as Algorithm
    from opgp.language._algorithm import Loop as Loop
    from opgp.language._operator import Operator as Operator
    from opgp.language._operator import parse as parse
    from opgp.language._tracer import trace as trace
    from opgp.methods._minimize import minimize as minimize
    from opgp.methods._optimizer import Optimizer as Optimizer
    from opgp.methods._result import Result as Result
    from opgp.problems._problem import Problem as Problem
    from opgp.problems._registry import problem as problem
    from opgp.problems._registry import suite as suite
    from opgp.symbolic._simplify import simplify as simplify

_MODULES = {
    "_errors": ["OpgpError", "FormulaError", "ObjectiveError"],
    "discovery._discover": ["discover"],
    "discovery._result": ["Discovery"],
    "experiments._compare": ["compare"],
    "experiments._comparison": ["Comparison"],
    "experiments._loading": ["load"],
    "experiments._report": ["report"],
    "exporters._export": ["export"],
    "genomes._graph": ["Graph"],
    "genomes._mep_chromosome": ["Chromosome"],
    "invariance._audit": ["audit"],
    "invariance._check": ["check"],
    "language._algorithm": ["Algorithm", "Loop"],
    "language._operator": ["Operator", "parse"],
    "language._tracer": ["trace"],
    "methods._minimize": ["minimize"],
    "methods._optimizer": ["Optimizer"],
    "methods._result": ["Result"],
    "problems._problem": ["Problem"],
    "problems._registry": ["problem", "suite"],
    "symbolic._simplify": ["simplify"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name):
        if name == "interop":
            return importlib.import_module("opgp.interop")
        if name not in _HOMES:
            raise AttributeError(f"module 'opgp' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(f"opgp.{_HOMES[name]}"), name)
        return value
