import collections
import json
import math
import os
import random
import subprocess
import sys

import numpy as np
import pytest

import opgp
from opgp.catalogue.resolve import as_algorithm
from opgp.discovery.gp import evolution, standings
from opgp.discovery.gp.breeder import Candidate
from opgp.discovery.running.workers import open_workers
from opgp.discovery.scoring import judging, scorer
from opgp.discovery.scoring.case import Case
from opgp.discovery.scoring.race import Contender, Form, race
from opgp.discovery.scoring.scorer import Stage

SMALL = {
    "dim": 3,
    "evaluations": 400,
    "generations": 4,
    "options": {"candidates": 10, "survivors": 5},
}
GENOMES = {
    "tree": SMALL | {"grammar": "tsri"},
    "mep": SMALL,
    "weights": SMALL | {"options": {"candidates": 6, "runs": 3}},
}


def small(problems="sphere", genome="tree", **changes):
    return opgp.discover(problems, genome=genome, **GENOMES[genome] | changes)


def small_testbed(dims=(3,), seed=1):
    cases = [Case(problem, 300) for dim in dims for problem in opgp.suite("training", dim)]
    return scorer.Testbed(cases, seed, centred=False, runs=8)


@pytest.mark.parametrize("genome", ["tree", "mep"])
def test_the_recommended_formula_beats_the_classics_on_held_out_instances(genome):
    found = opgp.discover(
        dim=5, evaluations=2500, generations=2, genome=genome, options={"candidates": 30}
    )
    assert list(found.baselines) == ["default", "CMA-ES", "DE/rand/1/bin", "GA", "PSO"]
    classics = list(found.baselines.values())[2:]
    assert found.recommended.score < min(entry.score for entry in classics) - 0.5
    assert [entry.size for entry in found.front] == sorted({entry.size for entry in found.front})
    assert {status for entry in found.front for status in entry.verdicts.values()} == {"proved"}


@pytest.mark.parametrize("genome", GENOMES)
def test_one_seed_gives_one_result_on_any_workers_and_across_a_resume(genome, tmp_path):
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    alone = small(genome=genome, workers=1)
    small(genome=genome, workers=2, generations=2, out=tmp_path)
    assert small(genome=genome, workers=2, out=tmp_path, resume=True) == alone
    assert small(genome=genome, seed=2).history != alone.history
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
    assert opgp.load(tmp_path / "best.json") == alone.best
    assert opgp.load(tmp_path / "discovery.json") == alone


