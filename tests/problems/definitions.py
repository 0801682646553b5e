"""The classical functions as the literature writes them, for one point, in plain NumPy."""

import numpy as np
from numpy import cos, exp, pi, sin, sqrt


def index(x):
    return np.arange(1, len(x) + 1)


def sphere(x):
    return np.sum(x**2)


def ellipsoid(x):
    return np.sum(np.logspace(0, 6, len(x)) * x**2)


def cigar(x):
    return x[0] ** 2 + 1e6 * sphere(x[1:])


def discus(x):
    return 1e6 * x[0] ** 2 + sphere(x[1:])


def powers(x):
    return np.sum(abs(x) ** (index(x) + 1))


def rosenbrock(x):
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2)


def step(x):
    return np.sum(np.floor(x + 0.5) ** 2)


def schwefel(x):
    return -np.sum(x * sin(sqrt(abs(x))))


def rastrigin(x):
    return np.sum(x**2 - 10 * cos(2 * pi * x) + 10)


def ackley(x):
    return -20 * exp(-0.2 * sqrt(np.mean(x**2))) - exp(np.mean(cos(2 * pi * x))) + 20 + np.e


def griewank(x):
    return sphere(x) / 4000 - np.prod(cos(x / sqrt(index(x)))) + 1


def u(x, a, k=100, m=4):
    return np.sum(k * (x - a) ** m * (x > a) + k * (-x - a) ** m * (x < -a))


def penalized_1(x):
    y = 1 + (x + 1) / 4
    middle = np.sum((y[:-1] - 1) ** 2 * (1 + 10 * sin(pi * y[1:]) ** 2))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + middle + (y[-1] - 1) ** 2) + u(x, 10)


def penalized_2(x):
    middle = np.sum((x[:-1] - 1) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2))
    last = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + middle + last) + u(x, 5)


def levy(x):
    w = 1 + (x - 1) / 4
    middle = np.sum((w[:-1] - 1) ** 2 * (1 + 10 * sin(pi * w[:-1] + 1) ** 2))
    return sin(pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)


def foxholes(x):
    grid = [-32, -16, 0, 16, 32]
    holes = np.column_stack([np.tile(grid, 5), np.repeat(grid, 5)])
    return 1 / (1 / 500 + np.sum(1 / (index(holes) + np.sum((x - holes) ** 6, axis=1))))


def kowalik(x):
    a = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4
    b = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])
    return np.sum((a - x[0] * (b**2 + b * x[1]) / (b**2 + b * x[2] + x[3])) ** 2)


def camel(point):
    x, y = point
    return 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4


def branin(point):
    x, y = point
    return (y - 5.1 * x**2 / (4 * pi**2) + 5 * x / pi - 6) ** 2 + (10 - 10 / (8 * pi)) * cos(x) + 10


def goldstein_price(point):
    x, y = point
    a = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2)
    b = 30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2)
    return a * b


def hartmann(x):
    if len(x) == 3:
        a = [[3, 10, 30], [0.1, 10, 35]] * 2
        p = [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381.5, 5743, 8828]]
    else:
        a = [
            [10, 3, 17, 3.5, 1.7, 8],
            [0.05, 10, 17, 0.1, 8, 14],
            [3, 3.5, 1.7, 10, 17, 8],
            [17, 8, 0.05, 10, 0.1, 14],
        ]
        p = [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ]
    return -np.dot([1, 1.2, 3, 3.2], exp(-np.sum(a * (x - np.array(p) / 1e4) ** 2, axis=1)))


def shekel(x, count):
    odd, even = [4, 1, 8, 6, 3, 2, 5, 8, 6, 7], [4, 1, 8, 6, 7, 9, 5, 1, 2, 3.6]
    a = np.column_stack([odd, even, odd, even])
    a[6] = 5, 5, 3, 3
    c = np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5]) / 10
    return -np.sum((1 / (np.sum((x - a) ** 2, axis=1) + c))[:count])


def shubert(x):
    return np.prod([sum(i * cos((i + 1) * each + i) for i in range(1, 6)) for each in x])
