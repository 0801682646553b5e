"""What each term of `adaptive` is worth: its score on the generated landscapes without that term.

The other numbers stay as they are, so a row shows what the formula leans on, and not the best that
could be had without the term.
"""

import dataclasses
import re

import opgp

ADAPTIVE = opgp.load("adaptive")
DIMS, INSTANCES = (10, 20), range(1, 41)


def rewritten(pattern: str, replacement: str) -> opgp.Algorithm:
    text, count = re.subn(pattern, replacement, str(ADAPTIVE.operator))
    if count != 1:
        raise ValueError(f"{pattern} matches {count} times")
    return opgp.Algorithm(opgp.parse(text), ADAPTIVE.loop)


def in_loop(**changes: object) -> opgp.Algorithm:
    return opgp.Algorithm(ADAPTIVE.operator, dataclasses.replace(ADAPTIVE.loop, **changes))


VARIANTS = {
    "as it is": ADAPTIVE,
    "no push": rewritten(r" \+ [\d.]+\*p\b(?= \+|$)", ""),
    "no memory of the move": rewritten(
        r"p\.next = [^;]+", "p.next = winners(child) - average(child)"
    ),
    "no success rule": rewritten(r"exp\([\d.]+\*average\(f\(child\) < f\(elite\)\)[^)]+\)\*", ""),
    "no pull to the covariance": rewritten(r" \+ \(covariance - C\)/\([^)]+\)", ""),
    "no winners against losers": rewritten(r" \+ \(winners\(outer[^;]+", ""),
    "no round start": rewritten(r"C = state\([^;]+", "C = state(covariance)"),
    "no mirrored pairs": in_loop(mirror=False),
    "comma survival": in_loop(survival="comma"),
    "no restarts": in_loop(restart=False),
}

if __name__ == "__main__":
    scores = [
        opgp.compare(
            VARIANTS, "generated", dim=dim, instances=INSTANCES, runs=1, evaluations=1000 * dim
        ).scores
        for dim in DIMS
    ]
    for name in VARIANTS:
        print(f"{name:26}", *(f"{each[name]:6.2f}" for each in scores))
