import io
import itertools
import math
import pickle

import numpy as np
import pytest

import opgp
from opgp.language.interpreter import base_draws, evaluate
from opgp.methods.op1.genes import Genes, mutation_chances, selection_weights
from opgp.methods.op1.operators import paper_pool
from opgp.methods.op1.settings import Op1Settings

VARIANTS = ("op1", "op1l", "opn", "op11")
FLAT = opgp.problem(lambda points: 0 * points[:, 0], bounds=[(0, 1)], vectorized=True)
INPUTS = {
    "x": [1, 2],
    "x1": [3, 1],
    "x2": [-1, 5],
    "pbest": [2, 0],
    "past": [0, 4],
    "best": [5, 6],
    "second": [-3, 2],
    "third": [1, -2],
    "lower": [-5, -10],
    "upper": [5, 10],
    "f_x": 7,
    "f_x1": 4,
    "f_best": 1,
    "mean_f": 4,
    "N": 10,
    "t": 0.25,
    "generation": 2,
}
# The draws are given in the order of the formula: a number, or a list with one a coordinate.
# U(-1, 1) is 0.5 for a draw of 0.75, and -0.5 for 0.25.
U = [0.75, 0.25]
TABLE_2 = [
    ("pso-global", [U], [2 * 0.75 * 4, 2 * 0.25 * 4]),
    ("ga-crossover", [0.69, U], [0.75 * 2, 0.25 * -1]),
    ("ga-crossover", [0.71, U], [0, 0]),
    ("de-crossover", [0.49, 0.9], [0.5 * 4, 0.5 * -4]),
    ("de-crossover", [0.51, 0.9], [0, 0.5 * -4]),
    ("ffa-movement", [], [2 * math.exp(-1.25 * 1.5**2), -math.exp(-1.25 * 1.5**2)]),
    ("cs-levy-flights", [[3, -10]], [0.6, -2]),
    ("abc-candidate", [0.1, 0.25], [-0.5 * 2, 0]),
    ("bat-walk", [U], [0.5 * 0.9025, -0.5 * 0.9025]),
    ("fwa-explosion", [[0.3, 0.6], 0.5, U], [0.5 * 1.05 * 6 / 30, 0]),
    ("fwa-mutation", [[0.6, 0.3], 0.5, [9, 0.5]], [0, 2 * 1.5 - 2]),
    # a = 1.5, so A = (0.75, -0.75); C = (1.5, 0.5).
    (
        "gwo-move",
        [U] * 6,
        [(3 - 0.75 * (6.5 + 5.5 + 0.5)) / 3 - 1, (6 + 0.75 * (1 + 1 + 3)) / 3 - 2],
    ),
    ("pso-best", [U], [2 * 0.75 * 1, 2 * 0.25 * -2]),
    ("ga-mutation", [[0.24, 0.26], U], [0.05, 0]),
    ("bat-movement", [U], [0.625 * 4, 0.375 * 4]),
    ("ffa-walk", [U], [0.025, -0.025]),
    ("cs-random-walk", [[0.51, 0.49]], [0, 0.2 * 0.15 * -4]),
    ("bto-history", [U], [3.5 * 0.75 * 1, 3.5 * 0.25 * -2]),
]


def step(operator, draws, **changes):
    tags = [node.value.tag for node in base_draws(operator.expression)]
    inputs = operator.parameters | INPUTS | changes
    return evaluate(operator.expression, inputs, dict(zip(tags, draws, strict=True)), 2) - [1, 2]


def run(problem, method, evaluations, **options):
    return opgp.minimize(problem, method=method, evaluations=evaluations, seed=1, options=options)


def test_the_pool_is_table_2_in_its_order():
    assert list(paper_pool(False)) == list(dict.fromkeys(name for name, _, _ in TABLE_2))
    assert len(paper_pool(False)) == 16


@pytest.mark.parametrize(("name", "draws", "expected"), TABLE_2)
def test_a_pool_operator_takes_the_step_of_table_2(name, draws, expected):
    assert step(paper_pool(False)[name], draws) == pytest.approx(expected)
    if name in ("cs-levy-flights", "bat-walk", "fwa-explosion", "ga-mutation", "ffa-walk"):
        assert step(paper_pool(True)[name], draws) == pytest.approx(np.multiply(expected, [10, 20]))


def test_a_firefly_ignores_a_dimmer_one():
    assert step(paper_pool(False)["ffa-movement"], [], f_x1=7).tolist() == [0, 0]


def test_relative_steps_make_a_run_follow_a_change_of_scale():
    found = []
    for scale in (1, 1024):
        problem = opgp.problem(f"sum((x/{scale} - 1)**2)", bounds=[(-5 * scale, 5 * scale)] * 4)
        found.append(run(problem, "opn", 1000, steps="relative").x / scale)
    np.testing.assert_array_equal(*found)


def test_all_36_variants_run_and_differ():
    problem, found = opgp.problem("sphere", dim=5, instance=1), set()
    for method, selection, mutation in itertools.product(
        VARIANTS, ("RW", "TS", "RS"), ("ST", "LI", "PR")
    ):
        result = run(problem, method, 600, population=20, selection=selection, mutation=mutation)
        assert result.fun < result.convergence[6, 1]
        found.add(result.history.use.tobytes())
    assert len(found) == 36


