"""A discovery as one HTML page: the front, each formula with its tree and verdicts, the search."""

import contextlib
import itertools
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from opgp.discovery.result import Discovery, Entry, readable
from opgp.experiments.reports.figures import COLOURS, TEXT_SIZE, literal, rendered, tidy
from opgp.experiments.reports.page import element, figure_with_caption, image, page
from opgp.experiments.reports.tables import Best, Code, Table, counted, marked, to_html
from opgp.exporters.export import export
from opgp.exporters.paper.known import identify
from opgp.invariance.formulas import check_operator
from opgp.invariance.report import PROPERTIES
from opgp.language.algorithm import Algorithm
from opgp.language.latex import to_plain_lines
from opgp.language.operator import Operator
from opgp.methods.plot import Plot

# Beyond this a picture is of no use, and takes long to make.
_MOST_NODES = 400
_FORMULA_SIZE, _LINE_INCHES, _FRACTION_INCHES = 14, 0.38, 0.62


def discovery_report(found: Discovery) -> str:
    tested = all(entry.score is not None for entry in [*found.front, *found.baselines.values()])
    others = [entry for entry in found.front if entry is not found.recommended]
    parts = [element("h2", "Verdict"), element("p", found.verdict)]
    parts += [element("h2", "Recommended operator"), *_entry(found.recommended, explained=True)]
    parts += [element("h2", "Size against score"), to_html(_front(found))]
    if tested:
        caption = "Held-out scores with their standard errors. Dashed lines are the baselines."
        parts += [figure_with_caption(_front_figure(found), caption), to_html(_by_problem(found))]
    caption = "The leader's training score. It is optimistic, so report the held-out scores."
    parts += [element("h2", "The search"), figure_with_caption(_history_figure(found), caption)]
    if others:
        parts.append(element("h2", "The rest of the front"))
    for entry in reversed(others):
        parts += [element("h3", _headline(entry)), *_entry(entry)]
    parts += [element("h2", "Settings"), to_html(_settings(found.settings))]
    return page("A discovered operator", _subtitle(found), parts)


def _subtitle(found: Discovery) -> str:
    if found.interrupted:
        return found.caption()
    return f"{_headline(found.recommended)}. {found.caption()}"


def _headline(entry: Entry) -> str:
    return f"{counted(entry.size, 'node')}, score {entry.score_text}"


def _entry(entry: Entry, explained: bool = False) -> Iterator[str]:
    optimiser: Any = entry.algorithm
    if isinstance(optimiser, Algorithm):
        yield _typeset(optimiser.operator) + element("pre", readable(optimiser))
        yield element("p", f"Loop: {optimiser.loop}. {identify(optimiser.operator) or ''}")
        operators: Mapping[str, Operator] = {"": optimiser.operator}
    else:
        operators = optimiser.operators
        for name, operator in operators.items():
            yield element("h3", name) + _typeset(operator)
    verdicts = ", ".join(f"{name} {status}" for name, status in entry.verdicts.items())
    yield element("p", f"Invariance: {verdicts}.")
    if explained:
        reasons = "\n\n".join(str(check_operator(operator)) for operator in operators.values())
        yield _folded("Proofs and counterexamples", element("pre", reasons))
    if entry.size <= _MOST_NODES or not isinstance(optimiser, Algorithm):
        picture = image(export(optimiser, "svg").encode(), "The operator's structure")
        yield _folded("Structure", f'<div class="picture">{picture}</div>', shown=explained)


def _folded(title: str, content: str, shown: bool = False) -> str:
    return f"<details{' open' if shown else ''}>{element('summary', title)}{content}</details>\n"


def _typeset(operator: Operator) -> str:
    if operator.size > _MOST_NODES:
        return ""
    lines = to_plain_lines(operator.expression, operator.parameters)
    # Matplotlib shrinks these brackets to the height of a small letter, where they vanish.
    lines = [re.sub(r"\\(?:left|right)(?=\\[lr]angle|\\Vert)", "", line) for line in lines]
    inches = [_FRACTION_INCHES if r"\frac" in line else _LINE_INCHES for line in lines]
    figure = Figure((1, sum(inches)))
    for row, line in enumerate(lines):
        height = 1 - (sum(inches[:row]) + inches[row] / 2) / sum(inches)
        figure.text(0, height, f"${line}$", size=_FORMULA_SIZE, math_fontfamily="cm")
    try:
        svg = rendered(figure, "svg", bbox_inches="tight", pad_inches=0.04)
    except (ValueError, RecursionError):
        # Matplotlib cannot set deeply nested formulas. The text is shown in any case.
        return ""
    return f'<div class="picture">{image(svg, str(operator))}</div>\n'


