"""Run EA²DGO with its own grammar and with an invariant one, and check what it evolved."""

import opgp

if __name__ == "__main__":
    for grammar in ("ea2dgo", "tsri"):
        for instance, place in enumerate(("at the origin", "moved")):
            problem = opgp.problem("yao/f9", instance=instance)
            result = opgp.minimize(problem, method="ea2dgo", seed=1, options={"grammar": grammar})
            operator = result.operators[0]
            print(f"{grammar} grammar, optimum {place}: {result.fun:.3g}")
            print(f"  {operator}: translation {opgp.check(operator).translation.status}")
    print(result.history)
    result.history.plot().savefig("ea2dgo-phases.png")