def test_the_command_gives_the_same_result_in_another_process(tmp_path):
    arguments = "--problem sphere --dim 3 --evaluations 400 --generations 4"
    arguments += " --grammar tsri --option candidates=10 --option survivors=5"
    done = subprocess.run(
        [sys.executable, "-m", "opgp", "discover", *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONHASHSEED": "123", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    found = small()
    assert done.stdout == f"{found}\n"
    assert "generation 1" in done.stderr
    assert json.loads((tmp_path / "runs/discovery-1/best.json").read_text())["formula"] == str(
        found.best
    )
    assert "<html" in (tmp_path / "runs/discovery-1/report.html").read_text()


def test_stages_share_no_instance_and_every_case_gets_its_turn():
    three = small_testbed(dims=(2, 3, 4))
    runs = {stage: [run for n in range(6) for run in three.batch(stage, n)] for stage in Stage}
    instances = [run.problem.instance for stage in Stage for run in runs[stage]]
    assert len(set(instances)) == len(instances) == 3 * 6 * 16
    assert collections.Counter(run.case for run in runs[Stage.TEST]) == dict.fromkeys(range(48), 2)


def test_a_score_is_the_log_error_of_the_run_that_minimize_makes():
    training, de = small_testbed(), as_algorithm("de")
    expected = [
        math.log10(opgp.minimize(run.problem, method=de, evaluations=300, seed=run.seed).fun)
        for run in training.batch(Stage.TEST, 0)
    ]
    assert training.scores(de, Stage.TEST, 0).tolist() == expected


def test_a_poor_candidate_drops_out_after_the_first_heat(monkeypatch):
    training, heats = small_testbed(), []
    scores = training.scores
    monkeypatch.setattr(training, "scores", lambda *a: heats.append(len(a[-1])) or scores(*a))
    form, idle = Form((0.0,) * 16, 1.0), as_algorithm("x")
    assert race(training, Contender(idle, range(2), form, cutoff=-5)) is None
    assert heats == [4]
    assert len(race(training, Contender(idle, range(2), form, cutoff=50))) == 32


def test_no_optimiser_enters_a_race_twice(monkeypatch, tmp_path):
    grammar = tmp_path / "tiny.toml"
    grammar.write_text(
        'start = "P"\n[terminals]\nP = ["x1", "x2", "best"]\n[rules]\nP = ["minimum(P, P)"]'
    )
    entered = []
    monkeypatch.setattr(standings, "race", lambda b, e: entered.append(e) or race(b, e))
    loop = {
        "population": 10,
        "survival": "swarm",
        "tournament": 1,
        "repair": "clip",
        "restart": False,
    }
    small(grammar=grammar, options={"max_size": 3, "loop": loop, "candidates": 8}, workers=1)
    newcomers = [str(e.algorithm) for e in entered if len(e.batches) > 1]
    # x1, best, and the minimum of x1 and x1, x1 and x2, x1 and best, or best and best.
    assert len(newcomers) == 6


def test_a_search_starts_from_the_users_operator():
    mine = "x + 0.5*(1.5 - x) + 0.1*randn(D)*(x - 1.5)"
    # In this many dimensions, no formula that has to search for the optimum keeps up.
    short = {"dim": 30, "evaluations": 3000, "generations": 1}
    found = small(
        "sum((x - 1.5)**2)", bounds=(-1000, 1000), initial=[mine], grammar="tsri", **short
    )
    assert found.best.operator == opgp.simplify(mine)
    assert found.recommended.verdicts["translation"] == "refuted"


@pytest.mark.parametrize(("gain", "worthwhile"), [(1e-4, False), (0.1, True)])
def test_without_scatter_a_longer_formula_must_still_gain_something(monkeypatch, gain, worthwhile):
    short, long = as_algorithm("best"), as_algorithm("de")

    def scores(_, __, optimisers, ___, numbers):
        return np.array([[-8 - gain * (s == long)] * 16 * len(numbers) for s in optimisers])

    monkeypatch.setattr(judging, "score_all", scores)
    assert (long in judging.validated_front(small_testbed(), None, [short, long], 32)) == worthwhile


def test_a_search_starts_from_the_survivors_of_another(tmp_path):
    how = {"grammar": "adaptive", "options": {"candidates": 4, "survivors": 3}, "generations": 1}
    small(out=tmp_path, **how)
    state = json.loads(json.loads((tmp_path / "checkpoint.json").read_text())["state"])
    found = small(initial=tmp_path, dim=4, **how)
    assert len(found.settings["search"]["initial"]) == len(state["search"]["members"]) == 3
    with pytest.raises(opgp.OpgpError, match="rules that this grammar lacks"):
        small(initial=tmp_path, grammar="tsri")
    with pytest.raises(opgp.OpgpError, match="holds no search"):
        small(initial=tmp_path.parent)


def test_a_lucky_newcomer_must_show_it_again_in_a_final(monkeypatch):
    def candidate(text):
        return Candidate(None, as_algorithm(text), hash(text), frozenset())

    leader, lucky = candidate("elite + spread()"), [candidate(f"{k}*best") for k in range(2, 9)]
    training = small_testbed()
    table = standings.Standings(3, 0.0, 1.0, [standings.Member(leader, 0.0, 160)])
    table.form = Form((0.0,) * 16, 0.1)
    # In the race, every newcomer seems far ahead.
    monkeypatch.setattr(
        standings, "race", lambda _, e: np.full(16 * len(e.batches), -9.0 * (len(e.batches) > 1))
    )
    with open_workers(1, compiled=True) as workers:
        table.contest(lucky, range(2), training, workers, final=range(2, 4))
    assert table.members[0].candidate is leader


def test_with_no_candidates_a_search_only_tunes():
    start = opgp.Algorithm(opgp.parse("elite + 3*spread()"), opgp.Loop(population=20))
    options = {"candidates": 0, "survivors": 1, "tuning": 8}
    arguments = {"initial": start, "options": options, "evaluations": 600}
    first, last = (small(generations=n, **arguments).recommended for n in (1, 12))
    assert last.score < first.score - 0.5


def test_an_invariance_can_be_required_of_any_grammar():
    found = small(grammar="arithmetic", require="translation", centred=True)
    assert {entry.verdicts["translation"] for entry in found.front} == {"proved"}
    free = small(grammar="arithmetic", centred=True)
    assert free.recommended.verdicts["translation"] == "refuted"


def test_an_interrupted_search_returns_its_best_and_resumes(monkeypatch, tmp_path):
    step = evolution.Evolution.step

    def interrupted(self, generation, *rest):
        step(self, generation, *rest)
        if generation == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(evolution.Evolution, "step", interrupted)
        found = small(out=tmp_path)
    assert (found.interrupted, len(found.history)) == (True, 2)
    assert opgp.load(tmp_path / "best.json") == found.best
    assert small(out=tmp_path, resume=True) == small()


def test_autov_improves_its_best_by_breeding():
    found = small(
        "rastrigin",
        "weights",
        dim=10,
        evaluations=2000,
        generations=15,
        options={"candidates": 16, "runs": 3},
    )
    assert list(found.history) == sorted(found.history, reverse=True)
    assert found.history[-1] < found.history[0] - 0.1


def test_the_autov_preset_is_the_papers_protocol():
    settings = opgp.discover(preset="autov", generations=1, options={"candidates": 2}).settings
    problem, search = settings["problems"][0], settings["search"]
    assert (problem["name"], problem["dim"], problem["evaluations"], settings["centred"]) == (
        "rastrigin",
        30,
        10_000,
        True,
    )
    assert [search[key] for key in ("parents", "rows", "runs", "population")] == ["h3", 10, 9, 100]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grammar": "tsir"}, "Did you mean 'tsri'"),
        ({"options": {"candidate": 3}}, "Did you mean 'candidates'"),
        ({"options": {"loop": {"survival": "plus"}}}, "unknown survival"),
        ({"generations": 0}, "generations must be"),
        ({"time": -1}, "time must be"),
        ({"problems": []}, "problems is empty"),
        ({"problems": "zdt1"}, "only ag-gea"),
        ({"initial": "0.5*x", "require": "tsri"}, "not proved to have"),
        ({"resume": True}, "name its folder"),
    ],
)
def test_bad_settings_name_their_cause(changes, message):
    with pytest.raises(opgp.OpgpError, match=message):
        small(**changes)


