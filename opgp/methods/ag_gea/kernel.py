"""Runs the steps of a block graph, generation after generation.

Every block has a slot for each solution that it puts out. A slot of a population or a variation
block is a row of the table `current`. A slot of a tournament or a selection only names such a row,
so that choosing a solution copies nothing.
"""

import math
from typing import Any

import numba
import numpy as np

from opgp.engine.jit import device, inline, kernel
from opgp.engine.loop.inputs import row_of, set_members, set_point, set_scalar
from opgp.engine.loop.records import TASK
from opgp.engine.loop.statistics import sort
from opgp.engine.loop.survival import note_best
from opgp.engine.loop.variation import (
    LOWER,
    UPPER,
    X1,
    T,
    begin_at,
    evaluate,
    repair,
    scatter,
)
from opgp.engine.programs.bytecode import RESULT, RESULT_STEP
from opgp.engine.programs.machine import execute, load_constants
from opgp.engine.vectors import streams
from opgp.engine.vectors.lanes import (
    WIDTH,
    Lanes,
    Words,
    floor,
    gather,
    integers_at,
    numbers_at,
    part,
    rows_at,
    smaller,
    splat,
    where,
)
from opgp.engine.vectors.tiles import Array, copy_rows, load_tile, store_tile, vectors_for

# Python does EVALUATE for an objective that is not compiled, and with several objectives also
# FRONTS and FITNESS, which give the keys for a TOURNAMENT and a SELECT.
EVALUATE, FRONTS, FITNESS, SCATTER, TOURNAMENT, VARY, SELECT, RENEW = range(8)

# A step reads `count` slots, listed at `inputs`, and fills `made` slots from `first` on.
# `arity` is the number of parents, or of a tournament's entrants.
STEP = np.dtype(
    [(name, np.int64) for name in ("kind", "inputs", "count", "first", "made", "arity", "program")]
)
# `held` is the row that each slot names, and `pool` lists the rows that the latest step read.
AREAS = (
    *("current", "values", "held", "pool", "keys", "order", "spare", "trial", "trial_values"),
    *("registers", "child", "scratch", "best_point", "trace"),
)
WHOLE_FIELDS = (
    *("dim", "objectives", "budget", "repair", "trace_stride", "cycle"),
    *AREAS,
    *("task", "step", "waiting", "spent", "generation", "count", "program"),
)
RUN = np.dtype([*((name, np.int64) for name in WHOLE_FIELDS), ("best_value", np.float64)])

_RECORDS = [numba.from_dtype(record)[::1] for record in (RUN, STEP, TASK)]


@kernel(numba.void(*_RECORDS, numba.float64[:, ::1], numba.int64), announce="AG-GEA")
def advance(runs: Any, steps: Any, tasks: Any, results: Array, fuel: int) -> None:
    """Go on with the tasks, as the engine's loop does. The steps repeat from `run.cycle`."""
    run = runs[0]
    while run.task < len(tasks):
        task = tasks[run.task]
        if not run.step:
            run.spent, run.generation, run.best_value = 0, 0, math.nan
        while run.spent < run.budget and not run.best_value <= task.target:
            step = steps[run.step]
            if not run.waiting:
                if fuel <= 0:
                    return
                stream = streams.branch(streams.start(task.key), run.generation)
                _perform(run, step, task, streams.branch(stream, run.step))
                if run.waiting:
                    return
            run.waiting = 0
            if step.kind == EVALUATE:
                _record(run)
            fuel -= step.count
            run.step += 1
            if run.step == len(steps):
                run.step, run.generation = run.cycle, run.generation + 1
        results[run.task, 0], results[run.task, 1] = run.best_value, run.spent
        run.task, run.step = run.task + 1, 0


@inline
def _members(run: Any, step: Any, tile: int) -> Lanes:
    return gather(numbers_at(run.held), rows_at(step.inputs, 0)[tile])


