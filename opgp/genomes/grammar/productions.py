"""A grammar: typed formula templates, held in a DEAP primitive set."""

import functools
import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from deap import gp

from opgp.errors import OpgpError
from opgp.language.expression import Expr, instantiate, memory, number, parameter, walk
from opgp.language.rule import memories_of

# A DEAP Primitive or Terminal. A constant is a Terminal whose value is a float.
Symbol = Any
MOST_SYMBOLS = 100
# In a grammar with memories, the type and the name of the rule that joins the offspring's tree to
# those of the updates. No file can spell it.
WHOLE = "whole formula"
# The type of the numbers in a starting operator that the grammar cannot write.
NUMBER = "own number"


def hole(position: int) -> Expr:
    """Where a rule's argument goes in its template. No formula can spell this name."""
    return parameter(f"#{position}")


@dataclass(frozen=True)
class Production:
    """One way to make a value of a type. With no arguments, it is a terminal."""

    name: str
    type: str
    arguments: tuple[str, ...]
    template: Expr
    # Whether it came with a starting operator, and so is inherited but never drawn at random.
    held: bool = False
    # Of the whole formula: the draws that every tree may read. Their tags are negative.
    shared: tuple[Expr, ...] = ()

    @functools.cached_property
    def holes(self) -> tuple[Expr, ...]:
        return tuple(map(hole, range(len(self.arguments))))

    @functools.cached_property
    def borrowed_draws(self) -> dict[Expr, Expr]:
        return {node: node for node in walk(self.template) if node.is_draw and node.value.tag < 0}

    @functools.cached_property
    def own_memories(self) -> list[Expr]:
        """Those that each use makes anew. The whole formula's are shared by every rule."""
        return [] if self.type == WHOLE else [each.leaf for each in memories_of(self.template)]


