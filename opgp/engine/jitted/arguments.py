"""A function's arguments as 64-bit words, and compiled code that reads them back.

The words hold an array's address, so that it is never copied, and one piece of machine code serves
all arguments of the same types.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def merged(function: Any, **options: Any) -> Any:
    """Compile a function into its callers. Unlike the engine's own, it may allocate and raise."""
    internal = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**internal, **options)(function)


def passable_type(value: Any) -> Any:
    """Numba's type for a value that words can stand for, and otherwise None."""
    try:
        kind = numba.typeof(value)
    except (ValueError, numba.NumbaError):
        return None
    return kind if _is_passable(kind) else None


def _is_passable(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_passable, kind))
    return isinstance(kind, types.Array | types.Number | types.Boolean | types.NoneType)


def packed(value: Any, kind: Any) -> bytes:
    if isinstance(kind, types.BaseTuple):
        return b"".join(map(packed, value, kind))
    if isinstance(kind, types.Array):
        # Numba's layout. The first two words name an owner, and this array has none to tell.
        head = [0, 0, value.size, value.itemsize, value.ctypes.data]
        return np.array([*head, *value.shape, *value.strides], np.int64).tobytes()
    if isinstance(kind, types.NoneType):
        return bytes(8)
    return np.array(value, str(kind)).tobytes().ljust(8 * _words(kind), b"\0")


def _words(kind: Any) -> int:
    if isinstance(kind, types.BaseTuple):
        return sum(map(_words, kind))
    if isinstance(kind, types.Array):
        return int(5 + 2 * kind.ndim)
    return 2 if isinstance(kind, types.Complex) else 1


def unpacker(kind: Any) -> Any:
    """A function for compiled code, from a pointer to `packed` words to their value."""

    def unpack(typing: Any, pointer: Any) -> Any:
        return kind(pointer), lambda context, builder, _, args: _load(context, builder, kind, *args)

    return intrinsic(unpack)


def _load(context: Any, builder: Any, kind: Any, pointer: Any) -> Any:
    if not isinstance(kind, types.BaseTuple):
        return context.unpack_value(
            builder, kind, builder.bitcast(pointer, context.get_data_type(kind).as_pointer())
        )
    members = []
    for member in kind:
        members.append(_load(context, builder, member, pointer))
        pointer = builder.gep(pointer, [ir.IntType(64)(_words(member))])
    return context.make_tuple(builder, kind, members)
