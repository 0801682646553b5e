import math
import shutil

import numpy as np
import pytest

import opgp
from opgp.discovery.scoring import calibration
from tests.saved_runs import RUNS, SAVED

SMALL = {"evaluations": 600, "workers": 1, "grammar": "tsri"}
SMALL["options"] = {"candidates": 4, "survivors": 2}
BOX = [(-5, 5)] * 3


@pytest.mark.parametrize("minimum", [0, 7])
def test_scores_follow_the_true_error_far_below_the_baselines(minimum):
    objective = f"sum((x - 1)^2) + {minimum}"
    good = opgp.Algorithm(opgp.parse("elite_mean + 1.3*spread()"), opgp.Loop(population=30))
    found = opgp.discover(objective, BOX, initial=good, generations=1, **SMALL)
    errors = [
        opgp.minimize(objective, BOX, found.best, evaluations=600, seed=seed).fun - minimum
        for seed in range(40)
    ]
    truth = np.mean([math.log10(max(error, 1e-10)) for error in errors])
    assert truth < min(found.baselines[name].score for name in ("DE/rand/1/bin", "GA", "PSO")) - 2
    assert found.recommended.score == pytest.approx(truth, abs=0.7)


def test_a_resumed_search_keeps_its_estimate_of_the_minimum(tmp_path, monkeypatch):
    whole = opgp.discover("sum(abs(x - 1))", BOX, generations=3, **SMALL)
    opgp.discover("sum(abs(x - 1))", BOX, generations=2, out=tmp_path, **SMALL)
    monkeypatch.setattr(calibration, "_piloted", None)
    rest = opgp.discover("sum(abs(x - 1))", BOX, generations=3, out=tmp_path, resume=True, **SMALL)
    assert rest.history == whole.history


def test_a_search_that_was_scored_against_the_baselines_stays_so(tmp_path, monkeypatch):
    monkeypatch.setattr(calibration, "scouted", None)
    folder = shutil.copytree(SAVED / "own-objective", tmp_path / "run")
    for generations in (3, 4):
        found = RUNS["own-objective"](out=folder, resume=True, generations=generations)
        assert "baselines' best value" in str(found)


@pytest.mark.parametrize(
    ("objective", "how"),
    [
        (lambda x: np.full(len(x), np.nan), {}),
        (lambda x: np.full(len(x), np.inf), {"optimum_value": 0}),
        (lambda x: 1 / 0, {}),
        ("sqrt(-1 - sum(x*x))", {}),
    ],
)
def test_an_objective_that_never_gives_a_number_is_an_error(objective, how):
    problem = opgp.problem(objective, 2, bounds=(0, 1), vectorized=True, **how)
    with pytest.raises(opgp.ObjectiveError, match="nothing to learn from"):
        opgp.discover(problem, evaluations=100, generations=1, workers=1, on_error="worst")
