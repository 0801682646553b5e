import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import opgp
from opgp.engine.apply import apply, run_program
from opgp.engine.programs import bytecode
from opgp.engine.programs.assembly import Program
from opgp.engine.programs.compiler import compile_operator
from opgp.language.interpreter import base_draws, evaluate
from opgp.language.primitives import CORE, MEANS
from tests.formulas import random_formula, random_inputs

COUNT = 11


def both(operator, inputs, dim, key=7):
    """The engine's values, and a function that interprets the formula with the same draws."""

    def run(expression):
        part = dataclasses.replace(operator, expression=expression)
        return run_program(compile_operator(part, dim), inputs, COUNT, key)

    draws = {
        node.value.tag: run(node) if node.vector else run(node)[:, 0]
        for node in base_draws(operator.expression)
    }

    def interpret(given):
        value = evaluate(operator.expression, operator.parameters | given, draws, dim)
        return np.broadcast_to(value, (COUNT, dim))

    return run(operator.expression), interpret


@settings(max_examples=500)
@given(st.integers(0, 2**32), st.sampled_from([1, 3, 8, 13]))
def test_engine_and_interpreter_agree_on_random_formulas(seed, dim):
    rng = np.random.default_rng(seed)
    operator, inputs = random_formula(rng), random_inputs(rng, COUNT, dim)
    actual, interpret = both(operator, inputs, dim)
    expected = interpret(inputs)
    # Where the last digits of the inputs decide the value, as in sin(exp(40)), no two agree.
    shaken = interpret({name: value * (1 + 1e-13) for name, value in inputs.items()})
    stable = np.isclose(expected, shaken, 1e-9, 1e-9, equal_nan=True)
    np.testing.assert_allclose(actual[stable], expected[stable], 1e-8, 1e-8, err_msg=str(operator))


@pytest.mark.parametrize(
    "formula",
    [
        "x1 + F*(x2 - x3)",
        "where(rand(D) < CR, x1*x2 + x3, x) - x**3",
        "where(rand(D) < 0.5 or index == coordinate(), x1, x2) + where(t < 0.5 or x == x, x, 1)",
        "r = rand(D); where(r < 0.5, x1, x2) + r + where(rand(D) < rand(), x3, x)*x*t + x1",
        "where(rand(D) < 0.5, x1, t) + where(rand(D) < x, x1, x2) + where(x == x, t, x2)",
        "where(index == floor(9*f(x)), x1, x) + x1*x + where(index == 2.5, x2, x3) + x2",
        "d = x1 - x2; d*d + d*(d - x) + sum(d)",
        "pick(choice(1, 0, 2, D), x1, x2, 3) + pick(x*20, " + ", ".join(map(str, range(12))) + ")",
        "pick(x*20, " + ", ".join(map(str, range(30))) + ")",
        "1/(0*x) + 1/(-0.0*x) + minimum(x, log(x1))",
    ],
)
def test_fused_instructions_and_tables_give_the_interpreters_values(formula):
    inputs = random_inputs(np.random.default_rng(0), COUNT, 5)
    actual, interpret = both(opgp.parse(formula), inputs, 5)
    np.testing.assert_allclose(actual, interpret(inputs), 1e-14)


def test_a_crossover_follows_its_draws_where_their_first_bits_tie_with_the_rate():
    def run(text, **inputs):
        return run_program(compile_operator(opgp.parse(text), 7), inputs, COUNT, 3)

    draws, crossover = run("rand(D)"), "where(rand(D) < f(x), x, x1)"
    sides = {"x": np.ones((COUNT, 7)), "x1": np.zeros((COUNT, 7))}
    close = [draws[:, j] + gap for j in range(7) for gap in (-1e-9, 0, 1e-9)]
    for rates in [*close, *(np.full(COUNT, rate) for rate in (-1, 0, 1, 2, np.nan))]:
        assert (run(crossover, f_x=rates, **sides) == (draws < rates[:, None])).all()


def test_every_core_primitive_has_an_instruction():
    assert set(CORE) - set(bytecode.OPCODES) == {"norm", *MEANS}  # made of others


def test_an_undefined_coordinate_keeps_the_parents_value():
    inputs = {"x1": np.array([4.0, -1.0, 0.0])}
    assert apply(opgp.parse("8/sqrt(x1)"), inputs, 2, 3, 0).tolist() == [[4, -1, 0]] * 2


def test_bytecode_that_reaches_outside_its_registers_is_refused():
    program = compile_operator(opgp.parse("x1 + 0.5*(x2 - x3)"), 4)
    target, operand, step = bytecode.CODE + 2, bytecode.CODE + 5, bytecode.CODE + 6
    slot = bytecode.SLOT["x1"]
    for position, value in [
        (target, program.registers),
        (operand, -1),
        (step, 9),
        (slot, 10**6),
        (bytecode.CODE, 99),
        (bytecode.INSTRUCTIONS, 2),
    ]:
        words = program.words.copy()
        words[position] = value
        with pytest.raises(opgp.OpgpError, match="outside its registers"):
            Program(words, program.registers)


def test_inputs_of_the_wrong_shape_never_reach_the_kernel():
    with pytest.raises(opgp.OpgpError, match=r"x has the shape \(2, 3\)"):
        apply(opgp.parse("x"), {"x": np.zeros((2, 3))}, 5, 3, 0)
