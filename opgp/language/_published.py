"""Published operators, by name."""

from dataclasses import dataclass

from opgp.language._algorithm import Loop


@dataclass(frozen=True)
class Published:
    formula: str
    title: str
    source: str
    loop: Loop | None = None  # None: the formula's natural loop


_SBX = (
    "u = rand(D); beta = where(u < 0.5, (2*u)**(1/21), (2 - 2*u)**(-1/21)); "
    "c = where(rand(D) < 0.5, x1, (x1 + x2)/2 + sign(rand(D) - 0.5)*beta*(x1 - x2)/2); "
)
_POLYNOMIAL_MUTATION = (
    "m = rand(D); delta = where(m < 0.5, (2*m)**(1/21) - 1, 1 - (2 - 2*m)**(1/21)); "
    "where(rand(D) < 1/D, c + delta*(upper - lower), c)"
)

PUBLISHED: dict[str, Published] = {
    "de": Published(
        "where(rand(D) < CR or index == coordinate(), x1 + F*(x2 - x3), x)",
        "DE/rand/1/bin",
        "Storn and Price 1997",
    ),
    "ga": Published(
        _SBX + _POLYNOMIAL_MUTATION,
        "SBX, then polynomial mutation",
        "Deb and Agrawal 1995; Deb and Goyal 1996",
    ),
    "pso": Published(
        "w = param(0.7298); c = param(1.49618); "
        "x + w*v + c*rand(D)*(pbest - x) + c*rand(D)*(best - x)",
        "PSO with constriction",
        "Clerc and Kennedy 2002",
    ),
}
