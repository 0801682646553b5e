"""A comparison's tables, and its rows for CSV files."""

import itertools
import math
from collections.abc import Collection, Iterator

import numpy as np

from opgp.experiments.measurements import Measurements
from opgp.experiments.reports.tables import Table, counted, marked, number
from opgp.experiments.statistics import (
    BETTER,
    LEVEL,
    SIMILAR,
    TALLY,
    WORSE,
    are_enough_members,
    can_be_significant,
    tally,
)
from opgp.methods.result import Array

_VALUE_DIGITS = 5


def extent(comparison: Measurements) -> str:
    """Such as "30 runs of 10,000 evaluations"."""
    record, runs = comparison.record, comparison.values.shape[-1]
    text = f"{counted(runs, 'run')} of {counted(record.evaluations, 'evaluation')}"
    instances = len(np.unique(record.instances[0]))
    if members := _member_counts(comparison):
        text += f" over {span(members)} members"
    elif instances > 1:
        text += f" over {instances} instances"
    return text + (", interrupted" if comparison.interrupted else "")


def span(numbers: Collection[int]) -> str:
    """Such as "6 to 12"."""
    low, high = min(numbers), max(numbers)
    return str(low) if low == high else f"{low} to {high}"


def _member_counts(comparison: Measurements) -> list[int]:
    return [len(np.unique(row)) for row in comparison.record.instances[comparison.families]]


def quantity(comparison: Measurements) -> str:
    return "error" if comparison.has_errors.any() else "best value"


def tables(comparison: Measurements) -> list[Table]:
    """With one run, the medians would repeat the means."""
    found = [_means(comparison)]
    if comparison.values.shape[-1] > 1:
        found.append(_medians(comparison))
    if comparison.estimated.any():
        found.append(_best_values(comparison))
    return [*found, _summary(comparison)]


def _row_labels(comparison: Measurements) -> list[str]:
    marks = np.where(comparison.estimated, " ‡", "")
    if comparison.has_errors.any():
        marks = np.where(comparison.has_errors, marks, " †")
    return [label + str(mark) for label, mark in zip(comparison.problems, marks, strict=True)]


def _solved_alike(comparison: Measurements, statistic: Array) -> Array:
    """What the best cell is chosen by. That of a method with infeasible runs is never the best."""
    solved = comparison.has_errors & (abs(statistic) < comparison.floors.min(axis=1))
    infeasible = (comparison.infeasible > 0) & ~np.isfinite(statistic)
    return np.where(solved, 0, np.where(infeasible, math.nan, statistic))


def _digits(comparison: Measurements, problem: int, values: Array) -> int:
    """Enough to show each difference that a sign claims, and between values, that there is one."""
    signs = (signs[problem] for signs in comparison.signs.values())
    pairs = [(values[0], v) for v, sign in zip(values[1:], signs, strict=True) if sign != SIMILAR]
    if not comparison.has_errors[problem]:
        pairs.append((values.min(), values.max()))
    different = [(a, b) for a, b in pairs if a < b or b < a]
    return next(
        digits
        for digits in itertools.count(3)
        if all(number(a, digits) != number(b, digits) for a, b in different)
    )


def _means(comparison: Measurements) -> Table:
    mean, std, signs = comparison.mean, comparison.std, comparison.signs
    several = comparison.values.shape[-1] > 1
    ranked, rows = _solved_alike(comparison, mean), []
    for p, label in enumerate(_row_labels(comparison)):
        digits = _digits(comparison, p, mean[:, p])
        cells = []
        for m, method in enumerate(comparison.methods):
            cell = number(mean[m, p], digits) + (f" ({number(std[m, p])})" if several else "")
            if count := comparison.infeasible[m, p]:
                cell = f"{count} infeasible" if several else "infeasible"
            cells.append(cell + (f" {signs[method][p]}" if m and several else ""))
        rows.append([label, *marked(cells, ranked[:, p])])
    what = quantity(comparison)
    what = f"Mean {what} (standard deviation)" if several else what.capitalize()
    return Table(
        f"{what} in {extent(comparison)}",
        ["problem", *comparison.methods],
        rows,
        [[TALLY, "", *map(tally, signs.values())]] if signs and several else [],
        " ".join(_notes(comparison)),
    )


def _notes(comparison: Measurements) -> Iterator[str]:
    runs, tests = comparison.values.shape[-1], len(comparison.methods) - 1
    members = _member_counts(comparison)
    if tests and runs > 1:
        test = "rank-sum test"
        if members:
            paired = "signed-rank test over a family's members"
            test = paired if comparison.families.all() else f"{test}, or {paired},"
        yield (
            f"{BETTER}, {WORSE} and {SIMILAR}: better than, worse than and not different from "
            f"{comparison.methods[0]}, by Wilcoxon's {test} at {LEVEL} with Holm's "
            "correction in each row."
        )
        if not comparison.families.all() and not can_be_significant(runs, tests):
            yield f"With {runs} runs, even samples that do not overlap may fail this test."
        if members and not are_enough_members(min(members), tests):
            yield f"With {min(members)} members, even a method that wins on all may fail this test."
    if comparison.known.any():
        yield "An error is the best value less the optimum. Those below 1e-08 rank as equal."
    if comparison.has_errors.any() and not comparison.has_errors.all():
        yield "† The optimum is unknown, so the row holds best values."
    if comparison.estimated.any():
        yield (
            "‡ The minima are unknown, so errors are measured from the best value that any run "
            "found on the same member."
        )
    if comparison.infeasible.any():
        yield "An infeasible run found no point that meets the constraints, and ranks last."


