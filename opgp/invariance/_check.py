"""`opgp.check`: the one entry for formulas, names, files and Python functions."""

from collections.abc import Mapping

from opgp._errors import OpgpError
from opgp._files import read_document, reading
from opgp.invariance._formulas import check_operator
from opgp.invariance._report import Report
from opgp.language._operator import Parameters, declared_parameters, parse
from opgp.language._resolve import as_function, as_operator, as_path


def check(
    operator: object,
    *,
    parameters: Parameters | None = None,
    roles: Mapping[str, str] | None = None,
) -> Report:
    """Prove or refute an operator's translation, scale and rotation invariance.

    `operator` is a formula, a name, a file, a Python function or an `Operator`. `parameters`
    declares names that a formula uses; a proof covers all their values. `roles` says which
    terminal each argument of a function stands for, where its name does not.
    """
    if function := as_function(operator):
        from opgp.invariance._functions import check_function

        return check_function(function, roles=roles, parameters=parameters)
    if roles:
        raise OpgpError("roles name the arguments of a Python function, and this is a formula")
    return check_operator(as_operator(operator, parameters))


def check_several(source: str, parameters: Parameters | None = None) -> dict[str, Report] | None:
    """A report on each operator of a saved file that holds several, or None for anything else."""
    path = as_path(source)
    if path is None or path.suffix.lower() != ".json":
        return None
    document = read_document(path)
    if "formula" in document or "operators" not in document:
        return None
    with reading(path):
        operators = {name: parse(text) for name, text in document["operators"].items()}
        if not operators:
            raise OpgpError("the file holds no operator")
    given = declared_parameters(parameters)
    for key in given:
        if all(key not in operator.parameters for operator in operators.values()):
            raise OpgpError(f"no operator in {path} has a parameter {key!r}")
    return {
        name: check(operator, parameters={k: given[k] for k in operator.parameters if k in given})
        for name, operator in operators.items()
    }
