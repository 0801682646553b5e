"""Which of EA²DGO's operators succeeded in each phase of a run, as in the paper's Table 7."""

import collections
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from opgp.genomes.mep.chromosome import Chromosome
from opgp.language.operator import Operator
from opgp.methods.members import Members
from opgp.methods.method import Budget
from opgp.methods.timeline import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMES = ("I", "II", "III", "IV", "V")
_SHOWN = 5
_MOST_KEPT = 1000


@dataclass(frozen=True)
class Phase:
    name: str
    # The evaluations spent when it began and ended.
    start: int
    stop: int
    # How many offspring of each operator replaced their parent, the most successful first.
    successes: dict[Operator, int]

    def _shares(self) -> list[tuple[str, float]]:
        total = sum(self.successes.values()) or 1
        shares = [(str(operator), count / total) for operator, count in self.successes.items()]
        if others := shares[_SHOWN:]:
            return [*shares[:_SHOWN], (f"{len(others)} more", sum(share for _, share in others))]
        return shares

    def _title(self) -> str:
        total = sum(self.successes.values())
        return (
            f"Phase {self.name}: evaluations {self.start:,} to {self.stop:,}, {total:,} successes"
        )


@dataclass(frozen=True, eq=False, repr=False)
class PhaseHistory:
    """The first generation is phase I, and the four quarters of the budget are II to V."""

    phases: tuple[Phase, ...]
    # The final chromosomes, in the order of the result's operators.
    chromosomes: tuple[Chromosome, ...]

    def __repr__(self) -> str:
        lines = []
        for phase in self.phases:
            lines += [phase._title(), *(f"{share:6.0%}  {text}" for text, share in phase._shares())]
        return "\n".join(lines) or "No generation was bred."

    def plot(self) -> "Figure":
        """Each operator's share of the successes in each phase."""
        figure = new_figure(9, 0.5 + 1.6 * len(self.phases))
        for row, phase in enumerate(self.phases, 1):
            axes, shares = figure.add_subplot(len(self.phases), 1, row), phase._shares()
            labels = [textwrap.shorten(text, 60, placeholder=" …") for text, _ in shares]
            bars = axes.barh(range(len(shares)), [100 * share for _, share in shares])
            axes.bar_label(bars, fmt=" %.0f%%", fontsize="small")
            axes.set_yticks(range(len(shares)), labels, fontsize="small", parse_math=False)
            axes.set(xlim=(0, 108), ylim=(_SHOWN + 0.6, -0.6), xticks=[])
            axes.set_title(phase._title(), fontsize="medium", loc="left")
        figure.supxlabel("share of the offspring that replaced their parent", fontsize="medium")
        return figure


class PhaseCounter:
    def __init__(self, budget: Budget) -> None:
        self._budget, self._start = budget, budget.spent
        self._successes: dict[int, collections.Counter[Operator]] = {}
        self._stops: dict[int, int] = {}

    def note(self, operators: Sequence[Operator], chosen: Members, won: NDArray[np.bool_]) -> None:
        """Count a generation, in the phase of its last evaluation."""
        budget = self._budget
        phase = -(-4 * budget.spent // budget.evaluations) if self._stops else 0
        successes = self._successes.setdefault(phase, collections.Counter())
        counts = np.bincount(chosen[won], minlength=len(operators)).tolist()
        for operator, count in zip(operators, counts, strict=True):
            if count:
                successes[operator] += count
        if len(successes) > 2 * _MOST_KEPT:
            self._successes[phase] = collections.Counter(dict(successes.most_common(_MOST_KEPT)))
        self._stops[phase] = budget.spent

    def phases(self) -> tuple[Phase, ...]:
        starts = [self._start, *self._stops.values()]
        return tuple(
            Phase(_NAMES[phase], start, stop, dict(self._successes[phase].most_common()))
            for (phase, stop), start in zip(self._stops.items(), starts, strict=False)
        )
