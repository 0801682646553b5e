"""A comparison's figures."""

import math

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from opgp.experiments.measurements import Measurements
from opgp.experiments.reports.figures import TEXT_SIZE, line_style, literal, tidy
from opgp.experiments.reports.summaries import quantity
from opgp.methods.plot import Plot
from opgp.methods.result import Array

MOST_PANELS = 60
# More bands than this hide each other.
MOST_BANDS = 5
_TARGETS = np.logspace(2, -8, 51)
_LARGEST = 1e150  # Matplotlib's axes overflow near the largest floats


def convergence(comparison: Measurements) -> Figure:
    """A panel per problem, with each method's median and quartiles."""
    count = min(len(comparison.problems), MOST_PANELS)
    columns = count if count < 4 else 2 if count == 4 else 3 if count < 10 else 4
    rows = -(-count // columns)
    width, height = {1: (5.5, 3.2), 2: (7.5, 2.6), 3: (9, 2.2), 4: (10, 1.8)}[columns]
    per_line = max(1, min(6, int(width * 11 / (7 + max(map(len, comparison.methods))))))
    legend = 0.22 * -(-len(comparison.methods) // per_line)
    figure = Plot(width, height * rows + 0.4 + legend)
    panels = [tidy(figure.add_subplot(rows, columns, place + 1)) for place in range(count)]
    for place, axes in enumerate(panels):
        _panel(axes, comparison, place)
        axes.tick_params(labelbottom=place >= count - columns)
    figure.supxlabel("evaluations", size=TEXT_SIZE + 1)
    figure.supylabel(f"median {quantity(comparison)}", size=TEXT_SIZE + 1)
    figure.legend(
        handles=panels[0].lines,
        loc="outside upper center",
        ncols=per_line,
        frameon=False,
        fontsize=TEXT_SIZE,
    )
    return figure


def _panel(axes: Axes, comparison: Measurements, place: int) -> None:
    marks, known = comparison.record.marks, comparison.has_errors[place]
    curves = np.fmin(comparison.curves[:, place], math.inf)
    curves = curves.clip(comparison.floors[place, :, None] if known else -_LARGEST, _LARGEST)
    quartiles = np.quantile(curves, [0.25, 0.5, 0.75], axis=1)
    medians = quartiles[1][quartiles[1] > comparison.floors[place].max()]
    if comparison.estimated[place] and medians.size:
        # The run that sets a member's best value would seem to plunge to the true minimum.
        quartiles = quartiles.clip(min=medians.min())
    quartiles[abs(quartiles) > _LARGEST / 10] = math.nan
    for index, label in enumerate(comparison.methods):
        (low, middle, high), style = quartiles[:, index], line_style(index)
        axes.plot(marks, middle, label=literal(label, 60), **style)
        if len(comparison.methods) <= MOST_BANDS:
            axes.fill_between(marks, low, high, color=style["color"], alpha=0.15, linewidth=0)
    finite = quartiles[np.isfinite(quartiles)]
    if finite.size and 0 < 100 * finite.min() < finite.max():
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(ticker.LogLocator(numticks=5))
        axes.yaxis.set_minor_locator(ticker.NullLocator())
    else:
        axes.yaxis.set_major_locator(ticker.MaxNLocator(4))
        axes.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.set_xlim(0, marks[-1])
    axes.xaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    title = literal(comparison.problems[place], 36)
    if comparison.estimated[place]:
        title += " (from best found)"
    elif comparison.has_errors.any() and not known:
        title += " (best value)"
    axes.set_title(title, size=TEXT_SIZE, y=1)


def has_standard_targets(comparison: Measurements) -> bool:
    """BBOB's targets need errors, and say little if most problems never get near them."""
    reached = (comparison.errors <= _TARGETS[0]).any(axis=(0, 2))
    return bool(comparison.known.all() and reached.mean() >= 0.5)


def shares_reached(comparison: Measurements) -> Array:
    """By method and mark, the share of all triples of problem, run and target that are reached."""
    standard, shares = has_standard_targets(comparison), []
    for curves in np.fmin(comparison.curves, math.inf).swapaxes(0, 1):
        levels = np.linspace(0, 1, len(_TARGETS))
        targets = _TARGETS[::-1] if standard else np.quantile(curves, levels, method="lower")
        missed = np.where(curves < math.inf, np.searchsorted(targets, curves), len(targets))
        shares.append(1 - missed.mean(axis=1) / len(targets))
    return np.asarray(np.mean(shares, axis=0))


def ecdf(comparison: Measurements) -> Figure:
    """The distribution of the evaluations that runs need to reach targets, over all problems."""
    figure = Plot(7, max(3.8, 0.22 * len(comparison.methods)))
    axes, marks = tidy(figure.add_subplot()), comparison.record.marks
    shares = shares_reached(comparison)
    for index in np.argsort(-shares[:, -1], kind="stable"):
        label = literal(comparison.methods[index], 40)
        axes.plot(marks, shares[index], label=label, **line_style(int(index)))
    axes.set(xscale="log", ylim=(0, min(1.02, 1.1 * shares.max() + 0.01)))
    axes.margins(x=0)
    axes.set_xlabel("evaluations", size=TEXT_SIZE + 1)
    axes.set_ylabel("share of targets reached", size=TEXT_SIZE + 1)
    figure.legend(loc="outside right upper", frameon=False, fontsize=TEXT_SIZE)
    return figure
