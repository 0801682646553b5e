"""`opgp minimize`."""

import json
import re
from typing import Annotated

import typer

import opgp
from opgp.cli import options as shared
from opgp.errors import OpgpError, whole_number


def command(
    objective: Annotated[
        str, typer.Argument(help="A problem's name, a formula in x, or FILE.py:FUNCTION.")
    ],
    method: Annotated[
        str | None, typer.Option(help="A method or any operator. Default: the best shipped one.")
    ] = None,
    dim: Annotated[int | None, typer.Option(help="The number of coordinates.")] = None,
    bounds: shared.Bounds = None,
    instance: Annotated[int, typer.Option(help="0 is as published; 1, 2, ... are shifted.")] = 0,
    vectorized: shared.Vectorized = False,
    constraint: Annotated[
        list[str] | None,
        typer.Option(help="A formula in x or FILE.py:FUNCTION that must be at most 0. Repeatable."),
    ] = None,
    integer: Annotated[
        list[int] | None,
        typer.Option(metavar="J", help="x[J] is an integer, counting from 0. Repeatable."),
    ] = None,
    x0: Annotated[
        str | None, typer.Option("--x0", metavar="A,B,...", help="A point to start from.")
    ] = None,
    evaluations: Annotated[int, typer.Option(help="The budget.")] = 10_000,
    population: Annotated[int | None, typer.Option(help="Default: the method's own.")] = None,
    option: shared.Options = None,
    seed: shared.Seed = 1,
    on_error: shared.OnError = "raise",
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Minimise an objective with an operator or a named method."""
    import numpy as np

    from opgp.problems.custom import is_name
    from opgp.problems.registry import as_problem

    pairs = shared.read_bounds(bounds)
    if instance and not is_name(objective):
        raise OpgpError("only a named problem has instances")
    if pairs and len(pairs) == 1 and dim is None:
        raise OpgpError("one --bounds stands for every coordinate: say how many with --dim")
    size = dim if dim is not None or not pairs else len(pairs)
    source = opgp.problem(objective, size, instance) if is_name(objective) else objective
    problem = as_problem(source, pairs, dim=size, vectorized=vectorized, constraints=constraint)
    whole = [whole_number("--integer", j, 0, problem.dim - 1) for j in integer or []]
    result = opgp.minimize(
        problem,
        integrality=np.isin(range(problem.dim), whole) if whole else None,
        x0=None if x0 is None else re.split("[, ]+", x0.strip("()[] ")),
        on_error=on_error,
        method=method,
        evaluations=evaluations,
        population=population,
        seed=seed,
        options=shared.read_options(option),
    )
    fields = {"fun": np.asarray(result.fun).tolist(), "nfev": result.nfev, "x": result.x.tolist()}
    if problem.constrained:
        fields |= {"violation": result.violation, "success": result.success}
    if as_json:
        # JSON has no NaN or infinity.
        print(json.dumps(json.loads(json.dumps(fields), parse_constant=lambda _: None)))
    else:
        print("\n".join(f"{name:4} = {value}" for name, value in fields.items()))
    if result.interrupted:
        raise typer.Exit(shared.INTERRUPTED)
    if result.violation:
        raise typer.Exit(1)
