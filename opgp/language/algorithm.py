"""An operator together with the loop that it runs in. A score belongs to the pair."""

import dataclasses
import functools
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opgp import limits
from opgp.errors import OpgpError, one_of, real_number, whole_number
from opgp.files import PathLike, write_document
from opgp.language.interpreter import Array
from opgp.language.operator import Operator, parse
from opgp.language.terminals import PARENTS

SURVIVALS = ("truncation", "one-to-one", "swarm", "comma")
REPAIRS = ("clip", "reflect", "midpoint")
# A scaled population never drops below this, so that nine distinct parents can be picked.
SMALLEST_SCALED_POPULATION = 10
# A population grows to at most this many times its first size, and the budget covers at least that
# many generations of it.
MOST_GROWTH, FEWEST_GENERATIONS = 512, 10
# For each coordinate, a low and a high end, as shares of the way from its lower bound to its upper.
Region = tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class Loop:
    """How an operator is run. The defaults are Algorithm 2 of AutoV."""

    population: int = 100
    # The size is population * (D/10)**dimension_power * (evaluations/(1000*D))**budget_power.
    dimension_power: float = 0.0
    budget_power: float = 0.0
    # truncation: the best of parents and offspring survive. one-to-one: an offspring replaces its
    # own x if it is no worse. swarm: it always does, and ranked terminals read the personal bests.
    # comma: the offspring replace the population.
    survival: str = "truncation"
    # Each parent is the best of this many. With 1, parents differ from each other and from x.
    tournament: int = 2
    elite_share: float = 0.2
    # The weight of the latest move of elite_mean in drift.
    drift_rate: float = 0.2
    repair: str = "clip"
    restart: bool = False
    # Offspring come in pairs whose normal draws have opposite signs.
    mirror: bool = False
    # Each restart multiplies the population by this.
    growth: float = 1.0
    # The worst members leave as the budget is spent, so that this many are left at its end.
    final_population: int | None = None
    # The part of the box in which the first points lie, at every start.
    region: Region | None = None

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "population": whole_number("population", self.population, 1, limits.POPULATION),
            "dimension_power": real_number("dimension_power", self.dimension_power, -2, 2),
            "budget_power": real_number("budget_power", self.budget_power, -2, 2),
            "survival": one_of("survival", self.survival, SURVIVALS),
            "tournament": whole_number("tournament", self.tournament, 1, 100),
            "elite_share": real_number("elite_share", self.elite_share, 0, 1),
            "drift_rate": real_number("drift_rate", self.drift_rate, 0, 1),
            "repair": one_of("repair", self.repair, REPAIRS),
            "growth": real_number("growth", self.growth, 1, 10),
        }
        if self.final_population is not None:
            checked["final_population"] = whole_number(
                "final_population", self.final_population, 1, limits.POPULATION
            )
        if self.region is not None:
            checked["region"] = _checked_region(self.region)
        for name in ("restart", "mirror"):
            if not isinstance(getattr(self, name), bool):
                raise OpgpError(f"{name} must be true or false, not {getattr(self, name)!r}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def population_for(self, dim: int, evaluations: int) -> int:
        """The population size on a problem of `dim` coordinates, with this budget."""
        if self.dimension_power == self.budget_power == 0:
            return self.population
        size = self.population * (dim / 10) ** self.dimension_power
        size *= (evaluations / (1000 * dim)) ** self.budget_power
        largest = min(limits.POPULATION, limits.POPULATION_TIMES_DIMENSION // dim)
        return max(SMALLEST_SCALED_POPULATION, min(round(float(size)), largest))

    def largest_population(self, dim: int, evaluations: int) -> int:
        """Where growth stops."""
        size = self.population_for(dim, evaluations)
        if not self.restart or self.growth == 1:
            return size
        fits = min(limits.POPULATION, limits.POPULATION_TIMES_DIMENSION // dim)
        return max(size, min(MOST_GROWTH * size, evaluations // FEWEST_GENERATIONS, fits))

    def elites(self, size: int) -> int:
        """How many members the top fraction has."""
        return max(1, round(self.elite_share * size))

    @property
    def keeps_places(self) -> bool:
        """Whether an offspring can replace only its own x."""
        return self.survival in ("one-to-one", "swarm")

    def __str__(self) -> str:
        size = str(self.population)
        powers = {"(D/10)": self.dimension_power, "(evaluations/(1000*D))": self.budget_power}
        for base, power in powers.items():
            if power:
                size += f"*{base}" if power == 1 else f"*{base}**{power:g}"
        parents = f"tournaments of {self.tournament}" if self.tournament > 1 else "random parents"
        if self.final_population:
            size += f" shrinking to {self.final_population}"
        if self.mirror:
            parents += ", mirrored pairs"
        restarts = ", restarts" if self.restart else ""
        if self.restart and self.growth != 1:
            restarts += f" with {self.growth:g} times the population"
        region = ""
        if self.region:
            ends = ", ".join(f"{low:g} to {high:g}" for low, high in self.region)
            region = f", first points in these shares of the bounds: {ends}"
        return (
            f"population {size}, {self.survival} survival, {parents}, "
            f"elite share {self.elite_share:g}, drift rate {self.drift_rate:g}, "
            f"{self.repair} repair{restarts}{region}"
        )


def _checked_region(given: Any) -> Region:
    try:
        pairs = [(low, high) for low, high in given]
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise OpgpError(
            "region must have a (low, high) pair for each coordinate, in shares of its bounds, "
            f"as in [(0, 0.5), (0.2, 1)], not {reprlib.repr(given)}"
        )
    lows = [real_number("the low end of a region", low, 0, 1) for low, _ in pairs]
    return tuple(
        (low, real_number("the high end of a region", high, low, 1))
        for low, (_, high) in zip(lows, pairs, strict=True)
    )


LOOP_SETTINGS = tuple(field.name for field in dataclasses.fields(Loop))


def changed_loop(loop: Loop, changes: Mapping[str, Any]) -> Loop:
    """Apply settings by name. A population given alone is meant exactly, so it is not scaled."""
    for name in changes:
        one_of("loop setting", name, LOOP_SETTINGS)
    if not changes:
        return loop
    plain = all(isinstance(value, int | float | str) for value in changes.values())
    return (_remembered if plain else _changed)(loop, **changes)


def _changed(loop: Loop, /, **changes: Any) -> Loop:
    exact = {"dimension_power": 0.0, "budget_power": 0.0} if "population" in changes else {}
    return dataclasses.replace(loop, **{**exact, **changes})


# Checking every setting anew would be a few percent of a short run.
_remembered = functools.lru_cache(maxsize=64, typed=True)(_changed)


def natural_loop(operator: Operator) -> Loop:
    """The loop for a bare formula: PSO's if it has a memory, DE's if it uses x, else AutoV's."""
    if "v" in operator.reads or "pbest" in operator.reads:
        return Loop(survival="swarm", tournament=1)
    if "x" in operator.reads:
        return Loop(survival="one-to-one", tournament=1)
    return Loop()


@dataclass(frozen=True)
class Algorithm:
    """An operator and its loop: everything that `opgp.minimize` needs."""

    operator: Operator
    loop: Loop

    def __post_init__(self) -> None:
        if not isinstance(self.operator, Operator) or not isinstance(self.loop, Loop):
            raise OpgpError("an Algorithm takes an Operator (from opgp.parse) and a Loop")

    def save(self, path: PathLike) -> None:
        """Write a JSON file that `opgp.load` and every command read."""
        write_document(path, "algorithm", algorithm_to_json(self))

    @property
    def inputs(self) -> tuple[str, ...]:
        """The keyword arguments that a call needs."""
        return self.operator.inputs

    def __call__(
        self, /, *, rng: np.random.Generator | int | None = None, **inputs: ArrayLike
    ) -> Array:
        """Make offspring, as its operator does. The loop plays no part."""
        return self.operator(rng=rng, **inputs)

    def __str__(self) -> str:
        return str(self.operator)

    def _repr_markdown_(self) -> str:
        return f"{self.operator._repr_latex_()}\n\nLoop: `{self.loop}`"


def members_needed(algorithm: Algorithm) -> int:
    """The least population. Without tournaments, the parents and x all differ."""
    reads = algorithm.operator.reads
    parents = sum(name in reads or f"f_{name}" in reads for name in PARENTS)
    return 1 + parents if algorithm.loop.tournament == 1 else 1


def algorithm_to_json(algorithm: Algorithm) -> dict[str, Any]:
    return {"formula": str(algorithm.operator), "loop": dataclasses.asdict(algorithm.loop)}


def algorithm_from_json(body: Mapping[str, Any]) -> Algorithm:
    return Algorithm(parse(body["formula"]), changed_loop(Loop(), body["loop"]))
