"""Makes candidates: genes for a formula, and a loop to run it in."""

import dataclasses
import functools
import math
import random
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from opgp.discovery.gp.identity import identify
from opgp.discovery.gp.loop_genes import LoopGenes
from opgp.errors import FormulaError
from opgp.genomes.encoding import Encoding
from opgp.genomes.grammar.productions import type_of
from opgp.invariance.proof.prover import proves
from opgp.language.algorithm import Algorithm, Loop, members_needed
from opgp.language.expression import MATRIX, substitute, terminal, walk
from opgp.language.operator import make_operator

# A typical change of a constant is this share of its size, plus that share of its type's range.
_RELATIVE_STEP, _ABSOLUTE_STEP = 0.15, 0.03
# A constant whose range is positive stays so: its logarithm changes by this.
_POSITIVE_STEP = 0.22
# The share of children that differ from their parent in their numbers alone.
_NUDGES = 0.25
# The share that only take their other parent's region, if it has another.
_RESETTLED = 0.15
_STRUCTURAL = ("spread", "drift", "x", "pbest", "v")
_LEARNED = ("sample", "state m", "state p", "state V")
# Outside a swarm, an individual is its own personal best.
_WITHOUT_MEMORY = {terminal("pbest"): terminal("x"), terminal("f_pbest"): terminal("f_x")}


@dataclass(frozen=True, eq=False)
class Candidate:
    genes: Any
    algorithm: Algorithm
    fingerprint: int
    reads: frozenset[str]

    @functools.cached_property
    def key(self) -> int:
        """Equal for candidates that are the same optimiser, in every process."""
        return self.fingerprint ^ zlib.crc32(repr(self.algorithm.loop).encode())

    @functools.cached_property
    def niche(self) -> tuple[object, ...]:
        """The broad family of optimisers that it belongs to."""
        spread, drift, *own = (name in self.reads for name in _STRUCTURAL)
        narrowed = self.algorithm.loop.region is not None
        if (root := self.algorithm.operator.expression).learns:
            signal = not self.reads.isdisjoint(("f_child", "mu_eff"))
            # Each of these pays only once the other numbers have been tuned to it.
            active = any(node.op == "losers" and node.rank == MATRIX for node in walk(root))
            parts = signal, active, self.algorithm.loop.mirror, narrowed
            return spread, *parts, *(name in self.reads for name in _LEARNED)
        return self.algorithm.loop.survival, spread, drift, any(own), narrowed

    @property
    def size(self) -> int:
        return self.algorithm.operator.size


def has_members_enough(algorithm: Algorithm) -> bool:
    loop = algorithm.loop
    scaled = loop.dimension_power or loop.budget_power
    return bool(scaled) or loop.population >= members_needed(algorithm)


@dataclass(frozen=True)
class Breeder:
    encoding: Encoding[Any]
    loops: LoopGenes
    require: tuple[str, ...]
    max_size: int

    def build(self, genes: Any, loop: Loop) -> Candidate:
        expression = self.encoding.expression(genes)
        if self.loops.fixed.get("survival", loop.survival) != "swarm":
            expression = substitute(expression, _WITHOUT_MEMORY)
        operator = make_operator(expression, self.encoding.grammar.parameters)
        fingerprint, reads = identify(operator.expression if expression.learns else expression)
        algorithm = Algorithm(operator, self.loops.settled(loop, reads))
        return Candidate(genes, algorithm, fingerprint, reads)

    def allows(self, candidate: Candidate) -> bool:
        if candidate.size > self.max_size or not has_members_enough(candidate.algorithm):
            return False
        return not self.require or proves(candidate.algorithm.operator, self.require)

    def _readings(self, genes: Any, loop: Loop) -> list[Candidate]:
        try:
            return [self.build(each, loop) for each in self.encoding.alternatives(genes)]
        except FormulaError:  # beyond the limits
            return []

    def sample(self, rng: random.Random) -> list[Candidate]:
        return self._readings(self.encoding.sample(rng), self.loops.sample(rng))

    def child(
        self, parent: Candidate, mate: Candidate, rng: random.Random, reshapes: bool = True
    ) -> list[Candidate]:
        """Unless it `reshapes`, only the numbers and the loop change."""
        genes, loop, chance = parent.genes, parent.algorithm.loop, rng.random()
        if (theirs := mate.algorithm.loop.region) != loop.region and rng.random() < _RESETTLED:
            return [self.build(genes, dataclasses.replace(loop, region=theirs))]
        if not reshapes:
            chance = _NUDGES - 0.1 + 0.2 * chance
        if chance < _NUDGES:
            return [self._nudged(parent, rng)]
        if chance < _NUDGES + 0.1:
            return [self.build(genes, self.loops.mutate(loop, parent.reads, rng))]
        if chance < _NUDGES + 0.3:
            genes = self.encoding.cross(genes, mate.genes, rng)
        else:
            genes = self.encoding.mutate(genes, rng)
        if rng.random() < 0.2:
            loop = self.loops.mutate(loop, parent.reads, rng)
        return self._readings(genes, loop)

    def _nudged(self, candidate: Candidate, rng: random.Random) -> Candidate:
        scale = rng.choice((0.5, 1, 2))
        return self.moved(candidate, [rng.gauss(0, scale) for _ in range(self.numbers(candidate))])

    def numbers(self, candidate: Candidate) -> int:
        """How many constants it has, with the loop's numbers."""
        dials = self.loops.dials(candidate.algorithm.loop, candidate.reads)
        return len(self.encoding.constants(candidate.genes)) + len(dials)

    def moved(self, candidate: Candidate, steps: Sequence[float]) -> Candidate:
        """With each of its numbers changed, where a step of 1 is a typical change."""
        constants, values = self.encoding.constants(candidate.genes), []
        for constant, step in zip(constants, steps, strict=False):
            low, high = self.encoding.grammar.constants[type_of(constant)]
            if low > 0:
                values.append(constant.value * math.exp(_POSITIVE_STEP * step))
            else:
                typical = _RELATIVE_STEP * abs(constant.value) + _ABSOLUTE_STEP * (high - low)
                values.append(constant.value + step * typical)
        dials = self.loops.dials(candidate.algorithm.loop, candidate.reads)
        turns = dict(zip(dials, steps[len(constants) :], strict=True))
        genes = self.encoding.with_constants(candidate.genes, values)
        return self.build(genes, self.loops.turned(candidate.algorithm.loop, turns))

    def to_json(self, candidate: Candidate) -> Any:
        return [
            self.encoding.to_json(candidate.genes),
            dataclasses.asdict(candidate.algorithm.loop),
        ]

    def from_json(self, saved: Any) -> Candidate:
        return self.build(self.encoding.from_json(saved[0]), Loop(**saved[1]))
