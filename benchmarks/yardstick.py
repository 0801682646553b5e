"""Searches of the grammar adaptive, and random sampling for as long, judged on BBOB.

Each search starts from random formulas, and trains on the generated landscapes in 10-D. Its
recommended operator then runs once on instances 1 to 15 of the 24 functions, with 10,000
evaluations. Searches that are already in the folder are not repeated.
"""

import argparse
from pathlib import Path

from ablation import variant

import opgp


def searched(name: str, seed: int, seconds: float, folder: Path) -> Path:
    path = folder / f"{name}-{seed}-{seconds:g}s.json"
    if not path.exists():
        with variant(name):
            found = opgp.discover("generated", grammar="adaptive", dim=10, time=seconds, seed=seed)
        found.best.save(path)
        print(
            f"{name} {seed}: {len(found.history)} generations, {found.recommended.size} nodes, "
            f"{found.recommended.score:.2f} on held-out landscapes\n  {found.best}",
            flush=True,
        )
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1200)
    parser.add_argument("--seeds", type=int, nargs="*", default=[1, 2, 3])
    parser.add_argument("--random-seeds", type=int, nargs="*", default=[1])
    parser.add_argument("--search-only", action="store_true")
    parser.add_argument("--folder", type=Path, default=Path("runs/yardstick"))
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    seeds = {"full": options.seeds, "random-sampling": options.random_seeds}
    found = [
        searched(name, seed, options.seconds, options.folder)
        for name in seeds
        for seed in seeds[name]
    ]
    if options.search_only:
        return
    comparison = opgp.compare(found, "bbob", dim=10, instances=range(1, 16), runs=1)
    for label, score in comparison.scores.items():
        print(f"{label:28} {score:.2f}")


if __name__ == "__main__":
    main()
