import os
import subprocess
import sys

import numpy as np
import pytest

import opgp
from opgp.language.expression import walk
from opgp.language.interpreter import evaluate, sample_draws
from opgp.symbolic.simplify import simplified
from tests.formulas import random_formula, random_inputs
from tests.symbolic.sentences import typed_sentence


def assert_same_values(operator, rng):
    root = operator.expression
    short = simplified(root)
    inputs = random_inputs(rng) | operator.parameters
    draws = sample_draws(root, rng, (5,), 4, inputs["population"])
    before, after = np.broadcast_arrays(*(evaluate(e, inputs, draws, 4) for e in (root, short)))
    defined = np.isfinite(before)
    np.testing.assert_allclose(after[defined], before[defined], 1e-6, 1e-8, err_msg=str(operator))
    tags = [node.value.tag for node in walk(short) if node.is_draw]
    assert len(tags) == len(set(tags)), "a shared draw was split in two"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("0.38*x + 0.62*best + F*x1 - F*x2", "x + 0.62*(best - x) + F*(x1 - x2)"),
        ("r = rand(); r*x1 + (1 - r)*x2", "x2 + rand()*(x1 - x2)"),
        ("x + 0.8*(0.9*spread() + (rand()*1.5)*drift)", "x + 0.72*spread() + 1.2*rand()*drift"),
        ("x + 0.2*((x1 - x2) - (x1 - best))", "x + 0.2*(best - x2)"),
        ("x + (best - x) + 0.3*(x1 - x2)", "best + 0.3*(x1 - x2)"),
        ("x - -0.5*(x1 - x2)", "x + 0.5*(x1 - x2)"),
        ("x + F*(best - x) + F*(x1 - x2)", "x + F*(best - x + x1 - x2)"),
        ("x + (1 - t)*F*(x1 - x2) + (1 - t)*v", "x + (1 - t)*(v + F*(x1 - x2))"),
        ("x + 0.5*(x1 - x2) + 0.3*randn()*(x1 - x2)", "x + normal(0.5, 0.3)*(x1 - x2)"),
        ("x + (2*rand(D) - 1)*v", "x + uniform(-1, 1, D)*v"),
        ("x + (t*t + 2*t + 1)*v", "x + (1 + t)**2*v"),
        ("(x1*x1 - x2*x2)/(x1 + x2)", "x1 - x2"),
        ("sin((t*t - 1)/(t*t + 2*t + 1))", "sin((t - 1)/(1 + t))"),
        ("where(minimum(t, 0.5) > 0.7, x1, x2) + floor(rand())*v", "x2"),
        ("(x1 + x2 + x3)/3 + 0*x", "(x1 + x2 + x3)/3"),
        ("where(rand() < 2, x1, x2)", "x1"),
        ("where(abs(v) < 0, x1, x2)", "x2"),
        ("where(rand(D) < CR, x + 0*v, x)", "x"),
        ("c = rand() < t; where(c, where(c, x1, x2), x3)", "where(rand() < t, x1, x3)"),
        ("pick(1, x1, x2, x3) + abs(abs(v))*sqrt(4)", "x2 + 2*abs(v)"),
        ("r = rand(); x + (r - r)*v", "x"),
        ("x + (rand() - rand())*v", "x + (rand() - rand())*v"),
        ("x + spread() - spread()", "x + spread() - spread()"),
    ],
)
def test_formulas_come_out_as_a_person_would_write_them(formula, expected):
    assert str(opgp.simplify(formula)) == expected


def test_random_formulas_keep_their_values():
    rng = np.random.default_rng(1)
    for _ in range(250):
        assert_same_values(random_formula(rng), rng)
    for _ in range(40):
        assert_same_values(opgp.parse(typed_sentence(rng)), rng)


def test_a_test_on_an_undefined_value_keeps_its_answer():
    # The logarithm of a negative number makes the test false, so it cannot cancel.
    operator = opgp.simplify("where(log(x) - log(x) < 1, x1, x2)")
    assert operator(x=[-1, 1], x1=[1, 1], x2=[2, 2]).tolist() == [2, 1]


