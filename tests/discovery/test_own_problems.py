import collections
import logging
import time

import numba
import numpy as np
import pytest
from distributed import Client

import opgp
from opgp.discovery.scoring import forecast
from opgp.discovery.scoring.scorer import Stage, Testbed

Testbed.__test__ = False
pytestmark = pytest.mark.usefixtures("brief_searches")
BOX = [(-5, 5)] * 3
# Without the known operators, whose first generation is a long one.
TINY = {"evaluations": 120, "generations": 2, "workers": 1}
TINY["options"] = {"candidates": 3, "survivors": 2, "tuning": 1, "seeded": False}


def bowl(x, centre):
    return ((x - centre) ** 2).sum(axis=-1)


def member(k, dim=3, **how):
    centre = np.random.default_rng(k).uniform(-3, 3, dim)
    return opgp.problem(bowl, bounds=[(-5, 5)] * dim, args=(centre,), vectorized=True, **how)


def spoilt(k):
    return "sqrt(x[0] - 9)" if k == 2 else f"x[0] + {k}"


def bowls(size=8, **how):
    return opgp.family(lambda k: member(k, **how), size=size)


@pytest.fixture
def met(monkeypatch):
    """The problems that each stage ran on."""
    seen, batch = collections.defaultdict(set), Testbed._batch

    def spy(self, stage, number):
        runs = batch(self, stage, number)
        seen[stage].update((run.problem.name, run.problem.instance) for run in runs)
        return runs

    monkeypatch.setattr(Testbed, "_batch", spy)
    return seen


@pytest.mark.parametrize("kind", ["family", "dict"])
def test_training_validation_and_test_meet_different_members(met, kind):
    listed = {f"day {k}": member(k, optimum_value=0) for k in range(12)}
    found = opgp.discover(bowls(12, optimum_value=0) if kind == "family" else listed, **TINY)
    assert [len(met[stage]) for stage in Stage] == [6, 3, 3]
    assert len(set.union(*met.values())) == 12
    assert found.verdict.startswith("On 3 unseen members, too few to speak for others")
    assert found.verdict in opgp.report(found).replace("&quot;", '"')


def test_the_test_is_on_the_problems_given_for_it(met):
    training = {f"old {k}": member(k, optimum_value=0) for k in range(4)}
    found = opgp.discover(training, test={"new": member(9, optimum_value=0)}, **TINY)
    assert met[Stage.TEST] == {("new", 0)}
    assert not met[Stage.TRAINING] & met[Stage.VALIDATION]
    assert list(found.recommended.scores) == ["new"]
    assert found.verdict.startswith("On 1 unseen problem,")


@pytest.mark.parametrize("problems", [member(0), bowls(3), [member(0), member(1)]])
def test_with_too_few_members_the_verdict_says_that_only_seeds_differ(problems):
    assert "only the seeds differ" in opgp.discover(problems, **TINY).verdict


def test_several_budgets_do_not_multiply_the_members():
    found = opgp.discover(bowls(optimum_value=0), **TINY | {"evaluations": [100, 101]})
    assert found.verdict.startswith("On 2 unseen members, too few")


def test_a_resume_on_other_data_warns(tmp_path, caplog):
    opgp.discover(member(0, optimum_value=0), out=tmp_path, **TINY)
    opgp.discover(member(0, optimum_value=0), out=tmp_path, resume=True, **TINY)
    assert "other values" not in caplog.text
    opgp.discover(member(1, optimum_value=0), out=tmp_path, resume=True, **TINY)
    assert "other values" in caplog.text


def test_members_may_differ_in_dimension():
    family = opgp.family(lambda k: member(k, dim=2 + k % 3), size=12)
    settings = opgp.discover(family, **TINY | {"evaluations": None}).settings
    sizes = {(entry["dim"], entry["evaluations"]) for entry in settings["problems"]}
    assert sizes == {(2, 400), (3, 600), (4, 800)}


@pytest.mark.parametrize(
    ("problems", "changes", "message"),
    [
        (opgp.family(lambda k: [member(0)][k]), {}, "cannot make member 1 .*\\n.* size="),
        ([bowls(), "sphere"], {}, "mixes families with single problems"),
        ("training", {"test": "training/sphere"}, "both trained and tested on"),
        (bowls(), {"test": [member(9), member(2)]}, "both trained and tested on"),
        (
            opgp.family(spoilt, bounds=BOX, size=4),
            {},
            "member 2 of",
        ),
        (bowls(), {"test": []}, "test is empty"),
        (bowls(), {"dim": 4}, "has 3 dimensions, not 4"),
        (bowls(), {"options": {"seeded": "yes"}}, "seeded is true or false"),
    ],
)
def test_a_bad_family_names_its_fault(problems, changes, message):
    with pytest.raises(opgp.OpgpError, match=message):
        opgp.discover(problems, **TINY | changes)


