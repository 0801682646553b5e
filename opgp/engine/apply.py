"""Runs operators on given arrays, for methods that have a loop of their own."""

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opgp.engine import batch
from opgp.engine.batch import Indices
from opgp.engine.programs.assembly import Program
from opgp.engine.programs.bytecode import CODE, DIM, INPUTS, SLOTS, SPREADS, UNUSED
from opgp.engine.programs.compiler import compile_operator
from opgp.engine.vectors.lanes import WIDTH
from opgp.engine.vectors.tiles import Array, aligned_zeros, padded
from opgp.errors import OpgpError
from opgp.language.operator import Operator
from opgp.language.terminals import TERMINALS

_JOB_WORDS = batch.FIRST_SOURCE + len(INPUTS) * batch.SOURCE_WORDS


class Source(NamedTuple):
    """Offspring i reads `table[members[i]]`, or if there is only one member, all read its row.

    Both arrays are contiguous and are read in place, and no one checks the members.
    """

    table: Array
    members: Indices


class Batch:
    """Numbered programs, of which one call runs any for each offspring."""

    def __init__(self, count: int, dim: int) -> None:
        self._dim, self._jobs = dim, np.zeros((count, _JOB_WORDS), np.int64)
        # The kernel knows only addresses, so these keep the memory alive.
        self._programs: dict[int, Program] = {}
        self._sources: dict[int, list[Source]] = {}
        self._spreads, self._registers, self._choices = False, -1, -1

    def place(
        self,
        number: int,
        program: Program,
        supply: Callable[[str], Source],
        parent: str | None = None,
        start: str | None = None,
    ) -> None:
        """Where the result is NaN or infinite, the input `parent` stands in for it.

        With an input to `start` from, the step to the result is added to the output.
        """
        registers = dict(_slots_in_use(program.words[SLOTS:CODE].tobytes()))
        # If the program does not read these two, they get tiles before its registers.
        for tiles, name in enumerate((parent, start), 2):
            if name:
                registers.setdefault(name, -tiles * padded(self._dim))
        self._sources[number] = sources = list(map(supply, registers))
        words = [registers[name] if name else UNUSED for name in (parent, start)] + [len(sources)]
        for register, (table, members) in zip(registers.values(), sources, strict=True):
            words += [register, table.ctypes.data, table[0].size]
            words += [members.ctypes.data, len(members) == 1]
        self._jobs[number, batch.PARENT : batch.PARENT + len(words)] = words
        self.replace(number, program)

    def replace(self, number: int, program: Program) -> None:
        """Swap a placed program for one with the same inputs in the same registers."""
        self._programs[number] = program
        self._jobs[number, batch.PROGRAM] = program.words.ctypes.data
        self._spreads |= bool(program.words[SPREADS])
        if program.registers > self._registers:
            self._registers, before = program.registers, 3 * padded(self._dim) * WIDTH
            self._memory = aligned_zeros(before + program.registers * WIDTH)[before:]
            self._memory_at = self._memory.ctypes.data

    def run(self, chosen: Indices, key: int, out: Array, population: Array | None = None) -> None:
        """Row i of `chosen` numbers the programs for `out[i]`. spread() reads `population`."""
        if chosen.size > self._choices:
            self._choices = chosen.size
            self._queues = np.empty(len(self._jobs) + chosen.size + WIDTH, np.int64)
            self._queues_at = self._queues.ctypes.data
        members = at = 0
        if self._spreads:
            assert population is not None
            members, dim = population.shape
            tables = np.zeros((3 * padded(members) + 1, padded(dim)))
            tables[:members, :dim], tables[-1, :dim] = population, population.mean(axis=0)
            at = tables.ctypes.data
        batch.run_batch(self._jobs, chosen, self._queues_at, self._memory_at, at, members, key, out)


def apply(
    operator: Operator, inputs: Mapping[str, ArrayLike], count: int, dim: int, key: int
) -> Array:
    """Make `count` offspring, as calling the operator does, but with the engine's draws for `key`.

    Points are `(dim,)` or `(count, dim)`, and scalars `()` or `(count,)`. Bounds are not repaired.
    """
    return run_program(compile_operator(operator, dim), inputs, count, key, operator.parent)


def run_program(
    program: Program,
    inputs: Mapping[str, ArrayLike],
    count: int,
    key: int,
    parent: str | None = None,
) -> Array:
    """Without a `parent` these are the raw values, NaN and all."""
    dim, everyone = int(program.words[DIM]), np.arange(count)

    def supply(name: str) -> Source:
        array, row = _input(inputs, name), (dim,) if TERMINALS[name].vector else ()
        if array.shape not in (row, (count, *row)):
            raise OpgpError(f"{name} has the shape {array.shape}, not {row} or {(count, *row)}")
        return Source(array[None], everyone[:1]) if array.shape == row else Source(array, everyone)

    population = _input(inputs, "population") if program.words[SPREADS] else None
    if population is not None and (population.shape[1:] != (dim,) or not len(population)):
        raise OpgpError(f"the population has the shape {population.shape}, not (N, {dim})")
    alone, out = Batch(1, dim), np.empty((count, dim))
    alone.place(0, program, supply, parent)
    alone.run(np.zeros((count, 1), np.int64), key, out, population)
    return out


@functools.lru_cache(maxsize=512)
def _slots_in_use(slots: bytes) -> list[tuple[str, int]]:
    """Each input's name and register."""
    registers = zip(INPUTS, np.frombuffer(slots, np.int64).tolist(), strict=True)
    return [(name, at) for name, at in registers if at != UNUSED and name != "index"]


def _input(inputs: Mapping[str, ArrayLike], name: str) -> Array:
    if name not in inputs:
        raise OpgpError(f"the operator needs {name!r}, which this method does not supply")
    return np.asarray(inputs[name], float, order="C")
