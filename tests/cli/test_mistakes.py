"""Mistakes that newcomers make, and the advice that they get."""

import pytest

import opgp

TINY = ["--evaluations", "200", "--workers", "1"]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["check", "x + r1*(best - x)"], "r1 = rand()"),
        (["compare", "cmaes", "--problem", "sphere"], "Did you mean 'cma-es'?"),
        (["export", "de", "--out", "tree.pdf"], ".svg or .png"),
        (["compare", "sphere", "--problem", "ackley"], "'sphere' is a problem"),
        (["discover", "--problem", "sphere,rastrigin"], "repeat --problem"),
        (["discover", "--option", "population=20"], "--option loop.population="),
    ],
)
def test_a_mistake_is_refused_with_advice(cli, tmp_path, monkeypatch, arguments, advice):
    monkeypatch.chdir(tmp_path)
    result = cli(*arguments)
    assert (result.status, list(tmp_path.iterdir())) == (2, [])
    assert advice in result.err


def test_resuming_with_other_problems_says_so_briefly(cli, tmp_path):
    start = ["discover", *TINY, "--generations", "1", "--option", "candidates=2", "--out", tmp_path]
    assert cli(*start, "--problem", "sphere").status == 0
    assert "number of problems was 1 and is now 20" in cli(*start, "--resume").err


def test_a_repeated_dimension_is_not_dropped_in_silence(cli):
    dims = ["--dim", "3", "--dim", "5"]
    result = cli("compare", "de", "--problem", "sphere", "--runs", "1", *dims, *TINY)
    assert (result.status, "Using the last, 5" in result.err) == (0, True)


@pytest.mark.parametrize(
    ("formula", "warned"),
    [
        ("x_i + F*(x_pbest - x_i) + F*(x_r1 - x_r2)", True),
        ("x + F*(pbest - x) + F*(x1 - x2)", False),
        ("x + v + rand()*(x_pbest - x)", False),
    ],
)
def test_jades_pbest_is_pointed_out(caplog, formula, warned):
    opgp.parse(formula)
    assert ("write elite" in caplog.text) == warned


def test_a_bare_velocity_is_repaired_by_adding_it_to_x(cli):
    step = "0.7*v + 1.5*rand()*(pbest - x) + 1.5*rand()*(best - x)"
    assert "this is a step, so add it to x" in cli("check", f"v = {step}").out


def test_a_vectorised_objective_that_gets_one_point_names_the_option():
    with pytest.raises(opgp.OpgpError, match="set vectorized"):
        opgp.minimize(lambda x: x.sum(axis=1), [(0, 1)] * 2)


def test_an_objective_that_always_fails_is_reported(caplog):
    opgp.minimize(lambda x: 1 / 0, [(0, 1)], evaluations=20, on_error="worst")
    assert "at every point" in caplog.text
