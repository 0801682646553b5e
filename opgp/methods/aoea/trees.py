"""AOEA's operators: trees of atomic operators, and how they vary (sections 3.1 and 3.3)."""

import random
from collections.abc import Sequence

from deap import gp

from opgp import limits
from opgp.errors import OpgpError
from opgp.files import PathLike
from opgp.genomes.grammar.productions import Grammar, Production, Symbol, hole
from opgp.genomes.trees import Tree, replaced, tree_expression
from opgp.language.algorithm import Algorithm, Loop
from opgp.language.expression import Expr, substitute, terminal, walk
from opgp.language.operator import Operator, make_operator
from opgp.language.terminals import PARENTS
from opgp.methods.pool import read_pool, stateless_grammar
from opgp.methods.population import PLAIN


def atomic_grammar(source: PathLike, atoms: object) -> tuple[Grammar, dict[str, Loop]]:
    """A grammar with the chosen atomic operators for its rules, and each production's loop."""
    grammar = stateless_grammar(source)
    productions = grammar.productions.values()
    if len(grammar.types) > 1 or grammar.constants or any(len(p.holes) > 2 for p in productions):
        raise OpgpError(
            "a grammar of atomic operators has one type, no [constants], and one or two arguments "
            "in each rule"
        )
    leaves = [production for production in productions if not production.holes]
    own = {p.name: (p.template, len(p.holes), PLAIN) for p in productions if p.holes}
    rules, loops = [], {leaf.name: PLAIN for leaf in leaves}
    for name, (template, arity, loop) in read_pool("atoms", atoms, own, _with_holes).items():
        if any(leaf.name == name for leaf in leaves):
            raise OpgpError(f"in atoms: {name!r} is the name of a leaf, so choose another")
        rules.append(Production(name, grammar.start, (grammar.start,) * arity, template))
        loops[name] = loop
    if not rules:
        raise OpgpError("the grammar has no rules, so there are no atomic operators")
    return Grammar(grammar.start, [*leaves, *rules], {}, grammar.parameters), loops


def _with_holes(algorithm: Algorithm) -> tuple[Expr, int, Loop]:
    """The first two of x, x1, x2 and so on that it reads become arguments. Say how many did."""
    operator = algorithm.operator
    arguments = [name for name in ("x", *PARENTS) if name in operator.inputs][:2]
    if not arguments:
        raise OpgpError(f"{operator} has no argument: an atomic operator reads x, or x and x1")
    for name in arguments:
        if f"f_{name}" in operator.inputs:
            raise OpgpError(f"{operator} reads f({name}), but points inside a tree have no value")
    holes = {terminal(name): hole(position) for position, name in enumerate(arguments)}
    return substitute(operator.bound, holes), len(arguments), algorithm.loop


def tree_operator(grammar: Grammar, tree: Tree) -> Operator:
    return make_operator(tree_expression(grammar, tree), grammar.parameters)


def atomic_operators(grammar: Grammar) -> dict[str, Operator]:
    """Each rule over x, or over x and x1."""
    arguments = {hole(0): terminal("x"), hole(1): terminal("x1")}
    return {
        name: make_operator(substitute(production.template, arguments), grammar.parameters)
        for name, production in grammar.productions.items()
        if production.holes
    }


class Forest:
    """The population of operators."""

    def __init__(
        self, grammar: Grammar, count: int, depth: int, most_nodes: int, rng: random.Random
    ) -> None:
        self._rng = rng
        self._rules, self._leaves = grammar.rules[grammar.start], grammar.terminals[grammar.start]
        # Whatever a tree grows into, it must still be a formula within the limits.
        templates = [production.template for production in grammar.productions.values()]
        largest = max(len(walk(template)) for template in templates)
        self._most_nodes = min(most_nodes, limits.FORMULA_NODES // largest)
        self._most_levels = limits.FORMULA_DEPTH // max(template.depth for template in templates)
        depth = min(depth, self._most_levels - 1, (self._most_nodes + 1).bit_length() - 2)
        if depth < 1:
            raise OpgpError("an atomic operator is too large a formula to be part of a tree")
        self.trees: list[Tree] = [gp.PrimitiveTree(self._full(depth)) for _ in range(count)]

    def _full(self, depth: int) -> list[Symbol]:
        """Section 3.3: a node gets its number of children first, and then a rule to suit."""
        arity = self._rng.choice(sorted({rule.arity for rule in self._rules})) if depth else 0
        top = self._rng.choice(self._symbols(arity))
        return [top, *(symbol for _ in range(top.arity) for symbol in self._full(depth - 1))]

    def _symbols(self, arity: int) -> list[Symbol]:
        return [symbol for symbol in (*self._rules, *self._leaves) if symbol.arity == arity]

    def cross(self, order: Sequence[int] | None = None) -> None:
        """Algorithm 3, on pairs in `order` or shuffled. A child keeps its parent's rate."""
        trees, rng = self.trees, self._rng
        order = order or rng.sample(range(len(trees)), len(trees))
        for i, j in zip(order[::2], order[1::2], strict=False):
            first, second = trees[i], trees[j]
            here, there = (tree.searchSubtree(rng.randrange(len(tree))) for tree in (first, second))
            children = replaced(first, here, second[there]), replaced(second, there, first[here])
            if i != j and all(map(self._fits, children)):
                trees[i], trees[j] = children

    def _fits(self, tree: Tree) -> bool:
        # Measuring the height is slow, and only rules can add to it.
        rules = len(tree) if len(tree) < self._most_levels else sum(s.arity > 0 for s in tree)
        shallow = rules < self._most_levels or tree.height < self._most_levels
        return bool(shallow and len(tree) <= self._most_nodes)

    def mutate(self, chance: float) -> None:
        """Algorithm 4: a random node gets a random symbol of the same arity."""
        for i, tree in enumerate(self.trees):
            if self._rng.random() < chance:
                node = self._rng.randrange(len(tree))
                peers = self._symbols(tree[node].arity)
                self.trees[i] = replaced(tree, slice(node, node + 1), [self._rng.choice(peers)])
