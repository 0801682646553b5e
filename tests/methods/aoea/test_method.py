import functools
import io
import itertools
import pickle
import random

import numpy as np
import pytest

import opgp
from opgp.engine.apply import run_program
from opgp.engine.programs.compiler import Program
from opgp.genomes.grammar.reader import parse_grammar
from opgp.methods.aoea.distance import edit_distance, embed
from opgp.methods.aoea.linker import Linker
from opgp.methods.aoea.trees import Forest, atomic_grammar, atomic_operators, tree_operator

SLOPE = opgp.problem("sum(x)", bounds=[(0, 1)] * 3)
UP_AND_DOWN = {"up": "x + 1e-6", "down": "x - 1e-6"}


def run(problem, evaluations, method="aoea", **options):
    return opgp.minimize(problem, method=method, evaluations=evaluations, seed=1, options=options)


def test_the_atomic_operators_do_what_the_paper_says():
    x, mate = np.tile(np.arange(1.0, 7), (300, 1)), -np.arange(1.0, 7)
    atoms = atomic_operators(atomic_grammar("aoea", "all")[0])
    child = {name: operator(x=x, x1=mate, rng=1) for name, operator in atoms.items()}
    assert (np.sort(child["swap"]) == x).all()
    assert set((child["swap"] != x).sum(axis=1)) == {0, 2}
    assert ((child["gaussian"] != x).sum(axis=1) == 1).all()
    assert (child["gaussian"] - x).sum(axis=1).std() == pytest.approx(1, abs=0.1)
    assert (abs(child["single-point"]) == x).all()
    assert (np.diff(np.sign(child["single-point"])) <= 0).all()
    assert set((child["single-point"] > 0).sum(axis=1)) == set(range(6))
    assert (abs(child["uniform"]) == x).all()
    assert (child["uniform"] > 0).mean() == pytest.approx(0.5, abs=0.05)
    assert (child["average"] == 0).all()
    weights = child["linear"] / x
    assert np.ptp(weights, axis=1).max() < 1e-12
    assert -1 <= weights.min() < -0.9 < 0.9 < weights.max() <= 1


def test_a_linked_tree_computes_what_its_formula_does():
    grammar = parse_grammar("""
        start = "P"
        terminals.P = ["x", "x1", "best", "t", "2", "upper - lower"]
        rules.P = [
            "P", "norm(P)/D", "0.25*P - 0.5*P", "where(index < 2, P, P)", "P + t*(best - x2)",
            "a = P; where(a < P, sin(a), at(a, 1))", "pick(abs(P), 3, 5, 7)", "a = P; 4", "F*P**1",
        ]""")
    loops = dict.fromkeys(grammar.productions, opgp.Loop())
    rng, linker = np.random.default_rng(1), Linker(grammar, loops, 11)
    inputs = {name: rng.normal(size=(19, 11)) for name in ("x", "x1", "x2")}
    inputs |= {name: rng.normal(size=11) for name in ("best", "lower", "upper")} | {"t": 0.3}
    forest = Forest(grammar, 60, 3, 100, random.Random(1))
    forest.cross()
    for tree in forest.trees:
        linked = linker.link(tree)
        checked = Program(linked.words, linked.registers)
        expected = tree_operator(grammar, tree)(**inputs)
        np.testing.assert_allclose(run_program(checked, inputs, 19, 1), expected, atol=1e-12)


def test_each_node_of_a_linked_tree_makes_its_own_draws():
    grammar, loops = atomic_grammar("aoea", {"noise": "x + randn(D)", "less": "x - x1"})
    tree = [grammar.primitive_set.mapping[name] for name in ("less", "noise", "x", "noise", "x")]
    inputs = {"x": np.ones(50), "x1": np.ones(50)}
    children = run_program(Linker(grammar, loops, 50).link(tree), inputs, 100, 1)
    assert children.var() == pytest.approx(2, rel=0.1)


def test_trees_start_full_and_keep_within_their_size():
    grammar, _ = atomic_grammar("aoea", ["average", "linear"])
    forest = Forest(grammar, 7, 4, 41, random.Random(1))
    assert [len(tree) for tree in forest.trees] == [31] * 7
    for _ in range(100):
        forest.cross()
        forest.mutate(1)
        assert max(map(len, forest.trees)) <= 41
    assert sum(map(len, forest.trees)) == 7 * 31
    assert len(set(map(len, forest.trees))) > 2


def test_a_node_of_a_first_tree_is_as_likely_to_have_one_child_as_two():
    forest = Forest(atomic_grammar("aoea", "all")[0], 1000, 1, 100, random.Random(1))
    assert np.mean([tree[0].arity for tree in forest.trees]) == pytest.approx(1.5, abs=0.05)


def test_trees_of_a_deep_atomic_operator_stay_within_the_limits_of_a_formula():
    deep = "abs(" * 40 + "x" + ")" * 40
    result = run(SLOPE, 500, atoms=[deep, "average"], population=2)
    assert 40 < max(operator.expression.depth for operator in result.operators) <= 180


def test_votes_reward_trees_that_succeed_and_punish_the_others():
    atoms = {"floor": "lower + 0*x", "ceiling": "upper + 0*x"}
    history = run(SLOPE, 3000, atoms=atoms, depth=1, population=1000).history
    succeeds = np.array([tree.startswith("floor") for tree in history.trees(0)])
    factors = history.rates[1] / history.rates[0]
    assert factors[succeeds].min() > factors[~succeeds].max()
    assert history.rates.sum(axis=1) == pytest.approx(1)


