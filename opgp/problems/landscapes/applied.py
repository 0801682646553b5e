"""Small models from science and engineering. `suites/applied.py` has their units and data."""

import math

from opgp.engine.jit import device
from opgp.engine.vectors.lanes import (
    Lanes,
    Numbers,
    Rows,
    fma,
    larger,
    skip,
    smaller,
    splat,
    sqrt,
    square,
    where,
)
from opgp.engine.vectors.maths import exp, sinpi

READINGS = 48
ATOMS = 6
SAMPLES, SAMPLE_RATE = 48, 16_000.0
WAVELENGTHS = 12
STEPS, LONGEST_DELAY, VALVE_LIMIT, WEAR = 100, 6, 3.0, 0.5


@device
def peaks(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """The mean squared misfit of two Lorentzian peaks on a straight baseline.

    `z` holds each peak's height, centre and half width, and then the baseline at both ends.
    `data` holds the places of the readings, and then the readings.
    """
    total, first, second = splat(0.0), 1.0 / z[2], 1.0 / z[5]
    for i in range(READINGS):
        a, b = (data[i] - z[1]) * first, (data[i] - z[4]) * second
        a, b = fma(a, a, 1.0), fma(b, b, 1.0)
        baseline = fma(z[7] - z[6], i / (READINGS - 1), z[6])
        total += square(fma(z[0], b, z[3] * a) / (a * b) + baseline - data[READINGS + i])
    return total * (1 / READINGS)


@device
def cluster(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """The energy of atoms under Morse's potential.

    The first atom is at the origin, the second on the x axis, and the third in the xy plane.
    `data` holds each pair's depth, stiffness and bond length.
    """
    for j in range(9):
        work[j] = splat(0.0)
    work[3], work[6], work[7] = z[0], z[1], z[2]
    for j in range(3, len(z)):
        work[j + 6] = z[j]
    total, pair = splat(0.0), data
    for i in range(ATOMS):
        for j in range(i + 1, ATOMS):
            squared = splat(0.0)
            for axis in range(3):
                squared += square(work[3 * i + axis] - work[3 * j + axis])
            pull = exp(pair[1] * (pair[2] - sqrt(squared)))
            total = fma(pair[0] * pull, pull - 2.0, total)
            pair = skip(pair, 3)
    return total


@device
def synthesis(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """The mean squared distance from the samples in `data` of three stacked oscillators.

    `z` holds each one's amplitude and frequency, from the carrier up.
    """
    # Phases are counted in half turns.
    first, second, total = z[2] * (1 / math.pi), z[4] * (1 / math.pi), splat(0.0)
    # A pass for each oscillator, so that the samples' sines do not wait for each other.
    for i in range(SAMPLES):
        work[i] = second * sinpi(z[5] * (2 * (i + 1) / SAMPLE_RATE))
    for i in range(SAMPLES):
        work[i] = first * sinpi(fma(z[3], 2 * (i + 1) / SAMPLE_RATE, work[i]))
    for i in range(SAMPLES):
        total += square(z[0] * sinpi(fma(z[1], 2 * (i + 1) / SAMPLE_RATE, work[i])) - data[i])
    return total * (1 / SAMPLES)


@device
def coating(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """The mean reflectance, in percent, of thin films in air, at normal incidence.

    `z` holds the thicknesses from the glass outwards. `data` holds the wavelengths, and then the
    refractive indices of the glass and of each film.
    """
    total, indices = splat(0.0), skip(data, WAVELENGTHS)
    for i in range(WAVELENGTHS):
        # The real and imaginary parts of the electric and magnetic fields, film by film.
        e, e_imaginary, h, h_imaginary = splat(1.0), splat(0.0), splat(indices[0]), splat(0.0)
        for j in range(len(z)):
            index = indices[j + 1]
            half_turns = z[j] * (2 * index / data[i])
            sine, cosine = sinpi(half_turns), sinpi(half_turns + 0.5)
            over, times = sine * (1 / index), sine * index
            e, h_imaginary = cosine * e - over * h_imaginary, cosine * h_imaginary + times * e
            h, e_imaginary = cosine * h - times * e_imaginary, cosine * e_imaginary + over * h
        reflected = square(e - h) + square(e_imaginary - h_imaginary)
        total += reflected / (square(e + h) + square(e_imaginary + h_imaginary))
    return total * (100 / WAVELENGTHS)


@device
def controller(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """The summed error and valve travel of a PID loop: a step of the set point, then of the load.

    `z` holds the three gains, the derivative's filter time, and the set point's weights in the
    proportional and derivative terms. `data` holds the plant's gain, the share of the way that each
    of its two lags goes in a step, its delay in steps, and the load.
    """
    gain, slow, fast, delay, load = data[0], data[1], data[2], int(data[3]), data[4]
    smoothing = 1.0 / (z[3] + 1.0)
    total = inner = output = integral = filtered = valve = splat(0.0)
    for step in range(delay):
        work[step] = splat(0.0)
    for step in range(STEPS):
        slope = (z[5] - output - filtered) * smoothing
        filtered += slope
        wanted = z[0] * (z[4] - output) + integral + z[2] * slope
        setting = smaller(VALVE_LIMIT, larger(-VALVE_LIMIT, wanted))
        # The integral rests while the valve is at its limit, so that it does not wind up.
        integral += where(abs(wanted) > VALVE_LIMIT, 0.0, z[1] * (1.0 - output))
        total += abs(1.0 - output) + WEAR * abs(setting - valve)
        valve = work[step + delay] = setting
        inflow = work[step] + (load if step >= STEPS // 2 else 0.0)
        inner += slow * (gain * inflow - inner)
        output += fast * (inner - output)
    return total
