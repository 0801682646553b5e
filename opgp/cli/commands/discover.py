"""`opgp discover`."""

import itertools
import sys
from pathlib import Path
from typing import Annotated

import typer

import opgp
from opgp.cli import options as shared
from opgp.files import write_atomically


def _free_folder() -> Path:
    folders = (Path("runs", f"discovery-{number}") for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


def command(
    problem: Annotated[
        list[str] | None,
        typer.Option(
            metavar="P",
            help="A problem, a suite, a formula in x, or FILE.py:NAME for a function, a family, "
            "a list or a dict. Repeatable. Default: the suite generated in 6 and 12-D.",
        ),
    ] = None,
    test: Annotated[
        list[str] | None,
        typer.Option(metavar="P", help="Test on these, and not on held-out members. Repeatable."),
    ] = None,
    dim: Annotated[
        list[int] | None, typer.Option(metavar="D", help="Repeatable. Default: 10.")
    ] = None,
    evaluations: Annotated[
        list[int] | None,
        typer.Option(
            metavar="N",
            help="A run's budget. Repeatable. Default: 1000*D, at most 100,000; "
            "for a function or a family 200*D, at most 10,000.",
        ),
    ] = None,
    bounds: shared.Bounds = None,
    vectorized: shared.Vectorized = False,
    centred: Annotated[
        bool, typer.Option("--centred", help="Use the problems as published, with no shift.")
    ] = False,
    grammar: Annotated[
        str | None,
        typer.Option(help="A shipped grammar, or FILE.toml. Default: one that suits the problems."),
    ] = None,
    genome: Annotated[
        str | None, typer.Option(help="tree (the default), mep, weights or graph.")
    ] = None,
    preset: Annotated[str | None, typer.Option(help="autov: that paper's protocol.")] = None,
    initial: Annotated[
        list[str] | None,
        typer.Option(metavar="OPERATOR", help="Start from this operator too. Repeatable."),
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PROPERTY",
            help="Keep to formulas proved tsri, translation, scale or rotation invariant.",
        ),
    ] = None,
    option: shared.Options = None,
    generations: Annotated[int | None, typer.Option(help="Stop after this many.")] = None,
    time: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop searching after this long.")
    ] = None,
    seed: shared.Seed = 1,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    on_error: shared.OnError = "raise",
    out: shared.Out = None,
    resume: shared.Resume = False,
) -> None:
    """Evolve an operator, and test it on held-out runs beside the default and CMA-ES."""
    folder = out if out or resume else _free_folder()
    found = opgp.discover(
        problem or None,
        bounds=shared.read_bounds(bounds),
        test=test or None,
        vectorized=vectorized,
        dim=dim or None,
        evaluations=evaluations or None,
        centred=centred or None,
        grammar=grammar,
        genome=genome,
        preset=preset,
        initial=initial or (),
        require=require or (),
        options=shared.read_options(option),
        generations=generations,
        time=time,
        seed=seed,
        workers=shared.read_workers(workers, scheduler),
        out=folder,
        resume=resume,
        on_error=on_error,
        progress=True,
    )
    print(found)
    if found.interrupted:
        print(f"To continue, repeat the command with --out {folder} --resume", file=sys.stderr)
        raise typer.Exit(shared.INTERRUPTED)
    if folder:
        write_atomically(folder / "report.html", opgp.report(found))
        print(f"Saved {folder / 'best.json'}, discovery.json and report.html", file=sys.stderr)
