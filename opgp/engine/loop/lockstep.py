"""Several runs on one objective, which is called with the points of them all."""

from collections.abc import Callable, Sequence

import numpy as np

from opgp.engine.loop.runner import Runner
from opgp.engine.vectors.tiles import Array


def finish_together(
    runners: Sequence[Runner], evaluate: Callable[[Array], Array], between: Callable[[], None]
) -> None:
    """Each runner has one task. It gets the values that it would have got alone."""
    while runners := [runner for runner in runners if not runner.done]:
        between()
        asked = [runner.ask() for runner in runners]
        values, start = evaluate(np.concatenate(asked)), 0
        for runner, points in zip(runners, asked, strict=True):
            runner.tell(values[start : start + len(points)])
            start += len(points)
