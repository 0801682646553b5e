"""Trains an AG-GEA graph: its parameters and shares by an evolution strategy, and its structure
by changes that have to win twice.

Scores are noisy, so no sample is kept for its own score: the graph moves by the weighted mean of
the better samples' changes.
"""

import contextlib
import dataclasses
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import rankdata

from opgp import limits
from opgp.catalogue.loading import load
from opgp.discovery.ag_gea.genes import Change, changed, genes_of, random_change
from opgp.discovery.ag_gea.hypervolume import MOST_OBJECTIVES
from opgp.discovery.ag_gea.rewiring import rewired
from opgp.discovery.optimisers import AlgorithmOrGraph
from opgp.discovery.running.workers import Workers
from opgp.discovery.scoring.scorer import Stage, Testbed, score_all
from opgp.discovery.search import PLAIN_GRAMMAR, SearchRequest, classic_baselines
from opgp.errors import OpgpError, whole_number
from opgp.graphs.graph import Graph, graph_from_json, graph_to_json
from opgp.invariance.proof.prover import proves
from opgp.methods.method import with_options
from opgp.problems.problem import Array

# The size of changes halves over this many generations, and then falls more slowly.
_HALVING = 90
# A new structure meets the old one again on this many batches, and has to win this share of runs.
_REMATCHES = 3
_WINS_IF_SMALLER, _WINS_IF_LARGER = 0.5, 0.6
_MILESTONE_INTERVAL, _MILESTONES = 10, 3


@dataclass(frozen=True)
class GraphSettings:
    candidates: int = 24  # samples of the parameters in each generation
    structures: int = 6  # rewired graphs in each generation
    runs: int = 16
    population: int = 100  # of the report's layout, if the search starts from that

    def __post_init__(self) -> None:
        spans = {"candidates": (2, 10_000), "structures": (0, 10_000), "runs": (1, 1000)}
        for name, span in (spans | {"population": (1, limits.POPULATION)}).items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), *span))


