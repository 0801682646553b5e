"""The settings of the OP1 family."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from opgp import limits
from opgp.errors import OpgpError, one_of, real_number, whole_number
from opgp.methods.op1.operators import ROLES

_SELECTIONS = {"rw": "roulette", "ts": "tournament", "rs": "rank"}
_MUTATIONS = ("st", "li", "pr")


@dataclass(frozen=True)
class Op1Settings:
    """Section 3.1."""

    population: int = 100
    selection: str = "roulette"
    mutation: str = "st"
    w: float = 0.8
    pc: float = 0.2
    pm: float = 0.1
    pm_best: float = 0.0  # of LI
    pm_worst: float = 0.2
    protected: float = 0.25  # Nbest and Nworst of PR, as a share
    tournament: int = 2
    active: float = 2.35  # of OPn: how many bits are set in fresh genes, on average (Table 7)
    steps: str = "absolute"
    flights: str = "levy"  # the exponent 1.5; "cauchy" is Table 3's exponent of 1
    pool: Any = "all"
    roles: Mapping[str, str] = field(default_factory=dict)

    def checked(self) -> "Op1Settings":
        selection, mutation = str(self.selection).lower(), str(self.mutation).lower()
        if not isinstance(self.roles, Mapping):
            raise OpgpError(f"roles must map names to roles, not be {reprlib.repr(self.roles)}")
        return Op1Settings(
            population=whole_number("population", self.population, 1, limits.POPULATION),
            selection=one_of(
                "selection", _SELECTIONS.get(selection, selection), _SELECTIONS.values()
            ),
            mutation=one_of("mutation", mutation, _MUTATIONS),
            w=real_number("w", self.w, 0, 1),
            pc=real_number("pc", self.pc, 0, 1),
            pm=real_number("pm", self.pm, 0, 1),
            pm_best=real_number("pm_best", self.pm_best, 0, 1),
            pm_worst=real_number("pm_worst", self.pm_worst, 0, 1),
            protected=real_number("protected", self.protected, 0, 0.5),
            tournament=whole_number("tournament", self.tournament, 1, 100),
            active=real_number("active", self.active, 0),
            steps=one_of("steps", self.steps, ("absolute", "relative")),
            flights=one_of("flights", self.flights, ("levy", "cauchy")),
            pool=self.pool,
            roles={name: one_of("role", role, ROLES) for name, role in self.roles.items()},
        )
