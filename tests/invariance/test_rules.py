"""Verdicts on formulas that learn, worked out on paper.

The letters stand for translation, scale, rotation and affine maps.
"""

import json

import pytest

import opgp
from opgp.catalogue.learning import LEARNING
from opgp.invariance.proof import types
from opgp.invariance.proof.prover import proves
from tests.invariance.run_referee import NAMES, judge, replays

STATUS = {"y": "proved", "n": "refuted"}
CENTRE = "m = state(mean); m.next = winners(child); "
WIDTH = "s = state(norm(upper - lower)); "
PUBLISHED = {
    "one-fifth-es": "yyyn",
    "self-adaptive-es": "yyyn",
    "active-cma-es": "yyyn",
    "box-cma-es": "yynn",
    "sep-cma-es": "yynn",
    "amalgam": "yyyy",
    "jde": "yynn",
    "jade": "yynn",
}
CASES = [
    ("mean + sample(covariance)", "yyyy"),
    ("x + sample(norm(x1 - x2)**2)", "yyyn"),
    ("x + sample((x1 - x2)**2)", "yynn"),
    ("x + (x1 - x2)/length(x1 - x2, covariance)", "yyyy"),
    (CENTRE + "C = state(covariance); C.next = winners(outer(child - m)); m + sample(C)", "yyyy"),
    (CENTRE + "C = state(covariance); C.next = winners(outer(child)); m + sample(C)", "nyyn"),
    # The identity turns, and a scalar can carry the scale.
    (WIDTH + "C = state(1); C.next = C + winners(outer(child - x))/s**2; x + s*sample(C)", "yyyn"),
    ("C = state(1); C.next = C + winners(outer(child - x)); x + sample(C)", "ynyn"),
    (WIDTH + "C = state(1 + index); C.next = C + covariance/s**2; x + s*sample(C)", "yynn"),
    (WIDTH + "C = state(diagonal(1)); C.next = 0.9*C; x + s*sample(C)", "yyyn"),
    # Zero fits any law, but that of a point.
    ("p = state(0); p.next = 0.5*p + winners(child - x); x + p + spread()", "yyyy"),
    ("p = state(0); p.next = 2*p; x + p + spread()", "yyyy"),
    ("p = state(0); p.next = winners(child); p + spread()", "nyyn"),
    # A draw that an update reads is the one that made the offspring.
    ("z = sample(covariance); p = state(0); p.next = winners(z); x + p + z", "yyyy"),
    ("z = sample(covariance); p = state(0); p.next = winners(abs(z)); x + p + z", "yynn"),
    ("w = trait(0); w.next = child - x1; x1 + 0.5*w + (x2 - x3)", "yyyy"),
    ("k = trait(0.5); k.next = norm(child - x); x + k*spread()", "ynyn"),
    # Only algebra sees these.
    ("m = state(mean); r = average(rand()); m.next = r*m + (1 - r)*best; m + spread()", "yyyy"),
    ("m = state(mean); r = rand(); m.next = average(r*child)/average(r); m + spread()", "yyyy"),
    ("s = state(1); s.next = norm(best); x + (s - s)*x1 + spread()", "yyyy"),
]
# In each, what cancels decides whether the update is refused.
REFUSALS = [
    ("m = state(mean); m.next = winners(child) + 0*sqrt(best); m + spread()", "translation"),
    ("s = state(1); w = log(norm(best - mean)); s.next = 2 + 0*sqrt(w); x + s*spread()", "scale"),
    ("s = state(sqrt(sum(best))); where(s - s == 0, x1, x2)", "translation"),
    ("C = state(covariance); C.next = C - 0.5; mean + sample(C)", "scale"),
]


def assert_verdicts(operator, expected):
    report = opgp.check(operator)
    assert [getattr(report, name).status for name in NAMES] == [STATUS[c] for c in expected]
    assert report.tsri == proves(operator, "tsri") == expected.startswith("yyy")
    assert proves(operator, "affine") == (expected == "yyyy")
    for verdict in (getattr(report, name) for name in NAMES):
        if verdict.status == "proved":
            assert verdict.symbolic_residual == 0
        else:
            assert replays(operator, verdict.counterexample)
    json.dumps(report.to_json(), allow_nan=False)


