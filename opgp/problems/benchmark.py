"""What a named problem is, and how an instance of a compiled one is placed in its box."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from opgp import limits
from opgp.engine.objective import CompiledObjective, Landscape
from opgp.errors import OpgpError
from opgp.problems.landscapes.blocks import BLOCK, rotated_in_blocks
from opgp.problems.linked import LinkedObjective, Links, moved
from opgp.problems.problem import Array, Problem

# Above this dimension a rotation is made of blocks.
_DENSE = 64
_LARGEST_MATRIX = 2000


@dataclass(frozen=True)
class Request:
    """The checked arguments of `opgp.problem`."""

    name: str
    dim: int
    instance: int
    scale: float
    rotate: bool
    data: Path | None
    objectives: int

    def generator(self) -> np.random.Generator:
        """The instance's random numbers, which are the same at any scale, rotated or not."""
        return np.random.default_rng([zlib.crc32(self.name.encode()), self.dim, self.instance])


@dataclass(frozen=True)
class Sizes:
    """The dimensions, or numbers of objectives, that a problem can have."""

    default: int
    low: int = 1
    high: int = limits.DIMENSION

    @property
    def fixed(self) -> bool:
        return self.low == self.high


def only(size: int) -> Sizes:
    return Sizes(size, size, size)


@dataclass(frozen=True)
class Benchmark:
    title: str
    dims: Sizes  # with the default number of objectives; each further one adds a variable
    build: Callable[[Request], Problem]
    objectives: Sizes = field(default=only(1))
    has_instances: bool = True


@dataclass(frozen=True, eq=False)
class Surface:
    """A function as published: `landscape((x - optimum)*stretch + origin, data) + offset`."""

    landscape: Landscape
    lower: ArrayLike
    upper: ArrayLike
    data: ArrayLike = (0.0,)
    optimum: ArrayLike = 0.0
    origin: ArrayLike | None = None  # the same as `optimum`, if None
    # The landscape's value at `origin`. If None, it is unknown and `optimum` is just a landmark.
    lowest: float | None = 0.0
    offset: float = 0.0
    stretch: float = 1.0
    work: int = 0
    links: Links = ()


def compiled(title: str, dims: Sizes, surface: Callable[[Request], Surface]) -> Benchmark:
    return Benchmark(title, dims, lambda request: place(surface(request), request))


def fixed(title: str, dim: int, surface: Surface) -> Benchmark:
    return compiled(title, only(dim), lambda _: surface)


def central_point(generator: np.random.Generator, lower: Array, upper: Array) -> Array:
    """A random point in the central 80% of each interval."""
    return lower + (upper - lower) * generator.uniform(0.1, 0.9, lower.shape)


def rotations(generator: np.random.Generator, count: int, dim: int) -> Array:
    """`count` orthogonal matrices, drawn uniformly."""
    if dim > _LARGEST_MATRIX:
        raise OpgpError(f"this problem can be rotated in at most {_LARGEST_MATRIX:,} dimensions")
    q, r = np.linalg.qr(generator.standard_normal((count, dim, dim)))
    return np.asarray(q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :])


def place(surface: Surface, request: Request) -> Problem:
    """Move, scale and rotate a surface as the request says."""
    lower, upper = _point(surface.lower, request), _point(surface.upper, request)
    generator = request.generator()
    optimum = _point(surface.optimum, request)
    if request.instance:
        optimum = central_point(generator, lower, upper)
    return place_at(optimum, surface, request, generator)


def place_at(
    optimum: Array, surface: Surface, request: Request, generator: np.random.Generator
) -> Problem:
    """Put a surface's optimum at a given point of its unscaled box."""
    optimum = optimum * request.scale
    known = surface.lowest is not None
    return Problem(
        name=request.name,
        lower=_point(surface.lower, request) * request.scale,
        upper=_point(surface.upper, request) * request.scale,
        function=_objective(optimum, surface, request, generator),
        optimum_value=None if surface.lowest is None else surface.lowest + surface.offset,
        optimum=optimum if known else None,
        instance=request.instance,
    )


def _point(values: ArrayLike, request: Request) -> Array:
    return np.full(request.dim, values, float)


def _objective(
    optimum: Array, surface: Surface, request: Request, generator: np.random.Generator
) -> CompiledObjective:
    dim, links, scale = request.dim, surface.links, surface.stretch / request.scale
    origin = _point(surface.optimum if surface.origin is None else surface.origin, request)
    data = np.asarray(surface.data, float)
    settings: dict[str, Any] = {"landscape": surface.landscape, "data": data, "work": surface.work}
    settings |= {"shift": optimum, "origin": origin}
    if request.rotate and dim > _DENSE:
        orders = generator.permutation(dim), generator.permutation(dim)
        matrices = rotations(generator, -(-dim // BLOCK), BLOCK)
        head = np.concatenate([[0.0], *orders, origin, matrices.ravel()])
        settings |= {"landscape": rotated_in_blocks, "data": np.concatenate([head, data])}
        settings |= {"work": max(dim, surface.work), "origin": 0.0}
        links = ((0, surface.landscape), *moved(links, len(head)))
    elif request.rotate:
        settings["matrix"] = rotations(generator, 1, dim)[0]
    elif scale == 1.0 and np.array_equal(optimum, origin):
        # Subtracting the optimum and adding it again would round the point.
        settings |= {"shift": 0.0, "origin": 0.0}
    settings |= {"dim": dim, "scale": scale, "offset": surface.offset}
    return LinkedObjective(links=links, **settings) if links else CompiledObjective(**settings)