def entrants_of(monkeypatch, **arguments):
    """The batches of each survivor and of each newcomer, in a tiny search."""
    entered = []
    monkeypatch.setattr(standings, "race", lambda b, e: entered.append(e.batches) or race(b, e))
    opgp.discover(
        grammar="tsri",
        evaluations=20,
        workers=1,
        options={"candidates": 1, "survivors": 1},
        **arguments,
    )
    return [b for b in entered if len(b) == 1], [b for b in entered if len(b) > 1]


@pytest.mark.parametrize("dims", [[2, 3], [2, 3, 4, 5]])
def test_newcomers_meet_every_case_at_once_and_survivors_in_turn(monkeypatch, dims):
    survivors, newcomers = entrants_of(monkeypatch, dim=dims, generations=2)

    def met(numbers):
        return {case for n in numbers for case in small_testbed(dims).case_order(Stage.TRAINING, n)}

    everything = set(range(16 * len(dims)))
    assert all(met(batches) == everything for batches in newcomers)
    assert met(batches[0] for batches in survivors) == everything


def test_a_long_search_asks_more_runs_of_its_newcomers(monkeypatch):
    _, newcomers = entrants_of(monkeypatch, problems="sphere", dim=2, generations=70)
    assert (len(newcomers[0]), len(newcomers[-1])) == (2, 4)


@pytest.mark.parametrize("genome", ["tree", "mep"])
def test_a_search_with_state_resumes_and_gives_one_result_on_any_workers(genome, tmp_path):
    def search(**changes):
        options = {"candidates": 5, "survivors": 3, "tuning": 2}
        how = {"grammar": "adaptive", "evaluations": 1500, "options": options}
        return small("ellipsoid", genome, initial="adaptive", **how | changes)

    whole = search(workers=1)
    assert whole.best.operator.expression.learns
    assert set(whole.recommended.verdicts.values()) == {"proved"}
    search(workers=2, generations=2, out=tmp_path)
    resumed = search(workers=3, out=tmp_path, resume=True)
    assert (resumed.best, resumed.history) == (whole.best, whole.history)
    assert opgp.load(tmp_path / "discovery.json").best == whole.best


@pytest.mark.parametrize("genome", ["tree", "mep"])
def test_a_search_of_the_classic_grammar_keeps_to_its_terminals(genome):
    found = opgp.discover(
        "sphere",
        dim=3,
        evaluations=300,
        grammar="classic",
        genome=genome,
        generations=2,
        options={"candidates": 12},
        workers=1,
    )
    read = {name for entry in found.front for name in entry.algorithm.operator.inputs}
    assert read and read <= {"x1", "x2", "x3", "lower", "upper", "best"}
