"""The optimisers that new operators are measured against. `de`, `ga` and `pso` are formulas."""

from opgp.language._algorithm import Algorithm, Loop
from opgp.language._operator import parse
from opgp.language._resolve import as_algorithm
from opgp.methods import _cma_es, _fep, _fireworks, _shade, _swarms
from opgp.methods._engine_loop import EngineLoop
from opgp.methods._method import Method, PythonLoop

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
    "cma-es": PythonLoop(_cma_es.run, _cma_es.Settings()),
    "shade": PythonLoop(_shade.shade, _shade.Settings()),
    "l-shade": PythonLoop(_shade.l_shade, _shade.Settings()),
    "jso": PythonLoop(_shade.jso, _shade.Settings()),
    "imode": PythonLoop(_shade.imode, _shade.Settings()),
    "fep": PythonLoop(_fep.run, _fep.Settings()),
    "fwa": PythonLoop(_fireworks.run, _fireworks.Settings()),
    "cso": PythonLoop(_swarms.competitive_swarm, _swarms.CompetitiveSwarm()),
    "bat": PythonLoop(_swarms.bats, _swarms.Bats()),
    "ffa": PythonLoop(_swarms.fireflies, _swarms.Fireflies()),
}