@device
def _perform(run: Any, step: Any, task: Any, stream: Words) -> None:
    if step.kind == VARY or step.kind == SCATTER:
        _breed(run, step, task, stream)
    elif step.kind == TOURNAMENT:
        _hold_tournaments(run, step, stream)
    elif step.kind == SELECT:
        order, held = numbers_at(run.order), numbers_at(run.held)
        sort(numbers_at(run.keys), step.count, order, numbers_at(run.spare))
        for i in range(step.made):
            held[step.first + i] = numbers_at(run.pool)[int(order[i])]
    else:
        pool = rows_at(run.pool, vectors_for(step.count))
        for tile in range(len(pool)):
            pool[tile] = _members(run, step, tile)
        run.count = step.count
        if step.kind == EVALUATE:
            _evaluate(run, task)
        elif step.kind == RENEW:
            _renew(run)
        elif run.objectives > 1:
            run.waiting = 1
        else:
            for tile in range(len(pool)):
                rows_at(run.keys, 0)[tile] = gather(numbers_at(run.values), pool[tile])


@device
def _breed(run: Any, step: Any, task: Any, stream: Words) -> None:
    child, registers = rows_at(run.child, run.dim), rows_at(run.registers, 0)
    run.program, words = step.program, integers_at(step.program)
    if step.kind == VARY:
        load_constants(step.program, registers)
        set_point(run, LOWER, task.lower)
        set_point(run, UPPER, task.upper)
        set_scalar(run, T, splat(run.spent / run.budget))
    for tile in range(vectors_for(step.made)):
        own = streams.branch(stream, tile)
        if step.kind == VARY:
            for i in range(step.arity):
                set_members(run, X1 + i, run.current, _members(run, step, tile * step.arity + i))
            execute(step.program, registers, own, (numbers_at(run.scratch), 0, 0))
            raw, parent = part(registers, words[RESULT], 0), _members(run, step, tile * step.arity)
            repair(run, task, child, raw, words[RESULT_STEP], parent)
        else:
            scatter(child, numbers_at(task.lower), numbers_at(task.upper), own)
            if not tile:
                begin_at(child, task.x0)
        store_tile(child, rows_at(run.current, 0), step.first + tile * WIDTH, run.dim)


@device
def _hold_tournaments(run: Any, step: Any, stream: Words) -> None:
    winners = rows_at(run.held + 8 * step.first, vectors_for(step.made))
    for tile in range(len(winners)):
        winner, lowest = splat(0.0), splat(0.0)
        for i in range(step.arity):
            rival = floor(streams.uniform(stream) * step.count)
            key, stream = gather(numbers_at(run.keys), rival), streams.step(stream)
            winner = where(key < lowest, rival, winner) if i else rival
            lowest = smaller(key, lowest) if i else key
        winners[tile] = gather(numbers_at(run.pool), winner)


@device
def _evaluate(run: Any, task: Any) -> None:
    run.count, run.waiting = min(run.count, run.budget - run.spent), not task.landscape
    child = rows_at(run.child, run.dim)
    for tile in range(vectors_for(run.count)):
        load_tile(child, rows_at(run.current, 0), rows_at(run.pool, 0)[tile], run.dim)
        store_tile(child, rows_at(run.trial, 0), tile * WIDTH, run.dim)
        if task.landscape:
            rows_at(run.trial_values, 0)[tile] = evaluate(run, task, child, tile)


@device
def _record(run: Any) -> None:
    """Count the evaluations, and file the values with their points."""
    width, values = run.objectives, numbers_at(run.values)
    if width == 1:
        note_best(run)
    else:
        run.spent += run.count
    for i in range(run.count):
        row = int(numbers_at(run.pool)[i])
        for m in range(width):
            values[row * width + m] = numbers_at(run.trial_values)[i * width + m]


@device
def _renew(run: Any) -> None:
    """Copy the pool to the first rows, which are the populations'. It may hold some of those."""
    width, values, staged = run.objectives, numbers_at(run.values), numbers_at(run.trial_values)
    for i in range(run.count):
        row = int(numbers_at(run.pool)[i])
        copy_rows(row_of(run, run.trial, i), row_of(run, run.current, row))
        for m in range(width):
            staged[i * width + m] = values[row * width + m]
    copy_rows(rows_at(run.current, 0), rows_at(run.trial, run.count * vectors_for(run.dim)))
    for i in range(run.count * width):
        values[i] = staged[i]
