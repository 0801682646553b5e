"""AOEA, whose operators are trees that evolve beside the solutions, and its two baselines.

Cruz-Salinas and Gomez 2017, "Self-adaptation of Genetic Operators Through Genetic Programming
Techniques". HAEA is as that paper's code has it.
"""

import bisect
import itertools
import math
import random
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from opgp import limits
from opgp.engine.apply import Source, apply
from opgp.errors import one_of, real_number, whole_number
from opgp.files import PathLike
from opgp.genomes.grammar.reader import load_grammar
from opgp.genomes.trees import Tree
from opgp.methods.aoea.history import AtomHistory, TreeHistory
from opgp.methods.aoea.linker import Linker
from opgp.methods.aoea.trees import Forest, atomic_grammar, atomic_operators, tree_operator
from opgp.methods.brood import Brood
from opgp.methods.members import Members, fitness, roulette
from opgp.methods.method import Budget, Evolved, PythonLoop
from opgp.methods.population import PLAIN, RankedPopulation, Reader, parents_read
from opgp.methods.result import Array
from opgp.methods.timeline import Timeline

# Keeps a rate that is punished without end from reaching 0, where no reward could raise it.
_LEAST_RATE = 1e-300
# How many numbers HAEA breeds ahead of need.
_BRED_AHEAD = 2**20
_NAME = attrgetter("name")


@dataclass(frozen=True)
class RunSettings:
    population: int = 50
    generations: int | None = None  # stop after this many, even if evaluations are left

    def started(
        self, budget: Budget, rng: np.random.Generator, readers: Iterable[Reader]
    ) -> RankedPopulation:
        if self.generations is not None:
            whole_number("generations", self.generations, 0)
        size = whole_number("population", self.population, 1, limits.POPULATION)
        return RankedPopulation(budget, size, rng, readers)

    def goes_on(self, population: RankedPopulation) -> bool:
        return population.budget.remaining > 0 and population.generation != self.generations


@dataclass(frozen=True)
class GaSettings(RunSettings):
    version: str = "paper"  # or "code", for the GA in the authors' Java code


@dataclass(frozen=True)
class HaeaSettings(RunSettings):
    atoms: Any = "all"
    grammar: PathLike = "aoea"


@dataclass(frozen=True)
class AoeaSettings(HaeaSettings):
    operators: int = 16  # κ
    depth: int = 4
    most_nodes: int = 100
    mutation_rate: float | None = None  # of a tree; None is 1/κ
    pairing: str = "shuffle"  # of trees, as in Algorithm 3; the prose has "roulette"


def aoea(budget: Budget, settings: AoeaSettings, rng: np.random.Generator) -> Evolved:
    """Algorithm 1."""
    count = whole_number("operators", settings.operators, 1, 256)
    depth = whole_number("depth", settings.depth, 1, 6)
    most_nodes = whole_number("most_nodes", settings.most_nodes, 3, 1000)
    chance = 1 / count if settings.mutation_rate is None else settings.mutation_rate
    chance = real_number("mutation_rate", chance, 0, 1)
    by_rate = one_of("pairing", settings.pairing, ("shuffle", "roulette")) == "roulette"
    grammar, loops = atomic_grammar(settings.grammar, settings.atoms)
    linker = Linker(grammar, loops, budget.dim)
    timeline = Timeline[tuple[Array, list[Tree]]](budget)

    forest = Forest(grammar, count, depth, most_nodes, random.Random(int(rng.integers(2**63))))
    readers = [([name], loop) for name, loop in linker.inputs.values()]
    population = settings.started(budget, rng, readers)
    brood = _brood_of_trees(population, forest.trees, linker)
    rates = _normalised(rng.random(count))
    timeline.note(0, (rates, forest.trees.copy()))
    while settings.goes_on(population):
        votes = cross_population(population, forest.trees, rates, linker, brood)
        rates = _normalised(rates * (1 + np.sign(votes) * rng.random(count)))
        # Noted now, a rate belongs to the tree that earned it.
        timeline.note(population.generation, (rates, forest.trees.copy()))
        forest.cross(roulette(rates, count, rng).tolist() if by_rate else None)
        forest.mutate(chance)

    rates, trees = timeline.rows[-1]
    history = TreeHistory(
        timeline.generations,
        timeline.evaluations,
        np.array([rates for rates, _ in timeline.rows]),
        [[tuple(map(_NAME, tree)) for tree in trees] for _, trees in timeline.rows],
        {symbol.name: symbol.arity for symbol in grammar.primitive_set.mapping.values()},
    )
    return Evolved(tuple(tree_operator(grammar, trees[k]) for k in np.argsort(-rates)), history)


