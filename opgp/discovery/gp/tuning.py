"""Moves a candidate's numbers down the slope that pairs of opposite changes show.

A step gains less than a race could confirm, but all the pairs' runs count towards it.
"""

import math
import random

import numpy as np

from opgp.discovery.gp.breeder import Breeder, Candidate, has_members_enough
from opgp.discovery.running.workers import Workers
from opgp.discovery.scoring.scorer import Stage, Testbed, score_batch
from opgp.language.algorithm import Algorithm
from opgp.problems.problem import Array

# With few pairs the slope is mostly noise, and a full step would undo more than it gains.
_RATE, _FULL_PAIRS = 1.2, 24


def tuned(
    candidate: Candidate,
    breeder: Breeder,
    batches: range,
    rng: random.Random,
    testbed: Testbed,
    workers: Workers,
) -> Candidate:
    """Each pair runs on a batch of its own."""
    count = breeder.numbers(candidate)
    steps = np.array([[rng.gauss(0, 1) for _ in range(count)] for _ in batches])

    def trial(step: Array) -> Algorithm:
        moved = breeder.moved(candidate, step.tolist()).algorithm
        return moved if has_members_enough(moved) else candidate.algorithm

    jobs = (
        (trial(sign * step), Stage.TRAINING, number)
        for step, number in zip(steps, batches, strict=True)
        for sign in (1, -1)
    )
    scores = np.array([each.mean() for each in workers.map(score_batch, testbed, jobs)])
    gains = scores[1::2] - scores[::2]
    slope = gains @ steps / len(steps) / max(math.sqrt(np.mean(gains**2)), 1e-9)
    rate = _RATE * min(1.0, math.sqrt(len(steps) / _FULL_PAIRS))
    return breeder.moved(candidate, (rate * slope).tolist())
