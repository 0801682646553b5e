from typing import Any

from opgp.engine.vectors.lanes import Lanes, Rows

WIDE: Any
# The functions, and the methods of arrays, that have a meaning for wide values.
FUNCTIONS: set[Any]
METHODS: tuple[str, ...]

def point_of(size: int, operands: tuple[Rows]) -> Any:
    """The eight points of a tile, for a function that takes one."""

def as_lanes(value: Any) -> Lanes: ...
