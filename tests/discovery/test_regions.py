"""A search on a family learns where its minima tend to lie."""

import numpy as np
import pytest

import opgp
from opgp.discovery.gp.regions import likely_regions, scaled
from opgp.discovery.running.workers import open_workers
from opgp.discovery.scoring.case import Case
from opgp.discovery.scoring.scorer import Testbed

Testbed.__test__ = False
BRIEF = {"evaluations": 60, "generations": 2, "workers": 1}
OPTIONS = {"candidates": 4, "survivors": 4, "tuning": 1, "finals": 0}


def bowl(x, centre):
    return ((x - centre) ** 2).sum(axis=-1)


def near(k, place=3.0, dim=3):
    centre = place + np.random.default_rng(k).uniform(-0.3, 0.3, dim)
    bounds = [(-5, 5)] * dim
    return opgp.problem(bowl, bounds=bounds, args=(centre,), vectorized=True, optimum_value=0)


def regions_of(problems, repeats=1):
    cases = [Case(problem, 150) for problem in problems]
    with open_workers(1, compiled=False) as workers:
        return likely_regions(Testbed(cases, 1, centred=True, runs=8, repeats=repeats), workers)


def test_each_crowd_of_minima_gets_a_region_of_its_own():
    regions = np.array(regions_of([near(k, 3.0 if k % 2 else -2.0) for k in range(20)]))
    assert (regions[0, :, 0] < 0.33).all()
    assert (regions[0, :, 1] > 0.77).all()
    for middle in (0.3, 0.8):
        assert (abs(regions - middle) < 0.04).all(axis=(1, 2)).any()


def test_few_problems_give_no_region():
    assert not regions_of([near(k) for k in range(7)])
    assert not regions_of([near(k) for k in range(8)], repeats=0)


def test_a_region_is_scaled_about_its_middle_and_stays_in_the_box():
    assert scaled(((0.4, 0.6), (0.8, 1.0)), 2) == ((0.3, 0.7), (0.7, 1.0))


@pytest.mark.usefixtures("brief_searches")
def test_a_search_starts_where_the_minima_are_and_resumes_there(tmp_path):
    family, how = opgp.family(near, size=16), BRIEF | {"options": OPTIONS}
    found = opgp.discover(family, **how)
    assert (abs(np.array(found.best.loop.region) - 0.8) < 0.2).all()
    opgp.discover(family, **how | {"generations": 1}, out=tmp_path)
    assert opgp.discover(family, **how, out=tmp_path, resume=True).best == found.best
    without = how | {"options": OPTIONS | {"loop": {"region": None}}}
    with pytest.raises(opgp.OpgpError, match="region"):
        opgp.discover(family, **without, out=tmp_path, resume=True)


@pytest.mark.usefixtures("brief_searches")
def test_a_region_has_to_fit_the_held_out_members_too():
    family = opgp.family(lambda k: near(k, dim=3 + k % 2), size=16)  # it trains on the even ones
    how = BRIEF | {"generations": 1}
    assert opgp.discover(family, **how, options=OPTIONS).best.loop.region is None
    with pytest.raises(opgp.OpgpError, match="a start has a region of 3 coordinates"):
        opgp.discover(family, **how, options={"loop": {"region": np.array([(0.7, 0.9)] * 3)}})


@pytest.mark.usefixtures("brief_searches")
@pytest.mark.parametrize(
    "told", [{"require": "tsri"}, {"options": OPTIONS | {"loop": {"region": None}}}]
)
def test_no_region_is_looked_for_if_the_user_rules_it_out(told, monkeypatch):
    monkeypatch.setattr("opgp.discovery.gp.evolution.likely_regions", None)
    how = BRIEF | {"generations": 1, "options": OPTIONS} | told
    assert opgp.discover(opgp.family(near, size=16), **how).best.loop.region is None