def test_a_search_on_a_family_resumes_and_runs_on_dask(tmp_path):
    whole = opgp.discover(bowls(), **TINY | {"generations": 3})
    opgp.discover(bowls(), out=tmp_path, **TINY)
    with Client(processes=False, n_workers=2, dashboard_address=None) as client:
        changes = {"generations": 3, "workers": client}
        assert opgp.discover(bowls(), out=tmp_path, resume=True, **TINY | changes) == whole
    assert opgp.load(tmp_path / "discovery.json").verdict == whole.verdict
    with pytest.raises(opgp.OpgpError, match="other settings"):
        opgp.discover(bowls(12), out=tmp_path, resume=True, **TINY)


def test_a_vectorised_function_serves_several_runs_and_each_gets_its_own_values():
    sizes = []

    def counted(x):
        sizes.append(len(x))
        return bowl(x, 1.0)

    problem = opgp.problem(counted, bounds=BOX, vectorized=True, optimum_value=0)
    cases = opgp.discovery.scoring.split.CaseReader(None, False, None, 200, "raise")
    split = cases.split(problem, None, centred=False, divides=True)
    testbed = Testbed(split.training, 1, centred=False, runs=8)
    algorithm = opgp.Algorithm(opgp.parse("elite + spread()"), opgp.Loop(population=10))
    together = testbed.outcomes(algorithm, Stage.TEST, 0, range(8))
    assert sizes == [80] * 20
    for i, run in enumerate(testbed.batch(Stage.TEST, 0)):
        alone = opgp.minimize(problem, method=algorithm, evaluations=200, seed=run.seed)
        assert together[i][0] == alone.fun


@numba.njit
def egg_box(x, centre):
    return np.sum((x - centre) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - centre)))


def test_on_a_separable_family_the_search_tunes_a_coordinatewise_start_past_the_baselines(
    monkeypatch,
):
    monkeypatch.undo()  # this one needs every start, and a full test

    def make(k):
        centre = np.random.default_rng(k).uniform(-3, 3, 5)
        return opgp.problem(egg_box, bounds=[(-5, 5)] * 5, args=(centre,), optimum_value=0)

    options = {"candidates": 4, "survivors": 8, "tuning": 2, "finals": 0}
    family = opgp.family(make, size=40)
    found = opgp.discover(family, evaluations=2500, generations=2, options=options)
    assert found.recommended.verdicts["rotation"] == "refuted"
    assert found.recommended.score < min(entry.score for entry in found.baselines.values()) - 1
    assert "is better than" in found.verdict


@pytest.mark.parametrize(
    "told", [{"grammar": "adaptive"}, {"require": "tsri"}, {"grammar": "tsri"}]
)
def test_a_search_that_is_told_to_rotate_starts_only_from_operators_that_do(told):
    options = {"candidates": 1, "survivors": 2, "tuning": 0}
    arguments = TINY | {"generations": 1, "options": options} | told
    found = opgp.discover("sum(abs(x - 1))", BOX, **arguments)
    starts = [text.rpartition(" (population")[0] for text in found.settings["search"]["initial"]]
    assert starts or told == {"grammar": "tsri"}
    assert all(opgp.check(start).tsri for start in set(starts))


def test_infeasible_runs_rank_last_and_the_verdict_counts_them():
    def needle(x):
        return 1e-9 + abs(x[0])

    problem = opgp.problem("sum(x*x)", bounds=BOX, constraints=needle)
    found = opgp.discover(problem, **TINY)
    assert f"{found.test_runs} of its {found.test_runs} runs found no feasible" in found.verdict
    assert 3 < found.recommended.score < 6


def test_a_slow_objective_is_announced_before_the_search(monkeypatch, caplog):
    class Stop(Exception):
        pass

    def slow(x):
        time.sleep(0.01)
        return float(x @ x)

    def stop(*_, **__):
        raise Stop

    monkeypatch.setattr(opgp.discovery.driver, "find_references", stop)
    with caplog.at_level(logging.WARNING, "opgp"), pytest.raises(Stop):
        opgp.discover(slow, BOX, evaluations=1000, workers=1)
    assert "hours of searching" in caplog.text or "days of searching" in caplog.text
    caplog.clear()
    forecast.announce(0.001, 20, 1, 2)
    assert not caplog.text
