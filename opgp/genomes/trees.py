"""Operators as DEAP trees.

DEAP's own generators and crossovers draw from the global `random`, pick among types in an order
that differs between processes, and fail on a type without a terminal. These take a generator.
"""

import itertools
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from deap import gp

from opgp.genomes.grammar.productions import (
    NUMBER,
    WHOLE,
    Grammar,
    Symbol,
    argument_types,
    is_constant,
    type_of,
)
from opgp.language.expression import Expr

Tree = Any  # a deap.gp.PrimitiveTree: symbols in prefix order
_SYMBOLS_AN_UPDATE = 6


def grow(grammar: Grammar, kind: str, room: int, rng: random.Random) -> list[Symbol]:
    """A random sentence of a type, of about `room` symbols and no more, if the type allows."""
    fewest = grammar.fewest_symbols

    def cost(rule: Symbol) -> float:
        return 1 + sum(fewest[argument] for argument in argument_types(rule))

    rules = [rule for rule in grammar.rules[kind] if cost(rule) <= max(room, fewest[kind])]
    if not rules:
        return [grammar.random_leaf(kind, rng)]
    rule = rng.choice(rules)
    spare = max(0, room - int(cost(rule)))
    cuts = [0, *sorted(rng.randint(0, spare) for _ in range(rule.arity - 1)), spare]
    symbols = [rule]
    for argument, (low, high) in zip(argument_types(rule), itertools.pairwise(cuts), strict=True):
        symbols += grow(grammar, argument, int(fewest[argument]) + high - low, rng)
    return symbols


def tree_expression(grammar: Grammar, tree: Tree) -> Expr:
    tags, stack = itertools.count(), list[Expr]()
    for symbol in reversed(tree):
        stack.append(grammar.apply(symbol, [stack.pop() for _ in range(symbol.arity)], tags))
    return stack[0]


def replaced(tree: Tree, span: slice, symbols: Sequence[Symbol]) -> Tree:
    return gp.PrimitiveTree([*tree[: span.start], *symbols, *tree[span.stop :]])


@dataclass(frozen=True)
class Trees:
    grammar: Grammar
    first_symbols: int = 17
    # Bloat control: variation never makes a tree longer than this.
    most_symbols: int = 40

    @property
    def _for_updates(self) -> int:
        """The symbols that the updates of shared memories may take, beyond those limits."""
        return _SYMBOLS_AN_UPDATE * (len(self.grammar.tree_types) - 1)

    def sample(self, rng: random.Random) -> Tree:
        room = rng.randint(3 + self._for_updates // 2, self.first_symbols + self._for_updates)
        return gp.PrimitiveTree(grow(self.grammar, self.grammar.start, room, rng))

    def mutate(self, tree: Tree, rng: random.Random) -> Tree:
        places = [i for i, symbol in enumerate(tree) if type_of(symbol) not in (WHOLE, NUMBER)]
        span = tree.searchSubtree(rng.choice(places))
        change = rng.choice((self._regrown, self._swapped, self._wrapped, self._hoisted))
        return self._limited(replaced(tree, span, change(tree, span, rng)), tree)

    def cross(self, first: Tree, second: Tree, rng: random.Random) -> Tree:
        """`first`, with one subtree replaced by one of the same type from `second`."""
        offered = {symbol.ret for symbol in second if type_of(symbol) != NUMBER}
        here = rng.choice([i for i, symbol in enumerate(first) if symbol.ret in offered])
        there = rng.choice([i for i, symbol in enumerate(second) if symbol.ret is first[here].ret])
        child = replaced(first, first.searchSubtree(here), second[second.searchSubtree(there)])
        return self._limited(child, first)

    def _limited(self, child: Tree, parent: Tree) -> Tree:
        return (
            child
            if len(child) <= max(self.most_symbols + self._for_updates, len(parent))
            else parent
        )

    def _regrown(self, tree: Tree, span: slice, rng: random.Random) -> list[Symbol]:
        return grow(self.grammar, type_of(tree[span.start]), rng.randint(1, 6), rng)

    def _swapped(self, tree: Tree, span: slice, rng: random.Random) -> list[Symbol]:
        """Another symbol at the top, over the same arguments."""
        top, *rest = tree[span]
        if not top.arity:
            return [self.grammar.random_leaf(type_of(top), rng)]
        rules = [rule for rule in self.grammar.rules[type_of(top)] if rule.args == top.args]
        return [rng.choice(rules or [top]), *rest]

    def _wrapped(self, tree: Tree, span: slice, rng: random.Random) -> list[Symbol]:
        """The subtree as an argument of a new rule, which is how a formula gains a term."""
        kind = type_of(tree[span.start])
        rules = [rule for rule in self.grammar.rules[kind] if kind in argument_types(rule)]
        if not rules:
            return self._regrown(tree, span, rng)
        symbols = [rng.choice(rules)]
        arguments = argument_types(symbols[0])
        for position, argument in enumerate(arguments):
            kept = position == arguments.index(kind)
            symbols += tree[span] if kept else grow(self.grammar, argument, rng.randint(1, 4), rng)
        return symbols

    def _hoisted(self, tree: Tree, span: slice, rng: random.Random) -> list[Symbol]:
        """A part of the subtree in its place, which is how a formula loses a term."""
        inside = [
            i for i in range(span.start + 1, span.stop) if tree[i].ret is tree[span.start].ret
        ]
        if not inside:
            return self._swapped(tree, span, rng)
        return list(tree[tree.searchSubtree(rng.choice(inside))])

    def expression(self, tree: Tree) -> Expr:
        return tree_expression(self.grammar, tree)

    def alternatives(self, tree: Tree) -> Sequence[Tree]:
        return [tree]

    def constants(self, tree: Tree) -> list[Symbol]:
        return [symbol for symbol in tree if is_constant(symbol)]

    def with_constants(self, tree: Tree, values: Sequence[float]) -> Tree:
        new = iter(values)
        return gp.PrimitiveTree(
            self.grammar.constant(type_of(s), next(new)) if is_constant(s) else s for s in tree
        )

    def from_tree(self, tree: Tree, rng: random.Random) -> Tree:
        return tree

    def to_json(self, tree: Tree) -> Any:
        return [self.grammar.symbol_to_json(symbol) for symbol in tree]

    def from_json(self, saved: Any) -> Tree:
        return gp.PrimitiveTree(map(self.grammar.symbol_from_json, saved))
