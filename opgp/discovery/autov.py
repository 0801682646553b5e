"""AutoV (Tian et al., "Principled Design of Translation, Scale, and Rotation Invariant Variation
Operators for Metaheuristics"): the best operator so far breeds its successors.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from opgp.discovery.running.workers import Workers
from opgp.discovery.scoring.scorer import Stage, Testbed
from opgp.discovery.search import PLAIN_GRAMMAR, SearchRequest, classic_baselines
from opgp.errors import OpgpError, one_of, whole_number
from opgp.genomes.grammar.reader import load_grammar
from opgp.genomes.weights import Array, WeightForm
from opgp.invariance.proof.prover import proves
from opgp.language.algorithm import Algorithm, Loop
from opgp.language.printer import to_text
from opgp.language.terminals import PARENTS
from opgp.methods.method import require_one_objective, with_options

_DRAWS = ("per-coordinate", "per-offspring")
_DIGITS = 3


@dataclass(frozen=True)
class AutoVSettings:
    parents: str = "h3"
    rows: int = 10  # the paper's k
    draws: str = "per-coordinate"
    candidates: int = 100
    runs: int = 9  # the paper's maxRun
    population: int = 100  # of the optimiser that scores a candidate
    finalists: int = 10  # the paper returns its best by training score, which is 1
    start: str = "graded"  # or "uniform"; the paper says only that the first matrices are random

    def __post_init__(self) -> None:
        one_of("draws", self.draws, _DRAWS)
        one_of("start", self.start, ("graded", "uniform"))
        limits = {
            "rows": 100,
            "candidates": 10_000,
            "runs": 1000,
            "population": 10_000,
            "finalists": 100,
        }
        for name, most in limits.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), 1, most))


def _evaluation(testbed: Testbed, job: tuple[Algorithm, int]) -> float:
    """Algorithm 2: the median over the runs. With several problems, the mean of their medians."""
    algorithm, number = job
    scores = testbed.scores(algorithm, Stage.TRAINING, number)
    cases = np.array([run.case for run in testbed.batch(Stage.TRAINING, number)])
    return float(np.mean([np.median(scores[cases == case]) for case in np.unique(cases)]))


class AutoV:
    generations = 60

    def __init__(self, request: SearchRequest) -> None:
        for problem in request.problems:
            require_one_objective(problem)
        if request.initial:
            raise OpgpError("a search of weights starts from random matrices, not from operators")
        defaults = AutoVSettings() if request.compiled else AutoVSettings(candidates=20, runs=3)
        if "rotation" in request.require:
            defaults = dataclasses.replace(defaults, draws="per-offspring")
        self._settings = settings = with_options(defaults, request.options)
        grammar = load_grammar(
            "autov"
            if request.grammar is None or request.grammar == PLAIN_GRAMMAR
            else request.grammar
        )
        self._form = WeightForm(
            grammar, settings.parents, settings.rows, settings.draws == _DRAWS[0]
        )
        self._seed, self.runs = request.seed, settings.runs
        self.effort = settings.candidates * settings.runs
        self._lower, self._upper = self._form.bounds
        if request.require and not proves(self._form.operator(self._upper), request.require):
            raise OpgpError(f"these weights are not invariant to {' and '.join(request.require)}")
        self._population = np.empty((0, len(self._lower)))  # best first
        self._fitness = np.empty(0)

    def step(self, generation: int, testbed: Testbed, workers: Workers) -> None:
        """One generation of Algorithm 1."""
        rng, size = np.random.default_rng([self._seed, generation]), self._settings.candidates
        if generation:
            offspring = self._offspring(rng)
        else:
            offspring = rng.uniform(self._lower, self._upper, (size, len(self._lower)))
            # Uniform deviations scatter offspring over the whole box. All such operators score as
            # random sampling does, so selection would have only luck to go by.
            if self._settings.start == "graded":
                offspring = self._form.graded(offspring, rng)
        jobs = ((self._algorithm(matrix), generation) for matrix in offspring)
        fitness = np.append(self._fitness, list(workers.map(_evaluation, testbed, jobs)))
        better_half = np.argsort(fitness, kind="stable")[:size]
        self._population = np.vstack([self._population, offspring])[better_half]
        self._fitness = fitness[better_half]

    def _offspring(self, rng: np.random.Generator) -> Array:
        size = len(self._population)
        # The population is sorted, so the lower of two positions wins a binary tournament.
        winners = rng.integers(size, size=(len(PARENTS), 2, size)).min(axis=1)
        parents = dict(zip(PARENTS, self._population[winners], strict=True))
        best = self._form.operator(self._population[0])
        offspring = best(rng=rng, lower=self._lower, upper=self._upper, **parents)
        return np.clip(offspring, self._lower, self._upper)

    def _algorithm(self, matrix: Array, digits: int = 17) -> Algorithm:
        return Algorithm(
            self._form.operator(matrix, digits), Loop(population=self._settings.population)
        )

    def leader(self) -> tuple[Algorithm, float]:
        return self._algorithm(self._population[0], _DIGITS), float(self._fitness[0])

    def finalists(self) -> list[Algorithm]:
        best = self._population[: self._settings.finalists]
        return list(dict.fromkeys(self._algorithm(matrix, _DIGITS) for matrix in best))

    def baselines(self) -> dict[str, Algorithm]:
        return classic_baselines()

    def settings(self) -> dict[str, Any]:
        form = {
            "rule": to_text(self._form.rule.template),
            "bounds": np.array(self._form.bounds).tolist(),
        }
        settings = dataclasses.asdict(self._settings) | form
        # A checkpoint is past its start, so one from before this option resumes without naming it.
        if self._settings.start == AutoVSettings.start:
            del settings["start"]
        return settings

    def to_json(self) -> Any:
        return {"population": self._population.tolist(), "fitness": self._fitness.tolist()}

    def restore(self, saved: Any) -> None:
        self._population = np.reshape(saved["population"], (-1, len(self._lower)))
        self._fitness = np.array(saved["fitness"], float)
