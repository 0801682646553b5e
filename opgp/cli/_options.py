"""Options that several commands share."""

from typing import Annotated

import typer

from opgp._errors import OpgpError

OperatorArgument = Annotated[
    str,
    typer.Argument(
        metavar="OPERATOR", help="A formula, a name, FILE.op, FILE.json or FILE.py:FUNCTION."
    ),
]
Parameters = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="NAME[=VALUE]", help="Declare or set a parameter. Repeatable."),
]
Seed = Annotated[int, typer.Option(help="One seed gives one result.")]
Workers = Annotated[int | None, typer.Option(help="How many workers. Default: all cores.")]


def read_parameters(pairs: list[str] | None) -> dict[str, float | None]:
    """Turn `--param` values into a mapping; a bare name is declared without a value."""
    parameters: dict[str, float | None] = {}
    for pair in pairs or []:
        name, equals, value = pair.partition("=")
        try:
            parameters[name.strip()] = float(value) if equals else None
        except ValueError:
            raise OpgpError(f"--param {pair}: {value!r} is not a number") from None
    return parameters
