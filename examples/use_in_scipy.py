"""Use an operator in SciPy: as a strategy of differential evolution, and as a method."""

from scipy.optimize import differential_evolution, minimize, rosen

from opgp.interop import scipy_method, scipy_strategy

bounds = [(-5, 5)] * 3

# SciPy's own loop shows a strategy the points, and which one is best.
strategy = scipy_strategy("x + 0.6*(best - x) + rand()*(x1 - x2)")
result = differential_evolution(rosen, bounds, strategy=strategy, maxiter=30, rng=1)
print(result.x, result.fun)

# As a method, any operator runs in its own loop: the result of opgp.discover, for one.
method = scipy_method("elite + 1.2*spread() + 2*drift")
result = minimize(rosen, [0, 0, 0], method=method, bounds=bounds, options={"seed": 1})
print(result.x, result.fun)
