import collections

import numpy as np
import pytest

import opgp
from opgp.language.interpreter import evaluate
from opgp.language.learning import first_values, next_values, with_memories
from opgp.language.rule import offspring_of
from opgp.language.terminals import IMPLICIT, TERMINALS
from opgp.methods.brood import Brood
from opgp.methods.members import distinct_parents, fitness, roulette
from opgp.methods.method import Budget
from opgp.methods.population import RankedPopulation
from opgp.methods.timeline import Timeline


def read(population, name, who, parents):
    brood = Brood(population, 1, len(who))
    brood.place(0, opgp.parse(f"{TERMINALS[name].text} + 0*x"))
    return brood.breed(0, who, parents)[:, 0]


def test_inputs_follow_the_moves_of_the_population():
    problem = opgp.problem(lambda x: x[0], bounds=[(0, 100)])
    names = [name for name in TERMINALS if name not in IMPLICIT]
    readers, rng = [(names, opgp.Loop())], np.random.default_rng(1)
    population = RankedPopulation(Budget(problem, 20), 5, rng, readers, swarm=True)
    for positions in ([-1.0, -2.0, -3.0, -4.0, -5.0], [-6.0, 2.0, 3.0, 4.0, 7.0]):
        population.advance(population.everyone, np.c_[positions], np.array(positions))
    expected = {
        "x": 2,
        "f_x": 2,
        "x1": 7,
        "f_x2": 3,
        "v": 4,
        "pbest": -2,
        "f_pbest": -2,
        "best": -6,
        "second": -5,
        "f_third": -4,
        "worst": -2,
        "elite": -6,
        "elite_mean": -6,
        "mean": 2,
        "mean_f": 2,
        "N": 5,
        "t": 0.25,
        "generation": 2,
        "lower": 0,
        "upper": 100,
    }
    who, parents = np.array([1]), np.array([[4], [2]])
    found = {name: read(population, name, who, parents).item() for name in expected}
    assert found == pytest.approx(expected)


def test_moves_and_personal_bests_are_those_that_the_language_defines():
    problem, rng = opgp.problem("sphere", 3), np.random.default_rng(1)
    population = RankedPopulation(Budget(problem, 9), 9, rng, [(["v"], opgp.Loop())], swarm=True)
    rule = with_memories(opgp.parse("v + f(pbest)*pbest"), opgp.Loop(survival="swarm"))
    now = {"x": population.points, "f_x": population.values}
    states = first_values(rule, now, {}, 1)
    for _ in range(6):
        points, values = rng.normal(size=(9, 3)), rng.integers(3, size=9).astype(float)
        states = next_values(rule, now | states | {"child": points, "f_child": values}, {}, 1)
        population.advance(population.everyone, points, values)
        defined = evaluate(offspring_of(rule.expression), states, {}, 3)
        kept = population.moves + population.best_values[:, None] * population.bests
        np.testing.assert_array_equal(kept, defined)


@pytest.mark.parametrize("dim", [1, 8, 19])
def test_each_offspring_gets_its_own_operators_and_parents(dim):
    rng = np.random.default_rng(1)
    population = RankedPopulation(Budget(opgp.problem("sphere", dim), 30), 30, rng, [])
    operators = [opgp.parse(text) for text in ("x1 - 2*x2", "x + f(x1)*index", "log(x2)", "upper")]
    who, parents = rng.integers(30, size=45), rng.integers(30, size=(2, 45))
    inputs = dict(zip(("x", "x1", "x2"), population.points[[who, *parents]], strict=True))
    inputs |= {"f_x1": population.values[parents[0]], "upper": population.budget.upper}
    each = np.array([np.broadcast_to(operator(**inputs), (45, dim)) for operator in operators])
    single, summing = Brood(population, 4, 45), Brood(population, 4, 45)
    for k, operator in enumerate(operators):
        single.place(k, operator)
        summing.place(k, operator, start="x")

    chosen = rng.integers(4, size=45)
    np.testing.assert_allclose(single.breed(chosen, who, parents), each[chosen, range(45)])
    chosen = rng.integers(-1, 4, size=(45, 3))
    steps = sum((k >= 0)[:, None] * (each[k, range(45)] - inputs["x"]) for k in chosen.T)
    summed = summing.breed(chosen, who, parents, out=np.ones((45, dim)))
    np.testing.assert_allclose(summed, 1 + steps, atol=1e-9)


def test_no_two_offspring_share_a_draw():
    rng = np.random.default_rng(1)
    population = RankedPopulation(Budget(opgp.problem("sphere", 1), 40), 40, rng, [])
    brood, everyone = Brood(population, 2, 40), population.everyone
    for k in range(2):
        brood.place(k, opgp.parse("0*x + rand()"))
    assert len(np.unique([brood.breed(everyone % 2, everyone, everyone[None]) for _ in "ab"])) == 80


def test_a_member_that_stays_keeps_its_last_move():
    problem, rng = opgp.problem(lambda x: x[0], bounds=[(0, 100)]), np.random.default_rng(1)
    population = RankedPopulation(Budget(problem, 20), 3, rng, [(["v"], opgp.Loop())])
    for who, step in (([0, 1], 1), ([1], 5), ([], 9)):
        points = population.points[who] - step
        population.advance(np.array(who, int), points, points[:, 0])
    assert population.moves[:, 0] == pytest.approx([-1, -5, 0])


def test_past_deals_out_an_earlier_population_in_a_new_order():
    problem, rng = opgp.problem(lambda x: x[0], bounds=[(0, 1)]), np.random.default_rng(1)
    population = RankedPopulation(Budget(problem, 20), 20, rng, [(["past"], opgp.Loop())])
    everyone, earlier, ages = population.everyone, [], set()
    for _ in range(20):
        earlier.insert(0, population.points[:, 0].tolist())
        population.advance(everyone, population.points + 1, population.values + 1)
        past = read(population, "past", everyone, everyone[None]).tolist()
        ages.add([sorted(points) for points in earlier].index(sorted(past)))
        assert past not in earlier
    assert {0, 1} <= ages


def test_distinct_parents_are_every_arrangement_of_the_others_equally_often():
    parents = distinct_parents(np.full(6000, 2), 3, 4, np.random.default_rng(1))
    counts = collections.Counter(map(tuple, parents.T.tolist()))
    assert {frozenset(key) for key in counts} == {frozenset({0, 1, 3})}
    assert list(counts.values()) == pytest.approx([1000] * 6, rel=0.1)


def test_the_roulette_draws_in_proportion():
    drawn = roulette(np.array([0.0, 1.0, 3.0, 0.0]), 8000, np.random.default_rng(1))
    assert np.bincount(drawn, minlength=4) == pytest.approx([0, 2000, 6000, 0], rel=0.05)


@pytest.mark.parametrize(
    ("values", "weights"),
    [
        ([-4, 0, -3], [1, 0, 0.75]),
        ([7, 7, np.inf], [1, 1, 0]),
        ([np.inf, np.inf], [1, 1]),
        ([-np.inf, 3], [1, 0]),
        ([-1.5e308, 0, 1.5e308], [1, 0.5, 0]),
    ],
)
def test_fitness_runs_from_one_to_zero(values, weights):
    assert fitness(np.array(values, float)).tolist() == weights


def test_a_long_timeline_is_thinned_evenly_and_keeps_both_ends():
    timeline = Timeline(Budget(opgp.problem("sphere"), 1))
    for generation in range(10_000):
        timeline.note(generation, -generation)
    assert timeline.generations.tolist() == [*range(0, 10_000, 16), 9999]
    assert timeline.rows[-1] == -9999