@pytest.mark.parametrize("digits", [None, 2])
def test_the_result_is_never_larger_and_reads_back(digits):
    rng = np.random.default_rng(2)
    for _ in range(80):
        operator = random_formula(rng)
        short = opgp.simplify(operator, digits=digits)
        assert short.size <= operator.size
        assert opgp.parse(str(short)) == short


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x + 0.6234*(best - x)", "x + 0.62*(best - x)"),
        ("0.12345*x1 + 0.7777*x2", "0.12*x1 + 0.78*x2"),
        ("x + 0.004567*v + 123.4*drift", "x + 123*drift"),
        ("x + sqrt(2)*v", "x + 1.4*v"),
        ("x + 11.54*rand()*v/(25.09*D)", "x + 0.46*rand()*v/D"),
        ("w = param(0.7298); x + w*v", "w = param(0.73); x + w*v"),
        ("x + 0.6*(best - x) + 1e-9*(x1 - x2)", "x + 0.6*(best - x)"),
        ("x + 1e-9*(x1 - x2)", "x + 1e-9*(x1 - x2)"),
        ("x + 1e-9*(upper - lower) + 0.6*v", "x + 1e-9*(upper - lower) + 0.6*v"),
        ("x + abs(v)**0.333*abs(drift)**0.667", "x + abs(v)**0.33*abs(drift)**0.67"),
        ("x + abs(v)**0.335*abs(drift)**0.665", "x + abs(v)**0.335*abs(drift)**0.665"),
        ("w = param(0.335); 0.665*x2 + w*x1", "w = param(0.335); 0.665*x2 + w*x1"),
    ],
)
def test_digits_round_and_drop_only_what_does_not_matter(formula, expected):
    assert str(opgp.simplify(formula, digits=2)) == expected


@pytest.mark.parametrize("wrapper", ["{}", "where(rand() < 0.0001, {}, x4)"])
def test_rounded_weights_still_add_up_to_one(wrapper):
    # Rounded one by one, these would add up to 0.99.
    short = opgp.simplify(wrapper.format("0.124*x1 + 0.544*x2 + 0.332*x3"), digits=2)
    numbers = [node.value for node in walk(short.expression) if node.op == "number"]
    weights = [value for value in numbers if value > 0.01]
    assert sum(weights) == 1
    assert all((100 * weight).denominator == 1 for weight in weights)


def test_rounded_sentences_follow_a_far_translation():
    rng = np.random.default_rng(3)
    for _ in range(30):
        short = opgp.simplify(typed_sentence(rng), digits=1)
        inputs = random_inputs(rng)
        points = ("x", "x1", "x2", "x3", "best", "elite_mean")
        moved = inputs | {name: inputs[name] + 1e4 for name in points}
        np.testing.assert_allclose(short(rng=1, **moved) - 1e4, short(rng=1, **inputs), atol=1e-6)


@pytest.mark.parametrize(
    "formula",
    [
        "9**9**9**9*x",
        "a = x + 0.123; " + "a = a*a + 1.7; " * 80 + "a",
        "*".join(f"(rand() + {i}.5)" for i in range(80)) + "*(x1 - x2)",
        "x + " + " + ".join(f"0.{i + 11}7*rand()*t*(x{i % 9 + 1} - best)" for i in range(150)),
        "1e300*1e300*x + 1e-300/1e300*x1",
        "sin(" * 175 + "0.123*x" + ")" * 175,
        " + ".join(f"({' + '.join(f'sin({i}.{j}*t)' for j in range(11, 45))})" for i in range(33)),
    ],
    ids=["tower", "squares", "product", "sum", "huge", "deep", "many atoms"],
)
def test_awkward_formulas_are_finished_and_read_back(formula):
    short = opgp.simplify(formula, digits=2)
    assert short.size <= opgp.parse(formula).size
    assert opgp.parse(str(short)) == short


def test_another_process_gives_the_same_formulas():
    rng = np.random.default_rng(4)
    texts = [typed_sentence(rng) for _ in range(10)]
    code = "import sys, opgp\nfor text in sys.argv[1:]: print(opgp.simplify(text, digits=2))"
    done = subprocess.run(
        [sys.executable, "-c", code, *texts],
        env=os.environ | {"PYTHONHASHSEED": "7"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.splitlines() == [str(opgp.simplify(text, digits=2)) for text in texts]


@pytest.mark.parametrize("digits", [0, -1, 2.5, "2", 100])
def test_a_bad_number_of_digits_is_refused(digits):
    with pytest.raises(opgp.OpgpError, match="digits"):
        opgp.simplify("x", digits=digits)
