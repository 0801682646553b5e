"""Kills runs with SIGKILL at random moments, resumes them, and compares the results.

    python benchmarks/kill.py [tree mep weights graph comparison] [--kills 20]

Runs are forked from this process, so that the kills land in the work and not in the imports.
"""

import argparse
import itertools
import multiprocessing
import random
import sys
import tempfile
import time
from pathlib import Path

import opgp

SEARCHES = {
    "tree": {"generations": 12, "options": {"candidates": 16, "survivors": 6}},
    "mep": {"generations": 12, "options": {"candidates": 16, "survivors": 6}},
    "weights": {"generations": 20, "options": {"candidates": 10, "population": 20}},
    "graph": {"generations": 5, "options": {"candidates": 4, "structures": 2, "runs": 2}},
}
KINDS = (*SEARCHES, "comparison")
PROBLEMS = ["sphere", "rastrigin"]


def run(kind: str, folder: Path, workers: object = 2) -> bytes:
    """Start or resume a small run, and return its main result file."""
    shared = {"dim": 5, "seed": 7, "workers": workers, "out": folder, "resume": True}
    if kind == "comparison":
        opgp.compare(["de", "ga", "pso"], PROBLEMS, runs=100, evaluations=100_000, **shared)
        return (folder / "runs.csv").read_bytes()
    opgp.discover(PROBLEMS, genome=kind, evaluations=600, **SEARCHES[kind], **shared)
    return (folder / "discovery.json").read_bytes()


def survives(kind: str, kills: int, rng: random.Random, root: Path) -> bool:
    expected, start = run(kind, root / "first", 1), time.monotonic()
    same = [run(kind, root / "second", 1) == expected]
    seconds, killed, checkpointed = time.monotonic() - start, 0, 0
    # A run that ends before all kills are dealt is compared, and another one starts.
    for folder in (root / str(number) for number in itertools.count()):
        while killed < kills:
            process = multiprocessing.get_context("fork").Process(target=run, args=(kind, folder))
            process.start()
            process.join(rng.uniform(0, seconds / 2))
            process.kill()
            process.join()
            if process.exitcode != -9:
                same.append(process.exitcode == 0)
                break
            killed += 1
            checkpointed += any(folder.glob("checkpoint*.json"))
        same.append(run(kind, folder, 1) == expected)
        if killed == kills:
            break
    verdict = "same result" if all(same) else "DIFFERENT RESULT"
    print(f"{kind}: {killed} kills, {checkpointed} after a checkpoint: {verdict}", flush=True)
    return all(same) and checkpointed > 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS, metavar="|".join(KINDS))
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as root:
        rng = random.Random(options.seed)
        results = [survives(kind, options.kills, rng, Path(root, kind)) for kind in options.kinds]
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
