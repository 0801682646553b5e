"""Comparisons on problems with constraints, integers or a start."""

import csv
import math

import numpy as np
import pytest

import opgp
from opgp.experiments.reports.plots import shares_reached

# The lowest values are all infeasible.
SLOPE = opgp.problem("x[0]", bounds=[(0, 1)], constraints="0.5 - x[0]", optimum_value=0.5)


def at(place):
    return opgp.external(lambda f, lower, upper, seed: f([place(seed)]))


def test_infeasible_runs_are_shown_and_rank_last(tmp_path):
    methods = {
        "always": at(lambda seed: 1.0),
        "sometimes": at(lambda seed: 0.5 * (seed % 2)),
        "never": at(lambda seed: 0.25),
    }
    made = opgp.compare(methods, {"slope": SLOPE}, runs=8, evaluations=5, workers=1, out=tmp_path)
    failed = int(np.sum(made.record.seeds % 2 == 0))
    assert 0 < failed < 8
    assert made.ranks == {"always": 1, "sometimes": 2, "never": 3}
    assert made.signs["never"] == "−"
    assert (made.errors[2] == math.inf).all() and (made.violations[2] == 0.25).all()
    assert not shares_reached(made)[2].any()
    assert f"{failed} infeasible" in str(made) and "8 infeasible −" in str(made)
    assert str(opgp.load(tmp_path / "comparison.json")) == str(made)
    with (tmp_path / "runs.csv").open(encoding="utf-8") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["value"], last["violation"]) == ("inf", "0.25")


@pytest.mark.parametrize("method", ["de", "scipy-de"])
def test_a_run_is_what_minimize_gives(method):
    problems = [
        opgp.problem("design/pressure-vessel"),
        opgp.problem(lambda x: x[0], bounds=[(0, 1)], constraints=lambda x: 0.5 - x[0]),
        opgp.problem("sum(x**2)", bounds=[(-9, 9)] * 8, x0=[0.5] * 8),
    ]
    made = opgp.compare(method, problems, runs=1, evaluations=150, workers=1)
    for problem, (seed,), (value,) in zip(problems, made.record.seeds, made.values[0], strict=True):
        assert value == opgp.minimize(problem, method=method, evaluations=150, seed=seed).fun
    assert made.values[0, 1, 0] >= 0.5 and made.values[0, 2, 0] <= 2


def test_a_comparison_does_not_resume_from_another_start(tmp_path):
    settings = {"runs": 1, "evaluations": 5, "workers": 1, "out": tmp_path}
    opgp.compare("de", opgp.problem(SLOPE, x0=[1]), **settings)
    with pytest.raises(opgp.OpgpError, match="x0"):
        opgp.compare("de", opgp.problem(SLOPE, x0=[0.7]), resume=True, **settings)
