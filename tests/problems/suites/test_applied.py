import itertools

import numpy as np
import pytest
from scipy import signal

import opgp


def curve_fit(x, data):
    places, readings = data.reshape(2, -1)
    model = np.interp(places, [1200, 1700], x[6:])
    for height, centre, width in x[:6].reshape(2, 3):
        model += height * width**2 / (width**2 + (places - centre) ** 2)
    return np.mean((model - readings) ** 2)


def cluster(x, data):
    atoms = np.array([0, 0, 0, x[0], 0, 0, x[1], x[2], 0, *x[3:]]).reshape(6, 3)
    distances = np.array([np.linalg.norm(a - b) for a, b in itertools.combinations(atoms, 2)])
    depth, stiffness, length = data.reshape(-1, 3).T
    return np.sum(depth * ((1 - np.exp(-stiffness * (distances - length))) ** 2 - 1))


def fm(x, data):
    t = 2 * np.pi * np.arange(1, 49) / 16_000
    sound = x[0] * np.sin(x[1] * t + x[2] * np.sin(x[3] * t + x[4] * np.sin(x[5] * t)))
    return np.mean((sound - data) ** 2)


def coating(x, data):
    """By Fresnel's coefficients and Airy's sum, where the landscape multiplies matrices."""
    wavelengths, n = data[:12], [*data[12:], 1.0]
    r = (n[1] - n[0]) / (n[1] + n[0])
    for j, thickness in enumerate(x, 1):
        face = (n[j + 1] - n[j]) / (n[j + 1] + n[j])
        echo = r * np.exp(-4j * np.pi * n[j] * thickness / wavelengths)
        r = (face + echo) / (1 + face * echo)
    return 100 * np.mean(abs(r) ** 2)


def controller(x, data):
    (kp, ki, kd, lag, b, c), (gain, slow, fast, delay, load) = x, data
    poles = np.polymul([1, slow - 1], [1, fast - 1])
    y, u, integral, derivative, before = [0.0], [], 0.0, 0.0, 0.0
    for step in range(100):
        derivative = (lag * derivative + kd * (c - y[-1] - before)) / (lag + 1)
        before = c - y[-1]
        wanted = kp * (b - y[-1]) + integral + derivative
        u.append(np.clip(wanted, -3, 3))
        if u[-1] == wanted:
            integral += ki * (1 - y[-1])
        inflow = np.r_[np.zeros(int(delay)), u][: step + 1] + load * (np.arange(step + 1) >= 50)
        y.append(signal.lfilter([gain * slow * fast], poles, inflow)[-1])
    return np.sum(abs(1 - np.array(y[:100]))) + 0.5 * np.sum(abs(np.diff(u, prepend=0)))


FORMULAS = {"curve-fit": curve_fit, "cluster": cluster, "fm": fm, "coating": coating}
FORMULAS["controller"] = controller


@pytest.mark.parametrize("name", FORMULAS)
def test_a_family_computes_its_formula(name):
    for k in (0, 2**40):
        member = opgp.problem(f"applied/{name}", instance=k)
        points = np.random.default_rng(k).uniform(member.lower, member.upper, (11, member.dim))
        expected = [FORMULAS[name](x, member.compiled.data) for x in points]
        np.testing.assert_allclose(member(points), expected, 1e-9)
        assert np.isfinite(member(np.array([member.lower, member.upper]))).all()


@pytest.mark.parametrize("name", FORMULAS)
def test_members_differ_and_a_stated_optimum_is_met_in_the_box(name):
    members = [opgp.problem(f"applied/{name}", instance=k) for k in range(200)]
    middle = 0.7 * members[0].lower + 0.3 * members[0].upper
    assert len({member(middle) for member in members}) == len(members)
    for member in members:
        if name in ("curve-fit", "fm"):
            assert member.optimum_value == 0 <= member(member.optimum) < 1e-24
            assert (member.lower < member.optimum).all() and (member.optimum < member.upper).all()
        else:
            assert member.optimum_value is None and member.optimum is None


def test_bare_glass_reflects_as_fresnel_says():
    lens = opgp.problem("applied/coating", instance=4)
    glass = lens.compiled.data[12]
    assert lens(np.zeros(6)) == pytest.approx(100 * ((glass - 1) / (glass + 1)) ** 2)


def test_a_member_scales_and_does_not_rotate():
    plain, scaled = (opgp.problem("applied/controller", scale=scale) for scale in (1, 100))
    assert scaled(scaled.upper / 9) == pytest.approx(plain(plain.upper / 9))
    with pytest.raises(opgp.OpgpError, match="cannot be rotated"):
        opgp.problem("applied/fm", rotate=True)
