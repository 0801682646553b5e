"""EA²DGO: differential evolution whose mutation formulas are MEP chromosomes that evolve too.

Jiang and Fan 2015, "The Algorithm for Algorithms: An Evolutionary Algorithm Based on Automatic
Designing of Genetic Operators".
"""

import random
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opgp import limits
from opgp.engine.loop.runner import check_size
from opgp.errors import FormulaError, real_number, whole_number
from opgp.files import PathLike
from opgp.genomes.mep.chromosome import chromosome_of
from opgp.genomes.mep.genes import Chromosomes, Genome
from opgp.language.operator import Operator, make_operator
from opgp.methods.brood import Brood
from opgp.methods.ea2dgo.history import PhaseCounter, PhaseHistory
from opgp.methods.members import Members, distinct_parents, roulette
from opgp.methods.method import Budget, Evolved, PythonLoop
from opgp.methods.pool import stateless_grammar
from opgp.methods.population import RankedPopulation, Reader, parents_read, reader_of
from opgp.methods.result import Array


@dataclass(frozen=True)
class Ea2dgoSettings:
    """Table 5."""

    population: int = 100  # NP
    CR: float = 0.8
    operators: int = 5  # NOP
    OMR: float = 0.2  # the chance of a design step in a generation; the paper gives no value
    times: int = 50
    head: int = 5
    tail: int = 6
    grammar: PathLike = "ea2dgo"

    def checked(self) -> "Ea2dgoSettings":
        return Ea2dgoSettings(
            population=whole_number("population", self.population, 1, limits.POPULATION),
            CR=real_number("CR", self.CR, 0, 1),
            operators=whole_number("operators", self.operators, 1, 1000),
            OMR=real_number("OMR", self.OMR, 0, 1),
            times=whole_number("times", self.times, 1, limits.POPULATION),
            head=whole_number("head", self.head, 1, 100),
            tail=whole_number("tail", self.tail, 1, 101),
            grammar=self.grammar,
        )


class Designs:
    """The population of operators."""

    def __init__(
        self, encoding: Chromosomes, population: RankedPopulation, settings: Ea2dgoSettings
    ) -> None:
        self.encoding, self.rng = encoding, random.Random(int(population.rng.integers(2**63)))
        self.genomes = [encoding.sample(self.rng) for _ in range(settings.operators)]
        self.operators = [self.decoded(genome) for genome in self.genomes]
        # The paper starts at 0, which leaves its roulette undefined.
        self.fitness = np.ones(settings.operators)
        self.parents = parents_read(_reader(encoding)[0])
        # Its last place is for a mutant on trial.
        self.brood = Brood(population, settings.operators + 1, max(population.size, settings.times))
        for k, operator in enumerate(self.operators):
            self.brood.place(k, operator)

    def decoded(self, genome: Genome) -> Operator:
        """Algorithm 3, but by the pointers of section 3.2."""
        return make_operator(self.encoding.expression(genome), self.encoding.grammar.parameters)


def run(budget: Budget, settings: Ea2dgoSettings, rng: np.random.Generator) -> Evolved:
    """Algorithm 1."""
    settings = settings.checked()
    check_size(settings.times, budget.dim)
    grammar = stateless_grammar(settings.grammar)
    encoding = Chromosomes(grammar, head=settings.head, tail=settings.tail)
    population = RankedPopulation(budget, settings.population, rng, [_reader(encoding)])
    designs, counter = Designs(encoding, population, settings), PhaseCounter(budget)
    while budget.remaining:
        optimise(population, designs, settings, counter)
        if rng.random() < settings.OMR and budget.remaining:
            design(population, designs, settings)
    order = np.argsort(-designs.fitness, kind="stable")
    chromosomes = tuple(chromosome_of(designs.encoding, designs.genomes[k]) for k in order)
    history = PhaseHistory(counter.phases(), chromosomes)
    return Evolved(tuple(designs.operators[k] for k in order), history)


def optimise(
    population: RankedPopulation, designs: Designs, settings: Ea2dgoSettings, counter: PhaseCounter
) -> None:
    """Algorithm 2: one generation."""
    who = population.everyone[: population.budget.remaining]
    parents, crossed = _parents_and_mask(population, who, designs.parents, settings.CR)
    chosen = roulette(designs.fitness, len(who), population.rng)  # Algorithm 4
    mutants = designs.brood.breed(chosen, who, parents)
    trials, values, better = _trials(population, who, mutants, crossed)
    designs.fitness += np.bincount(chosen[better], minlength=settings.operators)
    counter.note(designs.operators, chosen, better)
    population.advance(who[better], trials[better], values[better])


def design(population: RankedPopulation, designs: Designs, settings: Ea2dgoSettings) -> None:
    """Algorithm 5: a chromosome gives way to its mutant if that succeeds on more individuals."""
    k = designs.rng.randrange(settings.operators)
    position = designs.rng.randrange(len(designs.genomes[k].genes))
    mutant = designs.encoding.mutate_gene(designs.genomes[k], position, designs.rng)
    try:
        rival = designs.decoded(mutant)
    except FormulaError:  # the mutant is beyond the limits of a formula
        return
    who = population.rng.integers(population.size, size=settings.times)
    parents, crossed = _parents_and_mask(population, who, designs.parents, settings.CR)
    designs.brood.place(settings.operators, rival)
    old, new = (
        _trials(population, who, designs.brood.breed(place, who, parents), crossed)[2].sum()
        for place in (k, settings.operators)
    )
    if old < new:  # equation 6
        designs.genomes[k], designs.operators[k] = mutant, rival
        designs.brood.place(k, rival)


def _reader(encoding: Chromosomes) -> Reader:
    return reader_of(production.template for production in encoding.grammar.productions.values())


def _parents_and_mask(
    population: RankedPopulation, who: Members, count: int, rate: float
) -> tuple[Members, NDArray[np.bool_]]:
    """r1, r2 and so on for each individual, and the coordinates that it takes from its mutant."""
    rng, dim = population.rng, population.budget.dim
    crossed = rng.random((len(who), dim)) < rate
    crossed[np.arange(len(who)), rng.integers(dim, size=len(who))] = True
    return distinct_parents(who, count, population.size, rng), crossed


def _trials(
    population: RankedPopulation, who: Members, mutants: Array, crossed: NDArray[np.bool_]
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """The trial points, their values, and which of them beat their individual."""
    trials = np.where(crossed, population.clipped(mutants), population.points[who])
    values = population.budget.evaluate(trials)
    return trials, values, values < population.values[who]


METHODS = {"ea2dgo": PythonLoop(run, Ea2dgoSettings())}
