"""The OP1 family: a swarm in which each individual's genes say which operators move it.

Łapa, Cpałka, Laskowski, Cader and Zeng 2020, "Evolutionary Algorithm with a Configurable Search
Mechanism".
"""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from opgp.language.algorithm import Algorithm
from opgp.language.operator import Operator
from opgp.methods.brood import Brood
from opgp.methods.members import roulette
from opgp.methods.method import Budget, Evolved, PythonLoop
from opgp.methods.op1.genes import Genes, selection_weights
from opgp.methods.op1.operators import paper_pool
from opgp.methods.op1.settings import Op1Settings
from opgp.methods.pool import read_pool
from opgp.methods.population import PLAIN, RankedPopulation, parents_read
from opgp.methods.result import Array
from opgp.methods.timeline import Timeline, new_figure, stack_shares

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def run(variant: str, budget: Budget, settings: Op1Settings, rng: np.random.Generator) -> Evolved:
    """Algorithm 1, a generation at a time."""
    settings = settings.checked()
    table_2 = paper_pool(settings.steps == "relative", settings.flights)
    own = {name: Algorithm(operator, PLAIN) for name, operator in table_2.items()}
    pool = read_pool("pool", settings.pool, own, lambda algorithm: algorithm)
    entries, genes = list(pool.values()), Genes(variant, list(pool), settings, rng)
    readers = [(("v",), PLAIN), *((entry.inputs, entry.loop) for entry in entries)]
    population = RankedPopulation(budget, settings.population, rng, readers, swarm=True)
    brood = Brood(population, len(entries), population.size)
    for k, entry in enumerate(entries):  # an operator's step is from x to its offspring
        brood.place(k, entry.operator, entry.loop, start="x")
    # For each individual, a donor of genes and then its parents.
    shape = 1 + parents_read(name for entry in entries for name in entry.inputs), population.size
    everyone, timeline = population.everyone, Timeline[Array](budget)
    timeline.note(0, genes.use())
    while budget.remaining:
        selected = roulette(selection_weights(population.values, settings), shape, rng)
        genes.modify(population.values, selected[0], budget.spent / budget.evaluations)  # line 9
        points = population.points + settings.w * population.moves  # line 10, by equation 2
        brood.breed(genes.table, everyone, selected[1:], out=points)  # adds the steps
        points = population.clipped(points)  # line 11
        population.advance(everyone, points, budget.evaluate(points))  # lines 12 to 18
        timeline.note(population.generation, genes.use())
    operators = {name: entry.operator for name, entry in pool.items()}
    use = np.array(timeline.rows)
    history = UseHistory(operators, timeline.generations, timeline.evaluations, use)
    order = np.argsort(-history.use.mean(axis=0), kind="stable")
    return Evolved(tuple(entries[i].operator for i in order), history)


@dataclass(frozen=True, eq=False, repr=False)
class UseHistory:
    """`use[i, k]` is how many genes per individual named operator k in `generations[i]`."""

    operators: dict[str, Operator]
    generations: NDArray[np.int64]
    evaluations: NDArray[np.int64]
    use: Array

    def __repr__(self) -> str:
        shares = zip(self.use.mean(axis=0), self.operators, strict=True)
        return "\n".join(["  Use  Operator", *(f"{use:5.0%}  {name}" for use, name in shares)])

    def plot(self) -> "Figure":
        """Operator use over time, as in the paper's Figures 2 to 4."""
        figure = new_figure(9, 4.5)
        axes = figure.add_subplot(ylabel="operators per individual")
        stack_shares(axes, self.generations, self.use, list(self.operators))
        return figure


METHODS = {
    variant: PythonLoop(functools.partial(run, variant), Op1Settings())
    for variant in ("op1", "op1l", "opn", "op11")
}
