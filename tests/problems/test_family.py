import pickle
import random

import cloudpickle
import numpy as np
import pytest

import opgp
from opgp.problems.family import as_family

BOX = [(-5, 5)] * 2


def make_bowl(k):
    return lambda x: float(np.sum((x - k) ** 2))


def test_a_member_is_what_make_returns_with_the_keywords():
    bowls = opgp.family(make_bowl, size=4, bounds=BOX, optimum_value=0)
    third = bowls.member(3)
    assert (bowls.name, bowls.size, third.instance, third.optimum_value) == ("bowl", 4, 3, 0)
    assert third([1, 3]) == 4
    assert pickle.loads(cloudpickle.dumps(bowls)).member(2)([1, 3]) == 2
    with pytest.raises(opgp.OpgpError, match="bowl has no member 4: they run from 0 to 3"):
        bowls.member(4)


def test_members_may_be_problems_of_any_dimension():
    bowls = opgp.family(lambda k: opgp.problem("sum(x**2)", k + 1, bounds=(0, 1)), optimum_value=0)
    assert [(each.dim, each.optimum_value) for each in map(bowls.member, (0, 4))] == [
        (1, 0),
        (5, 0),
    ]
    assert bowls.size is None


OWN = np.random.default_rng(5)


@pytest.mark.parametrize(
    "draw",
    [
        lambda: np.random.rand(),  # noqa: NPY002
        lambda: random.random(),
        lambda: np.random.default_rng().random(),
        lambda: OWN.random(),
    ],
)
def test_a_make_that_draws_gives_the_same_member_and_leaves_the_generators(draw):
    def states():
        numpy = np.random.get_state()  # noqa: NPY002
        return numpy[1].tolist(), numpy[2], random.getstate(), OWN.bit_generator.state

    bowls, before = opgp.family(lambda k: make_bowl(draw()), bounds=BOX), states()
    first, other, again = (bowls.member(k)([0, 0]) for k in (7, 8, 7))
    assert first == again != other
    assert states() == before


@pytest.mark.parametrize(
    ("make", "keywords", "message"),
    [
        (lambda k: 1 / (k - 2), {}, "member 2 of family: ZeroDivisionError: division by zero"),
        (lambda k: [1][k], {}, "IndexError.*\n.*size="),
        (lambda k: None, {}, "member 2 of family: an objective is a function.*not NoneType"),
        (make_bowl, {}, "member 2 of bowl: .* needs bounds"),
        (make_bowl, {"bound": BOX}, "unknown keyword 'bound'. Did you mean 'bounds'"),
        (make_bowl, {"size": 0}, "size must be a whole number of at least 1"),
        ([make_bowl(1)], {}, "a family is made by a function"),
    ],
)
def test_mistakes_are_named(make, keywords, message):
    with pytest.raises(opgp.OpgpError, match=message):
        opgp.family(make, **keywords).member(2)


SCRIPT = """
import opgp
print("ran")
def plain(x):
    return x[0]
@opgp.family
def growing(k):
    return opgp.problem(plain, bounds=[(0, 1)] * (k + 1))
several = [growing.member(2), plain]
by_day = {"Monday": growing.member(3)}
"""


def test_families_are_read_from_scripts(tmp_path, capsys):
    (script := tmp_path / "fits.py").write_text(SCRIPT)
    assert as_family(f"{script}:plain") is None
    assert capsys.readouterr().out == ""
    assert as_family(f"{script}:growing").member(5).dim == 6
    several = as_family(f"{script}:several", bounds=BOX)
    assert [(each.dim, each.instance) for each in map(several.member, (0, 1))] == [(3, 0), (2, 1)]
    assert as_family(f"{script}:by_day").member(0).name == "Monday"
    with pytest.raises(opgp.OpgpError, match="Did you mean 'several'"):
        as_family(f"{script}:severel")


def test_of_the_names_only_the_applied_ones_are_families():
    assert as_family(" Applied/FM").member(3).instance == 3
    for other in ("applied", "rastrigin", "sum(x**2)", [], make_bowl, None):
        assert as_family(other) is None
    with pytest.raises(opgp.OpgpError, match="The members of applied are"):
        as_family("applied/lens")
