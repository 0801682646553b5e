"""Breeds a generation in one call of the engine, with a choice of operator for each offspring."""

import functools

import numpy as np

from opgp.engine.apply import Batch, Source
from opgp.engine.programs.compiler import compile_operator
from opgp.language.algorithm import Loop
from opgp.language.operator import Operator
from opgp.language.terminals import PARENTS, RANKS, TERMINALS
from opgp.methods.members import Members
from opgp.methods.population import OF_THE_ELITE, PLAIN, RankedPopulation
from opgp.methods.result import Array

_CONSTANT = ("lower", "upper", "N")


class Brood:
    """`count` numbered operators, which make up to `most` offspring at a time."""

    def __init__(self, population: RankedPopulation, count: int, most: int) -> None:
        self.batch, self._population = Batch(count, population.budget.dim), population
        # The engine reads these in place, and `breed` fills those that `source` has handed out.
        self._picks = np.zeros((1 + len(PARENTS), most), np.int64)  # x, then its parents
        self._elites: dict[Loop, Members] = {}
        self._past: Members | None = None
        self._ranking: Members | None = None
        self._shared: dict[tuple[str, Loop], Array] = {}
        self._changing: list[tuple[str, Loop, Array]] = []

    def place(
        self, number: int, operator: Operator, loop: Loop = PLAIN, start: str | None = None
    ) -> None:
        program = compile_operator(operator, self._population.budget.dim)
        supply = functools.partial(self.source, loop=loop)
        self.batch.place(number, program, supply, operator.parent, start)

    def source(self, name: str, loop: Loop = PLAIN) -> Source:
        """Where the engine finds a terminal."""
        population, member, who = self._population, name.removeprefix("f_"), self._picks[0]
        if member == "x" or member in PARENTS:
            table = population.points if name == member else population.values
            return Source(table, self._picks[("x", *PARENTS).index(member)])
        remembered = population.bests if name == member else population.best_values
        if member == "pbest":
            return Source(remembered, who)
        if member == "elite":
            return Source(remembered, self._elites.setdefault(loop, np.zeros_like(who)))
        if member in RANKS:
            if self._ranking is None:
                self._ranking = population.everyone.copy()
            return Source(remembered, self._ranking[min(RANKS[member], population.size - 1) :][:1])
        if name == "v":
            return Source(population.moves, who)
        if name == "past":
            if self._past is None:
                self._past = np.zeros_like(who)
            return Source(population.past, self._past)
        table = self._row(name, loop if name in OF_THE_ELITE else PLAIN)
        return Source(table, np.zeros(1, np.int64))

    def _row(self, name: str, loop: Loop) -> Array:
        """The table, of one row, for a terminal that is the same for all."""
        if (name, loop) not in self._shared:
            length = self._population.budget.dim if TERMINALS[name].vector else 1
            row = self._shared[name, loop] = np.empty((1, length))
            if name in _CONSTANT:
                row[0] = self._population.of_everyone(name)
            else:
                self._changing.append((name, loop, row))
        return self._shared[name, loop]

    def breed(
        self, chosen: Members | int, who: Members, parents: Members, out: Array | None = None
    ) -> Array:
        """An offspring of each of `who`, by its chosen operator. It may lie outside the box.

        Row i of `parents` gives x(i + 1). Operators that were placed with a `start` add their steps
        to `out`, and `chosen` may have a row of them for each, with -1 for none.
        """
        population, count = self._population, len(who)
        self._picks[0, :count], self._picks[1 : 1 + len(parents), :count] = who, parents
        for loop, picks in self._elites.items():
            picks[:count] = population.rng.choice(population.elite(loop), count)
        if self._past is not None:
            self._past[:count] = population.past_order[who]
        if self._ranking is not None:
            self._ranking[:] = population.ranking()
        for name, loop, row in self._changing:
            row[0] = population.of_everyone(name, loop)
        if isinstance(chosen, int):
            chosen = np.full(count, chosen)
        if out is None:
            out = np.empty((count, population.budget.dim))
        self.batch.run(chosen.reshape(count, -1), population.key(), out, population.points)
        return out
