"""The optimisers that new operators are measured against. `de`, `ga` and `pso` are formulas."""

from opgp.catalogue.resolve import as_algorithm
from opgp.language.algorithm import Algorithm, Loop
from opgp.language.operator import parse
from opgp.methods.baselines import cma_es, fep, fireworks, modular_cma, scipy_de, shade, swarms
from opgp.methods.engine_loop import EngineLoop
from opgp.methods.method import Method, PythonLoop

_RANDOM = "lower + rand(D)*(upper - lower)"
# Yang and Deb 2010, "Engineering Optimisation by Cuckoo Search". Its two moves take turns.
_CUCKOO = (
    "alpha = param(0.01); pa = param(0.25); "
    "flight = alpha*levy(D)*randn(D)*(x - best); walk = (rand(D) > pa)*rand()*(x1 - x2); "
    "x + where(generation == 2*floor(generation/2), walk, flight)"
)


def _formula(text: str, population: int) -> Method:
    loop = Loop(population=population, survival="one-to-one", tournament=1)
    return EngineLoop(Algorithm(parse(text), loop))


METHODS: dict[str, Method] = {
    "random": _formula(_RANDOM, 100),
    "gwo": EngineLoop(as_algorithm("grey-wolf")),
    "cs": _formula(_CUCKOO, 25),
    "cma-es": PythonLoop(cma_es.run, cma_es.CmaEsSettings()),
    "modcma": PythonLoop(modular_cma.run, cma_es.CmaEsSettings()),
    "rcmaes": PythonLoop(shade.rcmaes, shade.ShadeSettings()),
    "shade": PythonLoop(shade.shade, shade.ShadeSettings()),
    "l-shade": PythonLoop(shade.l_shade, shade.ShadeSettings()),
    "jso": PythonLoop(shade.jso, shade.ShadeSettings()),
    "imode": PythonLoop(shade.imode, shade.ShadeSettings()),
    "scipy-de": PythonLoop(scipy_de.run, scipy_de.ScipyDeSettings()),
    "fep": PythonLoop(fep.run, fep.FepSettings()),
    "fwa": PythonLoop(fireworks.run, fireworks.FireworksSettings()),
    "cso": PythonLoop(swarms.competitive_swarm, swarms.CompetitiveSwarm()),
    "bat": PythonLoop(swarms.bats, swarms.Bats()),
    "ffa": PythonLoop(swarms.fireflies, swarms.Fireflies()),
}
