"""Bytecode for a tree, joined from the bytecode of its rules.

AOEA changes every tree in every generation. Compiling one takes milliseconds, and this takes
microseconds. Every value is a vector, and the registers are laid out as:

    every rule's constants | scratch | inputs | a rule's own terms | a stack of results
"""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from opgp import limits
from opgp.engine.programs import bytecode as code
from opgp.engine.programs.assembly import Program
from opgp.engine.programs.compiler import compile_operator
from opgp.engine.vectors.lanes import WIDTH
from opgp.engine.vectors.tiles import padded
from opgp.errors import OpgpError
from opgp.genomes.grammar.productions import Grammar, Production
from opgp.genomes.trees import Tree
from opgp.language.algorithm import Loop
from opgp.language.expression import names, substitute, terminal
from opgp.language.operator import make_operator
from opgp.language.terminals import IMPLICIT, MEMBERS, TERMINALS
from opgp.methods.population import OF_THE_ELITE, PLAIN, parents_read

_IS_DRAW = np.isin(code.OPCODES, code.DRAWS)
# A terminal, and the loop whose elite share and drift rate it goes by.
Input = tuple[str, Loop]


class _Linked(Program):
    def __post_init__(self) -> None:
        """Its parts were checked, and checking the whole would take longer than running it."""


class _Rule:
    """A production, compiled alone, with spare members standing in for its arguments."""

    def __init__(self, production: Production, grammar: Grammar, loop: Loop, dim: int) -> None:
        read = names(production.template, "terminal")
        spare = [name for name in MEMBERS if name not in read][: len(production.holes)]
        if len(spare) < len(production.holes):
            raise OpgpError(f"the atomic operator {production.name} reads too many individuals")
        stand_ins = dict(zip(production.holes, map(terminal, spare), strict=True))
        formula = substitute(production.template, stand_ins)
        program = compile_operator(make_operator(formula, grammar.parameters), dim)
        if not (program.words[code.INSTRUCTIONS] and program.words[code.RESULT_STEP]):
            # A last instruction has to write a whole vector to the stack.
            formula += 0 * terminal("index")
            program = compile_operator(make_operator(formula, grammar.parameters), dim)
        words, self.registers = program.words, program.registers
        end = len(words) - words[code.CONSTANTS]
        self.instructions = words[code.CODE : end].reshape(-1, code.INSTRUCTION_WORDS)
        self.constants, self.spreads = words[end:], bool(words[code.SPREADS])
        self.arguments = [int(words[code.SLOT[name]]) for name in spare]
        self.inputs = {
            (name, loop if name in OF_THE_ELITE else PLAIN): int(words[slot])
            for name, slot in code.SLOT.items()
            if program.uses(name) and name not in spare
        }
        self.first_term = int(self.instructions[:, code.TARGET].min())


class Linker:
    def __init__(self, grammar: Grammar, loops: Mapping[str, Loop], dim: int) -> None:
        self._dim, self._vector = dim, padded(dim) + 1
        # A terminal that only names a point or a step needs no instruction.
        bare = {
            name: (production.template.value, PLAIN)
            for name, production in grammar.productions.items()
            if production.template.op == "terminal" and production.template.vector
        }
        self._rules = {
            name: _Rule(production, grammar, loops[name], dim)
            for name, production in grammar.productions.items()
            if name not in bare
        }
        rules = self._rules.values()
        self._constants, self._offsets = b"", {}
        for name, rule in self._rules.items():
            self._offsets[name] = len(self._constants) // 8
            self._constants += rule.constants.tobytes()
        self._scratch = len(self._constants) // 8
        read = dict.fromkeys([*bare.values(), *(name for rule in rules for name in rule.inputs)])
        self._slots = {name: self._scratch + i * self._vector for i, name in enumerate(read, 1)}
        self._bare = {name: self._slots[meaning] for name, meaning in bare.items()}
        self._terms = self._scratch + (len(read) + 1) * self._vector
        self._stack = self._terms + max((r.registers - r.first_term for r in rules), default=0)
        spreads = any(rule.spreads for rule in rules)
        self._header = np.zeros(code.CODE, np.int64)
        self._header[[code.DIM, code.RESULT_STEP, code.SPREADS]] = dim, 1, spreads
        self._header[[code.CONSTANTS, code.SCRATCH]] = self._scratch
        carriers = _carriers(list(read))
        self._header[list(code.SLOT.values())] = code.UNUSED
        for wanted, carrier in carriers.items():
            self._header[code.SLOT[carrier]] = self._slots[wanted]
        self._placed = functools.lru_cache(maxsize=4096)(self._place)
        # The terminal behind each of the inputs, which are the same for any tree.
        self.inputs = {carrier: wanted for wanted, carrier in carriers.items()}
        self.parents = parents_read(name for name, _ in read)

    def link(self, tree: Tree) -> Program:
        """What compiling the tree would give, but for the registers and the tags of draws."""
        parts, stack, top = [], list[int](), self._stack
        for symbol in reversed(tree):
            register = self._bare.get(symbol.name)
            if register is None:
                kept = len(stack) - symbol.arity
                arguments, stack = tuple(stack[kept:][::-1]), stack[:kept]
                register = self._stack + kept * self._vector
                if register >= top:
                    top = register + self._vector
                parts.append(self._placed(symbol.name, arguments, register))
            stack.append(register)
        if top * WIDTH * 8 > limits.REGISTER_BYTES:
            raise OpgpError(
                f"a tree holds too many terms at once to run in {self._dim:,} dimensions"
            )
        words = np.frombuffer(
            bytearray().join([self._header.data, *parts, self._constants]), np.int64
        )
        rows = words[code.CODE : len(words) - self._scratch].reshape(-1, code.INSTRUCTION_WORDS)
        words[code.INSTRUCTIONS], words[code.RESULT] = len(rows), stack[0]
        draws = _IS_DRAW[rows[:, code.OP]].nonzero()[0]
        rows[draws, code.A] = draws  # each gets a tag of its own
        return _Linked(words, top)

    def _place(self, name: str, arguments: Sequence[int], result: int) -> bytes:
        """A rule's instructions, as they read `arguments` and write `result`."""
        rule = self._rules[name]
        moved = dict(zip(rule.arguments, arguments, strict=True))
        moved |= {register: self._slots[read] for read, register in rule.inputs.items()}

        def place(register: int) -> int:
            if register >= rule.first_term:
                return register - rule.first_term + self._terms
            return moved.get(register, register + self._offsets[name])

        rows = rule.instructions.copy()
        for row in rows:
            op = code.OPCODES[row[code.OP]]
            if op in code.DRAWS:  # A is its tag
                operands = [code.B, code.C, code.D]
            elif op in code.TABLES:  # C is its length
                operands = [code.A, code.B]
            else:
                operands = [code.A, code.B, code.C, code.D]
            for column in (code.TARGET, *operands):
                row[column] = place(int(row[column]))
        rows[-1, code.TARGET] = result
        return rows.tobytes()


def _carriers(inputs: list[Input]) -> dict[Input, str]:
    """A program has one slot for each terminal, so a second `elite_mean` borrows an unread one."""
    taken = {"x", *IMPLICIT, *(name for name, _ in inputs)}
    spare = [name for name in TERMINALS if name not in taken]
    carriers: dict[Input, str] = {}
    for name, loop in inputs:
        alike = [other for other in spare if TERMINALS[other].vector == TERMINALS[name].vector]
        free = [other for other in (name, *alike) if other not in carriers.values()]
        if not free:
            raise OpgpError(f"in atoms: too many read {name}, each with a loop of its own")
        carriers[name, loop] = free[0]
    return carriers
