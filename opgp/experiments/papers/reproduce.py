"""A paper's tables, made again."""

import dataclasses
import importlib
import re
from collections.abc import Iterator, Sequence

from opgp.errors import OpgpError, one_of
from opgp.experiments.papers.protocol import Reproduction, Setup
from opgp.experiments.reports.tables import Table

PAPERS = ("tsri", "autov", "ea2dgo", "aoea", "op1")
_MARK = "protocol-2"


def reproduce(paper: str, wanted: Sequence[str], setup: Setup) -> Iterator[Table]:
    """Yield the wanted tables, or all of them, each as soon as its runs are made."""
    name = paper.strip().lower().replace("²", "2")
    if name.replace("_", "-") == "ag-gea":
        raise OpgpError(
            f"the AG-GEA report has no experiments to repeat. Choose from: {', '.join(PAPERS)}."
        )
    name = one_of("paper", name, PAPERS)
    known: dict[str, Reproduction]
    known = importlib.import_module(f"opgp.experiments.papers.{name}").REPRODUCTIONS
    keys = [one_of(f"table of {name}", re.sub(r"\s+", "-", key.lower()), known) for key in wanted]
    setup = dataclasses.replace(setup, early=_begun_early(setup))
    for key in dict.fromkeys(keys or known):
        yield known[key](setup)


def _begun_early(setup: Setup) -> bool:
    """Whether the folder holds runs and no mark of the present protocol. Marks a fresh one."""
    if setup.out is None or (setup.out / _MARK).exists():
        return False
    if any(setup.out.glob("*/run.json")):
        return True
    try:
        setup.out.mkdir(parents=True, exist_ok=True)
        (setup.out / _MARK).touch()
    except OSError as error:
        raise OpgpError(f"cannot use {setup.out} as a run's folder: {error.strerror}") from None
    return False