class Grammar:
    """Read one with `load_grammar`. In `primitive_set`, each type is a class of that name."""

    def __init__(
        self,
        start: str,
        productions: Sequence[Production],
        constants: Mapping[str, tuple[float, float]],
        parameters: Mapping[str, float],
    ) -> None:
        self.start, self.constants, self.parameters = start, dict(constants), dict(parameters)
        self.productions = {production.name: production for production in productions}
        drawn = [production for production in productions if not production.held]
        self.fewest_symbols = _fewest_symbols(start, drawn, constants)
        self.types = {name: type(name, (), {}) for name in self.fewest_symbols}
        self.primitive_set = gp.PrimitiveSetTyped("operator", [], self.types[start])
        for production in productions:
            self._register(production)
        self.rules = {name: self._symbols(name, "primitives") for name in self.types}
        self.terminals = {name: self._symbols(name, "terminals") for name in self.types}

    @property
    def learns(self) -> bool:
        return any(production.template.learns for production in self.productions.values())

    @property
    def whole(self) -> Production | None:
        """The rule that joins the offspring's tree to the updates, or the first such rule."""
        return next((each for each in self.productions.values() if each.type == WHOLE), None)

    @property
    def tree_types(self) -> tuple[str, ...]:
        """The offspring's type, and then those that the updates of shared memories need."""
        return self.whole.arguments if self.whole else (self.start,)

    def _register(self, production: Production) -> None:
        result = self.types[production.type]
        if production.arguments:
            arguments = [self.types[name] for name in production.arguments]
            self.primitive_set.addPrimitive(production, arguments, result, name=production.name)
        else:
            self.primitive_set.addTerminal(production, result, name=production.name)

    def _symbols(self, kind: str, group: str) -> list[Symbol]:
        symbols = getattr(self.primitive_set, group)[self.types[kind]]
        return [symbol for symbol in symbols if not self.productions[symbol.name].held]

    def __reduce__(self) -> tuple[Any, ...]:
        return Grammar, (self.start, [*self.productions.values()], self.constants, self.parameters)

    def extended(
        self,
        productions: Sequence[Production],
        constants: Mapping[str, tuple[float, float]] | None = None,
    ) -> "Grammar":
        everything = [*self.productions.values(), *productions]
        return Grammar(
            self.start, everything, self.constants | dict(constants or {}), self.parameters
        )

    def renamed(self, suffix: str) -> "Grammar":
        """With other names for its rules and types, so that it can stand beside another grammar."""

        def kind(name: str) -> str:
            return name if name == WHOLE or name in self.constants else name + suffix

        productions = [
            replace(
                each,
                name=each.name + suffix,
                type=kind(each.type),
                arguments=tuple(map(kind, each.arguments)),
            )
            for each in self.productions.values()
        ]
        return Grammar(kind(self.start), productions, self.constants, self.parameters)

    def constant(self, kind: str, value: float) -> Symbol:
        return gp.Terminal(float(f"{value:.4g}"), False, self.types[kind])

    def random_leaf(self, kind: str, rng: random.Random) -> Symbol | None:
        """A terminal or, as often, a constant. None if the type has neither."""
        if kind in self.constants and (not self.terminals[kind] or rng.random() < 0.5):
            low, high = self.constants[kind]
            value = low * (high / low) ** rng.random() if low > 0 else rng.uniform(low, high)
            return self.constant(kind, value)
        return rng.choice(self.terminals[kind]) if self.terminals[kind] else None

    def apply(self, symbol: Symbol, arguments: Sequence[Expr], tags: Iterator[int]) -> Expr:
        """The expression for a symbol. Its own draws and memories are new, with the next `tags`."""
        if is_constant(symbol):
            return number(symbol.value)
        production = self.productions[symbol.name]
        replacements = dict(zip(production.holes, arguments, strict=True))
        replacements |= production.borrowed_draws
        for leaf in production.own_memories:
            replacements[leaf] = memory(leaf.op, f"{leaf.value.name}#{next(tags)}", leaf.rank)
        return instantiate(production.template, replacements, tags)

    def symbol_to_json(self, symbol: Symbol) -> Any:
        return [type_of(symbol), symbol.value] if is_constant(symbol) else symbol.name

    def symbol_from_json(self, saved: Any) -> Symbol:
        return (
            self.primitive_set.mapping[saved] if isinstance(saved, str) else self.constant(*saved)
        )


def is_constant(symbol: Symbol) -> bool:
    return not symbol.arity and isinstance(symbol.value, float)


def type_of(symbol: Symbol) -> str:
    return str(symbol.ret.__name__)


def argument_types(symbol: Symbol) -> list[str]:
    return [kind.__name__ for kind in symbol.args] if symbol.arity else []


def _fewest_symbols(
    start: str, productions: Sequence[Production], constants: Mapping[str, object]
) -> dict[str, float]:
    """The length of each type's shortest sentence."""
    kinds = [start, *constants, *(k for p in productions for k in (p.type, *p.arguments))]
    fewest = dict.fromkeys(kinds, math.inf) | dict.fromkeys(constants, 1.0)
    for _ in range(len(fewest)):
        for production in productions:
            length = 1 + sum(fewest[kind] for kind in production.arguments)
            fewest[production.type] = min(fewest[production.type], length)
    if barren := [kind for kind, length in fewest.items() if length == math.inf]:
        # Name a type that is at fault itself, if there is one, and not one that only needs it.
        needs = {k: {a for p in productions if p.type == k for a in p.arguments} for k in barren}
        kind = next((k for k in barren if not needs[k] & set(barren) - {k}), barren[0])
        raise OpgpError(
            f"the type {kind!r} can produce nothing. Give it a terminal, a constant, or a rule "
            "whose arguments can all be produced."
        )
    if max(fewest.values()) > MOST_SYMBOLS:
        kind = max(fewest, key=fewest.__getitem__)
        raise OpgpError(f"the shortest sentence of {kind!r} has more than {MOST_SYMBOLS} symbols")
    return fewest
