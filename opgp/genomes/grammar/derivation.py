"""Finds the tree that a grammar has for a given operator, so that a search can start from it."""

import random
from collections.abc import Mapping, Sequence

from deap import gp

from opgp.genomes.grammar.lifting import NUMBER_RANGE, lifted
from opgp.genomes.grammar.productions import MOST_SYMBOLS, NUMBER, Grammar, Production, Symbol
from opgp.genomes.trees import Tree, grow, tree_expression
from opgp.language.expression import Expr, walk
from opgp.language.operator import Operator, make_operator


def derive(grammar: Grammar, operator: Operator) -> Tree | None:
    """The shortest tree for the formula as it is written, or None if the grammar has none."""
    for target in () if operator.expression.learns else (operator.bound, operator.expression):
        found: dict[tuple[Expr, str], list[Symbol]] = {}
        for node in walk(target):
            for kind in grammar.constants if node.op == "number" else ():
                found[node, kind] = [gp.Terminal(float(node.value), False, grammar.types[kind])]
            # A rule may be one bare argument, so go on until no type gains a derivation.
            while any([_extend(grammar, p, node, found) for p in grammar.productions.values()]):  # noqa: C419
                pass
        if symbols := found.get((target, grammar.tree_types[0])):
            tree = _completed(grammar, {0: symbols})
            # A tree cannot share a draw between its branches, so it may not be the same operator.
            built = make_operator(tree_expression(grammar, tree), grammar.parameters)
            if built == make_operator(target, operator.parameters):
                return tree
    return None


def _extend(
    grammar: Grammar,
    production: Production,
    node: Expr,
    found: dict[tuple[Expr, str], list[Symbol]],
) -> bool:
    bound: dict[Expr, Expr] = {}
    if not _matches(production.template, node, production.holes, bound):
        return False
    symbols = [grammar.primitive_set.mapping[production.name]]
    for place, kind in zip(production.holes, production.arguments, strict=True):
        if place not in bound or (bound[place], kind) not in found:
            return False
        symbols += found[bound[place], kind]
    known = found.get((node, production.type))
    if len(symbols) >= (len(known) if known else MOST_SYMBOLS):
        return False
    found[node, production.type] = symbols
    return True


def _matches(template: Expr, node: Expr, holes: Sequence[Expr], bound: dict[Expr, Expr]) -> bool:
    if template in bound:
        return bound[template] is node
    bound[template] = node
    if template in holes:
        return True
    if template.op != node.op or len(template.args) != len(node.args):
        return False
    if template.value[1] != node.value[1] if template.is_draw else template.value != node.value:
        return False
    return all(_matches(*pair, holes, bound) for pair in zip(template.args, node.args, strict=True))


def adopt(
    grammar: Grammar, operators: Sequence[Operator], *, tunable: bool = False
) -> tuple[Grammar, list[Tree]]:
    """A tree for each operator, and the grammar with the rules that those need.

    One that the grammar cannot write joins it as a terminal, or as rules if it is to be `tunable`.
    """
    strangers = [operator for operator in operators if derive(grammar, operator) is None]
    rules: dict[Operator, dict[int, tuple[Production, list[float]]]] = {}
    for i, operator in enumerate(strangers):
        terminal = Production(f"start {i}: {operator}", grammar.tree_types[0], (), operator.bound)
        rules[operator] = (
            lifted(grammar, operator, f"start {i}") if tunable else {0: (terminal, [])}
        )
    added = [rule for parts in rules.values() for rule, _ in parts.values()]
    grammar = grammar.extended(added, {NUMBER: NUMBER_RANGE} if tunable and added else None)

    def symbols(rule: Production, values: list[float]) -> list[Symbol]:
        numbers = (grammar.constant(NUMBER, value) for value in values)
        return [grammar.primitive_set.mapping[rule.name], *numbers]

    return grammar, [
        _completed(grammar, {position: symbols(*part) for position, part in rules[each].items()})
        if each in rules
        else derive(grammar, each)
        for each in operators
    ]


def _completed(grammar: Grammar, parts: Mapping[int, list[Symbol]]) -> Tree:
    """The offspring's tree and those of the updates. A missing one is as short as can be."""
    if grammar.whole is None:
        return gp.PrimitiveTree(parts[0])
    rng, symbols = random.Random(0), [grammar.primitive_set.mapping[grammar.whole.name]]
    for position, kind in enumerate(grammar.tree_types):
        symbols += parts.get(position) or grow(grammar, kind, 1, rng)
    return gp.PrimitiveTree(symbols)
