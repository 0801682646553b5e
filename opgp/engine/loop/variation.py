"""Breeds a generation: picks parents, runs the operator, repairs bounds and evaluates."""

import math
from typing import Any

from opgp.engine.jit import device, inline
from opgp.engine.loop.inputs import reads, row_of, set_members, set_point, set_scalar
from opgp.engine.loop.records import CLIP, MIDPOINT, REFLECT
from opgp.engine.loop.state import basis_of, enter_tile, prepare
from opgp.engine.loop.statistics import average, spread_basis
from opgp.engine.objective import evaluate_tile
from opgp.engine.programs.bytecode import RESULT, RESULT_STEP, SLOT, SPREADS
from opgp.engine.programs.machine import execute
from opgp.engine.vectors import streams
from opgp.engine.vectors.lanes import (
    WIDTH,
    Lanes,
    Numbers,
    Rows,
    Words,
    address,
    any_of,
    floor,
    from_bits,
    gather,
    integers_at,
    lane_numbers,
    larger,
    numbers,
    numbers_at,
    part,
    rows_at,
    smaller,
    splat,
    to_bits,
    where,
)
from opgp.engine.vectors.tiles import copy_rows, load_tile, store_tile, vectors_for
from opgp.language.terminals import PARENTS, RANKS

X, X1, PBEST, ELITE, PAST = SLOT["x"], SLOT["x1"], SLOT["pbest"], SLOT["elite"], SLOT["past"]
MEAN, ELITE_MEAN, V, DRIFT = SLOT["mean"], SLOT["elite_mean"], SLOT["v"], SLOT["drift"]
LOWER, UPPER, T, COVARIANCE = SLOT["lower"], SLOT["upper"], SLOT["t"], SLOT["covariance"]
GENERATION, MEAN_F = SLOT["generation"], SLOT["mean_f"]
F_X, F_PBEST, F_ELITE = SLOT["f_x"], SLOT["f_pbest"], SLOT["f_elite"]
# The slots of a member and of its value. A leader also has a rank, where -1 is the last.
_PARENTS = tuple((SLOT[name], SLOT[f"f_{name}"]) for name in PARENTS)
_LEADERS = tuple((SLOT[name], SLOT[f"f_{name}"], rank) for name, rank in RANKS.items())


@device
def breed(run: Any, task: Any, stream: Words) -> None:
    """Fill `run.trial`, and `run.trial_values` too if the objective is compiled."""
    child = rows_at(run.child, run.dim)
    if run.age:
        _share(run, task)
        if run.shared:
            prepare(run, stream)
    for tile in range(vectors_for(run.count)):
        own = streams.branch(stream, tile)
        if run.age:
            _vary(run, task, child, tile, own)
        else:
            scatter(child, numbers_at(task.lower), numbers_at(task.upper), own)
            if run.has_region:
                _narrow(child, task, numbers_at(run.region))
            if not run.spent and not tile:
                begin_at(child, task.x0)
        store_tile(child, rows_at(run.trial, 0), tile * WIDTH, run.dim)
        if task.landscape:
            rows_at(run.trial_values, 0)[tile] = evaluate(run, task, child, tile)


@inline
def evaluate(run: Any, task: Any, child: Rows, tile: int) -> Lanes:
    wanted = (run.count - tile * WIDTH) - lane_numbers()
    return evaluate_tile(task, child, rows_at(run.scratch, 0), wanted)


@inline
def begin_at(child: Rows, x0: int) -> None:
    """Put the point at this address, if there is one, in the first lane."""
    if x0:
        for j in range(len(child)):
            child[j] = where(lane_numbers() == 0.0, numbers_at(x0)[j], child[j])


@device
def scatter(child: Rows, lower: Numbers, upper: Numbers, stream: Words) -> None:
    for j in range(len(child)):
        child[j] = smaller(lower[j] + (upper[j] - lower[j]) * streams.uniform(stream), upper[j])
        stream = streams.step(stream)


@device
def _narrow(child: Rows, task: Any, region: Numbers) -> None:
    """Move points of the whole box into a part of it."""
    for j in range(len(child)):
        lower, upper = numbers_at(task.lower)[j], numbers_at(task.upper)[j]
        low, high = region[2 * j], region[2 * j + 1]
        child[j] = smaller(lower + low * (upper - lower) + (high - low) * (child[j] - lower), upper)


@device
def _share(run: Any, task: Any) -> None:
    """Fill the inputs that are the same for the whole generation."""
    words, size, blocks = integers_at(run.program), run.population, vectors_for(run.dim)
    current, mean = rows_at(run.current, 0), rows_at(run.mean, blocks)
    for slot, value_slot, rank in _LEADERS:
        member = int(numbers_at(run.order)[size - 1 if rank < 0 else min(rank, size - 1)])
        set_point(run, slot, address(numbers(row_of(run, run.memory, member))))
        set_scalar(run, value_slot, splat(numbers_at(run.memory_values)[member]))
    if reads(run, MEAN) or reads(run, COVARIANCE) or words[SPREADS]:
        average(mean, current, numbers_at(run.all), size)
    if words[SPREADS]:
        basis, work = rows_at(run.basis, 0), rows_at(run.columns, 0)
        run.rank = spread_basis(basis, current, mean, size, run.dim, work)
    if reads(run, ELITE_MEAN) or reads(run, DRIFT):
        _follow_elite(run)
    if reads(run, MEAN_F):
        total = 0.0
        for i in range(size):
            total += numbers_at(run.values)[i]
        set_scalar(run, MEAN_F, splat(total / size))
    set_point(run, MEAN, run.mean)
    set_point(run, ELITE_MEAN, run.elite_mean)
    set_point(run, DRIFT, run.drift)
    set_point(run, LOWER, task.lower)
    set_point(run, UPPER, task.upper)
    set_scalar(run, T, splat(run.spent / run.budget))
    set_scalar(run, GENERATION, splat(run.generation - 1))