def test_haea_learns_which_atomic_operator_succeeds():
    result = run(SLOPE, 300, "haea", atoms=UP_AND_DOWN)
    assert result.history.rates[-1] == pytest.approx([0, 1], abs=1e-6)
    assert list(map(str, result.operators)) == ["x - 1e-6", "x + 1e-6"]


@pytest.mark.parametrize(("method", "children"), [("aoea", 2), ("haea", 1), ("aoea-ga", 1)])
def test_a_generation_costs_what_it_does_in_the_paper(method, children):
    wide = opgp.problem("sum(x*x)", bounds=[(-1e9, 1e9)] * 3)
    assert run(wide, 10_000, method, generations=3).nfev == 50 + 3 * 50 * children


@pytest.mark.parametrize("method", ["aoea", "haea"])
def test_a_run_ends_even_if_every_child_is_outside_the_box(method):
    assert run(SLOPE, 333, method, atoms=["x + 5"]).nfev == 333


@pytest.mark.parametrize("method", ["aoea", "haea"])
def test_atomic_operators_may_be_any_operator(method):
    def halfway(x, best):
        return (x + best) / 2

    atoms = ["de", halfway, opgp.parse("x1 + 0.1*spread()"), "x + v + log(-t)", "gaussian"]
    result = run(opgp.problem("sphere", dim=3, instance=1), 2000, method, atoms=atoms)
    assert result.fun < 0.01 * result.convergence[4, 1]


@pytest.mark.parametrize("name", ["aoea/f8", "aoea/f10", "aoea/f11"])
def test_aoea_beats_its_ga(name):
    problem = opgp.problem(name, dim=100)
    assert run(problem, 8000).fun < run(problem, 8000, "aoea-ga").fun


@functools.cache
def by_definition(first, second):
    """The edit distance of two forests of (label, children) pairs."""
    if not first or not second:
        return sum(1 + by_definition(children, ()) for _, children in first + second)
    (a, below_a), (b, below_b) = first[-1], second[-1]
    return min(
        1 + by_definition(first[:-1] + below_a, second),
        1 + by_definition(first, second[:-1] + below_b),
        (a != b) + by_definition(below_a, below_b) + by_definition(first[:-1], second[:-1]),
    )


def test_the_edit_distance_is_that_of_its_definition():
    grammar, _ = atomic_grammar("aoea", "all")
    arities = {name: symbol.arity for name, symbol in grammar.primitive_set.mapping.items()}

    def nested(names):
        name = next(names)
        return name, tuple(nested(names) for _ in range(arities[name]))

    forest = Forest(grammar, 40, 3, 100, random.Random(1))
    forest.cross()
    trees = [[symbol.name for symbol in tree] for tree in forest.trees]
    for one, other in itertools.pairwise(trees):
        expected = by_definition((nested(iter(one)),), (nested(iter(other)),))
        assert edit_distance(one, other, arities) == expected


def test_the_map_keeps_distances_that_fit_in_a_plane():
    distances = np.array([[0, 3, 4, 5], [3, 0, 5, 4], [4, 5, 0, 3], [5, 4, 3, 0]], float)
    points = embed(distances)
    np.testing.assert_allclose(np.linalg.norm(points[:, None] - points, axis=-1), distances)


@pytest.mark.parametrize("operators", [1, 5])
def test_the_history_is_plotted(operators):
    result = run(SLOPE, 1000, operators=operators, depth=2, generations=4)
    history = pickle.loads(pickle.dumps(result)).history
    assert history.generations.tolist() == [0, 1, 2, 3, 4]
    rates, maps = history.plot(), history.plot_trees([0, 4])
    assert (rates.axes[0].lines[0].get_ydata() == history.rates.max(axis=1)).all()
    assert [len(axes.collections[0].get_offsets()) for axes in maps.axes[:2]] == [operators] * 2
    for figure in (rates, maps):
        figure.savefig(io.BytesIO(), dpi=20)
    with pytest.raises(opgp.OpgpError, match="from 0 to 4"):
        history.plot_trees([5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({name: -1}, name) for name in ("population", "generations", "operators", "depth")),
        ({"most_nodes": 2}, "most_nodes"),
        ({"mutation_rate": 2}, "mutation_rate"),
        ({"grammar": "tsri"}, "has one type"),
        ({"atoms": []}, "atoms must list"),
        ({"atoms": ["gausian"]}, "Did you mean 'gaussian'"),
        ({"atoms": [3]}, "expected an operator"),
        ({"atoms": ["best"]}, "has no argument"),
        ({"atoms": {"x": "swap"}}, "name of a leaf"),
        ({"atoms": ["where(f(x1) < f(x2), x1, x2)"]}, "no value"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(opgp.OpgpError, match=message):
        run(SLOPE, 10, **options)


@pytest.mark.parametrize(("pairing", "spared"), [("shuffle", False), ("roulette", True)])
def test_only_the_roulette_leaves_trees_of_a_low_rate_alone(pairing, spared):
    history = run(SLOPE, 4000, pairing=pairing, mutation_rate=0).history
    changed = [
        history.trees(g)[k] != history.trees(g + 1)[k]
        for g in range(1, 30)
        for k in np.flatnonzero(history.rates[g] < 1e-3)
    ]
    assert (np.mean(changed) < 0.1) == spared
    assert len(changed) > 20


def test_the_ga_of_the_authors_code_converges_where_noise_on_every_child_cannot():
    sphere = opgp.problem("aoea/f1")
    assert run(sphere, 10_000, "aoea-ga", version="code").fun < 1e-13
    assert run(sphere, 10_000, "aoea-ga").fun > 1e-13
