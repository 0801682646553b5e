"""Ends a generation: notes the best point, selects the survivors and decides on a restart."""

import math
import sys
from typing import Any

from opgp.engine.feasibility import INFEASIBLE
from opgp.engine.jit import device, inline
from opgp.engine.loop.inputs import reads, row_of
from opgp.engine.loop.records import COMMA, ONE_TO_ONE, SWARM, TRUNCATION
from opgp.engine.loop.state import learn, resize, weighs
from opgp.engine.loop.statistics import sort
from opgp.engine.programs.bytecode import SLOT
from opgp.engine.vectors import streams
from opgp.engine.vectors.lanes import (
    WIDTH,
    Rows,
    Words,
    numbers_at,
    part,
    rows_at,
    smaller,
    sum_of,
    where,
)
from opgp.engine.vectors.tiles import copy_rows, vectors_for

V, PAST = SLOT["v"], SLOT["past"]
_LARGEST = sys.float_info.max
# A population has collapsed when its values agree to this share of their size, or to that share
# of how far they lag behind the best point of an earlier start.
_AGREEMENT, _HOPELESS = 1e-12, 1e-3


@device
def survive(run: Any, stream: Words) -> None:
    note_best(run)
    if run.spent == run.budget:
        return
    if run.age:
        if run.updates:
            learn(run, run.updates, run.trial_traits, stream)
        _select(run, stream)
    else:
        _settle(run)
    if run.age and run.survival == COMMA and weighs(run):  # they are sorted already
        copy_rows(rows_at(run.order, 0), rows_at(run.trial_order, vectors_for(run.population)))
    elif run.ranked:
        _rank(run)
    if run.final_population and run.age:
        _shrink(run)
    run.generation += 1
    run.age += 1
    if run.restart and _has_collapsed(run):
        start(run, min(round(run.start_population * run.growth), run.largest_population))


@device
def start(run: Any, size: int) -> None:
    """The next generation is a new population of this size."""
    run.age, run.start_population = 0, size
    resize(run, size)


@inline
def _rank(run: Any) -> None:
    sort(
        numbers_at(run.memory_values), run.population, numbers_at(run.order), numbers_at(run.spare)
    )


@inline
def _traits_of(run: Any, table: int, member: int) -> Rows:
    blocks = vectors_for(run.trait_width)
    return part(rows_at(table, 0), member * blocks, blocks)


@device
def _shrink(run: Any) -> None:
    """The worst members leave, and those in the last rows move into their places."""
    gone = (run.start_population - run.final_population) * (run.spent / run.budget)
    size, order = round(run.start_population - gone), numbers_at(run.order)
    if size >= run.population:
        return
    leaver = size
    for rank in range(size):
        member = int(order[rank])
        if member < size:
            continue
        while order[leaver] >= size:
            leaver += 1
        place, leaver = int(order[leaver]), leaver + 1
        for table, values in ((run.current, run.values), (run.memory, run.memory_values)):
            copy_rows(row_of(run, table, place), row_of(run, table, member))
            numbers_at(values)[place] = numbers_at(values)[member]
        copy_rows(_traits_of(run, run.traits, place), _traits_of(run, run.traits, member))
        if reads(run, V):
            copy_rows(row_of(run, run.velocity, place), row_of(run, run.velocity, member))
    resize(run, size)
    _rank(run)


@device
def note_best(run: Any) -> None:
    values, best, winner = numbers_at(run.trial_values), run.best_value, -1
    for i in range(run.count):
        if values[i] < best or best != best:
            best, winner = values[i], i
            numbers_at(run.trace)[(run.spent + i) // run.trace_stride] = best
    if winner >= 0:
        run.best_value = best
        copy_rows(row_of(run, run.best_point, 0), row_of(run, run.trial, winner))
    run.spent += run.count
    # NaN ranks last, behind infinity.
    ranked = rows_at(run.trial_values, vectors_for(run.count))
    for i in range(len(ranked)):
        ranked[i] = where(ranked[i] != ranked[i], math.inf, smaller(ranked[i], _LARGEST))


@device
def _admit(run: Any, table: int, values: int, member: int, offspring: int) -> None:
    copy_rows(row_of(run, table, member), row_of(run, run.trial, offspring))
    numbers_at(values)[member] = numbers_at(run.trial_values)[offspring]


@device
def _settle(run: Any) -> None:
    """The trial points become a new population, at rest."""
    for i in range(run.population):
        _admit(run, run.current, run.values, i, i)
        if run.survival == SWARM:
            _admit(run, run.memory, run.memory_values, i, i)
        if reads(run, PAST):
            copy_rows(row_of(run, run.past, i), row_of(run, run.trial, i))
        if reads(run, V):
            velocity = row_of(run, run.velocity, i)
            for j in range(len(velocity)):
                velocity[j] = 0.0


@device
def _select(run: Any, stream: Words) -> None:
    size, survival = run.population, run.survival
    values, trial_values = numbers_at(run.values), numbers_at(run.trial_values)
    order, trial_order = numbers_at(run.order), numbers_at(run.trial_order)
    # The archive is renewed in half of the generations, as in Civicioglu's backtracking search.
    if reads(run, PAST) and sum_of(streams.uniform(stream)) < WIDTH / 2:
        copy_rows(rows_at(run.past, 0), rows_at(run.current, size * vectors_for(run.dim)))
    if reads(run, V):
        _measure_moves(run)
    replaces_all = survival >= SWARM
    if survival == TRUNCATION:
        sort(trial_values, size, trial_order, numbers_at(run.spare))
    for i in range(size):
        member = offspring = i
        if survival == TRUNCATION:  # the best offspring against the worst parent, and so on
            member, offspring = int(order[size - 1 - i]), int(trial_order[i])
        if replaces_all or trial_values[offspring] <= values[member]:
            _admit(run, run.current, run.values, member, offspring)
            if run.trait_width:
                inherited = _traits_of(run, run.trial_traits, offspring)
                copy_rows(_traits_of(run, run.traits, member), inherited)
            if reads(run, V):
                copy_rows(row_of(run, run.velocity, member), row_of(run, run.moves, offspring))
        elif survival == TRUNCATION:
            break
        if survival == SWARM and trial_values[i] <= numbers_at(run.memory_values)[i]:
            _admit(run, run.memory, run.memory_values, i, i)


@device
def _measure_moves(run: Any) -> None:
    for i in range(run.population):
        keeps_places = run.survival == ONE_TO_ONE or run.survival == SWARM
        origin = i if keeps_places else int(numbers_at(run.parents)[i])
        move, before = row_of(run, run.moves, i), row_of(run, run.current, origin)
        for j in range(len(move)):
            move[j] = row_of(run, run.trial, i)[j] - before[j]


@device
def _has_collapsed(run: Any) -> bool:
    values, order = numbers_at(run.memory_values), numbers_at(run.order)
    best = values[int(order[0])]
    # A few stragglers do not count.
    last = run.population * 9 // 10
    # Nor do the points that a population at the edge of the feasible region throws over it.
    while best < INFEASIBLE <= values[int(order[last])] and last > run.population // 3:
        last -= 1
    gap = values[int(order[last])] - best
    return bool(gap <= _AGREEMENT * abs(best) or gap < _HOPELESS * (best - run.best_value))
