"""Comparisons on families."""

import csv

import numpy as np
import pytest
from scipy import stats

import opgp
from opgp.experiments import statistics

SMALL = {"evaluations": 20, "workers": 1}


def make_slope(k):
    """Members differ far more than methods do."""
    return opgp.problem(lambda x: 1000 * k + 2**k * x[0], bounds=[(0, 1)] * (1 + k % 2))


def at(share):
    return opgp.external(lambda f, lower, upper, seed: f(lower + share * (upper - lower)))


METHODS = {"half": at(0.5), "quarter": at(0.25)}


def test_members_are_paired_and_measured_from_their_own_best():
    slopes = opgp.family(make_slope)
    comparison = opgp.compare(METHODS, slopes, instances=range(3, 9), runs=2, **SMALL)
    k = np.tile(np.arange(3, 9), 2)
    np.testing.assert_array_equal(comparison.values[0, 0], 1000 * k + 2.0**k / 2)
    assert comparison.mean[:, 0].tolist() == [np.mean(2.0**k / 4), 0]
    assert np.isnan(comparison.errors).all()
    # Six wins out of six, however many runs repeat them.
    assert (comparison.p_values[1, 0], comparison.signs) == (2 / 2**6, {"quarter": "+"})
    assert comparison.scores == pytest.approx({"half": np.log10(2.0**k / 4).mean(), "quarter": -8})
    assert "slope ‡" in str(comparison) and "12 runs of 20 evaluations over 6 members" in str(
        comparison
    )
    assert f"{np.mean(1000 * k + 2.0**k / 4):.4e}" in str(comparison)


def test_each_member_has_its_own_optimum_and_too_few_are_noted():
    def make(k):
        return opgp.problem(lambda x: k + x[0], bounds=[(0, 1)], optimum_value=k)

    comparison = opgp.compare(METHODS, {"days": opgp.family(make, size=3)}, runs=9, **SMALL)
    assert comparison.problems == ("days",)
    assert comparison.errors.tolist() == [[[0.5] * 27], [[0.25] * 27]]
    assert comparison.signs == {"quarter": "≈"}
    assert "With 3 members, even a method that wins on all" in " ".join(str(comparison).split())


def test_every_member_runs_beside_a_single_problem():
    comparison = opgp.compare("de", ["sphere", "applied/fm"], runs=1, **SMALL)
    assert comparison.record.instances.tolist() == [[0] * 20, list(range(20))]
    assert len(set(comparison.values[0, 0])) == 20


def test_a_folder_keeps_the_members_and_resumes(tmp_path):
    settings = {"runs": 1, "out": tmp_path, **SMALL}
    made = opgp.compare(METHODS, opgp.family(make_slope, size=4), **settings)
    assert str(opgp.load(tmp_path / "comparison.json")) == str(made)
    with (tmp_path / "runs.csv").open(encoding="utf-8") as file:
        runs = [(row["instance"], row["dim"]) for row in csv.DictReader(file)]
    assert runs[::2] == [("0", "1"), ("1", "2"), ("2", "1"), ("3", "2")]
    unused = dict.fromkeys(METHODS, at(1))
    again = opgp.compare(unused, opgp.family(make_slope, size=4), resume=True, **settings)
    assert str(again) == str(made)
    with pytest.raises(opgp.OpgpError, match="problems"):
        opgp.compare(METHODS, opgp.family(make_slope, size=5), resume=True, **settings)


def test_processes_give_the_same_result():
    noisy = opgp.external(lambda f, lower, upper, seed: f(np.random.uniform(lower, upper)))  # noqa: NPY002
    slopes = opgp.family(make_slope, size=3)
    one, two = (opgp.compare(noisy, slopes, runs=2, workers=count).values for count in (1, 2))
    np.testing.assert_array_equal(one, two)


@pytest.mark.parametrize(
    ("size", "instances", "message"),
    [(3, [2, 3], "slope has no member 3"), (2000, None, "Choose some with instances")],
)
def test_members_that_cannot_be_run_are_refused(size, instances, message):
    with pytest.raises(opgp.OpgpError, match=message):
        opgp.compare("de", opgp.family(make_slope, size=size), instances=instances)


@pytest.mark.parametrize(
    "differences", [[1, -2, 3, 4, 5, 6, -7, 8], [1, 1, 1, -1, 0, 2, 2, -2, 3], [-1] * 7 + [1]]
)
def test_the_signed_rank_test_is_exact_with_ties(differences):
    exact = stats.wilcoxon(differences, method=stats.PermutationMethod(n_resamples=np.inf))
    p_value, lower = statistics.signed_rank(differences)
    assert p_value == pytest.approx(exact.pvalue)
    assert lower == (sum(differences) < 0)
