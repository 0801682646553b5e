"""`opgp compare`."""

import itertools
import re
import sys
from collections.abc import Iterator
from typing import Annotated, Any

import typer

import opgp
from opgp.cli import options as shared
from opgp.errors import OpgpError, one_of


def command(
    methods: Annotated[
        list[str],
        typer.Argument(
            metavar="METHOD",
            help="Names, formulas, files, or external:FILE.py:FUNCTION for a whole optimiser. "
            "The others are tested against the first.",
        ),
    ],
    problem: Annotated[
        list[str] | None,
        typer.Option(
            metavar="P",
            help="A problem, a suite, a formula in x, or FILE.py:NAME for a function, a family or "
            "a list of problems. Repeatable. "
            "Default: instance 1 of the suite yao.",
        ),
    ] = None,
    dims: Annotated[
        list[int] | None,
        typer.Option("--dim", metavar="D", help="Default: each problem's usual one."),
    ] = None,
    instances: Annotated[
        str | None,
        typer.Option(
            "--instances",
            "--instance",
            metavar="LIST",
            help="Such as 1-5 or 1,3. Default: 0, the problems as published; of a family, all "
            "its members, or the first 20 if it has no end.",
        ),
    ] = None,
    bounds: shared.Bounds = None,
    vectorized: shared.Vectorized = False,
    runs: Annotated[int, typer.Option(help="How many on each instance or member.")] = 30,
    evaluations: Annotated[int, typer.Option(help="The budget of every run.")] = 10_000,
    population: Annotated[int | None, typer.Option(help="Default: each method's own.")] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Name the methods, in order. Repeatable."),
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL:NAME=VALUE", help="Change one method's setting. Repeatable."),
    ] = None,
    seed: shared.Seed = 1,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    on_error: shared.OnError = "raise",
    out: shared.Out = None,
    resume: shared.Resume = False,
    to: Annotated[str, typer.Option(help="Print text, markdown, latex, html or csv.")] = "text",
) -> None:
    """Run methods on problems with equal budgets, and test the differences."""
    from opgp.experiments.comparison import FORMATS

    one_of("format", to, FORMATS)
    dim = dims[-1] if dims else None
    if len(set(dims or ())) > 1:
        print(f"A comparison takes one --dim. Using the last, {dim}.", file=sys.stderr)
    if bounds and len(bounds) == 1 and dim is None:
        raise OpgpError("one --bounds stands for every coordinate: say how many with --dim")
    if not problem and instances is None:
        instances = "1"
    comparison = opgp.compare(
        _labelled(methods, label or [], option or []),
        problem or "yao",
        runs=runs,
        seed=seed,
        evaluations=evaluations,
        population=population,
        dim=dim,
        instances=None if instances is None else _read_instances(instances),
        bounds=shared.read_bounds(bounds),
        vectorized=vectorized,
        on_error=on_error,
        workers=shared.read_workers(workers, scheduler),
        out=out,
        resume=resume,
        progress=True,
    )
    print(comparison.table(to), end="")
    if comparison.interrupted:
        advice = " To continue, repeat the command with --resume." if out else ""
        print(f"Interrupted.{advice}", file=sys.stderr)
        raise typer.Exit(shared.INTERRUPTED)
    if out:
        print(f"Saved {out / 'report.html'}, with the runs, tables and plots", file=sys.stderr)


def _labelled(methods: list[str], given: list[str], options: list[str]) -> dict[str, Any]:
    from opgp.experiments.inputs import labels_of, method_labels

    if len(given) > len(methods):
        raise OpgpError(f"there are more labels ({len(given)}) than methods ({len(methods)})")
    labels = labels_of([*given, *method_labels(methods)[len(given) :]])
    settings: dict[str, list[str]] = {label: [] for label in labels}
    for text in options:
        match = re.fullmatch(r"(.+?):\s*([\w.]+\s*=.*)", text, re.S)
        if not match:
            raise OpgpError(f"--option {text}: expected LABEL:NAME=VALUE, such as de:F=0.7")
        settings[one_of("label", match[1].strip(), labels)].append(match[2])
    return {
        label: (method, shared.read_options(settings[label]))
        for label, method in zip(labels, methods, strict=True)
    }


def _read_instances(text: str) -> Iterator[int]:
    spans = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,20})\s*(?:(?:[-–]|\.\.)\s*(\d{1,20})\s*)?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else None
        if not span:
            raise OpgpError(f"--instances {text}: expected numbers or ranges, such as 1-5 or 1,3")
        spans.append(span)
    return itertools.chain(*spans)
