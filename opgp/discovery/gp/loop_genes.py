"""The loop's settings as genes, so that they evolve with the formula."""

import dataclasses
import math
import random
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from opgp.discovery.gp.regions import scaled
from opgp.discovery.scale import Scale
from opgp.language.algorithm import (
    REPAIRS,
    SMALLEST_SCALED_POPULATION,
    Loop,
    changed_loop,
)

_CHOICES: dict[str, tuple[Any, ...]] = {
    "survival": ("truncation", "one-to-one", "swarm"),
    "tournament": (1, 2, 4),
    "repair": REPAIRS,
    "restart": (True, False),
}
# A grammar that learns has these too. The others keep the genes that their saved runs began with.
_LEARNING_CHOICES = _CHOICES | {
    "survival": ("truncation", "comma", "one-to-one"),
    "mirror": (True, False),
    "growth": (1.0, 1.4, 2.0),
}


_SCALES = {
    "population": Scale(SMALLEST_SCALED_POPULATION, 1000, 0.25),
    "elite_share": Scale(0.02, 1, 0.35),
    "drift_rate": Scale(0.02, 1, 0.4),
    "dimension_power": Scale(0, 1.5, 0.15, logarithmic=False),
    "budget_power": Scale(0, 1, 0.15, logarithmic=False),
}
# A typical change in the logarithm of a region's widths.
_REGION_STEP = 0.2
# A short run may do best with fewer members than that.
_SHORT_RUN_SCALES = _SCALES | {"population": dataclasses.replace(_SCALES["population"], low=5)}
# Settings that matter only to a formula that reads one of these.
_NEEDS = {
    "tournament": {"parent", "f_parent"},
    "elite_share": {"elite", "f_elite", "elite_mean", "drift", "winners", "losers", "mu_eff"},
    "mirror": {"randn", "randn(D)", "spread"},
    "drift_rate": {"drift"},
}


@dataclass(frozen=True)
class LoopGenes:
    fixed: Mapping[str, Any]  # settings that do not evolve
    choices: Mapping[str, tuple[Any, ...]]
    scales: Mapping[str, Scale]

    def settled(self, loop: Loop, reads: Collection[str]) -> Loop:
        """With the fixed settings, and the default of each setting that makes no difference."""
        idle = {name: getattr(Loop, name) for name in _NEEDS if _NEEDS[name].isdisjoint(reads)}
        if not self.fixed.get("restart", loop.restart):
            idle["growth"] = 1.0
        return dataclasses.replace(loop, **{**idle, **self.fixed})

    def _free(self, names: Collection[str], reads: Collection[str]) -> list[str]:
        return [
            name
            for name in names
            if name not in self.fixed and not (name in _NEEDS and _NEEDS[name].isdisjoint(reads))
        ]

    def sample(self, rng: random.Random) -> Loop:
        typical = Loop(population=45, elite_share=0.25, dimension_power=0.5, budget_power=0.3)
        loop = self.turned(typical, {name: rng.gauss(0, 1.5) for name in _SCALES})
        choices = {name: rng.choice(options) for name, options in self.choices.items()}
        return dataclasses.replace(loop, **choices)

    def dials(self, loop: Loop, reads: Collection[str]) -> list[str]:
        return self._free([*_SCALES, "region"] if loop.region else _SCALES, reads)

    def turned(self, loop: Loop, steps: Mapping[str, float]) -> Loop:
        values: dict[str, Any] = {
            name: round(self.scales[name].moved(getattr(loop, name), step), 2)
            for name, step in steps.items()
            if name != "region"
        }
        if loop.region and "region" in steps:
            values["region"] = scaled(loop.region, math.exp(_REGION_STEP * steps["region"]))
        values["population"] = round(values.get("population", loop.population))
        return dataclasses.replace(loop, **values)

    def mutate(self, loop: Loop, reads: Collection[str], rng: random.Random) -> Loop:
        free = self._free([*self.choices, *_SCALES], reads)
        if not free:
            return loop
        name = rng.choice(free)
        if name in self.choices:
            others = [option for option in self.choices[name] if option != getattr(loop, name)]
            return dataclasses.replace(loop, **{name: rng.choice(others)})
        return self.turned(loop, {name: rng.gauss(0, 1)})


def loop_genes(
    wanted: Mapping[str, Any],
    several_dims: bool,
    several_budgets: bool,
    learns: bool,
    short_runs: bool = False,
) -> LoopGenes:
    """The user's settings stay fixed, and so does a power that the cases could not measure."""
    checked = changed_loop(Loop(), wanted)
    unmeasured = {"dimension_power": not several_dims, "budget_power": not several_budgets}
    idle = [name for name, fixed in unmeasured.items() if fixed or "population" in wanted]
    return LoopGenes(
        {name: getattr(checked, name) for name in (*idle, *wanted)},
        _LEARNING_CHOICES if learns else _CHOICES,
        _SHORT_RUN_SCALES if short_runs else _SCALES,
    )
