"""The suite `applied`: five families, whose instance k is the member with the data drawn from k."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from opgp.errors import OpgpError
from opgp.problems.benchmark import Benchmark, Request, Surface, only, place_at
from opgp.problems.landscapes import applied as models
from opgp.problems.problem import Problem

_WINDOW = (1200.0, 1700.0)  # of the spectrum, in 1/cm
_REACH = 5.0  # of an atom from the first, in ångströms along each axis
_FILMS = 6


def _curve_fit(generator: Generator) -> Surface:
    """A Raman spectrum with two bands that overlap. Intensities are in percent of full scale."""
    heights, widths = generator.uniform(20, 90, 2), generator.uniform(15, 70, 2)
    gap = generator.uniform(0.8, 2) * widths.sum()
    centres = generator.uniform(1380, 1520) + gap * np.array([-0.5, 0.5])
    ends = generator.uniform(2, 25, 2)
    places = np.linspace(*_WINDOW, models.READINGS)
    bands = heights / (1 + ((places[:, None] - centres) / widths) ** 2)
    readings = bands.sum(axis=1) + np.linspace(ends[0], ends[1], models.READINGS)
    return Surface(
        models.peaks,
        lower=[*[0, _WINDOW[0], 5] * 2, 0, 0],
        upper=[*[120, _WINDOW[1], 150] * 2, 50, 50],
        data=np.concatenate([places, readings]),
        optimum=[*np.column_stack([heights, centres, widths]).ravel(), *ends],
    )


def _cluster(generator: Generator) -> Surface:
    """An alloy of two metals, in electronvolts and ångströms, with the usual mixing rules."""
    kinds = generator.permutation(models.ATOMS) < generator.integers(1, 4)
    # A row for each metal: the depth, stiffness and length of its bond.
    metals = generator.uniform([0.2, 1.1, 2.5], [0.5, 1.8, 3.2], (2, 3))
    first, second = (metals[kinds[atoms].astype(int)] for atoms in np.triu_indices(models.ATOMS, 1))
    pairs = (first + second) / 2
    pairs[:, 0] = np.sqrt(first[:, 0] * second[:, 0])
    lower = np.full(3 * models.ATOMS - 6, -_REACH)
    # Turning the cluster over, or mirroring it, makes these three coordinates positive.
    lower[[0, 2, 5]] = 0
    return Surface(models.cluster, lower, _REACH, pairs.ravel(), lowest=None, work=3 * models.ATOMS)


def _synthesis(generator: Generator) -> Surface:
    """Three milliseconds of a tone. Frequencies are in hertz, and modulation indices in radians."""
    patch = generator.uniform([0.4, 200, 0.5, 200, 0.3, 200], [0.9, 900, 2.5, 900, 1.5, 900])
    phases = 2 * np.pi * np.arange(1, models.SAMPLES + 1) / models.SAMPLE_RATE
    sound = np.zeros(models.SAMPLES)
    for amplitude, frequency in patch.reshape(3, 2)[::-1]:
        sound = amplitude * np.sin(frequency * phases + sound)
    lower, upper = [0, 100] * 3, [1, 1000, 3, 1000, 3, 1000]
    return Surface(models.synthesis, lower, upper, sound, patch, work=models.SAMPLES)


def _coating(generator: Generator) -> Surface:
    """Films of a high and a low refractive index in turn, in nanometres, against reflection."""
    glass, high, low = generator.uniform([1.45, 1.9, 1.38], [1.85, 2.4, 1.47])
    shortest = generator.uniform(380, 600)
    band = np.linspace(shortest, shortest * generator.uniform(1.4, 1.9), models.WAVELENGTHS)
    data = [*band, glass, *[high, low] * (_FILMS // 2)]
    return Surface(models.coating, 0, 200, data, lowest=None)


def _controller(generator: Generator) -> Surface:
    """A process with two lags and a dead time, sampled once a second."""
    gain, slow, fast, load = generator.uniform([0.7, 8, 2, -0.8], [2, 25, 8, -0.3])
    delay = generator.integers(1, models.LONGEST_DELAY + 1)
    data = [gain, -np.expm1(-1 / slow), -np.expm1(-1 / fast), delay, load]
    work = models.STEPS + models.LONGEST_DELAY
    return Surface(models.controller, 0, [8, 1, 30, 10, 1, 1], data, lowest=None, work=work)


def _build(draw: Callable[[Generator], Surface], request: Request) -> Problem:
    if request.rotate:
        raise OpgpError(f"{request.name} cannot be rotated: its variables are physical quantities")
    generator = request.generator()
    surface = draw(generator)
    return place_at(np.full(request.dim, surface.optimum, float), surface, request, generator)


_FAMILIES = {
    "curve-fit": ("Fit two overlapping peaks and a baseline to a spectrum", 8, _curve_fit),
    "cluster": ("Arrange six atoms of an alloy for the least energy", 12, _cluster),
    "fm": ("Match a tone with an FM synthesiser", 6, _synthesis),
    "coating": ("Choose six films that keep a lens from reflecting", _FILMS, _coating),
    "controller": ("Tune a PID controller for a process with dead time", 6, _controller),
}
MEMBERS = {
    name: Benchmark(title, only(dim), functools.partial(_build, draw))
    for name, (title, dim, draw) in _FAMILIES.items()
}
