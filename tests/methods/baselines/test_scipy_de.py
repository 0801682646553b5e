import numpy as np
import pytest
from scipy.optimize import differential_evolution

import opgp

BOX = [(-5, 5)] * 3


@pytest.mark.parametrize("updating", ["deferred", "immediate"])
def test_it_does_as_well_as_scipy_called_directly(updating):
    settings = {"evaluations": 45 * 16, "options": {"updating": updating}}
    ours = [opgp.minimize("sum(x**2)", BOX, "scipy-de", seed=s, **settings).fun for s in range(10)]
    theirs = [
        differential_evolution(
            lambda x: x @ x, BOX, maxiter=15, polish=False, updating=updating, rng=s
        ).fun
        for s in range(10)
    ]
    assert np.log10(ours).mean() == pytest.approx(np.log10(theirs).mean(), abs=0.7)


def test_a_run_that_converges_is_polished_within_the_budget():
    def error(**options):
        settings = {"evaluations": 600, "seed": 1, "options": options}
        result = opgp.minimize(lambda x: 1e3 + x @ x, BOX, "scipy-de", **settings)
        assert result.nfev == 600
        return result.fun - 1e3

    assert error() < 1e-8 < 1e-3 < error(polish=False)
