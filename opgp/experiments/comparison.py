"""What `opgp.compare` returns."""

import contextlib
import hashlib
import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opgp import limits
from opgp.errors import OpgpError, one_of
from opgp.experiments.measurements import Measurements
from opgp.experiments.record import record_to_json
from opgp.experiments.reports.summaries import run_rows, summary_rows, tables
from opgp.experiments.reports.tables import to_csv
from opgp.experiments.reports.writers import WRITERS, write_tables
from opgp.files import (
    PathLike,
    as_path,
    read_bytes,
    read_document,
    write_atomically,
    write_document,
)
from opgp.streams import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOTS = ("convergence", "ecdf")
FORMATS = (*WRITERS, "csv")
_TABLE_FILES = {"summary.csv": "csv", "tables.md": "markdown", "tables.tex": "latex"}
_RECORD = "comparison.json"
FILES = (
    _RECORD,
    "runs.csv",
    *_TABLE_FILES,
    *(f"{kind}.pdf" for kind in PLOTS),
    "report.html",
)


class Comparison(Measurements):
    """The runs of several methods on several problems. Print it to read the tables.

    `values`, `errors` and `violations` have the axes method, problem and run. The statistics have
    the first two, and are those of the errors, or of the values where the optimum is unknown. On a
    family whose minima are unknown, they are those of the distance from each member's best value.
    """

    def table(self, to: str = "text") -> str:
        """The tables as text, markdown, latex, html or csv."""
        return printable(self._table(to))

    def _table(self, to: str) -> str:
        if one_of("format", to, FORMATS) == "csv":
            return to_csv(summary_rows(self))
        return write_tables(tables(self), to)

    def plot(self, kind: str = "convergence") -> "Figure":
        """A Matplotlib figure: convergence or ecdf."""
        from opgp.experiments.reports import plots  # tables do not wait for Matplotlib

        drawers = dict(zip(PLOTS, (plots.convergence, plots.ecdf), strict=True))
        return drawers[one_of("plot", kind, PLOTS)](self)

    def save(self, path: PathLike) -> None:
        """Write a `.json` file that `opgp.load` opens, or fill a folder as `out=` does.

        In a folder it replaces only what an earlier comparison wrote, and nobody has changed.
        """
        target = as_path(path)
        if target.suffix.lower() == ".json":
            write_document(target, "comparison", record_to_json(self.record))
        else:
            _refuse_to_overwrite(target)
            self.write_folder(target)
            if target.suffix.lower() in (".csv", ".tex", ".md", ".html", ".txt"):
                logging.getLogger("opgp").warning(
                    f"{target} is a folder of results. For one table, write out table(to)."
                )

    def write_folder(self, path: Path) -> None:
        from opgp.experiments.reports.comparison import comparison_report
        from opgp.experiments.reports.figures import rendered

        self.save(path / _RECORD)
        write_atomically(path / "runs.csv", to_csv(run_rows(self)))
        for name, to in _TABLE_FILES.items():
            write_atomically(path / name, self._table(to))
        figures = {kind: self.plot(kind) for kind in PLOTS}
        for kind, figure in figures.items():
            write_atomically(path / f"{kind}.pdf", rendered(figure, "pdf"))
        write_atomically(path / "report.html", comparison_report(self, figures))
        checksums = {name: _checksum(path / name) for name in FILES if name != _RECORD}
        body = record_to_json(self.record) | {"files": checksums}
        write_document(path / _RECORD, "comparison", body)

    def __str__(self) -> str:
        return self.table().rstrip()

    def __repr__(self) -> str:
        methods, problems, runs = self.values.shape
        return f"<Comparison: methods {methods}, problems {problems}, runs {runs}>"

    def _repr_html_(self) -> str:
        return self.table("html")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _checksum(path: Path) -> str:
    return hashlib.sha256(read_bytes(path, limit=limits.CHECKPOINT_BYTES)).hexdigest()[:16]


def _refuse_to_overwrite(folder: Path) -> None:
    present = [name for name in FILES if os.path.lexists(folder / name)]
    ours = _written_earlier(folder, present)
    if others := [name for name in present if name not in ours]:
        raise OpgpError(
            f"{folder} already holds {', '.join(others)}, which opgp did not write, or which was "
            "changed since. Choose another folder, so that nothing is overwritten."
        )


def _written_earlier(folder: Path, present: list[str]) -> list[str]:
    with contextlib.suppress(OpgpError):
        saved = read_document(folder / _RECORD)
        if saved["kind"] != "comparison":
            return []
        checksums = saved.get("files")
        if isinstance(checksums, dict):
            same = (name for name in present if checksums.get(name) == _checksum(folder / name))
            return [_RECORD, *same]
        # The first release kept no checksums, and its folders are known by being complete.
        return present if len(present) == len(FILES) else [_RECORD]
    return []
