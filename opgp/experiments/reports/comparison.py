"""A comparison as one HTML page."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from opgp.experiments.measurements import Measurements
from opgp.experiments.reports.page import element, figure_with_caption, page
from opgp.experiments.reports.plots import MOST_BANDS, MOST_PANELS, has_standard_targets
from opgp.experiments.reports.summaries import extent, span, tables
from opgp.experiments.reports.tables import Code, Table, counted, to_html


def comparison_report(comparison: Measurements, figures: Mapping[str, Figure]) -> str:
    *details, summary = tables(comparison)
    methods, problems, _ = comparison.values.shape
    record = comparison.record
    dims = set(record.problems.values()).union(*record.families.values())
    return page(
        f"{counted(methods, 'method')} on {counted(problems, 'problem')}",
        f"Dimension {span(dims)}; {extent(comparison)}; seed {record.seed}.",
        [
            element("h2", "Overall"),
            to_html(summary),
            figure_with_caption(figures["ecdf"], _ecdf_caption(comparison)),
            element("h2", "By problem"),
            *map(to_html, details),
            element("h2", "Convergence"),
            figure_with_caption(figures["convergence"], _convergence_caption(comparison)),
            element("h2", "Settings"),
            to_html(_definitions(comparison)),
        ],
    )


def _ecdf_caption(comparison: Measurements) -> str:
    targets = "errors from 100 down to 1e-8, evenly spaced on a log scale"
    if not has_standard_targets(comparison):
        targets = "evenly spaced quantiles of the best values that all methods held on that problem"
    return (
        "The share of targets that runs have reached, over all problems; higher is better. "
        f"A problem's 51 targets are {targets}."
    )


def _convergence_caption(comparison: Measurements) -> str:
    methods, problems, runs = comparison.values.shape
    return (
        "The median over the runs of the best result so far."
        + (" Bands span the quartiles." if methods <= MOST_BANDS and runs > 1 else "")
        + (" Errors are drawn down to 1e-8." if comparison.has_errors.any() else "")
        + (f" Only the first {MOST_PANELS} problems are shown." if problems > MOST_PANELS else "")
    )


def _definitions(comparison: Measurements) -> Table:
    rows = [(label, _in_lines(text)) for label, text in comparison.record.methods.items()]
    return Table("Methods", ["label", "what ran"], rows, labels=2)


def _in_lines(definition: str) -> Code:
    """A line for each statement of a formula, and one for its loop."""
    return Code(definition.replace("; ", "\n").replace(" (population ", "\n(population "))
