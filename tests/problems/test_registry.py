import re

import pytest

import opgp
from opgp.problems.registry import expand, is_known, members, problem_titles, suite_titles


def test_suites_have_their_published_members():
    sizes = {"training": 16, "yao": 23, "aoea": 15, "cec2013": 28, "cec2013lsgo": 15, "bbob": 24}
    sizes |= {"generated": 10, "applied": 5, "design": 3}
    assert {name: len(members(name)) for name in suite_titles()} == sizes | {"zdt": 5, "dtlz": 7}
    assert problem_titles("yao")["yao/f9"] == problem_titles()["rastrigin"] == "Rastrigin"


def test_members_of_fixed_dimension_keep_it_in_a_suite():
    dims = [each.dim for each in opgp.suite("yao", 7)]
    assert dims == [7] * 13 + [2, 4, 2, 2, 2, 3, 6, 4, 4, 4]


def test_a_name_expands_to_a_suite_or_to_one_problem():
    assert [each.name for each in expand("zdt")] == [f"zdt/zdt{i}" for i in (1, 2, 3, 4, 6)]
    (one,) = expand(" Yao/F9", 4, 2, scale=10)
    assert (one.name, one.dim, one.instance, one.upper[0]) == ("yao/f9", 4, 2, 51.2)
    assert is_known("yao") and is_known("ZDT1") and not is_known("sum(x**2)")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "rastrigen"}, "Did you mean 'rastrigin'?"),
        ({"name": "yao/f24"}, "The members of yao are: f1, f2"),
        ({"name": "q" * 10**6}, "`opgp list` shows the names"),
        ({"name": "yao"}, "'yao' is a suite. Name one member, such as 'yao/f1'"),
        ({"name": None}, "an objective is a function, a formula in x, a problem's name"),
        ({"name": "yao/f16", "dim": 30}, "yao/f16 is defined for dim=2 only, not 30"),
        ({"name": "rosenbrock", "dim": 1}, "dim of rosenbrock must be a whole number from 2"),
        ({"name": "cec2013/f1", "dim": 7}, "defined for dim=2, 5, 10, 20, ..., 100 only"),
        ({"name": "dtlz2", "objectives": 5, "dim": 4}, "must be a whole number from 5"),
        ({"name": "zdt1", "objectives": 3}, "defined for objectives=2 only"),
        ({"name": "zdt1", "dim": 5000, "rotate": True}, "rotated in at most 2,000 dimensions"),
        ({"dim": 0}, "dim of sphere must be"),
        ({"dim": 10**9}, "dim of sphere must be"),
        ({"dim": 2.5}, "dim of sphere must be"),
        ({"instance": -1}, "instance must be"),
        ({"scale": 0}, "scale must be"),
        ({"scale": float("nan")}, "scale must be"),
        ({"rotate": "no"}, "rotate must be True or False"),
        ({"data": 3}, "data must be the path of a folder"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(opgp.OpgpError, match=re.escape(message)):
        opgp.problem(**{"name": "sphere"} | arguments)


def test_bad_suites_are_named():
    with pytest.raises(opgp.OpgpError, match=r"unknown suite 'cec213'.*'cec2013'"):
        opgp.suite("cec213")
    with pytest.raises(opgp.OpgpError, match="defined for dim=1000 only"):
        opgp.suite("cec2013lsgo", 30)
