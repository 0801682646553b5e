"""Constrained problems: the three designs, and pymoo's G problems beside SciPy's DE.

python benchmarks/constraints.py --runs 25
"""

import argparse
import warnings

import numpy as np
from pymoo.problems import get_problem
from scipy.optimize import NonlinearConstraint, differential_evolution
from scipy.stats import rankdata

import opgp

EVALUATIONS = 20_000
# An error below this counts as this, and an infeasible result as that.
SOLVED, INFEASIBLE = 1e-8, 1e2


def inequality_problems():
    problems = {f"g{number}": get_problem(f"g{number}") for number in range(1, 25)}
    return {name: each for name, each in problems.items() if not each.n_eq_constr}


def scipy_de(source, seed, settings):
    """SciPy's own handling of the constraints, with as many generations as the budget holds."""
    members, polish = settings

    def part(name, columns):
        return source.evaluate(np.atleast_2d(columns.T), return_values_of=[name]).T

    def constraints(columns):
        values = part("G", columns)
        return values if columns.ndim == 2 else values[:, 0]

    with warnings.catch_warnings(action="ignore"):
        result = differential_evolution(
            lambda columns: part("F", columns)[0] if columns.size else np.empty(0),
            list(zip(source.xl, source.xu, strict=True)),
            constraints=NonlinearConstraint(constraints, -np.inf, 0),
            popsize=members,
            maxiter=EVALUATIONS // (members * source.n_var) - 1,
            tol=0,
            polish=polish,
            vectorized=True,
            updating="deferred",
            rng=seed,
        )
    return result.fun if result.maxcv == 0 else np.inf


def ours(problem, seed, method):
    return opgp.minimize(problem, method=method, evaluations=EVALUATIONS, seed=seed).fun


def designs(methods, seeds):
    print("Median error in % of the best known value, and the runs within 0.1%")
    print(f"{'':24}", *(f"{method or 'default':>20}" for method in methods))
    for problem in opgp.suite("design"):
        cells = []
        for method in methods:
            values = np.array([ours(problem, seed, method) for seed in seeds])
            errors = 100 * (values / problem.optimum_value - 1)
            cells.append(f"{np.median(errors):.2g} ({(errors <= 0.1).sum()}/{len(seeds)})")
        print(f"{problem.name:24}", *(f"{cell:>20}" for cell in cells), flush=True)


def g_problems(methods, sizes, polish, seeds):
    entrants = {method or "default": (ours, method) for method in methods}
    entrants |= {f"SciPy, popsize {size}": (scipy_de, (size, polish)) for size in sizes}
    print("\nMean log10 of the relative error, and the feasible runs")
    print(f"{'':24}", *(f"{label:>20}" for label in entrants))
    table = []
    for name, source in inequality_problems().items():
        best, cells, row = source.pareto_front().min(), [], []
        for run, setting in entrants.values():
            values = np.array([run(source, seed, setting) for seed in seeds])
            row.append(np.log10(((values - best) / abs(best)).clip(SOLVED, INFEASIBLE)).mean())
            cells.append(f"{row[-1]:.2f} ({np.isfinite(values).sum()}/{len(seeds)})")
        table.append(row)
        print(f"{name:24}", *(f"{cell:>20}" for cell in cells), flush=True)
    for title, rows in ("mean", table), ("mean rank", rankdata(table, axis=1)):
        print(f"{title:24}", *(f"{value:20.2f}" for value in np.mean(rows, axis=0)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=25)
    parser.add_argument("--methods", nargs="*", default=[None], help="Default: opgp's default.")
    parser.add_argument("--popsizes", nargs="*", type=int, default=[15, 5], help="SciPy's.")
    parser.add_argument("--polish", action="store_true", help="Give SciPy its polish, for free.")
    parser.add_argument("--only", choices=["designs", "g"])
    arguments = parser.parse_args()
    seeds = range(1, arguments.runs + 1)
    if arguments.only != "g":
        designs(arguments.methods, seeds)
    if arguments.only != "designs":
        g_problems(arguments.methods, arguments.popsizes, arguments.polish, seeds)
