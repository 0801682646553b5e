"""What each part of the search is worth: held-out scores at equal search time, with parts off.

python benchmarks/ablation.py [--seconds 60] [--seeds 3] [VARIANT ...]
"""

import argparse
import contextlib
import math
import statistics
from unittest import mock

import opgp
from opgp.discovery import _evolution, _race

VARIANTS = {
    "full": [],
    # Every candidate is a new random sentence in a random loop. They still race.
    "random-sampling": [(_evolution, "_IMMIGRANTS", 1), (_evolution, "_TUNING_INTERVAL", 10**9)],
    "no-tuning": [(_evolution, "_TUNING_INTERVAL", 10**9)],
    "no-niches": [(_evolution, "_NICHE_SHARE", 1)],
    "no-racing": [(_race, "_BENEFIT_OF_DOUBT", math.inf)],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variants", nargs="*", help=", ".join(VARIANTS))
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    opgp.discover(generations=4, evaluations=100)  # compiles
    for name in options.variants or VARIANTS:
        with contextlib.ExitStack() as stack:
            for change in VARIANTS[name]:
                stack.enter_context(mock.patch.object(*change))
            seeds = range(1, options.seeds + 1)
            scores = [opgp.discover(time=options.seconds, seed=s).recommended.score for s in seeds]
        print(
            f"{name:16} {statistics.mean(scores):6.2f} ", *(f"{s:6.2f}" for s in scores), flush=True
        )


if __name__ == "__main__":
    main()