def _front(found: Discovery) -> Table:
    def row(name: str, entry: Entry) -> list[str]:
        cells = [name, str(entry.size), entry.score_text, *(entry.verdicts[p] for p in PROPERTIES)]
        formula = Code(readable(entry.algorithm))
        return [*(map(Best, cells) if entry is found.recommended else cells), formula]

    return Table(
        "The front, and the baselines",
        ["operator", "nodes", "test score", *PROPERTIES, Code("formula")],
        [row(_name(found, entry), entry) for entry in found.front],
        [row(name, entry) for name, entry in found.baselines.items()],
        "The front was chosen on other instances than those of the test, so its test scores need "
        "not fall with every step in size.",
    )


def _name(found: Discovery, entry: Entry) -> str:
    return "recommended" if entry is found.recommended else f"front {found.front.index(entry) + 1}"


def _by_problem(found: Discovery) -> Table:
    entries, rows = [found.recommended, *found.baselines.values()], []
    for name in found.recommended.scores:
        scores = [entry.scores.get(name, float("nan")) for entry in entries]
        rows.append([name, *marked([f"{score:z.2f}" for score in scores], scores)])
    return Table("Test score by problem", ["problem", "recommended", *found.baselines], rows)


def _axes(across: str, up: str) -> tuple[Figure, Axes]:
    figure = Plot(6.5, 3.2)
    axes = tidy(figure.add_subplot())
    axes.set_xlabel(across, size=TEXT_SIZE + 1)
    axes.set_ylabel(textwrap.fill(literal(up, 100), 32), size=TEXT_SIZE + 1)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    return figure, axes


def _front_figure(found: Discovery) -> Figure:
    figure, axes = _axes("nodes", found.settings["score"])
    sizes, scores, errors = zip(*((e.size, e.score, e.error) for e in found.front), strict=True)
    axes.errorbar(sizes, scores, errors, color=COLOURS[0], marker="o", markersize=4, label="front")
    best = found.front.index(found.recommended)
    axes.plot(sizes[best], scores[best], "*", color=COLOURS[0], markersize=13, label="recommended")
    for index, (name, entry) in enumerate(found.baselines.items(), 1):
        colour = COLOURS[index % len(COLOURS)]
        axes.axhline(entry.score or 0, color=colour, linestyle="--", lw=1, label=literal(name, 30))
    axes.set_xlim(left=0)
    figure.legend(loc="outside right upper", frameon=False, fontsize=TEXT_SIZE)
    return figure


def _history_figure(found: Discovery) -> Figure:
    figure, axes = _axes("generation", found.settings["score"])
    generations = range(1, len(found.history) + 1)
    marker = "." if len(generations) < 50 else ""
    axes.plot(generations, found.history, color=COLOURS[1], marker=marker)
    return figure


def _settings(settings: Mapping[str, Any]) -> Table:
    flat = dict(settings)
    if isinstance(flat.get("search"), dict):
        flat |= flat.pop("search")
    rows = [[name.replace("_", " "), _setting(name, value)] for name, value in flat.items()]
    return Table("All that decides the result", ["setting", "value"], rows, labels=2)


def _setting(name: str, value: Any) -> str:
    # A file may have been edited, and its settings are shown all the same.
    with contextlib.suppress(AttributeError, KeyError, IndexError, TypeError, ValueError):
        if name == "grammar":
            return Code("\n".join(_grammar_lines(value)))
        if name in ("problems", "validation", "test"):
            return Code("\n".join(_problem_lines(value)))
        if name == "initial" and value:
            return Code("\n\n".join(text.replace("; ", "\n") for text in value))
        if name == "blocks":
            return Code("\n".join(f"{block}: {_plain(kind)}" for block, kind in value.items()))
        if name == "edges":
            return Code("\n".join(f"{a} → {b} {_plain(rest)}" for a, b, *rest in value))
    return _plain(value)


def _plain(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_plain, value)) or "none"
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_plain(inner)}" for key, inner in value.items()) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else str(value)


def _grammar_lines(grammar: Mapping[str, Any]) -> Iterator[str]:
    """Each type, with its choices under it."""
    choices: dict[str, list[str]] = {grammar["start"]: []}
    for name, (kind, *_) in grammar["rules"].items():
        choices.setdefault(kind, []).append(name)
    for kind, (low, high) in grammar["constants"].items():
        choices.setdefault(kind, []).append(f"a constant from {low:g} to {high:g}")
    for kind, texts in choices.items():
        words = " | ".join(filter(str.isidentifier, texts))
        lines = [*textwrap.wrap(words, 80), *itertools.filterfalse(str.isidentifier, texts)]
        for number, line in enumerate(lines):
            yield f"{' ' * len(kind)} | {line}" if number else f"{kind} → {line}"
    if grammar["parameters"]:
        yield _plain(grammar["parameters"])


def _problem_lines(problems: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    names: dict[str, list[str]] = {}
    for problem in problems:
        size = "{dim}-D, {evaluations:,} evaluations".format_map(problem)
        names.setdefault(size, []).append(
            "{name} ({members:,} members)".format_map(problem)
            if "members" in problem
            else problem["name"]
        )
    return (f"{size}: {', '.join(group)}" for size, group in names.items())
