"""The operator genes of the OP1 family, and the chances that change them (sections 2.2 to 2.6)."""

import numba
import numpy as np

from opgp import limits
from opgp.engine.jit import kernel
from opgp.errors import OpgpError, one_of
from opgp.methods.members import FLOATS, INT_TABLE, INTS, TABLE, Members, fitness
from opgp.methods.op1.operators import ROLE_OF
from opgp.methods.op1.settings import Op1Settings
from opgp.methods.result import Array


def selection_weights(values: Array, settings: Op1Settings) -> Array:
    """Section 2.4. Each selection is a roulette, with weights that give its chances."""
    if settings.selection == "roulette":
        return fitness(values)
    weights, entrants = np.empty(len(values)), settings.tournament
    _by_rank(values, values.argsort(), 0 if settings.selection == "rank" else entrants, weights)
    return weights


@kernel(numba.void(FLOATS, INTS, numba.int64, FLOATS))
def _by_rank(values: Array, order: Members, entrants: int, weights: Array) -> None:
    """The chances of winning a tournament, or with no entrants, weights that fall with the rank."""
    size, first = len(values), 0
    while first < size:
        end = first + 1  # of those that tie
        while end < size and values[order[end]] == values[order[first]]:
            end += 1
        # One of them wins if no entrant is better, and not all are worse.
        wins = ((size - first) / size) ** entrants - ((size - end) / size) ** entrants
        for rank in range(first, end):
            weights[order[rank]] = wins / (end - first) if entrants else size - first
        first = end


def mutation_chances(values: Array, settings: Op1Settings) -> Array:
    """Section 2.5."""
    if settings.mutation == "li":  # equation 5
        return settings.pm_worst + fitness(values) * (settings.pm_best - settings.pm_worst)
    chances = np.empty(len(values))
    chances.fill(settings.pm)
    if settings.mutation == "pr":
        order, count = values.argsort(kind="stable"), int(settings.protected * len(values))
        chances[order[:count]], chances[order[len(values) - count :]] = 0.0, 1.0
    return chances


class Genes:
    """Each individual's operator genes. A gene is a position in the pool, or in OPn -1 for off."""

    def __init__(
        self, variant: str, names: list[str], settings: Op1Settings, rng: np.random.Generator
    ) -> None:
        for name in settings.roles:
            one_of("name in roles", name, names)
        size = settings.population
        if variant == "opn" and size * len(names) > limits.POPULATION_TIMES_DIMENSION:
            raise OpgpError("the population times the size of the pool is too large for opn")
        roles = [{**ROLE_OF, **settings.roles}.get(name, "universal") for name in names]
        every = list(range(len(names)))
        # A pool that lacks one of the two groups lends it all of its operators.
        exploring = [k for k in every if roles[k] != "local"] or every
        exploiting = [k for k in every if roles[k] != "global"] or every
        # A fresh gene comes from the first of its two lists with a chance, or else the second.
        lists = {
            "op1": [every, every],  # equation 3
            "op1l": [exploring, exploiting],  # equation 6
            "op11": [exploring, exploring, exploiting, exploiting],
            "opn": [bit for k in every for bit in ([k], [-1])],
        }[variant]
        self._options = np.array([k for some in lists for k in some])
        self._starts = np.cumsum([0, *map(len, lists)])
        self._variant, self._settings, self._rng = variant, settings, rng
        self._operators = len(names)
        self.table = np.zeros((size, len(lists) // 2), np.int64)
        self._vary(np.arange(size), np.ones(size), progress=0.0)

    def modify(self, values: Array, donors: Members, progress: float) -> None:
        """Sections 2.2 and 2.5: perhaps copy the genes of a selected individual, then mutate."""
        self._vary(donors, mutation_chances(values, self._settings), progress)

    def _vary(self, donors: Members, chances: Array, progress: float) -> None:
        settings, table = self._settings, self.table
        first = 1.0
        if self._variant == "op1l":  # equation 7
            first = 1 - progress
        elif self._variant == "opn":
            first = min(1.0, settings.active / self._operators)
        draws = self._rng.random((len(table), table.shape[1] + 1))
        self.table = np.empty_like(table)
        fresh = first, self._options, self._starts
        _cross_and_mutate(table, settings.pc, donors, chances, *fresh, draws, self.table)

    def use(self) -> Array:
        """How many genes name each operator, per individual."""
        use = np.zeros(self._operators)
        _count(self.table, use)
        return use


_FLOAT = numba.float64


@kernel(numba.void(INT_TABLE, _FLOAT, INTS, FLOATS, _FLOAT, INTS, INTS, TABLE, INT_TABLE))
def _cross_and_mutate(
    old: Members,
    pc: float,
    donors: Members,
    chances: Array,
    first: float,
    options: Members,
    starts: Members,
    draws: Array,
    new: Members,
) -> None:
    for i in range(len(old)):
        source = donors[i] if draws[i, -1] < pc else i
        for gene in range(old.shape[1]):
            new[i, gene] = old[source, gene]
            if draws[i, gene] < chances[i]:
                # A draw that fell within an interval is uniform there, so it can choose again.
                draw, which = draws[i, gene] / chances[i], 2 * gene
                if draw < first:
                    draw /= first
                else:
                    draw, which = (draw - first) / (1 - first), which + 1
                length = starts[which + 1] - starts[which]
                new[i, gene] = options[starts[which] + min(int(draw * length), length - 1)]


@kernel(numba.void(INT_TABLE, FLOATS))
def _count(table: Members, use: Array) -> None:
    for i in range(len(table)):
        for gene in range(table.shape[1]):
            if table[i, gene] >= 0:
                use[table[i, gene]] += 1
    for k in range(len(use)):
        use[k] /= len(table)
