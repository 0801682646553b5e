"""The options of genetic programming, and the defaults that suit a request."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from opgp.discovery.search import SearchRequest
from opgp.errors import OpgpError, whole_number

# On a user's problems, a batch has about this many evaluations of a compiled objective.
_BATCH_EVALUATIONS = 80_000


@dataclass(frozen=True)
class EvolutionSettings:
    candidates: int = 96  # bred in each generation; with none, the survivors are only tuned
    survivors: int = 24
    max_size: int = 40
    loop: Mapping[str, Any] = field(default_factory=dict)  # settings that stay fixed
    classic: bool = False  # the classic form of MEP
    tuning: int = 0  # pairs of trial changes to one survivor's numbers, in each generation
    finals: int = 0  # the rounds in which a generation's best newcomers meet the leaders
    seeded: bool = False  # whether to start from the shipped and published operators too

    def __post_init__(self) -> None:
        least = {"candidates": 0 if self.tuning else 1, "survivors": 1, "max_size": 1}
        least |= {"tuning": 0, "finals": 0}
        for name, low in least.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), low, 10_000))
        if not isinstance(self.loop, Mapping) or not isinstance(self.classic, bool):
            raise OpgpError("the option loop is a dict of Loop settings, and classic true or false")
        if not isinstance(self.seeded, bool):
            raise OpgpError(f"the option seeded is true or false, not {self.seeded!r}")


def default_settings(request: SearchRequest, learns: bool) -> EvolutionSettings:
    if request.earlier is not None:
        names = ("candidates", "survivors", "max_size", "tuning")
        return EvolutionSettings(**{n: v for n, v in request.earlier.items() if n in names})
    defaults = EvolutionSettings(seeded=request.own and request.genome == "tree")
    if learns:
        defaults = dataclasses.replace(defaults, survivors=16, max_size=90, tuning=6, finals=8)
    if defaults.seeded:  # numbers matter more than new structures do
        defaults = dataclasses.replace(defaults, candidates=48, tuning=8, finals=4)
    if request.compiled:
        return defaults
    # Ten to a hundred times slower, and generations should stay short.
    if request.vectorized and defaults.seeded:
        return dataclasses.replace(defaults, candidates=16, survivors=8, tuning=6, finals=2)
    return dataclasses.replace(
        defaults, candidates=16, survivors=6, tuning=4 if defaults.seeded else 0, finals=0
    )


def batch_runs(request: SearchRequest, settings: EvolutionSettings) -> int:
    if request.earlier is not None:
        return 8
    if not request.own:  # tuning and finals look for small differences
        return 20 if settings.finals else 8
    if request.compiled:
        longest = max(case.evaluations for case in request.cases)
        return 8 * min(max(_BATCH_EVALUATIONS // (8 * longest), 1), 8)
    return 32 if request.vectorized else 8