@device
def _follow_elite(run: Any) -> None:
    blocks = vectors_for(run.dim)
    old, new = rows_at(run.elite_mean, blocks), rows_at(run.new_elite_mean, blocks)
    drift = rows_at(run.drift, blocks)
    average(new, rows_at(run.memory, 0), numbers_at(run.order), run.elites)
    for j in range(blocks):
        smoothed = drift[j] + run.drift_rate * (new[j] - old[j] - drift[j])
        drift[j] = smoothed if run.age > 1 else splat(0.0)
    copy_rows(old, new)


@inline
def _any_below(limit: int, stream: Words) -> Lanes:
    return floor(streams.uniform(stream) * limit)


@device
def _pick_parent(run: Any, taken: Rows, stream: Words) -> Lanes:
    """The winner of a tournament, or without one any individual that is not `taken`."""
    choice = _any_below(run.population, stream)
    if run.tournament == 1:
        while True:
            clash = choice == taken[0]
            for i in range(1, len(taken)):
                clash |= choice == taken[i]
            if not any_of(clash):
                return choice
            stream = streams.step(stream)
            choice = where(clash, _any_below(run.population, stream), choice)
    value = gather(numbers_at(run.values), choice)
    for _ in range(run.tournament - 1):
        stream = streams.step(stream)
        rival = _any_below(run.population, stream)
        rival_value = gather(numbers_at(run.values), rival)
        choice, value = where(rival_value < value, rival, choice), smaller(rival_value, value)
    return choice


@inline
def _reads(run: Any, slot: int, value_slot: int) -> bool:
    return reads(run, slot) or reads(run, value_slot)


@inline
def _load(run: Any, slot: int, value_slot: int, table: int, values: int, members: Lanes) -> None:
    set_members(run, slot, table, members)
    if reads(run, value_slot):
        set_scalar(run, value_slot, gather(numbers_at(values), members))


@device
def _vary(run: Any, task: Any, child: Rows, tile: int, stream: Words) -> None:
    words, registers = integers_at(run.program), rows_at(run.registers, 0)
    picks, picked = rows_at(run.picks, 0), 1
    own = parent = picks[0] = smaller(lane_numbers() + tile * WIDTH, run.population - 1)
    # All parents are picked before any is loaded, so that the waits for their draws overlap.
    for slot, value_slot in _PARENTS:
        if _reads(run, slot, value_slot):
            # Draws use the branches from 0 up, so each terminal has one of its own below.
            picks[picked] = _pick_parent(run, part(picks, 0, picked), streams.branch(stream, -slot))
            picked += 1
    _load(run, X, F_X, run.current, run.values, own)
    picked = 0
    for slot, value_slot in _PARENTS:
        if _reads(run, slot, value_slot):
            picked += 1
            _load(run, slot, value_slot, run.current, run.values, picks[picked])
            parent = picks[picked] if slot == run.parent else parent
    _load(run, PBEST, F_PBEST, run.memory, run.memory_values, own)
    if _reads(run, ELITE, F_ELITE):
        ranks = _any_below(run.elites, streams.branch(stream, -ELITE))
        elites = gather(numbers_at(run.order), ranks)
        _load(run, ELITE, F_ELITE, run.memory, run.memory_values, elites)
    set_members(run, V, run.velocity, own)
    if reads(run, PAST):
        set_members(run, PAST, run.past, _any_below(run.population, streams.branch(stream, -PAST)))
    rows_at(run.parents, 0)[tile] = parent
    if run.shared:
        enter_tile(run, tile, parent)
    execute(run.program, registers, stream, basis_of(run))
    repair(run, task, child, part(registers, words[RESULT], 0), words[RESULT_STEP], parent)


@device
def repair(run: Any, task: Any, child: Rows, raw: Rows, step: int, parent: Lanes) -> None:
    lower, upper = numbers_at(task.lower), numbers_at(task.upper)
    # Clipping is the whole repair for values that are finite, or for those that it leaves alone.
    flaws, clips = to_bits(0.0), run.repair == CLIP
    for j in range(len(child)):
        value = raw[j * step]
        child[j] = clipped = smaller(larger(value, lower[j]), upper[j])
        flaws |= to_bits(value - (value if clips else clipped))
    if not any_of(from_bits(flaws) != 0.0):
        return
    # Only now is the parent needed.
    load_tile(child, rows_at(run.current, 0), parent, run.dim)
    for j in range(len(child)):
        value = where(abs(raw[j * step]) < math.inf, raw[j * step], child[j])
        clipped = smaller(larger(value, lower[j]), upper[j])
        if run.repair == REFLECT:
            value = clipped + (clipped - value)
        elif run.repair == MIDPOINT:
            value = where(clipped == value, value, 0.5 * clipped + 0.5 * child[j])
        child[j] = smaller(larger(value, lower[j]), upper[j])