def _medians(comparison: Measurements) -> Table:
    median = comparison.median
    ranked, rows = _solved_alike(comparison, median), []
    for p, label in enumerate(_row_labels(comparison)):
        digits = _digits(comparison, p, median[:, p])
        cells = [
            "infeasible" if count and value == math.inf else number(value, digits)
            for value, count in zip(median[:, p], comparison.infeasible[:, p], strict=True)
        ]
        rows.append([label, *marked(cells, ranked[:, p])])
    return Table(f"Median {quantity(comparison)}", ["problem", *comparison.methods], rows)


def _best_values(comparison: Measurements) -> Table:
    """Errors from the best value found do not say how good that value is."""
    rows = []
    for p in np.flatnonzero(comparison.estimated):
        with np.errstate(all="ignore"):
            means = comparison.values[:, p].mean(axis=-1)
        cells = [
            "infeasible" if count else number(mean, _VALUE_DIGITS)
            for mean, count in zip(means, comparison.infeasible[:, p], strict=True)
        ]
        finite = np.where(means < math.inf, means, math.nan)
        rows.append([comparison.problems[p], *marked(cells, finite)])
    return Table("Mean best value over the members", ["problem", *comparison.methods], rows)


def _summary(comparison: Measurements) -> Table:
    def column(values: dict[str, float]) -> list[str]:
        ranked = [value if value < math.inf else math.nan for value in values.values()]
        return marked([f"{value:z.2f}" for value in values.values()], ranked)

    (methods, problems, runs), friedman = comparison.values.shape, comparison.friedman
    columns = {"method": list(comparison.methods), "Friedman rank": column(comparison.ranks)}
    note = "Lower is better."
    columns["score"] = column(comparison.scores)
    if comparison.has_errors.any():
        note += " The score is the mean of log10(max(error, 1e-08))."
    else:
        note += " The score is the mean log10 distance from the best value that any run found."
    if comparison.infeasible.any():
        columns["infeasible runs"] = list(map(str, comparison.infeasible.sum(axis=1)))
        note += " An infeasible run's error is infinite."
    if methods > 1 and runs > 1:
        columns[TALLY] = ["", *map(tally, comparison.signs.values())]
    if methods > 1 and problems > 1:
        note += f" Friedman's test: χ² = {friedman.statistic:.2f}, p = {friedman.p_value:.2g}."
    if comparison.versions:
        note += f" Run with {', '.join(map(' '.join, comparison.versions.items()))}."
    rows = list(zip(*columns.values(), strict=True))
    return Table(f"Summary over {counted(problems, 'problem')}", list(columns), rows, note=note)


def _blank_if_nan(value: float) -> float | str:
    return "" if math.isnan(value) else float(value)


def summary_rows(comparison: Measurements) -> Iterator[list[object]]:
    statistics = comparison.mean, comparison.std, comparison.median, comparison.p_values
    signs, runs = comparison.signs, comparison.values.shape[-1]
    constrained = comparison.record.violations is not None
    header = ["problem", "method", "runs", "quantity", "mean", "std", "median", "p_holm", "sign"]
    yield [*header, "infeasible"] if constrained else [*header]
    for p, problem in enumerate(comparison.problems):
        what = "error" if comparison.known[p] else "value"
        what = "distance from best" if comparison.estimated[p] else what
        for m, method in enumerate(comparison.methods):
            numbers = [_blank_if_nan(statistic[m, p]) for statistic in statistics]
            row = [problem, method, runs, what, *numbers, signs[method][p] if m else ""]
            yield [*row, int(comparison.infeasible[m, p])] if constrained else row


def run_rows(comparison: Measurements) -> Iterator[list[object]]:
    record, runs = comparison.record, comparison.values.shape[-1]
    constrained = record.violations is not None
    header = ["problem", "dim", "instance", "seed", "method", "evaluations", "value", "error"]
    yield [*header, "violation"] if constrained else [*header]
    for p, (problem, usual) in enumerate(record.problems.items()):
        for turn, dim in enumerate(record.families.get(problem, [usual] * runs)):
            run = [problem, dim, int(record.instances[p, turn]), int(record.seeds[p, turn])]
            for m, method in enumerate(comparison.methods):
                value, error = comparison.values[m, p, turn], comparison.errors[m, p, turn]
                row = [*run, method, record.evaluations, float(value), _blank_if_nan(error)]
                yield [*row, float(comparison.violations[m, p, turn])] if constrained else row
