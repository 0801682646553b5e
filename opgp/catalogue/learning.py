"""Published rules that learn as they run, as formulas with state.

docs/state.md says where each departs from its source.
"""

from opgp.catalogue.published import Published, binomial
from opgp.language.algorithm import Loop

# A fifth of the box, as a length that does not depend on the axes.
_FIRST_STEP = "sigma = state(0.2*norm(upper - lower)/sqrt(D))"
# The power follows 4 + 3 ln D.
_STRATEGY = Loop(
    population=10,
    dimension_power=0.25,
    survival="comma",
    elite_share=0.5,
    repair="reflect",
    restart=True,
    growth=2,
)

# The equations and constants of Hansen, "The CMA Evolution Strategy: A Tutorial", but for the
# rate of pc, which is 4/(D + 4).
_ROUND_START = f"m = state(best)\n{_FIRST_STEP}\nC = state(1)"
_BOX_START = "m = state(best)\nsigma = state(0.2)\nC = state((upper - lower)**2)"
_PATHS = """
ps = state(0)
pc = state(0)
cs = (mu_eff + 2)/(D + mu_eff + 5)
m.next = winners(child)
ps.next = (1 - cs)*ps + sqrt(cs*(2 - cs)*mu_eff)/sigma*(winners(child) - m)
pc.next = D/(D + 4)*pc + (length(ps.next, C) < sqrt(D*(2 + 4/(D + 1))))\
*sqrt(8*(D + 2)*mu_eff)/(D + 4)/sigma*(winners(child) - m)
sigma.next = sigma*exp(cs/(1 + cs + 2*maximum(0, sqrt((mu_eff - 1)/(D + 1)) - 1))\
*(length(ps.next, C)/(sqrt(D)*(1 - 1/(4*D) + 1/(21*D**2))) - 1))
"""
# The losers count with the steps that were drawn. Their repaired steps would make C singular.
_FULL = """
y = sample(C)
c1 = 2/((D + 1.3)**2 + mu_eff)
cmu = minimum(1 - c1, 2*(mu_eff - 1.75 + 1/mu_eff)/((D + 2)**2 + mu_eff))
C.next = C + c1*(outer(pc.next) - C) + cmu*(winners(outer(child - m))/sigma**2 - C) \
- minimum(c1 + cmu, (1 - cmu - c1)/D)*(D*losers(outer(y)/length(y, C)**2) - C)
m + sigma*y
"""
_SEPARABLE = """
c1 = (D + 1.5)/3*2/((D + 1.3)**2 + mu_eff)
cmu = minimum(1 - c1, (D + 1.5)/3*2*(mu_eff - 2 + 1/mu_eff)/((D + 2)**2 + mu_eff))
C.next = C + c1*(pc.next**2 - C) + cmu*(winners((child - m)**2)/sigma**2 - C)
m + sigma*sample(C)
"""
_AMALGAM = """
m = state(winners(x))
C = state(winners(outer(x - m)))
shift = state(0)
c = state(1)
stall = state(0)
record = state(f(best))
record.next = minimum(record, f(best))
better = f(child) < record.next
improved = average(better) > 0
far = length(average(better*(child - m))/average(better), c*C) > 1
m.next = winners(child)
C.next = winners(outer(child - m.next))
shift.next = m.next - m
stall.next = where(improved, 0, stall + (c <= 1))
c.next = where(improved, maximum(c, 1)/0.9**far, maximum(0.9*c, stall.next < 25 + D))
m + sample(c*C) + (rand() < 0.175)*2*c*shift
"""
_JDE = f"""
scale = trait(0.5)
rate = trait(0.9)
F = where(rand() < 0.1, uniform(0.1, 1), scale)
CR = where(rand() < 0.1, rand(), rate)
scale.next = F
rate.next = CR
{binomial("x1 + F*(x2 - x3)")}
"""
_JADE = f"""
mu_F = state(0.5)
mu_CR = state(0.5)
first = mu_F + 0.1*cauchy()
F = minimum(where(first > 0, first, abs(mu_F + 0.1*cauchy())), 1)
CR = clip(normal(mu_CR, 0.1), 0, 1)
success = f(child) < f(x)
mu_F.next = 0.9*mu_F + 0.1*average(success*F**2)/average(success*F)
mu_CR.next = 0.9*mu_CR + 0.1*average(success*CR)/average(success)
{binomial("x + F*(elite - x) + F*(x1 - x2)")}
"""


def _lines(*parts: str) -> str:
    return "\n".join(part.strip() for part in parts)


LEARNING: dict[str, Published] = {
    "one-fifth-es": Published(
        _lines(
            _FIRST_STEP,
            "sigma.next = sigma*1.5**((5*average(f(child) <= f(x)) - 1)/4)",
            "x + sigma*sample(1)",
        ),
        "(1+1)-ES with the one-fifth rule",
        "Rechenberg 1973; Auger 2009",
        Loop(population=1, survival="one-to-one", tournament=1),
    ),
    "self-adaptive-es": Published(
        _lines(
            _FIRST_STEP,
            "step = sigma*exp(randn()/sqrt(2*D))",
            "sigma.next = winners(step)",
            "elite_mean + step*sample(1)",
        ),
        "Self-adaptive ES with intermediate recombination",
        "Beyer and Schwefel 2002",
        Loop(population=20, survival="comma", elite_share=0.25),
    ),
    "active-cma-es": Published(
        _lines(_ROUND_START, _PATHS, _FULL),
        "CMA-ES with active update and restarts, as a formula",
        "Hansen 2016; Auger and Hansen 2005",
        _STRATEGY,
    ),
    "box-cma-es": Published(
        _lines(_BOX_START, _PATHS, _FULL),
        "The same, starting from the box's proportions",
        "Hansen 2016; Auger and Hansen 2005",
        _STRATEGY,
    ),
    "sep-cma-es": Published(
        _lines(_ROUND_START, _PATHS, _SEPARABLE),
        "Separable CMA-ES",
        "Ros and Hansen 2008",
        _STRATEGY,
    ),
    "amalgam": Published(
        _lines(_AMALGAM),
        "AMaLGaM",
        "Bosman, Grahl and Thierens 2013",
        # The power follows 17 + 3 D**1.5.
        Loop(population=112, dimension_power=1.35, survival="comma", elite_share=0.35),
    ),
    "jde": Published(
        _lines(_JDE),
        "jDE: each individual inherits its F and CR",
        "Brest, Greiner, Bošković, Mernik and Žumer 2006",
        Loop(survival="one-to-one", tournament=1),
    ),
    "jade": Published(
        _lines(_JADE),
        "JADE, without the archive",
        "Zhang and Sanderson 2009",
        Loop(survival="one-to-one", tournament=1, elite_share=0.05, repair="midpoint"),
    ),
}
