"""Adapters that put an operator to work in pymoo, DEAP and SciPy, and bring DEAP trees in."""

from opgp.interop._deap import deap_mate, deap_mutate
from opgp.interop._deap_trees import from_deap
from opgp.interop._pymoo import pymoo_crossover, pymoo_mutation
from opgp.interop._scipy import scipy_method, scipy_strategy

__all__ = [
    "deap_mate",
    "deap_mutate",
    "from_deap",
    "pymoo_crossover",
    "pymoo_mutation",
    "scipy_method",
    "scipy_strategy",
]