def _brood_of_trees(population: RankedPopulation, trees: list[Tree], linker: Linker) -> Brood:
    brood = Brood(population, len(trees), 2 * population.size)

    def supply(carrier: str) -> Source:
        return brood.source(*linker.inputs.get(carrier, (carrier, PLAIN)))

    for k, tree in enumerate(trees):
        brood.batch.place(k, linker.link(tree), supply, parent="x")
    return brood


def cross_population(
    population: RankedPopulation, trees: list[Tree], rates: Array, linker: Linker, brood: Brood
) -> Array:
    """Lines 4 to 21 of Algorithm 2. Returns each operator's votes."""
    size, everyone = population.size, population.everyone
    chosen = roulette(rates, size, population.rng)
    for k in set(chosen.tolist()):
        brood.batch.replace(k, linker.link(trees[k]))
    mates = _mates(population, max(1, linker.parents))
    # Child i is operator(individual i, its mate), and child size + i has them the other way round.
    firsts, parents = np.concatenate([everyone, mates[0]]), np.concatenate([mates, mates], axis=1)
    parents[0, size:] = everyone
    children = brood.breed(np.concatenate([chosen, chosen]), firsts, parents)
    values = _evaluated(population, children)
    fitter = everyone + size * (values[size:] < values[:size])
    votes = np.where(values[fitter] < population.values, 1, -1)
    _replace(population, children, values, fitter)
    return np.bincount(chosen, votes, len(trees)).astype(float)


