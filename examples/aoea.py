"""Compare AOEA with its baselines, add an atomic operator, and plot how its trees evolved."""

import opgp

if __name__ == "__main__":
    problem = opgp.problem("aoea/f11", dim=100)
    for method in ("aoea-ga", "haea", "aoea"):
        print(
            f"{method}: {opgp.minimize(problem, method=method, evaluations=5000, seed=1).fun:.4g}"
        )

    options = {"atoms": ["all", "x + 0.5*(best - x1)"], "operators": 8, "depth": 3}
    result = opgp.minimize(problem, method="aoea", evaluations=5000, seed=1, options=options)
    print(f"with a seventh atomic operator: {result.fun:.4g}")
    print(result.history)
    result.history.plot().savefig("aoea-rates.png")
    result.history.plot_trees().savefig("aoea-trees.png")
