"""Times the default search on two threads and on a local Dask cluster of two workers.

    python benchmarks/cluster.py [--generations N] [--repeats 1]

The scheduler, the workers and the search share the machine's cores. Start-up is not timed.
"""

import argparse
import statistics
import sys
import time

import psutil
from distributed import Client, LocalCluster

import opgp


def cpu_seconds() -> float:
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return sum(sum(process.cpu_times()[:2]) for process in family)


def timed(workers: object, generations: int | None) -> tuple[float, float, str]:
    opgp.discover(
        grammar="tsri", evaluations=200, generations=1, seed=2, workers=workers, progress=False
    )
    wall, cpu = time.perf_counter(), cpu_seconds()
    found = opgp.discover(grammar="tsri", generations=generations, workers=workers, progress=False)
    return time.perf_counter() - wall, cpu_seconds() - cpu, f"{found} {found.history}"


def local_cluster() -> LocalCluster:
    """Two worker processes on loopback, with no dashboard."""
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )


def on_cluster(generations: int | None) -> tuple[float, float, str]:
    with local_cluster() as cluster, Client(cluster) as client:
        return timed(client, generations)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, help="by default, as many as the search takes")
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    walls, cpus, results = [], [], set()
    for _ in range(options.repeats):
        threads, dask = timed(2, options.generations), on_cluster(options.generations)
        for name, (wall, cpu, result) in (("threads", threads), ("Dask", dask)):
            print(f"{name:8}{wall:7.1f} s, {cpu:6.1f} s of CPU", flush=True)
            results.add(result)
        walls.append(dask[0] / threads[0] - 1)
        cpus.append(dask[1] / threads[1] - 1)
    print(
        f"Dask's overhead: {statistics.median(walls):.1%} of wall time, "
        f"{statistics.median(cpus):.1%} of CPU time; "
        f"{'same result' if len(results) == 1 else 'DIFFERENT RESULTS'}"
    )
    sys.exit(len(results) > 1)


if __name__ == "__main__":
    main()
