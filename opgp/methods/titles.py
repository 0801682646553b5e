"""What each name of a method or an operator stands for, without importing the method."""

from opgp.catalogue.resolve import NAMED, operator_names
from opgp.methods.baselines.fitted import RULES, SUFFIX

METHOD_TITLES = {
    "ea2dgo": "EA²DGO: MEP operators evolve during the run",
    "aoea": "AOEA: operator trees evolve during the run",
    "haea": "HAEA: fixed operators with adaptive rates",
    "aoea-ga": "The genetic algorithm that AOEA's paper compares with",
    "op1": "OP1: each individual carries one of 16 operators",
    "op1l": "OP1, moving from exploring to exploiting operators",
    "opn": "OP1 with any number of operators at once",
    "op11": "OP1 with one exploring and one exploiting operator",
    "ag-gea": "AG-GEA: a trained graph of blocks, for one or several objectives",
    "random": "Uniform random search",
    "cma-es": "Covariance matrix adaptation evolution strategy",
    "modcma": "Active IPOP-CMA-ES from modcma, in C++",
    "rcmaes": "Restarting CMA-ES from minionpy",
    "scipy-de": "SciPy's differential_evolution",
    "fep": "Fast evolutionary programming",
    "cso": "Competitive swarm optimiser",
    "shade": "Success-history based adaptive DE",
    "l-shade": "SHADE with a shrinking population",
    "jso": "jSO, a refinement of L-SHADE",
    "imode": "Improved multi-operator DE",
    "gwo": "Grey wolf optimiser",
    "fwa": "Fireworks algorithm",
    "bat": "Bat algorithm",
    "cs": "Cuckoo search",
    "ffa": "Firefly algorithm",
    **{name + SUFFIX: f"{name}, with a population fitted to the budget" for name in RULES},
}
_SHIPPED_TITLES = {
    "adaptive": "Discovered by opgp, TSRI, learns as it runs; the default below 50 dimensions",
    "box-adaptive": "adaptive, for bounds that differ in width, where it is the default",
    "general": "Discovered by opgp, TSRI, without state",
    "large-scale": "Discovered by opgp; the default from 50 dimensions",
    "autov": "AutoV's h3, trained under the paper's protocol",
}


def operator_titles() -> dict[str, str]:
    return {
        name: NAMED[name].title if name in NAMED else _SHIPPED_TITLES.get(name, "Trained by opgp")
        for name in operator_names()
    }
