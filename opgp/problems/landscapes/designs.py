"""The cost of each of three engineering designs, and the violation of its constraints."""

import math

from opgp.engine.jit import device, inline
from opgp.engine.vectors.lanes import Lanes, Numbers, Rows, larger, sqrt, square

# Steel plate comes in sixteenths of an inch.
_PLATE = 0.0625


@inline
def _excess(constraint: Lanes) -> Lanes:
    return larger(0.0, constraint)


@device
def vessel_cost(z: Rows, data: Numbers, work: Rows) -> Lanes:
    shell, head, radius, length = _PLATE * z[0], _PLATE * z[1], z[2], z[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * square(radius)
    return material + square(shell) * (3.1661 * length + 19.84 * radius)


@device
def vessel_violation(z: Rows, data: Numbers, work: Rows) -> Lanes:
    shell, head, radius, length = _PLATE * z[0], _PLATE * z[1], z[2], z[3]
    volume = math.pi * square(radius) * (length + 4 / 3 * radius)
    walls = _excess(0.0193 * radius - shell) + _excess(0.00954 * radius - head)
    return walls + _excess(1_296_000.0 - volume) + _excess(length - 240.0)


@device
def beam_cost(z: Rows, data: Numbers, work: Rows) -> Lanes:
    weld, length, height, width = z[0], z[1], z[2], z[3]
    return 1.10471 * square(weld) * length + 0.04811 * height * width * (14.0 + length)


@device
def beam_violation(z: Rows, data: Numbers, work: Rows) -> Lanes:
    weld, length, height, width = z[0], z[1], z[2], z[3]
    load, span, young, rigidity = 6000.0, 14.0, 30e6, 12e6
    throat, reach = math.sqrt(2) * weld * length, square((weld + height) / 2.0)
    radius = sqrt(square(length) / 4.0 + reach)
    inertia = 2.0 * throat * (square(length) / 12.0 + reach)
    direct, torsion = load / throat, load * (span + length / 2.0) * radius / inertia
    shear = sqrt(square(direct) + direct * torsion * length / radius + square(torsion))
    bending = 6 * load * span / (width * square(height))
    deflection = 4 * load * span**3 / (young * height * square(height) * width)
    buckling = 4.013 * young * height * width * square(width) / (6 * span**2)
    buckling *= 1.0 - height / (2 * span) * math.sqrt(young / (4 * rigidity))
    cost = 0.10471 * square(weld) + 0.04811 * height * width * (14.0 + length)
    stresses = _excess(shear - 13_600.0) + _excess(bending - 30_000.0) + _excess(load - buckling)
    sizes = _excess(weld - width) + _excess(0.125 - weld) + _excess(deflection - 0.25)
    return stresses + sizes + _excess(cost - 5.0)


@device
def spring_weight(z: Rows, data: Numbers, work: Rows) -> Lanes:
    wire, coil, turns = z[0], z[1], z[2]
    return (turns + 2.0) * coil * square(wire)


@device
def spring_violation(z: Rows, data: Numbers, work: Rows) -> Lanes:
    wire, coil, turns = z[0], z[1], z[2]
    deflection = 1.0 - coil * square(coil) * turns / (71_785.0 * square(square(wire)))
    shear = coil * (4.0 * coil - wire) / (12_566.0 * wire * square(wire) * (coil - wire))
    shear += 1.0 / (5108.0 * square(wire)) - 1.0
    surge = 1.0 - 140.45 * wire / (square(coil) * turns)
    diameter = (wire + coil) / 1.5 - 1.0
    return _excess(deflection) + _excess(shear) + _excess(surge) + _excess(diameter)
