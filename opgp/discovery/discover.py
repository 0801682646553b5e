"""`opgp.discover`: reads its arguments, and sets a search going."""

import importlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from opgp.discovery.driver import Length, RunningSearch
from opgp.discovery.result import Discovery
from opgp.discovery.running.checkpoint import RunFolder, recorded_settings
from opgp.discovery.running.progress import showing_progress
from opgp.discovery.running.workers import open_workers, worker_count
from opgp.discovery.scoring.case import Case
from opgp.discovery.scoring.split import MEMBERS, PROBLEMS, CaseReader, Split, describe, score_name
from opgp.discovery.search import PLAIN_GRAMMAR, Search, SearchRequest
from opgp.errors import one_of, real_number, whole_number
from opgp.files import PathLike
from opgp.genomes.grammar.reader import load_grammar
from opgp.invariance.proof.prover import required
from opgp.methods.minimize import checked_seed, merged_options

GENOMES = {
    "tree": ("gp.evolution", "Evolution"),
    "mep": ("gp.evolution", "Evolution"),
    "weights": ("autov", "AutoV"),
    "graph": ("ag_gea.search", "GraphSearch"),
}
# Each gives values to the arguments that the caller leaves out.
PRESETS: dict[str, dict[str, Any]] = {
    "autov": {
        "genome": "weights",
        "problems": "rastrigin",
        "dim": 30,
        "evaluations": 10_000,
        "generations": 1000,
        "centred": True,
        "options": {"finalists": 1},
    }
}
BEST_FILE, DISCOVERY_FILE, REPORT_FILE = "best.json", "discovery.json", "report.html"
# A rule that learns is trained in several dimensions, so that its rates suit any.
_GENERAL_DIMS = (6, 12)


def discover(
    problems: Any = None,
    bounds: Any = None,
    *,
    test: Any = None,
    vectorized: bool = False,
    dim: int | Sequence[int] | None = None,
    evaluations: int | Sequence[int] | None = None,
    centred: bool | None = None,
    grammar: PathLike | None = None,
    genome: str | None = None,
    preset: str | None = None,
    initial: Any = (),
    require: str | Iterable[str] = (),
    options: Mapping[str, Any] | None = None,
    generations: int | None = None,
    time: float | None = None,
    seed: int = 1,
    workers: Any = None,
    out: PathLike | None = None,
    resume: bool = False,
    on_error: str = "raise",
    progress: bool | None = None,
) -> Discovery:
    """Evolve an operator, and test it beside the default and CMA-ES on runs that it never saw.

    problems: a family, a list or dict of problems, names of problems or suites, or objectives with
        `bounds`. By default, the suite "generated" in 6 and 12 dimensions. On a benchmark,
        each run gets a new instance, unless `centred`.
    test: other problems to test on. By default, members are held out.
    grammar: a name or a TOML file. By default, one that suits the problems.
    dim, evaluations: one value or several; every combination is trained on.
    genome: "tree" (the default), "mep", "weights" or "graph". `options` are its settings.
    preset: "autov" is the protocol of that paper.
    initial: operators to start from, beside random ones and, on your own problems, known ones.
    require: invariances that every candidate must be proved to have, such as "tsri".
    generations, time: the search stops at whichever comes first. `time` is in seconds.
    workers: a count, an executor, a Dask client or a scheduler's address. By default, all cores.
    out: a folder for checkpoints and results. `resume` continues, or extends, the run in it.
    progress: whether to show a progress bar. By default, in a terminal or a notebook.

    Ctrl-C ends the search, and returns the best so far with `interrupted` set.
    """
    defaults = {} if preset is None else PRESETS[one_of("preset", preset, PRESETS)]

    def chosen(name: str, value: Any) -> Any:
        return defaults.get(name) if value is None else value

    recorded = recorded_settings(out if resume else None)
    # A run from before there were held-out members goes on with the defaults of its day.
    earlier = recorded.get("search", {}) if recorded and "held_out" not in recorded else None
    grammar = PLAIN_GRAMMAR if grammar is None and earlier is not None else grammar
    genome = one_of("genome", chosen("genome", genome) or "tree", GENOMES)
    problems, dim = chosen("problems", problems), chosen("dim", dim)
    centred = bool(chosen("centred", centred))
    if problems is None:
        learns = genome == "tree" and (grammar is None or load_grammar(grammar).learns)
        problems = "generated" if learns else "training"
        dim = _GENERAL_DIMS if learns and dim is None and bounds is None else dim
    reader = CaseReader(bounds, vectorized, dim, chosen("evaluations", evaluations), on_error)
    split = reader.split(problems, test, centred=centred, divides=earlier is None)
    request = SearchRequest(
        cases=split.training,
        genome=genome,
        grammar=grammar,
        initial=initial if isinstance(initial, list | tuple) else [initial],
        require=required([require] if isinstance(require, str) else require),
        options=defaults.get("options", {}) | merged_options(options, None),
        seed=checked_seed(seed),
        several_budgets=isinstance(evaluations, Sequence) and len(set(evaluations)) > 1,
        dims=frozenset(case.problem.dim for case in split.cases),
        own=split.own,
        earlier=earlier,
    )
    module, name = GENOMES[genome]
    search: Search = getattr(importlib.import_module(f"opgp.discovery.{module}"), name)(request)
    length = _length(chosen("generations", generations), time, search, split.training)
    settings = {
        "genome": genome,
        "seed": request.seed,
        "problems": describe(split.training, split.sampled),
        **(_held_out(split) if earlier is None else {}),
        "centred": centred,
        "require": list(request.require),
        "score": score_name(split.cases, recorded.get("score")),
        "search": search.settings(),
    }
    outputs = (BEST_FILE, DISCOVERY_FILE, REPORT_FILE)
    with (
        RunFolder(out, "discovery", settings, resume, outputs=outputs) as folder,
        open_workers(workers, compiled=all(case.problem.compiled for case in split.cases)) as pool,
        showing_progress(progress) as show,
    ):
        shown = json.loads(json.dumps(settings))
        run = RunningSearch(search, request, split, length, folder, show, shown)
        found = run.finish(pool, worker_count(workers))
        # An interruption leaves the results of an earlier, finished search alone.
        if folder.path and not (found.interrupted and (folder.path / DISCOVERY_FILE).exists()):
            found.best.save(folder.path / BEST_FILE)
            if not found.interrupted:
                found.save(folder.path / DISCOVERY_FILE)
    return found


def _held_out(split: Split) -> dict[str, Any]:
    settings: dict[str, Any] = {"held_out": split.held_out}
    if split.sampled:
        settings["validation"] = describe(split.validation, pooled=True)
    if split.held_out in (MEMBERS, PROBLEMS):
        settings["test"] = describe(split.test, pooled=True)
    return settings


def _length(
    generations: int | None, time: float | None, search: Search, cases: Sequence[Case]
) -> Length:
    seconds = math.inf if time is None else real_number("time", time, 0)
    if generations is not None:
        return Length(whole_number("generations", generations, 1), seconds)
    if time is not None:
        return Length(math.inf, seconds)
    # Longer runs get fewer generations, down to a quarter, so that the wait stays tolerable.
    work = np.mean([case.problem.dim * case.evaluations for case in cases]) / (10 * 10_000)
    return Length(math.ceil(search.generations / min(max(work, 1), 4)), seconds)
