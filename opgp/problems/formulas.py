"""A formula in x as an objective or a constraint."""

from opgp.engine.formula import formula_landscape
from opgp.engine.objective import CompiledObjective
from opgp.engine.programs.compiler import compile_operator
from opgp.errors import OpgpError
from opgp.language.expression import walk
from opgp.language.interpreter import evaluate
from opgp.language.operator import parse


def compiled_formula(text: str, dim: int, *, constraint: bool = False) -> CompiledObjective:
    formula = parse(text)
    nodes = walk(formula.expression)
    role = "a constraint" if constraint else "an objective"
    if constraint and formula.expression.op in ("lt", "le", "eq", "ne", "and", "or"):
        raise OpgpError(f"{formula}: a constraint must be at most 0, so write a <= b as a - b")
    if others := [name for name in formula.inputs if name != "x"]:
        raise OpgpError(
            f"{role} is a formula in x alone, but this one uses {others[0]}. "
            "Its coordinates are x[0], x[1] and so on."
        )
    if any(node.is_draw for node in nodes):
        raise OpgpError(f"{role}'s formula cannot make random draws")
    if formula.expression.vector:
        raise OpgpError(f"{formula} has a value per coordinate. Reduce it, as in sum({formula}).")
    for position in (node.args[1] for node in nodes if node.op == "at"):
        if {node.value for node in walk(position) if node.op in ("terminal", "parameter")} <= {"D"}:
            number = evaluate(position, {}, {}, dim)[0]
            if not (0 <= number < dim and number.is_integer()):
                raise OpgpError(f"there is no coordinate {number:g}: they run from 0 to {dim - 1}")
    program = compile_operator(formula, dim)
    return CompiledObjective(formula_landscape, dim, program.words.view(float), program.registers)