@pytest.mark.parametrize(("formula", "expected"), CASES)
def test_a_rule_gets_the_verdicts_worked_out_for_it(formula, expected):
    assert_verdicts(opgp.parse(formula), expected)


@pytest.mark.parametrize("name", LEARNING)
def test_a_published_rule_gets_the_verdicts_worked_out_for_it(name):
    assert_verdicts(opgp.parse(LEARNING[name].formula), PUBLISHED[name])


def test_the_referee_sees_that_cma_es_turns_and_its_separable_form_does_not():
    full, separable = (opgp.parse(LEARNING[n].formula) for n in ("active-cma-es", "sep-cma-es"))
    assert judge(full, "rotation", 0) == (False, 40)
    assert judge(separable, "rotation", 0)[0]


@pytest.mark.parametrize(("formula", "name"), REFUSALS)
def test_an_update_that_only_one_run_refuses_is_a_fault(formula, name):
    operator = opgp.parse(formula)
    assert not proves(operator, name)
    assert replays(operator, opgp.check(operator).verdicts[name].counterexample)


@pytest.mark.parametrize(
    ("formula", "name", "blame", "generations"),
    [
        ("m = state(0); m.next = winners(child); m + spread()", "translation", "m = state(0)", 1),
        ("s = state(1); s.next = 0.9*s; x + s*sample(1)", "scale", "s = state(1)", 1),
        ("s = state(1); s.next = norm(best - mean); x + s*spread()", "scale", "s.next = ", 2),
        (CENTRE + "x + 0.5*m + spread()", "translation", "x + 0.5*m + spread()", 1),
        (
            "a = state(0); b = state(0); c = state(0); a.next = 0.1*mean; b.next = a; c.next = b; "
            "x + c + spread()",
            "translation",
            "a.next = 0.1*mean",
            4,
        ),
        (
            "a = state(0); b = state(abs(best - mean)); a.next = b; x + a + spread()",
            "rotation",
            "b = state(abs(best - mean))",
            2,
        ),
        ("sep-cma-es", "rotation", "C.next = ", 2),
        ("active-cma-es", "affine", "sigma = state(", 1),
    ],
)
def test_a_refutation_is_the_shortest_run_and_names_the_line(formula, name, blame, generations):
    report = opgp.check(formula)
    verdict = getattr(report, name)
    assert verdict.blame.startswith(blame)
    assert f"in generation {generations}, " in str(report)
    assert len(verdict.counterexample.generations) == 1 + generations


def test_a_state_that_no_run_reaches_refutes_nothing():
    formula = "s = state(1); s.next = {}; where(s < 0, 0.5*x, x + spread())"
    assert opgp.check(formula.format("2*s")).translation.status == "passed"
    assert opgp.check(formula.format("s - 0.3")).translation.status == "refuted"


def test_rounding_errors_refute_no_rule():
    noise = "floor(sin(2*best) - 2*sin(best)*cos(best))"
    verdict = opgp.check(f"s = state(0); s.next = {noise}; x + (1 + s)*spread()").translation
    assert verdict.status == "passed"


@pytest.mark.parametrize(
    ("update", "holds"), [("winners(z)", True), ("winners(z*z)", False), ("winners(z) + 1", False)]
)
def test_a_gaussian_vector_holds_in_distribution_only_if_it_turns_in_the_updates_too(update, holds):
    formula = f"{WIDTH}z = randn(D); p = state(0); p.next = {update}; x + s*(z + p)"
    verdict = opgp.check(formula).rotation
    assert verdict.status == "refuted"
    assert ("in distribution" in (verdict.remark or "")) == holds


@pytest.mark.parametrize(
    "line",
    [
        "C = state(diagonal((upper - lower)**2)); C.next = covariance",
        "C = state(covariance); C.next = C + (best - mean)**2",
    ],
)
def test_a_wrong_type_rule_proves_no_rule(line, monkeypatch):
    monkeypatch.setitem(types._RULES, "rotation", lambda *_: types.TURNS)
    monkeypatch.setattr(types, "_turning_with_matrix", lambda *_: types.TURNS)
    verdict = opgp.check(f"{line}; x + sample(C)").rotation
    assert verdict.status == "refuted"
    assert "disagree" in verdict.remark
