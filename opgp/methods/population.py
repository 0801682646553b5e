"""A population that keeps whatever an operator reads."""

import functools
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opgp.language.algorithm import Loop
from opgp.language.expression import Expr, walk
from opgp.language.operator import terminals_in
from opgp.language.terminals import PARENTS
from opgp.methods import members
from opgp.methods.members import Members
from opgp.methods.memories import Drift
from opgp.methods.method import Budget
from opgp.methods.result import Array

_LARGEST_BLOCK = 4_000_000  # numbers; glibc ignores a block of more than 32 MiB
# Terminals that someone will ask for, and the loop whose elite share and drift rate they go by.
Reader = tuple[Iterable[str], Loop]
PLAIN = Loop()
OF_THE_ELITE = ("elite", "f_elite", "elite_mean", "drift")


class RankedPopulation:
    """Each terminal means what it does in the engine's loops. The arrays only change in place.

    In a `swarm` a member moves even to a worse place, so ranks go by personal bests. Only the
    memories that the `readers` need are kept.
    """

    def __init__(
        self,
        budget: Budget,
        size: int,
        rng: np.random.Generator,
        readers: Iterable[Reader],
        swarm: bool = False,
    ) -> None:
        self.budget, self.size, self.rng = budget, size, rng
        self.points = budget.scatter(size, rng)
        self.values = budget.evaluate(self.points)
        self.everyone = np.arange(size)
        self.generation = 0
        wanted = [(name, loop) for names, loop in readers for name in names]
        read, nobody = {name for name, _ in wanted}, self.points[:0]
        self.moves = np.zeros_like(self.points) if "v" in read else nobody
        self.bests = self.points.copy() if swarm else self.points
        self.best_values = self.values.copy() if swarm else self.values
        self._kept_bests = self.bests if swarm else nobody
        # Member i reads the row `past_order[i]` of `past`.
        self.past = self.points.copy() if "past" in read else nobody
        self.past_order = rng.permutation(len(self.past))
        self._ranking: Members | None = None
        self._box = np.ascontiguousarray(budget.lower), np.ascontiguousarray(budget.upper)
        self._drifts = {
            loop: Drift(loop, functools.partial(self.of_everyone, loop=loop))
            for name, loop in dict.fromkeys(wanted)
            if name == "drift"
        }
        # glibc returns freed memory to the system at once unless it has seen a larger block freed.
        # Faulting a generation's temporary arrays back in took a third of a 1000-D run.
        np.empty(min(16 * self.points.size, _LARGEST_BLOCK))

    def key(self) -> int:
        """A fresh key for the engine's draws."""
        return int(self.rng.bit_generator.random_raw()) >> 1

    def ranking(self) -> Members:
        if self._ranking is None:
            self._ranking = self.best_values.argsort(kind="stable")
        return self._ranking

    def elite(self, loop: Loop) -> Members:
        return self.ranking()[: loop.elites(self.size)]

    def of_everyone(self, name: str, loop: Loop = PLAIN) -> ArrayLike:
        """A terminal that is the same for all, or `x` or `f_x` with a row for each."""
        match name:
            case "t":
                return self.budget.spent / self.budget.evaluations
            case "generation":
                return self.generation
            case "mean_f":
                return _mean(self.values[:, None])
            case "mean":
                return _mean(self.points)
            case "elite_mean":
                return _mean(self.bests[self.elite(loop)])
            case "drift":
                return self._drifts[loop].read()
        others: dict[str, ArrayLike] = {
            "x": self.points,
            "f_x": self.values,
            "lower": self.budget.lower,
            "upper": self.budget.upper,
            "N": self.size,
        }
        return others[name]

    def inside(self, points: Array) -> NDArray[np.bool_]:
        """Which points lie in the box."""
        found = np.empty(len(points), bool)
        members.find_inside(points, *self._box, found)
        return found

    def clipped(self, points: Array) -> Array:
        """The same array, with its points brought into the box."""
        members.clip(points, *self._box)
        return points

    def advance(self, who: Members, points: Array, values: Array) -> None:
        """End a generation, in which `who` have moved to `points`."""
        if len(self.past):
            if self.rng.random() < 0.5:  # as in Civicioglu's backtracking search
                self.past[:] = self.points
            self.rng.shuffle(self.past_order)
        for drift in self._drifts.values():
            drift.update()
        memories = self.moves, self._kept_bests, self.best_values
        members.move(who, points, values, self.points, self.values, *memories)
        self._ranking = None
        self.generation += 1


def _mean(rows: Array) -> Array:
    mean = np.empty(rows.shape[1])
    members.average(rows, mean)
    return mean


def reader_of(templates: Iterable[Expr], loop: Loop = PLAIN) -> Reader:
    """What a formula made of these parts may read."""
    return terminals_in(node for template in templates for node in walk(template)), loop


def parents_read(inputs: Iterable[str]) -> int:
    """How many rows of parents these inputs need."""
    read = [name.removeprefix("f_") for name in inputs]
    return max((PARENTS.index(name) + 1 for name in read if name in PARENTS), default=0)
