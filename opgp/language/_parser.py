"""Reads formula text with `ast`. Nothing is evaluated, and errors point at the place."""

import ast
import functools
import itertools
import math
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NoReturn

from opgp import _limits
from opgp._errors import FormulaError, suggest
from opgp.language._expression import Expr, call, draw, number, parameter, terminal
from opgp.language._notation import normalise, plain_name
from opgp.language._primitives import PRIMITIVES, Primitive, Shape
from opgp.language._terminals import DEFAULT_PARAMETERS, MEMBERS, TERMINALS

Binding = Expr | Callable[[], Expr]
Bindings = Mapping[str, Binding]

_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "div",
    ast.Pow: "pow",
    ast.USub: "neg",
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.And: "and",
    ast.BitAnd: "and",
    ast.Or: "or",
    ast.BitOr: "or",
    ast.Not: "not",
    ast.Invert: "not",
}
FUNCTIONS = {name: primitive for name, primitive in PRIMITIVES.items() if not primitive.symbol}
_NAMES = [name for name, entry in TERMINALS.items() if name == entry.text]
RESERVED = frozenset({*TERMINALS, *FUNCTIONS, "f", "param", "rng", "population"})
_TOO_DEEP = f"the formula is nested more than {_limits.FORMULA_DEPTH} levels deep"
_DECIMAL = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")
_DECIMAL_COMMA = " If a comma is a decimal mark, write a point: 0.5, not 0,5."


def parse_expression(text: str, bindings: Bindings | None = None) -> tuple[Expr, dict[str, float]]:
    """Return the expression, and the values of the parameters that the text declares.

    `bindings` are further names that the text may use. A function is called at each use.
    """
    if len(text) > _limits.FORMULA_CHARACTERS:
        raise FormulaError(
            f"the formula has {len(text):,} characters; the limit is {_limits.FORMULA_CHARACTERS:,}"
        )
    reader = _Reader(normalise(text), bindings or {})
    return reader.program(), reader.declared


