"""A search under way: its generations, its checkpoints, and the judging at its end."""

import math
import time as clock
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from opgp.catalogue.resolve import as_algorithm
from opgp.discovery.optimisers import verdicts_of
from opgp.discovery.result import Discovery, Entry
from opgp.discovery.running.checkpoint import RunFolder, pause_after_save
from opgp.discovery.running.workers import Workers
from opgp.discovery.scoring import forecast
from opgp.discovery.scoring.calibration import RUNS_AN_ESTIMATE, calibrated, find_references
from opgp.discovery.scoring.fingerprints import fingerprints, note_changes, require_unseen
from opgp.discovery.scoring.judging import scrutiny, tested, validated_front
from opgp.discovery.scoring.scorer import Testbed
from opgp.discovery.scoring.split import MEMBERS, PROBLEMS, UNSCOUTED, Split
from opgp.discovery.scoring.verdict import verdict
from opgp.discovery.search import Search, SearchRequest
from opgp.errors import OpgpError
from opgp.methods.registry import default_method

# Validation and test runs for each optimiser.
_COMPILED_RUNS, _VECTORISED_RUNS, _OTHER_RUNS = (96, 160), (64, 96), (8, 24)
# About how many times those are made: for each finalist, again for the closest, and for baselines.
_VALIDATIONS, _TESTS = 26, 9
# A vectorised function is called for this many runs on one member at once.
_REPEATS = 4
# Above this dimension a covariance matrix is too slow to learn, and CMA-ES is run without.
_FULL_MATRIX = 100
_CLASSIC_METHODS = {"DE/rand/1/bin": "de", "GA": "ga", "PSO": "pso"}


@dataclass(frozen=True)
class Length:
    generations: float
    seconds: float


