"""Audits a whole optimiser as a black box, by the points that it evaluates.

An invariant optimiser with a fixed seed evaluates the images of the same points when the problem
is translated or scaled.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from opgp.errors import OpgpError, whole_number
from opgp.invariance.audit import runs
from opgp.invariance.audit.report import Audit, CentreBias
from opgp.invariance.audit.runs import (
    HALF_WIDTH,
    TOLERANCE,
    Coordinates,
    Run,
    Trajectory,
    Trial,
    read_run,
)
from opgp.invariance.report import PASSED, REFUTED, UNKNOWN, Counterexample, Verdict
from opgp.language.interpreter import Array
from opgp.tracing.randomness import GLOBAL_GENERATORS, preserved
from opgp.tracing.roles import function_name

_FACTORS = (1e-3, 1e3)
# A departure counts if this many runs, in frames that differ by more than rounding, repeat it.
_NUDGES, _NUDGE = 4, 1e-11
_LEAST_POINTS = 5
# A run that rounding derails passes if it first answered the objective with this many points.
_LEAST_ANSWERS = 20
_BIAS_RATIO, _SOLVED = 10, 1e-8
# Runs on each side, and the pairs of them that the centred run must win. By chance it does so in
# under 5% and 1% of audits (the rank-sum test). The second stage is for a large ratio in doubt.
_BIAS_STAGES = {5: 21, 15: 169}
_LARGEST_RECORD = 20_000_000


@dataclass(frozen=True)
class _Baseline:
    trial: Trial
    record: Trajectory
    # The first point that depends on the objective's values, if any does.
    answers_from: int | None
    # Where a closing local search by finite differences starts, if there is one.
    polish_from: int | None


def audit(run: Run | str, *, dim: int = 10, evaluations: int = 3_000, seed: int = 1) -> Audit:
    """Test `run(objective, lower, upper, seed)`, which minimises `objective` within the bounds.

    The objective takes one point, or several as rows. A run is cut off after `evaluations`.
    """
    optimizer = read_run(run)
    dim = whole_number("dim", dim, 1, 10_000)
    evaluations = whole_number("evaluations", evaluations, 50, _LARGEST_RECORD // max(dim, 20))
    seed = whole_number("seed", seed, 0, 2**31 - 1 - min(_BIAS_STAGES))
    rng = np.random.default_rng(seed)
    trials = _trials(optimizer, dim, seed, evaluations, rng)
    shifts = [
        rng.permutation(np.arange(3, 3 + dim)) * rng.choice([-k, k], dim) for k in (1.0, 100.0)
    ]
    frames = {
        "translation": [Coordinates(shift=shift) for shift in shifts],
        "scale": [Coordinates(factor=factor) for factor in _FACTORS],
    }
    with preserved(GLOBAL_GENERATORS):
        records, notes = _first_runs(trials)
        if obstacle := next(filter(None, map(_obstacle, records, records.values())), None):
            verdicts = [Verdict(UNKNOWN, obstacle)] * 2
        else:
            baselines = list(map(_baseline, records, records.values()))
            verdicts = [_verdict(name, baselines, images) for name, images in frames.items()]
        bias = _centre_bias(trials[0], rng)
    notes.insert(0, f"{dim} dimensions, and at most {evaluations:,} evaluations a run")
    if any(record.cut_off for record in records.values()):
        notes.append("runs were cut off there, so what the optimiser does later was not seen")
    return Audit(function_name(optimizer), verdicts[0], verdicts[1], bias, tuple(notes))


def _trials(
    optimizer: Run, dim: int, seed: int, evaluations: int, rng: np.random.Generator
) -> list[Trial]:
    """A centred cube, and two boxes whose centre is not 0 and whose sides are unequal.

    The first of these holds the origin. The second lies to one side of it in each coordinate.
    """
    corner = np.full(dim, HALF_WIDTH)
    layout = np.random.default_rng(dim)
    near, far = layout.uniform(1, 3, (2, dim)), layout.uniform(6, 12, (2, dim))
    sides = np.sort((-1) ** np.arange(dim) * [near[1], far[1]], axis=0).round(1)
    first, second = _off_centre(rng, dim), _off_centre(rng, dim)
    problems = [
        (runs.ellipsoid, -corner, corner, first),
        (runs.rastrigin, -near[0].round(1), far[0].round(1), second),
        (runs.well, sides[0], sides[1], -first),
    ]
    trials = []
    for k, (function, lower, upper, place) in enumerate(problems):
        optimum = (upper + lower + place * (upper - lower)) / 2
        trials.append(Trial(optimizer, function, lower, upper, optimum, seed + k, evaluations))
    return trials


def _off_centre(rng: np.random.Generator, dim: int) -> Array:
    """A place in a box, as a share of the way from its centre to a bound."""
    return np.copysign(rng.uniform(0.2, 0.8, dim), rng.normal(size=dim))


def _first_runs(trials: list[Trial]) -> tuple[dict[Trial, Trajectory], list[str]]:
    """The runs that work, and a note on each of the others. The one on the cube has to work."""
    records, notes = {}, []
    for trial in trials:
        record = trial.record()
        if not record.error:
            records[trial] = record
            continue
        failure = (
            f"failed after {len(record.points):,} evaluations: "
            f"{type(record.error).__name__}: {record.error}"
        )
        if not records:
            call = f"{function_name(trial.run)}(objective, lower, upper, seed)"
            raise OpgpError(f"{call} {failure}") from record.error
        name = trial.function.__name__
        notes.append(f"the {name} function in an off-centre box is left out, as the run {failure}")
    return records, notes


def _distinct(record: Trajectory) -> int:
    return len(np.unique(np.round(np.array(record.points) / TOLERANCE), axis=0))


def _obstacle(trial: Trial, record: Trajectory) -> str | None:
    if not record.points:
        return "it never called the objective in this process"
    control = trial.record(follow=record)
    if control.agreed < len(record.points):
        return (
            f"the run is not repeatable: with the same seed and problem, evaluation "
            f"{control.agreed + 1:,} differs. Pass the seed on to the optimiser."
        )
    if _distinct(record) < _LEAST_POINTS:
        return f"the run is stagnant: it evaluates fewer than {_LEAST_POINTS} different points"
    return None


def _baseline(trial: Trial, record: Trajectory) -> _Baseline:
    # With every ranking turned round, a run differs as soon as it takes any notice of values.
    top = max(filter(np.isfinite, record.values), default=0.0)
    contrary = trial.record(follow=Trajectory(record.points, [1 + top - v for v in record.values]))
    answers_from = contrary.agreed if contrary.departed else None
    return _Baseline(trial, record, answers_from, _polish_start(record, answers_from))


def _polish_start(record: Trajectory, answers_from: int | None) -> int | None:
    """Where the run turns to finite differences for good, after a search of another kind."""
    moves = np.abs(np.diff(record.points, axis=0))
    changed = np.count_nonzero(moves, axis=1)
    probes = (moves.max(axis=1) < TOLERANCE) & (changed >= 1) & (changed <= 2)
    if answers_from is None or not probes.any():
        return None
    start = int(probes.argmax())
    return start if start >= answers_from + _LEAST_ANSWERS and probes[start:].mean() > 0.4 else None


def _verdict(name: str, baselines: list[_Baseline], frames: list[Coordinates]) -> Verdict:
    compared, doubt, remark = 0, None, None
    for baseline in baselines:
        for frame in frames:
            image = baseline.trial.record(frame, follow=baseline.record)
            polishing = baseline.polish_from is not None and image.agreed >= baseline.polish_from
            if image.departed and _is_systematic(baseline, frame, image):
                if not polishing:
                    return _refutation(name, baseline, frame, image)
                remark = (
                    "the run ends with a local search by finite differences, which is not "
                    "invariant, and is left out of this verdict"
                )
            elif image.departed:
                remark = remark or "some runs were compared only until rounding drove them apart"
            elif image.agreed < len(baseline.record.points) and not image.error:
                remark = remark or "some runs stopped sooner than on the original problem"
            if not doubt and (cause := _doubt(baseline, image)):
                doubt = f"on the {baseline.trial.function.__name__} function, {cause}"
            compared += image.agreed
    if doubt:
        return Verdict(UNKNOWN, doubt)
    reason = f"it evaluated the images of the same points, {compared:,} in all"
    if all(baseline.answers_from is None for baseline in baselines):
        remark = "none of its points depends on the values of the objective"
    return Verdict(PASSED, reason, remark=remark, trials=len(baselines) * len(frames))


def _doubt(baseline: _Baseline, image: Trajectory) -> str | None:
    """Why this run, which refutes nothing, is no evidence of invariance either."""
    record, start = baseline.record, baseline.answers_from
    if image.error:
        error = f"{type(image.error).__name__}: {image.error}"
        return f"it failed on the transformed problem, with {error}"
    if start is None and _distinct(record) <= len(record.points) / 2:
        return "the run is stagnant: it keeps evaluating the same points"
    if (
        start is not None
        and _distinct(record) < _distinct(Trajectory(record.points[: start or 1])) + 2
    ):
        return "the run is stagnant: it never leaves its first points"
    if image.agreed < min(len(record.points), (start or 0) + _LEAST_ANSWERS):
        cause = "rounding drives its runs apart" if image.departed else "a transformed run stopped"
        return f"{cause} after {image.agreed:,} evaluations, too soon to tell"
    return None


def _is_systematic(baseline: _Baseline, frame: Coordinates, image: Trajectory) -> bool:
    """Whether both runs keep to their own points when the frames change slightly.

    If chaos or a broken tie had parted them, a change larger than rounding would move them too.
    One round uses the objective's true values, as finite differences need them to fit exactly.
    """
    trial, place = baseline.trial, image.agreed
    original = Trajectory(baseline.record.points[: place + 1], baseline.record.values)
    departure = Trajectory(image.points, baseline.record.values)
    gap = np.abs(original.points[place] - departure.points[place]).max()
    rng = np.random.default_rng(0)
    for turn in range(_NUDGES):
        shift, stretch = _NUDGE * rng.normal(size=len(trial.optimum)), 1 + _NUDGE * rng.normal()
        for start, record in ((Coordinates(), original), (frame, departure)):
            nudged = Coordinates(start.shift + start.factor * shift, start.factor * stretch)
            again = trial.record(nudged, follow=record, true_values=turn == 0)
            if len(again.points) <= place:
                return False
            if not np.abs(again.points[place] - record.points[place]).max() <= gap / 300:
                return False
    return True


def _refutation(name: str, baseline: _Baseline, frame: Coordinates, image: Trajectory) -> Verdict:
    trial, place = baseline.trial, image.agreed
    dim = len(trial.optimum)
    example = Counterexample(
        dimension=dim,
        inputs={
            "lower": trial.lower.tolist(),
            "upper": trial.upper.tolist(),
            "evaluation": place + 1,
        },
        draws=(("seed", trial.seed),),
        transformation=frame.factor if name == "scale" else np.asarray(frame.shift).tolist(),
        actual=frame.out(image.points[place]).tolist(),
        expected=frame.out(baseline.record.points[place]).tolist(),
    )
    reason = (
        f"on the {'scaled' if name == 'scale' else 'translated'} {trial.function.__name__} "
        f"function, evaluation {place + 1:,} is not at the image of the original run's point"
    )
    return Verdict(REFUTED, reason, counterexample=example)


def _centre_bias(model: Trial, rng: np.random.Generator) -> CentreBias | None:
    dim = len(model.optimum)
    errors: tuple[list[float], list[float]] = ([], [])
    for count, needed in _BIAS_STAGES.items():
        for k in range(len(errors[0]), count):
            optima = np.zeros(dim), HALF_WIDTH * _off_centre(rng, dim)
            for side, optimum in zip(errors, optima, strict=True):
                record = dataclasses.replace(
                    model, function=runs.sphere, optimum=optimum, seed=model.seed + k
                ).record()
                values = list(filter(np.isfinite, record.values))
                if record.error or not values:
                    return None
                side.append(min(values))
        centred, moved = np.median(errors, axis=1).tolist()
        ratio = max(moved, _SOLVED) / max(centred, _SOLVED)
        biased = ratio > _BIAS_RATIO and int(np.less.outer(*errors).sum()) >= needed
        if biased or ratio <= _BIAS_RATIO:
            break
    return CentreBias(centred=centred, moved=moved, ratio=ratio, biased=biased, runs=count)
