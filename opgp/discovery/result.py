"""What a discovery returns, and how it is saved."""

import dataclasses
import html
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from opgp.discovery.optimisers import (
    AlgorithmOrGraph,
    optimiser_from_json,
    optimiser_to_json,
    size_of,
)
from opgp.errors import real_number, whole_number
from opgp.files import PathLike, write_document
from opgp.language.algorithm import Algorithm
from opgp.streams import printable

_HEADER = ["", "nodes", "test score", "proved", "operator"]
_LINE_WIDTH = 80
_NO_VERDICT = "There is no verdict: this search was not tested beside the default and CMA-ES."


@dataclass(frozen=True, kw_only=True, repr=False)
class Entry:
    """An optimiser and how it did on instances that played no part in finding or choosing it."""

    algorithm: AlgorithmOrGraph
    # The mean score on the test instances, and its standard error. Lower is better. None if the
    # search was interrupted.
    score: float | None
    error: float | None
    # The mean score on each problem.
    scores: Mapping[str, float]
    # The status of translation, scale and rotation invariance.
    verdicts: Mapping[str, str]

    @property
    def size(self) -> int:
        return size_of(self.algorithm)

    @property
    def score_text(self) -> str:
        return "untested" if self.score is None else f"{self.score:.2f} ± {self.error:.2f}"

    def __repr__(self) -> str:
        return _as_text([_row(self, "", readable(self.algorithm))])

    def _repr_html_(self) -> str:
        return _as_html([_row(self, "", readable(self.algorithm))])


class Front(tuple[Entry, ...]):
    """Entries that show as a table."""

    def _rows(self) -> list[list[str]]:
        return [_row(entry, "", readable(entry.algorithm)) for entry in self]

    def __repr__(self) -> str:
        return _as_text(self._rows())

    def _repr_html_(self) -> str:
        return _as_html(self._rows())


@dataclass(frozen=True, kw_only=True, repr=False)
class Discovery:
    """The outcome of `opgp.discover`."""

    # The recommended one of the front.
    best: AlgorithmOrGraph
    # Smallest first. Each did better on the validation instances than any smaller one.
    front: tuple[Entry, ...]
    baselines: Mapping[str, Entry]
    # The leader's training score after each generation. It is optimistic: do not report it.
    history: tuple[float, ...]
    test_runs: int
    settings: Mapping[str, Any]
    interrupted: bool = False
    # One sentence on whether the recommended operator beats the baselines, and if not what to use.
    verdict: str = _NO_VERDICT

    def __post_init__(self) -> None:
        object.__setattr__(self, "front", Front(self.front))

    @property
    def algorithm(self) -> AlgorithmOrGraph:
        """Lets a discovery stand wherever an operator is expected."""
        return self.best

    @property
    def recommended(self) -> Entry:
        return next(entry for entry in self.front if entry.algorithm == self.best)

    def save(self, path: PathLike) -> None:
        """Write a JSON file that `opgp.load` opens. The commands read it as its best operator."""
        body = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        body["best"] = self.front.index(self.recommended)
        body["front"] = [_entry_to_json(entry) for entry in self.front]
        body["baselines"] = {name: _entry_to_json(entry) for name, entry in self.baselines.items()}
        write_document(path, "discovery", optimiser_to_json(self.best) | {"discovery": body})

    def _rows(self, written: Callable[[AlgorithmOrGraph], str]) -> list[list[str]]:
        return [
            *(
                _row(e, "*" if e is self.recommended else "", written(e.algorithm))
                for e in self.front
            ),
            *(_row(entry, "", name) for name, entry in self.baselines.items()),
        ]

    def _in_brief(self, optimiser: AlgorithmOrGraph) -> str:
        text = readable(optimiser)
        if not isinstance(optimiser, Algorithm):
            return text.splitlines()[0]
        return "(below)" if optimiser == self.best and "\n" in text else text

    def caption(self) -> str:
        if self.interrupted:
            return f"Interrupted after generation {len(self.history)}; this is the best so far."
        return (
            f"Mean {self.settings['score']} over {self.test_runs} held-out runs; lower is better."
        )

    def __str__(self) -> str:
        best = "* " + textwrap.indent(readable(self.best), "  ").lstrip()
        loop = [f"  {self.best.loop}"] if isinstance(self.best, Algorithm) else []
        table = _as_text(self._rows(self._in_brief))
        verdict = [] if self.verdict == _NO_VERDICT else ["", textwrap.fill(self.verdict, 100)]
        return printable("\n".join([self.caption(), table, "", best, *loop, *verdict]))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        loop = f", with {self.best.loop}" if isinstance(self.best, Algorithm) else ""
        note = html.escape(f"{self.caption()} * is recommended{loop}.")
        return f"{_as_html(self._rows(readable))}<p>{note}</p><p>{html.escape(self.verdict)}</p>"


def readable(optimiser: AlgorithmOrGraph) -> str:
    """A long formula gets a line for each statement. It still reads back."""
    text = str(optimiser)
    if isinstance(optimiser, Algorithm) and len(text) > _LINE_WIDTH:
        return text.replace("; ", "\n")
    return text


def _row(entry: Entry, mark: str, text: str) -> list[str]:
    letters = (name[0].upper() if s == "proved" else "-" for name, s in entry.verdicts.items())
    return [mark, str(entry.size), entry.score_text, "".join(letters), text]


def _as_text(rows: list[list[str]]) -> str:
    lines = []
    for *cells, text in [_HEADER, *rows]:
        start = "{:1} {:>5}  {:>13}  {:6}  ".format(*cells)
        lines.append(start + text.replace("\n", "\n" + " " * len(start)))
    return printable("\n".join(lines))


def _as_html(rows: list[list[str]]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        start = f'<{tag} style="text-align:left;vertical-align:top;white-space:nowrap">'
        return "<tr>" + "".join(f"{start}{cell}</{tag}>" for cell in cells) + "</tr>"

    code = '<pre style="margin:0;white-space:pre-wrap;background:none">{}</pre>'
    body = [
        line("td", [*map(html.escape, cells), code.format(html.escape(text))])
        for *cells, text in rows
    ]
    return f"<table>{line('th', _HEADER)}{''.join(body)}</table>"


def _entry_to_json(entry: Entry) -> dict[str, Any]:
    fields = {field.name: getattr(entry, field.name) for field in dataclasses.fields(entry)}
    return fields | {"algorithm": optimiser_to_json(entry.algorithm)}


def _entry_from_json(body: Mapping[str, Any]) -> Entry:
    tested = body["score"] is not None
    return Entry(
        algorithm=optimiser_from_json(body["algorithm"]),
        score=real_number("score", body["score"]) if tested else None,
        error=real_number("error", body["error"]) if tested else None,
        scores={name: real_number("score", value) for name, value in body["scores"].items()},
        verdicts={
            name: str(body["verdicts"][name]) for name in ("translation", "scale", "rotation")
        },
    )


def discovery_from_json(document: Mapping[str, Any]) -> Discovery:
    body = document["discovery"]
    front = tuple(map(_entry_from_json, body["front"]))
    return Discovery(
        best=front[body["best"]].algorithm,
        front=front,
        baselines={name: _entry_from_json(entry) for name, entry in body["baselines"].items()},
        history=tuple(real_number("history", score) for score in body["history"]),
        test_runs=whole_number("test_runs", body["test_runs"], 0),
        settings={**body["settings"], "score": str(body["settings"]["score"])},
        interrupted=bool(body["interrupted"]),
        verdict=str(body.get("verdict", _NO_VERDICT)),
    )
