"""Tells problems apart by their values at a few fixed points, however they were named or made."""

import hashlib
import logging

import numpy as np

from opgp.discovery.running.workers import Workers
from opgp.discovery.scoring.case import title_of
from opgp.discovery.scoring.scorer import Testbed
from opgp.discovery.scoring.split import Split
from opgp.errors import OpgpError
from opgp.problems.constraints import INFEASIBLE
from opgp.problems.noise import seeded_noise

_POINTS = 3


def _fingerprint(testbed: Testbed, position: int) -> str:
    """Empty if the values say nothing, as on a plateau."""
    problem = testbed.cases[position].problem
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, (_POINTS, problem.dim))
    with seeded_noise(problem, 0):
        values = problem.function(points).ravel()
    telling = values[abs(values) < INFEASIBLE]
    if len(set(telling.tolist())) < 2:
        return ""
    # Other processors may round the last digits differently.
    text = " ".join(f"{number:.8g}" for number in (*telling, *points[0]))
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def fingerprints(testbed: Testbed, workers: Workers) -> list[str]:
    return list(workers.map(_fingerprint, testbed, range(len(testbed.cases))))


def require_unseen(split: Split, marks: list[str]) -> None:
    """`marks` are the fingerprints of `split.cases`."""
    mark_of = dict(zip(map(id, split.cases), marks, strict=True))
    seen = {mark_of[id(case)] for case in (*split.training, *split.validation)} - {""}
    for case in split.test:
        if mark_of[id(case)] in seen:
            raise OpgpError(
                f"{title_of(case.problem)} would be both trained and tested on: one of the "
                "problems has the same values. Remove one of the two."
            )


def note_changes(split: Split, before: list[str], now: list[str]) -> None:
    """A warning and no error, since an objective may be noisy in ways that no seed reaches."""
    for case, old, new in zip(split.cases, before, now, strict=True):
        if old != new:
            logging.getLogger("opgp").warning(
                f"{title_of(case.problem)} gives other values than when this run began. If its "
                "data have changed, the scores will mean little: start again in another folder."
            )
            return