class _Reader:
    def __init__(self, lines: list[str], bindings: Bindings) -> None:
        self.lines = lines
        self.scope: dict[str, Binding] = {name: parameter(name) for name in DEFAULT_PARAMETERS}
        self.scope |= {name: terminal(name) for name in _NAMES} | dict(bindings)
        self.declared: dict[str, float] = {}
        self.tags = itertools.count()

    def program(self) -> Expr:
        statements = self.syntax_tree().body
        if not statements:
            raise FormulaError("the formula is empty")
        for statement in statements:
            match statement:
                case ast.Assign(targets=[ast.Name(id=name) as target], value=value):
                    result = self.scope[plain_name(name)] = self.assigned(target, value)
                case ast.Expr(value=value) if statement is statements[-1]:
                    result = self.term(value, 1)
                case ast.Expr():
                    self.fail(
                        statement,
                        "this value is never used. Give it a name, or put brackets round a "
                        "formula that runs over several lines.",
                    )
                case _:
                    self.fail(statement, "expected `name = expression` or an expression.")
        return result

    def syntax_tree(self) -> ast.Module:
        for row, line in enumerate(self.lines, 1):
            # Python's parser would print a warning for a string's escapes, or for `1if`.
            if found := re.search(
                r"""['"\0\ud800-\udfff]|\b\d++\.?+\d*+(?![eE][-+\d])[^\W_]""", line
            ):
                problem = "a number runs into a name. Write products with *, as in 2*x."
                if not found[0][0].isdigit():
                    problem = f"{found[0]!a} has no meaning in a formula."
                self.fail_at(row, found.start(), found.end(), problem)
        try:
            return ast.parse("\n".join(self.lines))
        except SyntaxError as error:
            if "too many nested" in error.msg:
                raise FormulaError(_TOO_DEEP) from None
            row = min(max(error.lineno or 1, 1), len(self.lines))
            start = (error.offset or len(self.lines[row - 1]) + 1) - 1
            problem = re.split(r"\. Perhaps|; use an 0o", error.msg)[0].rstrip(".")
            hint = " Write products with *." if "Perhaps" in error.msg else ""
            self.fail_at(row, start, start + 1, f"syntax error: {problem}.{hint}", commas=True)
        except (RecursionError, MemoryError):
            raise FormulaError(_TOO_DEEP) from None

    def assigned(self, target: ast.Name, value: ast.expr) -> Expr:
        match value:
            case ast.Call(func=ast.Name(id="param"), args=args, keywords=keywords):
                default = self.term(args[0], 1) if len(args) == 1 and not keywords else None
                if default is None or default.op != "number":
                    self.fail(value, "declare a parameter with one number, as in w = param(0.5).")
                if target.id in RESERVED or target.id in self.declared:
                    self.fail(target, f"the name {target.id!r} is taken.")
                self.declared[target.id] = float(default.value)
                return parameter(target.id)
        return self.term(value, 1)

    def term(self, node: ast.expr, depth: int) -> Expr:
        # One more than the limit, for the sign of a negative number.
        if depth > _limits.FORMULA_DEPTH + 1:
            raise FormulaError(_TOO_DEEP)

        def read(*nodes: ast.expr) -> list[Expr]:
            return list(map(self.term, nodes, itertools.repeat(depth + 1)))

        match node:
            case ast.Constant():
                return self.literal(node)
            case ast.Name():
                return self.name(node)
            case ast.UnaryOp(op=ast.UAdd()):
                return read(node.operand)[0]
            case ast.UnaryOp():
                return call(self.operator(node, node.op), *read(node.operand))
            case ast.BinOp():
                return call(self.operator(node, node.op), *read(node.left, node.right))
            case ast.BoolOp():
                join = functools.partial(call, self.operator(node, node.op))
                return functools.reduce(join, read(*node.values))
            case ast.Compare():
                pairs = zip(
                    node.ops, itertools.pairwise(read(node.left, *node.comparators)), strict=True
                )
                tests = [call(self.operator(node, op), *sides) for op, sides in pairs]
                return functools.reduce(functools.partial(call, "and"), tests)
            case ast.IfExp():
                return call("where", *read(node.test, node.body, node.orelse))
            case ast.Subscript(slice=ast.Slice()):
                self.fail(node, "slices are not part of the language. Mask with `index` instead.")
            case ast.Subscript():
                vector, position = read(node.value, node.slice)
                if position.op == "number" and position.value < 0:
                    position = terminal("D") - number(-position.value)
                return self.apply(node, PRIMITIVES["at"], [vector, position])
            case ast.Call(func=ast.Name(id="f")):
                return self.objective_value(node)
            case ast.Call():
                return self.apply(node, self.function(node), read(*node.args))
            case ast.Tuple():
                self.fail(node, "a comma stands outside a function's arguments.", commas=True)
        self.fail(node, "this is not part of the formula language.")

    def literal(self, node: ast.Constant) -> Expr:
        text = self.lines[node.lineno - 1][slice(*self.columns(node))].replace("_", "")
        if len(text) > _limits.NUMBER_CHARACTERS:
            self.fail(node, f"a number may have {_limits.NUMBER_CHARACTERS} characters at most.")
        if not _DECIMAL.fullmatch(text) or not math.isfinite(float(text)):
            self.fail(node, "expected a decimal number within the range of a float.")
        return number(Fraction(text))

    def name(self, node: ast.Name) -> Expr:
        name = node.id
        if found := self.scope.get(name) or self.scope.get(plain_name(name)):
            return found if isinstance(found, Expr) else found()
        if name in FUNCTIONS:
            self.fail(node, f"{name} is a function: write {name}(...).")
        hint = (
            suggest(name, self.scope) or f" If it is a parameter, declare it: {name} = param(0.5)"
        )
        self.fail(node, f"unknown name {name!r}.{hint}")

    def operator(self, node: ast.expr, op: ast.AST) -> str:
        if isinstance(op, ast.Mod):
            self.fail(node, "% is not an operator here. Start a comment with #.")
        if type(op) not in _OPERATORS:
            self.fail(node, "this operator is not part of the formula language.")
        return _OPERATORS[type(op)]

    def objective_value(self, node: ast.Call) -> Expr:
        match node:
            case ast.Call(args=[ast.Name() as argument], keywords=[]):
                member = self.name(argument)
                if member.op == "terminal" and member.value in MEMBERS:
                    return terminal(f"f_{member.value}")
        self.fail(node, "f() knows the value of x, x1 to x9, " + ", ".join(MEMBERS[10:]) + " only.")

    def function(self, node: ast.Call) -> Primitive:
        match node.func:
            case ast.Name(id=name) if name in FUNCTIONS:
                if node.keywords:
                    self.fail(node, f"{name}() takes its arguments by position.")
                return FUNCTIONS[name]
            case ast.Name(id="param"):
                self.fail(node, "declare a parameter on a line of its own: w = param(0.5).")
            case ast.Name(id=name) if plain_name(name) in self.scope:
                self.fail(node, f"{name} is not a function. To multiply, write {name}*(...).")
            case ast.Name(id=name):
                self.fail(node.func, f"unknown function {name!r}.{suggest(name, FUNCTIONS)}")
            case ast.Attribute(attr=name):
                self.fail(node.func, f"functions have no prefix.{suggest(name, FUNCTIONS)}")
        self.fail(node, "this is not a function. To multiply, write * before the bracket.")

    def apply(self, node: ast.expr, primitive: Primitive, args: list[Expr]) -> Expr:
        name, arity = primitive.name, primitive.arity
        sized = primitive.shape is Shape.DRAW and name != "spread"
        per_coordinate = (
            sized
            and len(args) > arity
            and args[-1] is terminal("D")
            and isinstance(node, ast.Call)
            and isinstance(node.args[-1], ast.Name)
        )
        if per_coordinate:
            args = args[:-1]
        if len(args) < arity or (len(args) > arity and not primitive.variadic):
            wanted = f"{'at least ' * primitive.variadic}{arity} argument{'s' * (arity != 1)}"
            hint = " Add a last argument D to draw per coordinate." if sized else ""
            if name in ("max", "min"):
                hint = f" For two values, use {name}imum(a, b)."
            self.fail(node, f"{name}() takes {wanted}, not {len(args)}.{hint}", commas=True)
        if name == "at" and args[1].vector:
            self.fail(node, "a coordinate's number must be a scalar.")
        if primitive.shape is Shape.DRAW:
            return draw(name, next(self.tags), *args, per_coordinate=per_coordinate)
        return call(name, *args)

    def columns(self, node: ast.expr | ast.stmt) -> tuple[int, int]:
        # `ast` counts bytes, and a caret counts characters.
        line = self.lines[node.lineno - 1].encode()
        end = node.end_col_offset if node.end_lineno == node.lineno else len(line)
        return len(line[: node.col_offset].decode()), len(line[:end].decode())

    def fail(self, node: ast.expr | ast.stmt, problem: str, commas: bool = False) -> NoReturn:
        self.fail_at(node.lineno, *self.columns(node), problem, commas)

    def fail_at(
        self, row: int, start: int, end: int, problem: str, commas: bool = False
    ) -> NoReturn:
        line = self.lines[row - 1]
        if commas and re.search(r"\d,\d", line):
            problem += _DECIMAL_COMMA
        first = max(0, start - 60)
        shown = "".join(c if c.isprintable() else "?" for c in line[first : start + 60])
        marks = " " * (start - first) + "^" * max(1, min(end - start, 60))
        place = f"line {row} of the formula" if len(self.lines) > 1 else "the formula"
        raise FormulaError(f"cannot read {place}\n{shown}\n{marks} {problem}") from None
