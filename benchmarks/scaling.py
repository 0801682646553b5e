"""Measures CPU time and peak memory at ten times a search's dimension, population and length.

    python benchmarks/scaling.py [tree mep weights graph comparison]

Each measurement has a process of its own, and checkpoints are on. Only the search is timed: the
testing that follows it has a fixed number of runs. A tenfold population gets a tenfold budget, so
that it lasts as many generations.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

import opgp
from opgp.discovery import driver
from opgp.experiments import compare

USUAL = {"dim": 10, "population": 100, "length": 1}
OPTIONS = {
    "tree": {"candidates": 16, "survivors": 6},
    "mep": {"candidates": 16, "survivors": 6},
    "weights": {"candidates": 10, "runs": 4},
    "graph": {"candidates": 4, "structures": 2, "runs": 2},
}
KINDS = (*OPTIONS, "comparison")


class Searched(Exception):
    """Ends a run where the timed part does."""


def search(kind: str, dim: int, population: int, length: int) -> None:
    with tempfile.TemporaryDirectory() as out:
        shared = {"dim": dim, "evaluations": 50 * population, "workers": 1, "out": out}
        try:
            if kind == "comparison":
                with mock.patch.object(compare, "Comparison", side_effect=Searched):
                    methods, runs = ["de", "ga", "pso"], 30 * length
                    opgp.compare(methods, "rastrigin", runs=runs, population=population, **shared)
            size = {"population": population}
            options = OPTIONS[kind] | ({"loop": size} if kind in ("tree", "mep") else size)
            with mock.patch.object(driver, "validated_front", side_effect=Searched):
                opgp.discover(
                    "rastrigin", genome=kind, options=options, generations=6 * length, **shared
                )
        except Searched:
            pass


def measure(kind: str, sizes: dict[str, int]) -> tuple[float, int]:
    search(kind, 2, 10, 1)  # loads the kernels
    start = time.process_time()
    search(kind, **sizes)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS, metavar="|".join(KINDS))
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as fresh:
        for kind in parser.parse_args().kinds:
            usual, memory = fresh.submit(measure, kind, USUAL).result()
            print(f"{kind}: {usual:.2f} s, {memory} MiB")
            for name, size in USUAL.items():
                seconds, memory = fresh.submit(measure, kind, USUAL | {name: 10 * size}).result()
                print(
                    f"  10 x {name:11}{seconds / usual:5.1f} x the time, {memory} MiB", flush=True
                )


if __name__ == "__main__":
    main()
