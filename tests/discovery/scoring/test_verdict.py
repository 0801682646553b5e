import numpy as np
import pytest
from scipy import stats

import opgp
from opgp.catalogue.resolve import as_algorithm
from opgp.discovery.running.workers import open_workers
from opgp.discovery.scoring import judging, scorer
from opgp.discovery.scoring.case import Case
from opgp.discovery.scoring.judging import Design, Showing
from opgp.discovery.scoring.verdict import interval, verdict

MEMBERS = Design(np.arange(20).repeat(2), np.arange(20).repeat(2), sampled=True)
NOISE = np.random.default_rng(1).normal(0, 0.3, (3, 40))
METHODS = {"default": "general", "CMA-ES": "box-cma-es"}


def showing(mean, noise=0, slope=1.0):
    """It falls from 0 to its mean, `slope` times as fast as the budget is spent."""
    curve = mean * np.minimum(slope * scorer.SHARES, 1)
    return Showing(None, mean + NOISE[noise], lambda: curve, 0)


def said(ours, default, cma):
    rivals = {"default": showing(default, 1), "CMA-ES": showing(cma, 2)}
    return verdict(ours, rivals, METHODS, MEMBERS, "members")


def test_the_interval_is_that_of_a_paired_t_test_over_members():
    ours, theirs = showing(-4), showing(-3, 1)
    means = [each.scores.reshape(20, 2).mean(axis=1) for each in (theirs, ours)]
    expected = stats.ttest_rel(*means).confidence_interval()
    assert interval(ours, theirs, MEMBERS)[1:] == pytest.approx(expected)


def test_a_gain_is_stated_against_the_strongest_rival_with_the_evaluations_saved():
    text = said(showing(-8), -2, -4)
    assert "20 unseen members" in text
    assert "is better than CMA-ES, the strongest baseline" in text
    assert "with 50% fewer evaluations" in text


@pytest.mark.parametrize(
    ("default", "cma", "claim", "advice"),
    [
        (-2, -4, "is not shown to be better than CMA-ES", "box-cma-es"),
        (-6, -2, "is worse than the default", "general"),
    ],
)
def test_without_a_gain_it_names_the_method_to_use(default, cma, claim, advice):
    text = said(showing(-4), default, cma)
    assert claim in text
    assert text.endswith(f'so use method="{advice}".')


@pytest.mark.parametrize("sampled", [True, False])
def test_the_baseline_under_other_seeds_is_seldom_called_better(sampled):
    members = [opgp.problem("applied/fm", instance=k) for k in range(8 if sampled else 1)]
    cases, general = [Case(member, 100) for member in members], [as_algorithm("general")]
    shown = []
    with open_workers(1, compiled=True) as workers:
        for seed in range(120):
            testbed = scorer.Testbed(cases, seed, centred=True, runs=8)
            (each,), design = judging.tested(testbed, workers, general, 16, sampled)
            order = np.argsort(design.cases, kind="stable")
            shown.append(Showing(None, each.scores[order], each.curve, 0))
    design = Design(design.cases[order], design.problems[order], design.sampled)
    texts = [
        verdict(ours, {"default": theirs}, METHODS, design, "members")
        for ours, theirs in zip(shown[::2], shown[1::2], strict=True)
    ]
    assert sum("is better" in text for text in texts) <= 6


@pytest.mark.parametrize(("gain", "recommended"), [(0.02, "best"), (0.5, "de")])
def test_the_shortest_formula_within_the_noise_is_recommended(monkeypatch, gain, recommended):
    short, long, rng = as_algorithm("best"), as_algorithm("de"), np.random.default_rng(2)

    def scores(_, __, optimisers, ___, numbers):
        noise = rng.normal(0, 1, (len(optimisers), 8 * len(numbers)))
        noise -= noise.mean(axis=1, keepdims=True)
        return noise - [[gain * (each == long)] for each in optimisers]

    monkeypatch.setattr(judging, "score_all", scores)
    testbed = scorer.Testbed([Case(opgp.problem("sphere", 2), 10)], 1, centred=False, runs=8)
    front = judging.validated_front(testbed, None, [long, short], 96)
    assert front[-1] == as_algorithm(recommended)
