"""One sentence on whether a discovery is better than what the user had."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from opgp.discovery.scoring.judging import Design, Showing
from opgp.discovery.scoring.scorer import SHARES
from opgp.discovery.scoring.split import INSTANCES, MEMBERS, PROBLEMS

_CONFIDENCE = 0.95
# A smaller difference would print as none.
_LEAST_GAIN = 0.005
_TITLES = {"default": "the default"}


def interval(found: Showing, rival: Showing, design: Design) -> tuple[float, float, float]:
    """The mean gain over runs that are paired by case and seed, and its confidence limits."""
    gains = rival.scores - found.scores
    error, freedom = design.error(gains)
    mean, half = float(gains.mean()), error * float(special.stdtrit(freedom, (1 + _CONFIDENCE) / 2))
    return mean, mean - half, mean + half


def verdict(
    found: Showing,
    rivals: Mapping[str, Showing],
    methods: Mapping[str, str],
    design: Design,
    held_out: str,
) -> str:
    """On the rival with the best mean. `methods` has the names by which rivals are run."""
    name = min(rivals, key=lambda name: rivals[name].scores.mean())
    gain, low, high = interval(found, rivals[name], design)
    title = _TITLES.get(name, name)
    if len(rivals) > 1:
        title += ", the strongest baseline"
    if low > 0 and gain >= _LEAST_GAIN:
        claim = f"is better than {title}: it gains {_amount(gain, low, high)}"
        claim += _saving(found, rivals[name])
    else:
        claim = f"is not shown to be better than {title}: it gains {_amount(gain, low, high)}"
        if high < 0 and gain <= -_LEAST_GAIN:
            claim = f"is worse than {title}: it loses {_amount(-gain, -high, -low)}"
        use = f'method="{methods[name]}"' if name in methods else name
        claim += f", so use {use}"
    if found.infeasible:
        claim += f"; {found.infeasible} of its {len(found.scores)} runs found no feasible point"
    return f"{_setting(design, held_out)}, the discovered operator {claim}."


def _amount(mean: float, low: float, high: float) -> str:
    return f"{mean:z.2f} in score ({_CONFIDENCE:.0%} interval {low:z.2f} to {high:z.2f})"


def _setting(design: Design, held_out: str) -> str:
    cases = len(np.unique(design.problems))
    if held_out in (MEMBERS, PROBLEMS):
        place = f"On {cases:,} unseen {held_out if cases > 1 else held_out.removesuffix('s')}"
        return place if design.sampled else f"{place}, too few to speak for others"
    if held_out == INSTANCES:
        return "On new instances of the training problems"
    return f"On the training problem{'s' if cases > 1 else ''}, where only the seeds differ"


def _saving(found: Showing, rival: Showing) -> str:
    curves = found.curve(), rival.curve()
    goal = curves[1][-1]
    if curves[0][-1] > goal:
        return ""
    ours, theirs = (SHARES[np.argmax(curve <= goal)] for curve in curves)
    if ours >= theirs:
        return ""
    return f", and reaches that one's final error with {1 - ours / theirs:.0%} fewer evaluations"
