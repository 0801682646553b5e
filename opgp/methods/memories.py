"""Runs `drift` as the language defines it, for a loop written in Python."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from opgp.language.algorithm import Loop
from opgp.language.expression import terminal
from opgp.language.interpreter import evaluate
from opgp.language.learning import first_values, next_values, with_memories
from opgp.language.operator import make_operator, terminals_in
from opgp.language.rule import offspring_of, running_part
from opgp.methods.result import Array


class Drift:
    """The state behind the terminal. `supply` gives any other terminal, for every member."""

    def __init__(self, loop: Loop, supply: Callable[[str], ArrayLike]) -> None:
        self._supply, self._rule = supply, with_memories(make_operator(terminal("drift")), loop)
        self._reads = {"x", "f_x", *terminals_in(running_part(self._rule.expression))}
        inputs = self._inputs()
        size, self._dim = np.shape(inputs["x"])
        self._elites = loop.elites(size)
        self._states = first_values(self._rule, inputs, {}, self._elites)

    def _inputs(self) -> dict[str, ArrayLike]:
        return {name: self._supply(name) for name in self._reads}

    def read(self) -> Array:
        known = self._inputs() | self._states
        return evaluate(offspring_of(self._rule.expression), known, {}, self._dim)

    def update(self) -> None:
        """Call just before the members move. A drift does not depend on where they go."""
        known = self._inputs() | self._states
        known |= {"child": known["x"], "f_child": known["f_x"]}
        self._states = next_values(self._rule, known, {}, self._elites)
