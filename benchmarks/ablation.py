"""What each part of the search is worth: held-out scores on the training suite, with parts off.

Every search stops once it has spent the same number of objective evaluations, so the result does
not depend on the machine or on its load.
"""

import argparse
import contextlib
import dataclasses
import math
import statistics
import types
from collections.abc import Iterator
from typing import Any
from unittest import mock

import opgp
from opgp.discovery import driver
from opgp.discovery.gp import breeder, evolution
from opgp.discovery.scoring import race
from opgp.discovery.scoring.scorer import Testbed

_LOOP_GENES = evolution.loop_genes
_NO_TUNING_STEP = evolution.Evolution, "_tune", lambda *_: None
VARIANTS = {
    "full": [],
    "no-tuning": [(breeder, "_NUDGES", 0), _NO_TUNING_STEP],
    "no-niches": [(evolution, "_NICHE_SHARE", 1)],
    "no-racing": [(race, "_BENEFIT_OF_DOUBT", math.inf)],
    "fixed-loop": [
        (
            evolution,
            "loop_genes",
            lambda _, *how: _LOOP_GENES(dataclasses.asdict(opgp.Loop()), *how),
        )
    ],
    # Every candidate is a new random sentence in a random loop. They still race.
    "random-sampling": [(evolution, "_IMMIGRANTS", 1), _NO_TUNING_STEP],
}


@contextlib.contextmanager
def variant(name: str) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for change in VARIANTS[name]:
            stack.enter_context(mock.patch.object(*change))
        yield


def search(evaluations: float, seed: int, workers: int | None) -> opgp.Discovery:
    """A search without state, with a clock that counts objective evaluations."""
    spent, outcomes = list[float](), Testbed.outcomes

    def counted(*args: Any) -> Any:
        found = outcomes(*args)
        spent.append(sum(count for _, count in found.values()))
        return found

    clock = types.SimpleNamespace(monotonic=lambda: sum(spent))
    with (
        mock.patch.object(Testbed, "outcomes", counted),
        mock.patch.object(driver, "clock", clock),
    ):
        return opgp.discover(grammar="tsri", time=evaluations, seed=seed, workers=workers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variants", nargs="*", help=", ".join(VARIANTS))
    parser.add_argument("--evaluations", type=float, default=6e8)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4])
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    # Random sampling has its turn in yardstick.py.
    for name in options.variants or [name for name in VARIANTS if name != "random-sampling"]:
        with variant(name):
            found = [search(options.evaluations, seed, options.workers) for seed in options.seeds]
        scores = [each.recommended.score for each in found]
        generations = statistics.mean(len(each.history) for each in found)
        summary = f"{name:16} {generations:4.0f} generations, mean {statistics.mean(scores):6.2f}:"
        print(summary, *(f"{score:6.2f}" for score in scores), flush=True)


if __name__ == "__main__":
    main()
