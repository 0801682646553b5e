"""The kernel behind `Batch`: bytecode on plain arrays, with a choice of program for each row."""

import math

import numba
import numpy as np
from numpy.typing import NDArray

from opgp.engine.jit import device, inline, kernel
from opgp.engine.loop.statistics import spread_basis
from opgp.engine.programs.bytecode import DIM, RESULT, RESULT_STEP, SCRATCH, UNUSED
from opgp.engine.programs.machine import Basis, execute, load_constants
from opgp.engine.vectors import streams
from opgp.engine.vectors.lanes import (
    WIDTH,
    Lanes,
    Rows,
    Words,
    address,
    gather,
    integers_at,
    lane_numbers,
    numbers,
    numbers_at,
    part,
    rows_at,
    skip,
    splat,
    transpose_in,
    where,
)
from opgp.engine.vectors.tiles import Array, repeat_point, store_tile, vectors_for

Indices = NDArray[np.int64]

# A job is a row of words: a program's address, the registers of its parent and of the start of its
# step (either may be UNUSED), the number of its sources, and those.
PROGRAM, PARENT, START, SOURCES, FIRST_SOURCE = range(5)
# A source fills a register from a table, whose rows have this length. MEMBERS is the address of
# each offspring's row number, or if SHARED, of one for all.
REGISTER, TABLE, LENGTH, MEMBERS, SHARED, SOURCE_WORDS = range(6)

_INT, _INTS, _TABLE = numba.int64, numba.int64[:, ::1], numba.float64[:, ::1]


@kernel(numba.void(_INTS, _INTS, _INT, _INT, _INT, _INT, _INT, _TABLE), "the operator kernel")
def run_batch(
    jobs: Indices,
    chosen: Indices,
    queues: int,
    memory: int,
    population: int,
    members: int,
    key: int,
    out: Array,
) -> None:
    """Run the jobs that each row of `chosen` names, for that row of `out`. -1 names none.

    `queues` has room for a word for each job, choice and lane. `memory` is the registers, with a
    tile of room before them. If there are `members`, spread() reads `population`: three padded
    tables (itself and two of room), and then its mean.
    """
    first, following = integers_at(queues), integers_at(queues + 8 * len(jobs))
    for k in range(len(jobs)):
        first[k] = -1
    for row in range(len(chosen) - 1, -1, -1):
        for column in range(chosen.shape[1]):
            k, place = chosen[row, column], row * chosen.shape[1] + column
            if k >= 0:
                following[place], first[k] = first[k], place

    basis, registers = _basis(population, members, out.shape[1]), rows_at(memory, 0)
    lanes = queues + 8 * (len(jobs) + chosen.size)
    rows, tiles = integers_at(lanes), 0
    for k in range(len(jobs)):
        job, place = jobs[k], first[k]
        if place >= 0:
            _load_shared(job, registers)
        while place >= 0:
            count = 0
            while place >= 0 and count < WIDTH:
                rows[count], place, count = place // chosen.shape[1], following[place], count + 1
            stream, tiles = streams.branch(streams.start(key), tiles), tiles + 1
            _load_own(job, registers, lanes, count)
            bred = _breed(job, registers, stream, basis)
            for lane in range(count):
                _put(out, rows[lane], part(bred, lane * len(bred), len(bred)), job[START] != UNUSED)


@device
def _basis(population: int, members: int, dim: int) -> Basis:
    blocks, rank = vectors_for(dim), 0
    table, size = rows_at(population, 0), vectors_for(members) * WIDTH * blocks
    basis = part(table, size, 0)
    if members:
        mean, work = part(table, 3 * size, blocks), part(table, 2 * size, 0)
        rank = spread_basis(basis, table, mean, members, dim, work)
    return numbers(basis), rank, blocks * WIDTH


@device
def _load_shared(job: Indices, registers: Rows) -> None:
    load_constants(job[PROGRAM], registers)
    for at in range(FIRST_SOURCE, FIRST_SOURCE + job[SOURCES] * SOURCE_WORDS, SOURCE_WORDS):
        if job[at + SHARED]:
            length, member = job[at + LENGTH], integers_at(job[at + MEMBERS])[0]
            point = skip(numbers_at(job[at + TABLE]), member * length)
            repeat_point(part(registers, job[at + REGISTER], 0), point, length)


@device
def _load_own(job: Indices, registers: Rows, rows: int, count: int) -> None:
    for at in range(FIRST_SOURCE, FIRST_SOURCE + job[SOURCES] * SOURCE_WORDS, SOURCE_WORDS):
        if job[at + SHARED]:
            continue
        target, table = part(registers, job[at + REGISTER], 0), numbers_at(job[at + TABLE])
        length = job[at + LENGTH]
        offsets = _members(job[at + MEMBERS], rows, count) * length
        if length == 1:
            target[0] = gather(table, offsets)
        else:
            # The rows are not padded, so the last pair overlaps the one before it.
            for j in range(0, length, 2):
                transpose_in(target, min(j, length - 2), table, offsets)


@inline
def _members(members: int, rows: int, count: int) -> Lanes:
    """The member for each lane. Lanes beyond `count` repeat the last."""
    found = splat(0.0)
    for lane in range(count):
        found = where(lane_numbers() >= lane, integers_at(members)[integers_at(rows)[lane]], found)
    return found


@device
def _breed(job: Indices, registers: Rows, stream: Words, basis: Basis) -> Rows:
    """A tile's offspring or steps, as the first of eight padded rows."""
    words = integers_at(job[PROGRAM])
    dim, blocks = words[DIM], vectors_for(words[DIM])
    execute(job[PROGRAM], registers, stream, basis)
    child, result, step = part(registers, words[SCRATCH], dim), words[RESULT], words[RESULT_STEP]
    parent, start = job[PARENT], job[START]
    for j in range(dim):
        value = registers[result + j * step]
        if parent != UNUSED:
            value = where(abs(value) < math.inf, value, registers[parent + j])
        child[j] = value - registers[start + j] if start != UNUSED else value
    bred = part(registers, -blocks * WIDTH, blocks)
    store_tile(child, bred, 0, dim)
    return bred


@inline
def _put(out: Array, row: int, source: Rows, add: bool) -> None:
    dim = out.shape[1]
    target = rows_at(address(skip(numbers_at(out.ctypes.data), row * dim)), dim // WIDTH)
    for j in range(len(target)):
        target[j] = target[j] + source[j] if add else source[j]
    for j in range(len(target) * WIDTH, dim):
        out[row, j] = out[row, j] + numbers(source)[j] if add else numbers(source)[j]
