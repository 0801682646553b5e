"""What `discover` needs of a search, and what it gives one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from opgp.catalogue.resolve import as_algorithm
from opgp.discovery.optimisers import AlgorithmOrGraph
from opgp.discovery.running.workers import Workers
from opgp.discovery.scoring.case import Case
from opgp.discovery.scoring.scorer import Testbed
from opgp.files import PathLike
from opgp.language.algorithm import Algorithm
from opgp.problems.custom import is_vectorized
from opgp.problems.problem import Problem

PLAIN_GRAMMAR, LEARNING_GRAMMAR = "tsri", "adaptive"


@dataclass(frozen=True)
class SearchRequest:
    """What the user asked for. A search refuses the parts that it cannot honour."""

    cases: Sequence[Case]  # to train on
    genome: str
    grammar: PathLike | None
    initial: Sequence[Any]  # as the user gave them
    require: tuple[str, ...]  # invariances to be proved
    options: Mapping[str, Any]
    seed: int
    several_budgets: bool
    dims: frozenset[int]  # of all the problems, the held-out ones too
    own: bool = False  # whether the problems are the user's concern, and no benchmarks
    # The settings of a run that is being resumed, if it began before searches held out members.
    earlier: Mapping[str, Any] | None = None

    @property
    def problems(self) -> list[Problem]:
        return [case.problem for case in self.cases]

    @property
    def rotates(self) -> bool:
        """Whether the user insists on rotation invariance."""
        return not {"rotation", "affine"}.isdisjoint(self.require)

    @property
    def vectorized(self) -> bool:
        return all(map(is_vectorized, self.problems))

    @property
    def compiled(self) -> bool:
        return all(problem.compiled for problem in self.problems)


class Search(Protocol):
    """Made from a SearchRequest. Each generation draws from a generator seeded by the seed and its
    number, and nothing depends on how many there will be, so a search can be resumed and extended.
    """

    # The default length, for runs of 10,000 evaluations in 10 dimensions.
    generations: int
    # The least number of runs in a batch.
    runs: int
    # About how many runs a generation makes.
    effort: int

    def settings(self) -> dict[str, Any]:
        """Everything of its own that decides the result, as JSON."""

    def step(self, generation: int, testbed: Testbed, workers: Workers) -> None: ...

    def leader(self) -> tuple[AlgorithmOrGraph, float]:
        """The best so far and its training score. Asked only after a step."""

    def finalists(self) -> Sequence[AlgorithmOrGraph]:
        """The few to validate, best first, each as it will be shown: simplified and rounded."""

    def baselines(self) -> Mapping[str, AlgorithmOrGraph]:
        """What the front is tested beside."""

    def to_json(self) -> Any:
        """A snapshot that later steps leave alone."""

    def restore(self, saved: Any) -> None: ...


def classic_baselines() -> dict[str, Algorithm]:
    return {
        "DE/rand/1/bin": as_algorithm("de"),
        "GA": as_algorithm("ga"),
        "PSO": as_algorithm("pso"),
    }