class RunningSearch:
    """`_state` is always that of a whole generation."""

    def __init__(
        self,
        search: Search,
        request: SearchRequest,
        split: Split,
        length: Length,
        folder: RunFolder,
        show: Callable[[float, str], None],
        settings: Mapping[str, Any],
    ) -> None:
        self._search, self._split, self._length = search, split, length
        self._folder, self._show, self._settings = folder, show, settings
        self._state = folder.state or {"history": [], "seconds": 0.0, "search": None}
        if (done := len(self._state["history"])) > length.generations:
            raise OpgpError(f"cannot resume with generations={length.generations}: {done} are done")
        if done:
            search.restore(self._state["search"])
        self._runs = _VECTORISED_RUNS if request.vectorized else _OTHER_RUNS
        self._runs = _COMPILED_RUNS if request.compiled else self._runs
        repeats = _REPEATS if request.vectorized and search.runs % _REPEATS == 0 else 1
        self._training = Testbed(
            split.training,
            request.seed,
            centred=settings["centred"],
            runs=search.runs,
            repeats=repeats if split.sampled else 0,
        )

    def finish(self, workers: Workers, count: int) -> Discovery:
        """`count` is the number of workers."""
        split, training = self._split, self._training
        # Held-out members are many, and one run on each is enough for a batch.
        once = training.changed(repeats=0, runs=1) if split.sampled else training
        try:
            try:
                everything = once.changed(cases=split.cases)
                if split.own or split.held_out == PROBLEMS:
                    self._identify(everything, workers)
                if "references" not in self._state:
                    self._forecast(everything, workers, count)
                    pilots = list(self._search.baselines().values())
                    scouts = self._settings["score"] != UNSCOUTED
                    references = find_references(everything, workers, pilots, scouts=scouts)
                    self._state = self._state | {"references": references}
                training, validation, test = (
                    calibrated(testbed, split.cases, self._state["references"])
                    for testbed in (
                        training,
                        once.changed(cases=split.validation),
                        once.changed(cases=split.test),
                    )
                )
                self._evolve(training, workers)
            finally:
                if self._state["history"]:
                    self._folder.save(self._state)
            return self._judged(validation, test, workers)
        except KeyboardInterrupt:
            if not self._state["history"]:
                raise
            return self._best_so_far()

    def _identify(self, everything: Testbed, workers: Workers) -> None:
        marks = fingerprints(everything, workers)
        if self._split.held_out in (MEMBERS, PROBLEMS):
            require_unseen(self._split, marks)
        note_changes(self._split, self._state.get("fingerprints", marks), marks)
        self._state = {"fingerprints": marks} | self._state

    def _forecast(self, testbed: Testbed, workers: Workers, count: int) -> None:
        a_run, length = forecast.seconds_a_run(testbed, workers), self._length
        a_generation = a_run * self._search.effort / count
        generations = length.generations
        if a_generation and length.seconds < math.inf:
            generations = min(generations, max(1, math.ceil(length.seconds / a_generation)))
        unknown = sum(case.problem.optimum_value is None for case in testbed.cases)
        validation = max(self._runs[0], len(self._split.validation))
        test = max(self._runs[1], 2 * len(self._split.test))
        others = unknown * RUNS_AN_ESTIMATE + _VALIDATIONS * validation + _TESTS * test
        if a_run:
            forecast.announce(a_run, a_generation * generations, a_run * others / count, count)

    def _share_done(self) -> float:
        shares = [len(self._state["history"]) / self._length.generations]
        shares.append(self._state["seconds"] / max(self._length.seconds, 1e-9))
        return float(max(shares))

    def _evolve(self, testbed: Testbed, workers: Workers) -> None:
        start, next_save = clock.monotonic() - self._state["seconds"], 0.0
        while self._share_done() < 1:
            history = self._state["history"]
            self._search.step(len(history), testbed, workers)
            leader, score = self._search.leader()
            now = clock.monotonic()
            self._state = self._state | {
                "history": [*history, score],
                "seconds": now - start,
                "search": self._search.to_json(),
            }
            if now >= next_save:
                self._folder.save(self._state)
                next_save = now + pause_after_save(clock.monotonic() - now)
            self._show(
                self._share_done(), f"generation {len(history) + 1}, score {score:.2f}: {leader}"
            )

    def _standard_methods(self) -> dict[str, str]:
        """What a user would run instead, by the names that `minimize` takes."""
        problems = [case.problem for case in self._split.test]
        if problems[0].objectives > 1:
            return {}
        dim = max(problem.dim for problem in problems)
        strategy = "box-cma-es" if dim <= _FULL_MATRIX else "sep-cma-es"
        return {"default": default_method(*problems), "CMA-ES": strategy}

    def _judged(self, validation: Testbed, test: Testbed, workers: Workers) -> Discovery:
        self._show(1, "validating and testing")
        split, care = self._split, scrutiny(len(self._state["history"]))
        finalists = self._search.finalists()
        front = validated_front(validation, workers, finalists, care * self._runs[0], split.sampled)
        methods = self._standard_methods()
        baselines = {name: as_algorithm(method) for name, method in methods.items()}
        rivals = {**baselines, **self._search.baselines()}
        sampled = split.held_out in (MEMBERS, PROBLEMS)
        shown, design = tested(test, workers, [*front, *rivals.values()], self._runs[1], sampled)
        ours, theirs = shown[: len(front)], dict(zip(rivals, shown[len(front) :], strict=True))
        return Discovery(
            best=front[-1],
            front=tuple(each.entry for each in ours),
            baselines={name: each.entry for name, each in theirs.items()},
            history=tuple(self._state["history"]),
            test_runs=len(design.cases),
            settings=self._settings,
            verdict=verdict(ours[-1], theirs, methods | _CLASSIC_METHODS, design, split.held_out),
        )

    def _best_so_far(self) -> Discovery:
        self._search.restore(self._state["search"])
        best = self._search.leader()[0]
        entry = Entry(algorithm=best, score=None, error=None, scores={}, verdicts=verdicts_of(best))
        return Discovery(
            best=best,
            front=(entry,),
            baselines={},
            history=tuple(self._state["history"]),
            test_runs=0,
            settings=self._settings,
            interrupted=True,
        )