@pytest.mark.parametrize(("method", "steps"), [("op1", 1), ("op1l", 1), ("op11", 2), ("opn", 2)])
def test_steps_are_summed_into_a_damped_velocity(method, steps):
    seen = []
    problem = opgp.problem(lambda x: seen.append(x[0]) or 0, bounds=[(0, 1e6)])
    run(problem, method, 4, population=1, pool=["x + 1", "x + 1"])
    assert np.diff(seen) == pytest.approx(steps * np.array([1, 1.8, 2.44]))


@pytest.mark.parametrize(
    ("selection", "shares"),
    [
        ("roulette", [1 / 3, 0, 2 / 3]),
        ("tournament", [3 / 9, 1 / 9, 5 / 9]),
        ("rank", [2 / 6, 1 / 6, 3 / 6]),
    ],
)
def test_selection_has_the_textbook_chances(selection, shares):
    weights = selection_weights(np.array([-1.0, 1.0, -3.0]), Op1Settings(selection=selection))
    assert weights / weights.sum() == pytest.approx(shares)


def test_tournament_weights_are_the_shares_of_all_possible_tournaments():
    values = np.array([2.0, 0.0, 2.0, np.inf, 1.0])
    winners = [min(group, key=values.item) for group in itertools.product(range(5), repeat=3)]
    weights = selection_weights(values, Op1Settings(selection="tournament", tournament=3))
    assert weights == pytest.approx(np.bincount(winners) / 125)


def test_genes_are_copied_with_the_chance_pc_and_then_drawn_afresh_with_the_chance_pm():
    size, settings = 20_000, Op1Settings(population=20_000, pc=0.3, pm=0.2)
    genes = Genes("op1", list("abcd"), settings, np.random.default_rng(1))
    genes.table[:], genes.table[0] = 0, 1
    genes.modify(np.zeros(size), np.zeros(size, int), progress=0)
    assert genes.use() == pytest.approx([0.7 * 0.8 + 0.05, 0.3 * 0.8 + 0.05, 0.05, 0.05], abs=0.01)


@pytest.mark.parametrize(
    ("mutation", "chances"),
    [("st", [0.1] * 4), ("li", [0.05, 0.2, 0, 0.1]), ("pr", [0.1, 1, 0, 0.1])],
)
def test_mutation_chances_are_those_of_section_2_5(mutation, chances):
    values = np.array([0.0, 6.0, -2.0, 2.0])
    assert mutation_chances(values, Op1Settings(mutation=mutation)) == pytest.approx(chances)


def test_op1l_passes_from_exploring_to_exploiting():
    use = run(FLAT, "op1l", 20_000, population=1000, pm=1).history.use
    assert use[0, 10:].sum() == 0
    assert use[10, :6].sum() == pytest.approx(0.5 * 0.6, abs=0.05)
    assert use[-1, 10:].sum() == pytest.approx(0.95 * 0.6, abs=0.05)


def test_op11_has_a_gene_for_each_role_and_opn_a_few_bits():
    pool, roles = {"far": "x", "near": "x"}, {"far": "global", "near": "local"}
    assert (run(FLAT, "op11", 500, pool=pool, roles=roles).history.use == 1).all()
    assert run(FLAT, "opn", 1000, population=500).history.use.sum(axis=1) == pytest.approx(
        2.35, abs=0.2
    )


def test_the_genes_of_a_successful_operator_spread(tmp_path):
    opgp.parse("best + 0.5*(x1 - x2)").save(tmp_path / "best.json")
    pool = {"_lost $": "uniform(lower, upper, D)", "found": tmp_path / "best.json"}
    result = run(opgp.problem("sphere", dim=5), "op1", 3000, pool=pool, w=0, selection="rank")
    history = pickle.loads(pickle.dumps(result)).history
    assert history.use[-10:, 1].mean() > 0.6
    assert str(result.operators[0]) == "best + 0.5*(x1 - x2)"
    figure = history.plot()
    figure.savefig(io.BytesIO(), dpi=20)
    assert [t.get_text().strip() for t in figure.axes[0].get_legend().texts] == ["found", "_lost $"]


def test_a_pool_mixes_the_papers_operators_with_others():
    history = run(FLAT, "op1", 200, pool=["all", "de", "x + spread()"]).history
    assert list(history.operators) == [*paper_pool(False), "de", "x + spread()"]


@pytest.mark.parametrize("name", Op1Settings.__dataclass_fields__)
def test_a_bad_option_is_named(name):
    with pytest.raises(opgp.OpgpError, match=name):
        run(FLAT, "op1", 10, **{name: -1})


def test_a_role_must_be_known_and_belong_to_the_pool():
    with pytest.raises(opgp.OpgpError, match="unknown name in roles 'mine'"):
        run(FLAT, "op11", 10, roles={"mine": "local"})
    with pytest.raises(opgp.OpgpError, match="Did you mean 'local'"):
        run(FLAT, "op11", 10, roles={"pso-best": "lokal"})


def test_flights_of_exponent_one_have_cauchys_quartiles():
    options = {"flights": "cauchy", "pool": "cs-levy-flights"}
    (flight,) = opgp.minimize(FLAT, method="op1", evaluations=100, options=options).operators
    steps = flight(x=np.zeros(40_000), rng=1) / 0.2
    assert np.quantile(np.abs(steps), [0.5, 0.9]) == pytest.approx([1, 6.314], rel=0.05)
