"""Measures start-up, the gain from a second worker, a search's memory, and time by dimension."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import opgp

GENERATIONS = 8


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def start_up() -> None:
    tiny = "discover --grammar tsri --generations 1 --evaluations 100"
    tiny += " --option candidates=1 --option survivors=1"
    with tempfile.TemporaryDirectory() as folder:

        def command(arguments: str) -> float:
            call = [sys.executable, "-m", "opgp", *arguments.split()]
            cold = os.environ | {"NUMBA_CACHE_DIR": folder}
            return seconds(
                lambda: subprocess.run(call, cwd=folder, env=cold, capture_output=True, check=True)
            )

        print(f"first start, compiling the engine and the training suite: {command(tiny):.1f} s")
        command("minimize rastrigin")
        print(f"a later `opgp minimize rastrigin`: {command('minimize rastrigin'):.1f} s")
        print(f"a later `opgp check de`: {command('check de'):.1f} s")


def workers() -> None:
    def search(count: int) -> float:
        return seconds(
            lambda: opgp.discover(grammar="tsri", generations=GENERATIONS, workers=count)
        )

    opgp.discover(grammar="tsri", generations=4, evaluations=100)
    one, two = search(1), search(2)
    print(f"a search: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f}x")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")


def dimensions() -> None:
    for dim in (10, 30, 100, 300, 1000):
        problem = opgp.problem("rastrigin", dim, instance=1)
        best = min(seconds(lambda p=problem: opgp.minimize(p, method="de")) for _ in range(9))
        print(
            f"DE in {dim:4}-D: {1e3 * best:6.2f} ms a run, {1e5 * best / dim:.1f} ns a coordinate"
        )


if __name__ == "__main__":
    for part in (start_up, workers, dimensions):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
