"""Check your own operators for translation, scale and rotation invariance."""

import opgp


def pull_and_shake(x, best, rng):
    return x + 0.5 * (best - x) + 0.1 * rng.standard_normal(len(x))


# A Python function: its fixed step of 0.1 does not grow with the problem.
print(opgp.check(pull_and_shake))

# A formula: the same idea, with the step taken from the population.
report = opgp.check("x + 0.5*(best - x) + 0.1*randn()*(x1 - x2)")
print(report)
print("TSRI:", report.tsri)