class GraphSearch:
    generations = 30

    def __init__(self, request: SearchRequest) -> None:
        if request.grammar not in (None, PLAIN_GRAMMAR):
            raise OpgpError("a graph is made of blocks, so its search takes no grammar")
        if any(problem.objectives > MOST_OBJECTIVES for problem in request.problems):
            raise OpgpError(f"training by hypervolume takes up to {MOST_OBJECTIVES} objectives")
        defaults = GraphSettings() if request.compiled else GraphSettings(12, 3, 4)
        self._settings = with_options(defaults, request.options)
        if request.initial and "population" in request.options:
            raise OpgpError("the initial graph brings its own population")
        self._start = _first_graph(request.initial, self._settings.population)
        self._seed, self._require, self.runs = request.seed, request.require, self._settings.runs
        self.effort = self.runs * (self._settings.candidates + self._settings.structures)
        if name := self._offender(self._start):
            raise OpgpError(
                f"block {name!r} is not proved invariant to {' and '.join(request.require)}. "
                "Start from a graph whose blocks are."
            )
        self._several = request.problems[0].objectives > 1
        self._graph, self._score = self._start, math.inf
        # Earlier graphs that are smaller than all since, and a few recent ones.
        self._smaller: list[Graph] = []
        self._milestones: list[Graph] = []

    def _offender(self, graph: Graph) -> str | None:
        operators = graph.operators if self._require else {}
        return next((name for name, op in operators.items() if not proves(op, self._require)), None)

    def step(self, generation: int, testbed: Testbed, workers: Workers) -> None:
        rng, old = np.random.default_rng([self._seed, generation]), self._graph
        # Consecutive generations take consecutive batches, so that every case has its turn.
        batch = generation * (1 + _REMATCHES * testbed.cycle)
        changes = self._changes(1 / math.sqrt(1 + 3 * generation / _HALVING), rng)
        samples = [_changed_if_valid(old, change, rng) for change in changes]
        scores = score_all(testbed, workers, samples, Stage.TRAINING, [batch])
        best = _ranking(scores)[: len(samples) // 2]
        weights = math.log(len(best) + 0.5) - np.log(np.arange(len(best)) + 1)
        mean = np.average([list(changes[i].values()) for i in best], axis=0, weights=weights)
        structure = self._structure(
            batch, testbed, workers, random.Random(int(rng.integers(2**62)))
        )
        new = _changed_if_valid(structure, dict(zip(changes[0], mean.tolist(), strict=True)), rng)
        self._graph, self._score = old if self._offender(new) else new, float(scores[best].mean())
        self._smaller = [graph for graph in (*self._smaller, old) if graph.size < self._graph.size]
        if generation and generation % _MILESTONE_INTERVAL == 0:
            self._milestones = [old, *self._milestones][:_MILESTONES]

    def _changes(self, size: float, rng: np.random.Generator) -> list[Change]:
        """In opposite pairs, which cancel where the ranking is only noise."""
        genes, count = genes_of(self._graph), self._settings.candidates
        drawn = [random_change(genes, rng) for _ in range(math.ceil(count / 2))]
        pairs: list[Change] = [
            {gene: sign * size * amount for gene, amount in change.items()}
            for change in drawn
            for sign in (1, -1)
        ]
        return pairs[:count]

    def _structure(
        self, batch: int, testbed: Testbed, workers: Workers, rng: random.Random
    ) -> Graph:
        """The present graph, or a rewired one that beats it."""
        graph, offspring = self._graph, self._start.settled().evaluations
        drawn = dict.fromkeys(
            rewired(graph, offspring, rng) for _ in range(self._settings.structures)
        )
        rivals = [rival for rival in drawn if rival != graph and not self._offender(rival)]
        if not rivals:
            return graph
        field = [graph, *rivals]
        winner = field[_ranking(score_all(testbed, workers, field, Stage.TRAINING, [batch]))[0]]
        if winner is graph:
            return graph
        rematches = range(batch + 1, batch + 1 + _REMATCHES)
        held, gained = score_all(testbed, workers, [graph, winner], Stage.TRAINING, rematches)
        wins = np.mean(gained < held) + np.mean(gained == held) / 2
        needed = _WINS_IF_SMALLER if winner.size < graph.size else _WINS_IF_LARGER
        return winner if wins >= needed else graph

    def leader(self) -> tuple[Graph, float]:
        return self._graph, self._score

    def finalists(self) -> list[Graph]:
        return list(dict.fromkeys([self._graph, *self._milestones, *self._smaller]))

    def baselines(self) -> dict[str, AlgorithmOrGraph]:
        return {
            "the graph before training": self._start,
            **({} if self._several else classic_baselines()),
        }

    def settings(self) -> dict[str, Any]:
        start = {"blocks": self._start.blocks, "edges": self._start.edges}
        return dataclasses.asdict(self._settings) | start | {"population": self._start.population}

    def to_json(self) -> Any:
        groups = ([self._graph], self._smaller, self._milestones)
        return {"score": self._score, "graphs": [[*map(graph_to_json, group)] for group in groups]}

    def restore(self, saved: Any) -> None:
        groups = ([*map(graph_from_json, group)] for group in saved["graphs"])
        (self._graph,), self._smaller, self._milestones = groups
        self._score = saved["score"]


def _first_graph(initial: Sequence[Any], population: int) -> Graph:
    if not initial:
        return Graph(population=population)
    found = load(initial[0])
    if len(initial) > 1 or not isinstance(found, Graph):
        raise OpgpError("a search of graphs starts from one graph: a Graph, its file or its name")
    return found


def _changed_if_valid(graph: Graph, change: Change, rng: np.random.Generator) -> Graph:
    # Other shares can leave a population without solutions.
    with contextlib.suppress(OpgpError):
        return changed(graph, change, rng)
    return graph


def _ranking(scores: Array) -> list[int]:
    """Best first, by the mean rank over the runs, so that no problem's scale outweighs another."""
    ranks = rankdata(scores, axis=0).mean(axis=1)
    return [int(i) for i in np.argsort(ranks, kind="stable")]
