"""The records through which Python and the loop share a run."""

import numpy as np

from opgp.engine.objective import RECORD

# In the order of language.algorithm.SURVIVALS and REPAIRS.
# From SWARM on, every offspring survives.
TRUNCATION, ONE_TO_ONE, SWARM, COMMA = range(4)
CLIP, REFLECT, MIDPOINT = range(3)

# Each has a row for every individual. `memory` is what the ranked terminals read: the personal
# bests of a swarm, and otherwise `current` itself.
TABLES = ("current", "trial", "memory", "velocity", "moves", "past", "basis", "columns")
# A row of all the traits, for every individual and for every offspring.
TRAITS = ("traits", "trial_traits")
# Each has a number for every individual. The last four hold positions.
LISTS = (
    "rank_weights",
    "winners",
    "losers",
    "values",
    "trial_values",
    "memory_values",
    "spare",
    "order",
    "trial_order",
    "parents",
    "all",
)
POINTS = ("mean", "elite_mean", "new_elite_mean", "drift", "best_point")
# Tiles, and the rest. Like all the above, they are stored in the record as addresses.
AREAS = ("registers", "child", "scratch", "picks", "trace", "queue", "region")

SETTINGS = (
    *("program", "dim", "budget", "survival", "tournament", "repair", "restart", "parent"),
    *("ranked", "trace_stride", "first_population", "largest_population", "final_population"),
    "has_region",
)
# The other programs of a `Learner`, or 0, and where and how wide the values that tiles keep are.
LEARNING: tuple[str, ...] = (
    "sized",
    "shared",
    "first",
    "updates",
    "trait_width",
    "kept",
    "kept_width",
)
# Whether more than the first values read `covariance`.
LEARNING += ("fresh_covariance",)
PROGRESS = (
    *("task", "started", "waiting", "spent", "generation", "age", "count", "rank"),
    *("population", "start_population", "elites"),
)

WHOLE_FIELDS = (*SETTINGS, *LEARNING, *TABLES, *TRAITS, *LISTS, *POINTS, *AREAS, *PROGRESS)
RUN = np.dtype(
    [(name, np.int64) for name in WHOLE_FIELDS]
    + [(name, np.float64) for name in ("drift_rate", "elite_share", "growth", "best_value")]
)
# One run to make: an objective (with no landscape if Python evaluates it), the addresses of the
# bounds and of the first point (or 0), the key of the random stream, and a value at which to stop
# early.
TASK = np.dtype(
    [
        *RECORD.descr,
        ("lower", np.int64),
        ("upper", np.int64),
        ("x0", np.int64),
        ("key", np.int64),
        ("target", np.float64),
    ]
)
