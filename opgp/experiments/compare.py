"""`opgp.compare`."""

from typing import Any

from opgp.discovery.running.checkpoint import RunFolder
from opgp.discovery.running.progress import showing_progress
from opgp.errors import whole_number
from opgp.experiments.comparison import FILES, Comparison
from opgp.experiments.experiment import Experiment, run_experiment
from opgp.experiments.inputs import read_methods, read_problems
from opgp.files import PathLike
from opgp.methods.minimize import checked_evaluations


def compare(
    methods: Any,
    problems: Any,
    *,
    runs: int = 30,
    seed: int = 1,
    evaluations: int = 10_000,
    population: int | None = None,
    dim: int | None = None,
    instances: Any = None,
    bounds: Any = None,
    vectorized: bool = False,
    on_error: str = "raise",
    workers: Any = None,
    out: PathLike | None = None,
    resume: bool = False,
    progress: bool | None = None,
) -> Comparison:
    """Run every method on every problem with the same budget, and test each against the first.

    methods: a list of what `minimize` takes as a method, or a dict of them by label. A pair
        `(method, options)` sets its options.
    problems: a list or dict of problems, families, names, suites, or objectives with `bounds`.
    runs: how many times each method runs on each instance, or each member of a family.
    population: one size for all methods. By default each has its own.
    instances: instance numbers, such as `range(1, 6)`. A problem's instances are pooled.
        They also choose a family's members: by default all, or the first 20 if it has no end.
    workers: a count, an executor, a Dask client or its address. By default, every core.
    out: a folder for checkpoints, tables, plots and the report. `resume` continues in it.
    progress: whether to show a progress bar. By default, in a terminal or a notebook.

    After Ctrl-C the result holds the runs that all methods have made, and is marked `interrupted`.
    """
    experiment = Experiment(
        read_methods(methods, population),
        read_problems(
            problems, instances, dim, bounds=bounds, vectorized=vectorized, on_error=on_error
        ),
        runs=whole_number("runs", runs, 1),
        seed=whole_number("seed", seed, 0),
        evaluations=checked_evaluations(evaluations),
    )
    settings = {} if out is None else experiment.settings()
    with RunFolder(
        out, "comparison", settings, resume, outputs=FILES, packages=experiment.packages
    ) as folder:
        with showing_progress(progress) as show:
            comparison = Comparison(run_experiment(experiment, workers, show, folder))
        if folder.path and not comparison.interrupted:
            comparison.write_folder(folder.path)
    return comparison
