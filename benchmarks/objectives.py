"""The time of a run on a `numba.njit` function, against the same built-in one; and a family's cost.

python benchmarks/objectives.py
"""

import argparse
import math
import resource
import time

import numba
import numpy as np

import opgp


def sphere_loop(x):
    total = 0.0
    for value in x:
        total += value * value
    return total


def sphere_arrays(x):
    return np.sum(x**2)


def rosenbrock_loop(x):
    total = 0.0
    for j in range(len(x) - 1):
        total += 100 * (x[j + 1] - x[j] ** 2) ** 2 + (1 - x[j]) ** 2
    return total


def rosenbrock_arrays(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def rastrigin_loop(x):
    total = 10.0 * x.size
    for j in range(x.size):
        total += x[j] ** 2 - 10 * math.cos(2 * math.pi * x[j])
    return total


def rastrigin_arrays(x):
    return 10 * len(x) + np.sum(x * x - 10 * np.cos(2 * np.pi * x))


def ackley_arrays(x):
    funnel = -20 * np.exp(-0.2 * np.sqrt(np.mean(x**2)))
    return funnel - np.exp(np.mean(np.cos(2 * np.pi * x))) + 20 + np.e


def griewank_loop(x):
    total, product = 0.0, 1.0
    for j, value in enumerate(x):
        total += value**2 / 4000
        product *= math.cos(value / math.sqrt(j + 1))
    return total - product + 1


# A branch on the point makes the engine call these for one point at a time.
def sphere_branching(x):
    total = 0.0
    for value in x:
        total += value * value
    return total if total < 1e300 else math.inf


def rastrigin_branching(x):
    total = 10.0 * x.size
    for value in x:
        total += value**2 - 10 * math.cos(2 * math.pi * value)
    return total if total < 1e300 else math.inf


FUNCTIONS = [
    *(sphere_loop, sphere_arrays, rosenbrock_loop, rosenbrock_arrays, rastrigin_loop),
    *(rastrigin_arrays, ackley_arrays, griewank_loop, sphere_branching, rastrigin_branching),
]


def seconds(action, *arguments, **keywords):
    start = time.process_time()
    action(*arguments, **keywords)
    return time.process_time() - start


def ratios(methods, dims, repeats):
    """Each is of the least CPU times of several runs of 100,000 evaluations, made in turn."""
    settings = [(method, dim) for method in methods for dim in dims]
    print(f"{'':20}{'compiling':>10}", *(f"{m or 'default'} {d}-D".rjust(14) for m, d in settings))
    for function in FUNCTIONS:
        jitted, cells = numba.njit(function), []
        compiling = seconds(opgp.problem, jitted, 2, bounds=(0, 1))
        for method, dim in settings:
            built_in = opgp.problem(function.__name__.partition("_")[0], dim)
            own = opgp.problem(jitted, dim, bounds=(built_in.lower[0], built_in.upper[0]))
            times = [
                [
                    seconds(opgp.minimize, problem, None, method, evaluations=100_000, seed=1)
                    for problem in (own, built_in)
                ]
                for _ in range(repeats)
            ]
            cells.append(np.divide(*np.min(times, axis=0)))
        print(
            f"{function.__name__:20}{compiling:9.1f}s", *(f"{c:14.2f}" for c in cells), flush=True
        )


def family(size):
    @numba.njit
    def misfit(x, t, y):
        return np.sum((x[0] * np.exp(-x[1] * t) + x[2] - y) ** 2)

    def member(k):
        t = np.linspace(0, 1, 100 + k % 7)
        return opgp.problem(misfit, bounds=[(0, 5)] * 3, args=(t, np.exp(-t * k / size)))

    members = [member(0)]
    making = seconds(members.extend, map(member, range(1, size))) / (size - 1)
    for each in members:
        opgp.minimize(each, evaluations=100, seed=1)
    copies = len({each.compiled.landscape for each in members})
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{size:,} members: {copies} compiled, {1e3 * making:.2f} ms each, {peak:.0f} MB in all")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="*", default=[None, "de"])
    parser.add_argument("--dims", nargs="*", type=int, default=[10, 30])
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    family(1000)
    ratios(arguments.methods, arguments.dims, arguments.repeats)
