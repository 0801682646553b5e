"""Run the OP1 family, then add an operator to its pool and see how much it is used."""

import opgp

if __name__ == "__main__":
    problem = opgp.problem("rastrigin", dim=10, instance=1)
    for method in ("op1", "op1l", "opn", "op11"):
        print(f"{method}: {opgp.minimize(problem, method=method, seed=1).fun:.4g}")

    # A path to a discovered operator would do as well as the formula.
    options = {"pool": ["all", "elite + 0.5*(x1 - x2)"], "selection": "tournament"}
    result = opgp.minimize(problem, method="op1", seed=1, options=options)
    print(f"with a 17th operator: {result.fun:.4g}")
    print(result.history)
    result.history.plot().savefig("op1-use.png")
