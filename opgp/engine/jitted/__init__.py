"""A user's `numba.njit` function as an objective that runs inside the engine."""