def haea(budget: Budget, settings: HaeaSettings, rng: np.random.Generator) -> Evolved:
    """One vector of rates over the atomic operators, rewarded or punished after each child."""
    grammar, loops = atomic_grammar(settings.grammar, settings.atoms)
    atoms = atomic_operators(grammar)
    operators = list(atoms.values())
    population = settings.started(budget, rng, [(atoms[k].inputs, loops[k]) for k in atoms])
    rows = parents_read(name for operator in operators for name in operator.inputs)
    block = min(population.size, max(1, _BRED_AHEAD // (len(atoms) * budget.dim)))
    brood = Brood(population, len(atoms), block * len(atoms))
    for k, name in enumerate(atoms):
        brood.place(k, atoms[name], loops[name])
    # They change after each child, and for so few numbers a list is faster than an array.
    rates, timeline = _normalised(rng.random(len(atoms))).tolist(), Timeline[Array](budget)
    timeline.note(0, np.array(rates))
    while settings.goes_on(population):
        mates, spent = _mates(population, rows), budget.spent
        children, values = np.empty_like(population.points), np.full(population.size, np.inf)
        for start in range(0, min(population.size, budget.remaining), block):
            # A choice depends on the child before, so every operator breeds one, just in case.
            who = population.everyone[start : start + block]
            each = who.repeat(len(atoms))
            bred = brood.breed(np.arange(len(each)) % len(atoms), each, mates[:, each])
            taken, values[who] = _try_in_turn(population, who, bred, rates)
            children[who] = bred[taken]
        if budget.spent == spent:
            values = _evaluated(population, children)
        _replace(population, children, values, population.everyone)
        timeline.note(population.generation, np.array(rates))
    history = AtomHistory(
        timeline.generations, timeline.evaluations, np.array(timeline.rows), atoms
    )
    return Evolved(tuple(operators[k] for k in np.argsort(-np.array(rates))), history)


def _try_in_turn(
    population: RankedPopulation, who: Members, bred: Array, rates: list[float]
) -> tuple[list[int], list[float]]:
    """Evaluate one of each individual's rows of `bred`, and change its operator's rate at once."""
    taken, values = list[int](), list[float]()
    budget, inside = population.budget, population.inside(bred).tolist()
    draws = population.rng.random((len(who), 2)).tolist()
    for old, (spin, change) in zip(population.values[who].tolist(), draws, strict=True):
        edges = list(itertools.accumulate(rates))
        k = bisect.bisect(edges, spin * edges[-1], hi=len(edges) - 1)
        row = len(taken) * len(rates) + k
        value = budget.evaluate(bred[row : row + 1]).item() if inside[row] else math.inf
        rates[k] *= 1 + change if value < old else 1 - change
        total = sum(rates)
        rates[:] = [max(rate / total, _LEAST_RATE) for rate in rates]
        taken.append(row)
        values.append(value)
    return taken, values


def ga(budget: Budget, settings: GaSettings, rng: np.random.Generator) -> Evolved:
    """Section 4: roulette selection, linear crossover, and Gaussian noise on one gene."""
    if one_of("version", settings.version, ("paper", "code")) == "code":
        return greedy_ga(budget, settings, rng)
    grammar = load_grammar("aoea")
    tree = [grammar.primitive_set.mapping[name] for name in ("gaussian", "linear", "x", "x1")]
    operator = tree_operator(grammar, tree)
    population = settings.started(budget, rng, [(operator.inputs, PLAIN)])
    brood = Brood(population, 1, population.size)
    brood.place(0, operator)
    while settings.goes_on(population):
        selected = _mates(population, 2)
        children = population.clipped(brood.breed(0, selected[0], selected[1:]))
        population.advance(population.everyone, children, budget.evaluate(children))
    return Evolved((operator,))


def greedy_ga(budget: Budget, settings: GaSettings, rng: np.random.Generator) -> Evolved:
    """A child that is worse than its parent is dropped, and one individual in λ gets noise."""
    atoms = atomic_operators(load_grammar("aoea"))
    linear, gaussian = atoms["linear"], atoms["gaussian"]
    population = settings.started(budget, rng, [(linear.inputs, PLAIN)])
    everyone, brood = population.everyone, Brood(population, 1, population.size)
    brood.place(0, linear)
    while settings.goes_on(population):
        (parents,) = _mates(population, 1)
        mates = parents[np.minimum(everyone ^ 1, population.size - 1)]
        points = population.clipped(brood.breed(0, parents, mates[None]))
        values = budget.evaluate(points)
        worse = values > population.values[parents]
        points[worse] = population.points[parents[worse]]
        values[worse] = population.values[parents[worse]]
        if len(hit := np.flatnonzero(rng.random(population.size) < 1 / population.size)):
            noisy = apply(gaussian, {"x": points[hit]}, len(hit), budget.dim, population.key())
            points[hit] = population.clipped(noisy)
            values[hit] = budget.evaluate(points[hit])
        population.advance(everyone, points, values)
    return Evolved((linear, gaussian))


def _mates(population: RankedPopulation, rows: int) -> Members:
    return roulette(fitness(population.values), (rows, population.size), population.rng)


def _normalised(rates: Array) -> Array:
    return np.maximum(rates / float(rates.sum()), _LEAST_RATE)


def _evaluated(population: RankedPopulation, children: Array) -> Array:
    """The children's values. One outside the box is rejected unevaluated, and gets infinity."""
    budget, inside = population.budget, population.inside(children)
    if inside.all():
        return budget.evaluate(children)
    if not inside.any():  # rejecting them all could go on for ever
        return budget.evaluate(population.clipped(children))
    values = np.full(len(children), np.inf)
    values[inside] = budget.evaluate(children[inside])
    return values


def _replace(population: RankedPopulation, children: Array, values: Array, own: Members) -> None:
    """Individual i gives way to child `own[i]` if that is no worse, and has a value at all."""
    accepted = (values[own] <= population.values) & (values[own] < np.inf)
    winners = own[accepted]
    population.advance(population.everyone[accepted], children[winners], values[winners])


METHODS = {
    "aoea": PythonLoop(aoea, AoeaSettings()),
    "haea": PythonLoop(haea, HaeaSettings()),
    "aoea-ga": PythonLoop(ga, GaSettings()),
}
