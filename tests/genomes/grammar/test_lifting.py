import random

import pytest

import opgp
from opgp.catalogue.resolve import as_operator
from opgp.genomes.grammar.derivation import adopt
from opgp.genomes.grammar.reader import load_grammar
from opgp.genomes.trees import Trees
from opgp.invariance.formulas import statuses
from opgp.language.operator import make_operator

LEARNER = """
m = state(mean); C = state(covariance); s = state(0.5)
m.next = winners(child)
s.next = 0.8*s + 0.2*average(f(child) < f(x))
C.next = exp(s - 0.3)*(0.7*C + 0.3*winners(outer(child - m)))
m + sample(C)
"""


def outcome(operator):
    method = opgp.Algorithm(operator, opgp.Loop(population=16))
    return opgp.minimize(opgp.problem("sphere", 3, 1), method=method, evaluations=160, seed=1).fun


def planted(source):
    grammar, (tree,) = adopt(load_grammar("adaptive"), [as_operator(source)], tunable=True)
    return Trees(grammar), tree


@pytest.mark.parametrize("source", ["general", "large-scale", "active-cma-es", "jade", LEARNER])
def test_a_start_keeps_its_meaning_and_its_proofs_survive_tuning(source):
    trees, tree = planted(source)
    original = as_operator(source)
    built = make_operator(trees.expression(tree))
    assert outcome(built) == pytest.approx(outcome(original))
    values = [(1.2 + i / 50) * each.value for i, each in enumerate(trees.constants(tree))]
    tuned = make_operator(trees.expression(trees.with_constants(tree, values)))
    assert outcome(tuned) != pytest.approx(outcome(original))
    assert statuses(tuned) == statuses(original)


def test_a_start_with_every_shared_memory_leaves_the_grammar_able_to_grow_them():
    trees, _ = planted("adaptive")
    rng = random.Random(1)
    assert all(None not in trees.sample(rng) for _ in range(50))


def test_weights_that_must_add_up_to_one_stay_as_they_are():
    trees, tree = planted("0.25*x1 + 0.75*best + 0.4*(x2 - x3)")
    assert [each.value for each in trees.constants(tree) if "own" in each.ret.__name__] == [0.4]


def test_the_updates_of_a_start_gain_terms_and_random_trees_never_hold_it():
    trees, tree = planted(LEARNER)
    rng = random.Random(1)
    texts = [str(make_operator(trees.expression(trees.mutate(tree, rng)))) for _ in range(300)]
    grown = [text for text in texts if "0.7*C" in text and text.count("outer") > 1]
    assert grown
    assert all(opgp.check(text).tsri for text in grown[:3])
    assert not any("start" in symbol.name for _ in range(100) for symbol in trees.sample(rng))
