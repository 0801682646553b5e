"""What a search gains on a family of problems, on members that it never saw.

`applied` searches each family of that suite, with 200 evaluations a variable. `numpy` searches a
curve fit that is written as a plain vectorised function, with 500. The results and the peers then
run once on each of 100 other members. So do the default and CMA-ES when they are given the region
that a search found, which shows what the rest of that search is worth. Searches that are already
in the folder are not repeated.
`calibration` counts how often the verdict claims a gain for the default over itself.
"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np

import opgp
from opgp.catalogue.resolve import as_algorithm
from opgp.discovery.gp.starts import measuring_its_start
from opgp.discovery.running.workers import open_workers
from opgp.discovery.scoring.case import Case
from opgp.discovery.scoring.judging import Design, Showing, tested
from opgp.discovery.scoring.scorer import Testbed
from opgp.discovery.scoring.verdict import verdict
from opgp.experiments.statistics import LEVEL, signed_rank

PEERS = ["box-adaptive", "cma-es", "scipy-de", "l-shade-fitted", "scipy-de-fitted", "general"]
HELPED = ["box-adaptive", "box-cma-es"]
# A search uses the members below 400.
UNSEEN = range(1000, 1100)
FAMILIES = [problem.name for problem in opgp.suite("applied")]
TIMES = np.linspace(0, 4, 40)
BOUNDS = [(0.5, 3), (0.05, 1.5), (2, 8), (-np.pi, np.pi), (-1, 1), (-0.5, 0.5)]


def oscillation(rows):
    height, damping, frequency, phase, level, slope = rows.T[..., None]
    wave = np.exp(-damping * TIMES) * np.cos(frequency * TIMES + phase)
    return height * wave + level + slope * TIMES


def misfit(rows, readings):
    return np.mean((oscillation(rows) - readings) ** 2, axis=1)


def make_oscillation(k):
    low, high = np.transpose(BOUNDS)
    truth = low + (high - low) * np.random.default_rng(k).uniform(0.1, 0.9, (1, len(low)))
    return opgp.problem(
        misfit, bounds=BOUNDS, args=(oscillation(truth),), vectorized=True, optimum_value=0
    )


def searched(family, name: str, evaluations: int, seed: int, options) -> opgp.Discovery:
    path = options.folder / f"{name.replace('/', '-')}-{seed}-{options.seconds:g}s.json"
    if not path.exists():
        how = {"time": options.seconds, "seed": seed, "workers": options.workers}
        opgp.discover(family, evaluations=evaluations, **how).save(path)
    return opgp.load(path)


def report(family, name: str, evaluations: int, options) -> None:
    found = {f"seed {s}": searched(family, name, evaluations, s, options) for s in options.seeds}
    if options.search_only:
        return
    methods = {label: each.best for label, each in found.items()} | {peer: peer for peer in PEERS}
    for label, each in found.items():
        for helped in HELPED:
            peer = measuring_its_start(as_algorithm(helped))
            loop = dataclasses.replace(peer.loop, region=each.best.loop.region)
            methods[f"{helped}, {label}"] = opgp.Algorithm(peer.operator, loop)
    how = {"instances": UNSEEN, "runs": 1, "evaluations": evaluations, "workers": options.workers}
    comparison = opgp.compare(methods, {name: family}, **how)
    # By method, member and time.
    errors = np.fmin(comparison.curves[:, 0], np.inf).clip(min=comparison.floors[0][:, None])
    logs = dict(zip(methods, np.log10(errors), strict=True))
    shares = comparison.record.marks / evaluations
    print(f"\n{name}:", ", ".join(f"{peer} {logs[peer][:, -1].mean():.2f}" for peer in PEERS))
    for label, each in found.items():
        cells = []
        for peer in PEERS:
            p_value, lower = signed_rank(logs[label][:, -1] - logs[peer][:, -1])
            sign = "=" if p_value >= LEVEL else "+" if lower else "-"
            reached = logs[label].mean(axis=0) <= logs[peer][:, -1].mean()
            cells.append(
                f"{sign}{shares[reached.argmax()]:.2f}" if reached.any() else f"{sign}none"
            )
        helped = ", ".join(f"{n} {logs[f'{n}, {label}'][:, -1].mean():.2f}" for n in HELPED)
        print(
            f"  {label}: {logs[label][:, -1].mean():.2f}, {len(each.history)} generations, "
            f"{each.recommended.size} nodes, rotation {each.recommended.verdicts['rotation']}; "
            f"against each peer, the sign and the share of the budget needed: {' '.join(cells)}\n"
            f"    with {'its' if each.best.loop.region else 'no'} region: {helped}\n"
            f"    {each.verdict}",
            flush=True,
        )


def calibration(trials: int) -> None:
    cases = [Case(opgp.problem("applied/fm", instance=k), 300) for k in range(24)]
    default = [opgp.load("adaptive")]

    def showing(seed: int, sampled: bool) -> tuple[Showing, Design]:
        testbed = Testbed(cases if sampled else cases[:1], seed, centred=True, runs=8)
        (shown,), design = tested(testbed, workers, default, 24, sampled)
        order = np.argsort(design.cases, kind="stable")
        in_order = Showing(shown.entry, shown.scores[order], shown.curve, 0)
        return in_order, Design(design.cases[order], design.problems[order], design.sampled)

    with open_workers(1, compiled=True) as workers:
        for held_out in ("members", "seeds"):
            claims = 0
            for trial in range(trials):
                (ours, design), (theirs, _) = (
                    showing(2 * trial + side, held_out == "members") for side in (0, 1)
                )
                claims += "is better" in verdict(ours, {"default": theirs}, {}, design, held_out)
            print(f"other {held_out}: a gain is claimed in {claims} of {trials} trials")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["applied", "numpy", "calibration"])
    parser.add_argument("--families", nargs="+", default=FAMILIES)
    parser.add_argument("--seconds", type=float, help="300 for applied, 180 for numpy")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--search-only", action="store_true")
    parser.add_argument("--folder", type=Path, default=Path("runs/families"))
    options = parser.parse_args()
    options.seconds = options.seconds or (300 if options.part == "applied" else 180)
    options.folder.mkdir(parents=True, exist_ok=True)
    if options.part == "calibration":
        calibration(options.trials)
    elif options.part == "numpy":
        report(opgp.family(make_oscillation), "oscillation", 500, options)
    else:
        for name in options.families:
            report(name, name, 200 * opgp.problem(name).dim, options)


if __name__ == "__main__":
    main()
