"""Discover, check and export variation operators for continuous optimisation.

The names in `__all__`, and those of `opgp.interop`, are the public interface. Each is imported on
first use, so that checking a formula does not wait for Numba or Matplotlib.
"""

import importlib
from typing import TYPE_CHECKING

from opgp.version import __version__ as __version__

if TYPE_CHECKING:
    from opgp.discovery.discover import discover as discover
    from opgp.discovery.result import Discovery as Discovery
    from opgp.errors import FormulaError as FormulaError
    from opgp.errors import ObjectiveError as ObjectiveError
    from opgp.errors import OpgpError as OpgpError
    from opgp.experiments.compare import compare as compare
    from opgp.experiments.comparison import Comparison as Comparison
    from opgp.experiments.loading import load as load
    from opgp.experiments.report import report as report
    from opgp.exporters.export import export as export
    from opgp.exporters.export import simplify as simplify
    from opgp.genomes.mep.chromosome import Chromosome as Chromosome
    from opgp.graphs.graph import Graph as Graph
    from opgp.invariance.audit.audit import audit as audit
    from opgp.invariance.check import check as check
    from opgp.language.algorithm import Algorithm as Algorithm
    from opgp.language.algorithm import Loop as Loop
    from opgp.language.operator import Operator as Operator
    from opgp.language.operator import parse as parse
    from opgp.methods.external import external as external
    from opgp.methods.minimize import minimize as minimize
    from opgp.methods.optimizer import Optimizer as Optimizer
    from opgp.methods.result import Result as Result
    from opgp.problems.family import Family as Family
    from opgp.problems.family import family as family
    from opgp.problems.problem import Problem as Problem
    from opgp.problems.registry import problem as problem
    from opgp.problems.registry import suite as suite
    from opgp.tracing.tracer import trace as trace

_MODULES = {
    "errors": ["OpgpError", "FormulaError", "ObjectiveError"],
    "discovery.discover": ["discover"],
    "discovery.result": ["Discovery"],
    "experiments.compare": ["compare"],
    "experiments.comparison": ["Comparison"],
    "experiments.loading": ["load"],
    "experiments.report": ["report"],
    "exporters.export": ["export", "simplify"],
    "graphs.graph": ["Graph"],
    "genomes.mep.chromosome": ["Chromosome"],
    "invariance.audit.audit": ["audit"],
    "invariance.check": ["check"],
    "language.algorithm": ["Algorithm", "Loop"],
    "language.operator": ["Operator", "parse"],
    "tracing.tracer": ["trace"],
    "methods.external": ["external"],
    "methods.minimize": ["minimize"],
    "methods.optimizer": ["Optimizer"],
    "methods.result": ["Result"],
    "problems.family": ["Family", "family"],
    "problems.problem": ["Problem"],
    "problems.registry": ["problem", "suite"],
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
