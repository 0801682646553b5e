"""Turns an operator that a grammar cannot write into rules whose arguments are its numbers.

A search can then tune those numbers. If the operator remembers what the grammar does, each update
becomes a rule of its own, which can gain terms and cross into other trees.
"""

import functools
import itertools
from collections.abc import Collection, Mapping

from opgp.genomes.grammar.productions import NUMBER, Grammar, Production, hole
from opgp.invariance.proof.prover import proves
from opgp.invariance.report import PROPERTIES
from opgp.language.expression import Expr, fold, number, rebuild, substitute, terminal, walk
from opgp.language.operator import Operator, make_operator
from opgp.language.rule import memories_of, offspring_of, rule_of

# A range of positive numbers, so that a change keeps a number's sign.
NUMBER_RANGE = (0.1, 3.0)
# A node and the position of one of its arguments, or -1 for a factor in front of it.
_Place = tuple[Expr, int]
_SCALED_DRAWS = ("sample", "spread")


def lifted(
    grammar: Grammar, operator: Operator, name: str
) -> dict[int, tuple[Production, list[float]]]:
    """For some of the grammar's `tree_types`, by position: a rule and the values of its numbers."""
    places = _free_places(operator.bound)
    holes = {place: hole(i) for i, place in enumerate(places)}
    values = {holes[place]: _value(place) for place in places}
    rules = {}
    for position, part in _parts(grammar, _filled(operator.bound, holes)).items():
        used = [node for node in walk(part) if node in values]
        template = substitute(part, {old: hole(i) for i, old in enumerate(used)})
        kind = grammar.tree_types[position]
        rule = Production(f"{name} as {kind}", kind, (NUMBER,) * len(used), template, held=True)
        rules[position] = rule, [values[old] for old in used]
    return rules


def _value(place: _Place) -> float:
    node, position = place
    return 1.0 if position < 0 else abs(float(node.args[position].value))


def _filled(root: Expr, fillings: Mapping[_Place, Expr]) -> Expr:
    def rule(node: Expr, args: list[Expr]) -> Expr:
        for position, arg in enumerate(node.args):
            if filling := fillings.get((node, position)):
                args[position] = filling if arg.value > 0 else -filling
        factor = fillings.get((node, -1))
        return factor * rebuild(node, args) if factor else rebuild(node, args)

    return fold(root, rule)


def _wants_factor(node: Expr) -> bool:
    """A step or a rate whose factor of 1 was left out."""
    return node.op in _SCALED_DRAWS or (node.op == "pow" and node.args[0] is terminal("D"))


@functools.lru_cache(maxsize=64)
def _free_places(root: Expr) -> list[_Place]:
    """The numbers that can change, and leave the proofs standing. 0, 1 and powers are structure."""
    nodes = walk(root)
    places = [
        (node, position)
        for node in nodes
        for position, arg in enumerate(node.args)
        if arg.op == "number"
        and abs(arg.value) not in (0, 1)
        and (node.op, position) not in (("pow", 1), ("at", 1))
    ]
    scaled = {arg for node, _ in places if node.op == "mul" for arg in node.args}
    places += [(node, -1) for node in nodes if _wants_factor(node) and node not in scaled]
    proved = [name for name in PROPERTIES if proves(make_operator(root), (name,))]

    def harmless(some: Collection[_Place]) -> bool:
        changed = {place: number(_value(place) * (1.1 + i / 97)) for i, place in enumerate(some)}
        return not proved or proves(make_operator(_filled(root, changed)), tuple(proved))

    return places if harmless(places) else [place for place in places if harmless([place])]


def _parts(grammar: Grammar, root: Expr) -> dict[int, Expr]:
    """The offspring and the updates of the memories shared with the grammar, or else the whole."""
    whole = grammar.whole
    theirs = {each.name: each for each in memories_of(whole.template)} if whole else {}
    shared = [each for each in memories_of(root) if each.name in theirs]
    if not whole or not shared:
        return {0: root}
    parts = {0: offspring_of(root)}
    for each in shared:
        other = theirs[each.name]
        if each.is_trait or other.is_trait or other.next not in whole.holes:
            return {0: root}
        if other.first in whole.holes:
            parts[whole.holes.index(other.first)] = each.first
        elif each.first is not other.first:
            return {0: root}
        parts[whole.holes.index(other.next)] = each.next
    own = [each for each in memories_of(root) if each.name not in theirs]
    for position, part in parts.items():
        read = set(walk(part))
        for _ in own:
            read.update(*(walk(e.first) + walk(e.next) for e in own if e.leaf in read))
        parts[position] = rule_of(part, [each for each in own if each.leaf in read])
    leaves = {each.leaf: theirs[each.name].leaf for each in shared}
    for draw in whole.shared:
        alike = (node for node in walk(root) if node.is_draw and _same_law(node, draw, leaves))
        if first := next((node for node in alike if node not in leaves), None):
            leaves[first] = draw
    # Trees can share no draw but the grammar's.
    draws = [{n for n in walk(part) if n.is_draw and n not in leaves} for part in parts.values()]
    if any(first & second for first, second in itertools.combinations(draws, 2)):
        return {0: root}
    return {position: substitute(part, leaves) for position, part in parts.items()}


def _same_law(ours: Expr, theirs: Expr, leaves: Mapping[Expr, Expr]) -> bool:
    arguments = tuple(substitute(argument, leaves) for argument in ours.args)
    return (ours.op, ours.value.per_coordinate, arguments) == (
        theirs.op,
        theirs.value.per_coordinate,
        theirs.args,
    )
