"""Grammars whose sentences have state."""

import random

import pytest

import opgp
from opgp.genomes.grammar.derivation import adopt
from opgp.genomes.grammar.reader import load_grammar, parse_grammar
from opgp.genomes.mep.genes import Chromosomes
from opgp.genomes.trees import Trees
from opgp.invariance.proof.prover import proves
from opgp.language.expression import MATRIX, walk
from opgp.language.operator import make_operator
from opgp.language.rule import memories_of

OWN = """
start = "Point"
memories = "m = state(mean); m.next = Centre"
[terminals]
Point = ["m"]
Centre = ["winners(child)", "m"]
[rules]
Point = ["s = state(0); s.next = 0.5*s + (Centre - m); Point + s"]
"""


def sentences(name, genome, count):
    encoding, rng = genome(load_grammar(name)), random.Random(1)
    for _ in range(count):
        genes = encoding.mutate(
            encoding.cross(encoding.sample(rng), encoding.sample(rng), rng), rng
        )
        yield make_operator(encoding.expression(genes))


def test_shared_memories_are_one_and_each_use_of_a_rule_makes_its_own():
    grammar = parse_grammar(OWN)
    whole, rule, *_ = grammar.rules["whole formula"] + grammar.rules["Point"]
    (point,), (winners, centre) = grammar.terminals["Point"], grammar.terminals["Centre"]
    tree = [whole, rule, winners, rule, centre, point, winners]
    assert make_operator(Trees(grammar).expression(tree)) == opgp.parse(
        "s = state(0); s2 = state(0); m = state(mean); m.next = winners(child); "
        "s.next = 0.5*s + (m - m); s2.next = 0.5*s2 + (winners(child) - m); m + s + s2"
    )


def test_a_draw_that_the_memories_name_is_one_in_all_trees():
    grammar = parse_grammar("""
        start = "Point"
        memories = "m = state(First); s = rand(); y = sample(s); m.next = Centre"
        [terminals]
        First = ["best"]
        Point = ["m + s*y + randn(D)"]
        Centre = ["m + winners(y) + winners(randn(D))"]
    """)
    assert make_operator(Trees(grammar).expression(Trees(grammar).sample(random.Random(1)))) == (
        opgp.parse(
            "m = state(best); s = rand(); y = sample(s); "
            "m.next = m + winners(y) + winners(randn(D)); m + s*y + randn(D)"
        )
    )


def test_a_start_that_learns_from_its_draw_is_split_into_the_grammars_trees():
    start = opgp.parse(
        "C = state(covariance); y = sample(C); C.next = 0.5*C + 0.4*winners(outer(y)); mean + 2*y"
    )
    grammar, (tree,) = adopt(load_grammar("adaptive"), [start], tunable=True)
    assert {"start 0 as First", "start 0 as Matrix"} < {symbol.name for symbol in tree}
    assert make_operator(Trees(grammar).expression(tree)) == start


@pytest.mark.parametrize("genome", [Trees, Chromosomes])
def test_every_sentence_of_adaptive_is_proved_invariant(genome):
    operators = list(sentences("adaptive", genome, 150))
    assert all(proves(each, ("translation", "scale", "rotation")) for each in operators)
    assert sum(len(memories_of(each.expression)) >= 2 for each in operators) > 10
    assert all(opgp.check(each).tsri for each in operators[:8])


@pytest.mark.parametrize("genome", [Trees, Chromosomes])
def test_the_coordinatewise_grammar_has_linear_cost_and_two_invariances(genome):
    for operator in sentences("adaptive-coordinatewise", genome, 100):
        assert proves(operator, ("translation", "scale"))
        assert not any(n.rank == MATRIX or n.op == "spread" for n in walk(operator.expression))


@pytest.mark.parametrize("start", ["de", "jade", "best + 0.5*(x1 - mean)"])
def test_any_operator_can_be_a_start(start):
    operator = getattr(opgp.load(start), "operator", None) or opgp.load(start)
    grammar, (tree,) = adopt(load_grammar("adaptive"), [operator])
    assert make_operator(Trees(grammar).expression(tree)) == make_operator(operator.bound)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"m = state(mean); m.next = Centre"', "3", "memories must be lines of a formula"),
        ("m.next = Centre", "n.next = Centre", "(?s)in memories.*n has no first value"),
    ],
)
def test_bad_memories_are_named(old, new, message):
    with pytest.raises(opgp.OpgpError, match=message):
        parse_grammar(OWN.replace(old, new))
