"""Rounds constants and drops negligible terms, where no proof of invariance depends on them.

Some constants carry one: weights that add up to 1, or the power in `(d*d*d*d)**0.25`.
"""

import decimal
import functools
from collections.abc import Mapping
from fractions import Fraction

from opgp.invariance.proof.prover import Prover
from opgp.invariance.report import GENERATORS
from opgp.language.expression import Expr, fold, number, parameter, rebuild, substitute, walk
from opgp.language.interpreter import evaluate
from opgp.language.operator import Operator, make_operator
from opgp.language.printer import size
from opgp.language.rule import memories_of
from opgp.language.terminals import ALL_TERMINALS
from opgp.symbolic.rewriting import Style, rewrite
from opgp.symbolic.simplify import can_replace, simplified
from opgp.symbolic.terms import significant_digits
from opgp.symbolic.traits import TraitTable

# The proofs' work for one formula. Constants that are unchecked by then stay as they are.
_WORK = 1_000_000
_NEED_DIMENSION = ("norm", "dot", "sum", "prod", "at")
_AMPLIFIERS = ("div", "pow", "exp", "log", "cauchy", "levy", "prod")


def shortest(given: Operator, digits: int | None = None) -> Operator:
    """The shortest form found, with constants rounded to `digits` if that is given."""
    root, values = simplified(given.expression), given.parameters
    if digits is None:
        return _operator(root, given, values)
    forms = [_rounded(_without_ratios(root, digits), digits, values)]
    if _long_numbers(forms[0], digits):
        # Weights that must add up to 1 can be rounded once they are weights of differences.
        spelled = rewrite(root, Style.DIFFERENCES)
        if spelled is not root and can_replace(root, spelled):
            forms.append(_rounded(spelled, digits, values))
            forms.append(rewrite(forms[-1], Style.WEIGHTS))
    forms = [simplified(form) for form in forms[:2] if form is not root] + [*forms, root]
    fitting = [form for form in forms if size(form) <= given.size and can_replace(root, form)]
    best = min(fitting, key=lambda form: (_long_numbers(form, digits), size(form)))
    return _with_rounded_values(best, given, digits)


def rounded_as_written(operator: Operator, digits: int) -> Operator:
    """Round the constants, and leave the formula's shape alone."""
    root = _rounded(operator.expression, digits, operator.parameters)
    return _with_rounded_values(root, operator, digits)


def _operator(root: Expr, given: Operator, values: Mapping[str, float]) -> Operator:
    result = make_operator(root, values)
    has_traits = any(each.is_trait for each in memories_of(result.expression))
    return make_operator(root, values, given.parent) if has_traits else result


def _with_rounded_values(root: Expr, given: Operator, digits: int) -> Operator:
    values = given.parameters
    short = {name: float(_round(number(value).value, digits)) for name, value in values.items()}
    old, new = _operator(root, given, values), _operator(root, given, short)
    return new if new == old or _proved(new.bound) >= _proved(old.bound) else old


def _proved(root: Expr) -> set[str]:
    return set(filter(Prover(root).proof, GENERATORS))


def _round(value: Fraction, digits: int) -> Fraction:
    """To `digits` significant digits, but never to tens: 123.4 stays 123."""
    whole = len(str(abs(value.numerator) // value.denominator))
    with decimal.localcontext(prec=max(digits, whole), rounding=decimal.ROUND_HALF_UP):
        return Fraction(decimal.Decimal(value.numerator) / value.denominator)


def _without_ratios(root: Expr, digits: int) -> Expr:
    """An exact factor comes as `1154*a/2509`, whose whole numbers no rounding would shorten."""

    def rest(term: Expr) -> list[Expr]:
        """The factors after the leading number."""
        if term.op == "mul":
            return [*rest(term.args[0]), term.args[1]]
        return [] if term.op == "number" else [term]

    def rule(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "div":
            above, below = map(_leading, args)
            smaller, larger = sorted([abs(above), abs(below)])
            if smaller > 1 and larger >= 10**digits:
                top = functools.reduce(Expr.__mul__, rest(args[0]), number(float(above / below)))
                bottom = rest(args[1])
                return top / functools.reduce(Expr.__mul__, bottom) if bottom else top
        return rebuild(node, args)

    return fold(root, rule)


def _long_numbers(root: Expr, digits: int) -> int:
    """How many constants are written with more than `digits` digits."""
    numbers = [node.value for node in walk(root) if node.op == "number"]
    return sum(n.denominator > 1 and significant_digits(n) > digits for n in numbers)


def _rounded(root: Expr, digits: int, parameters: Mapping[str, float]) -> Expr:
    """The expression with every constant rounded that can be: all at once, or else one by one."""
    short = {node: number(_round(value, digits)) for node, value in _constants(root).items()}
    changes = {node: new for node, new in short.items() if new is not node}
    changes |= dict.fromkeys(_negligible(root, digits), number(0))
    values = {parameter(name): number(value) for name, value in parameters.items()}
    # A property may hold for all values of the parameters, or only at the present ones.
    bounds = [{}, values] if values else [values]
    held = [(bound, _proved(substitute(root, bound))) for bound in bounds if changes]
    made: dict[Expr, Expr] = {}
    work = 0
    for change in (changes, *({node: new} for node, new in changes.items())):
        if len(made) < len(changes) and work < _WORK:
            trial = substitute(root, made | change)
            provers = [(Prover(substitute(trial, bound)), names) for bound, names in held]
            kept = all(prover.proof(name) for prover, names in provers for name in sorted(names))
            if kept and can_replace(root, trial):
                made |= change
            work += sum(prover.work for prover, _ in provers)
    return substitute(root, made)


def _constants(root: Expr) -> dict[Expr, Fraction]:
    """The largest parts that are made of numbers alone, with their values."""
    nodes = walk(root)
    fixed: set[Expr] = set()
    for node in nodes:
        closed = node.args and not (node.is_draw or node.learns) and node.op not in _NEED_DIMENSION
        if node.op == "number" or (closed and fixed.issuperset(node.args)):
            fixed.add(node)
    largest = {arg for node in nodes if node not in fixed for arg in node.args} | {root}
    values = {}
    for node in nodes:
        if node.op == "number" and node in largest:
            values[node] = node.value
        elif node in fixed and node in largest:
            value = float(evaluate(node, {}, {}, 1)[0])
            if 1e-30 < abs(value) < 1e30:
                values[node] = Fraction(value)
    return values


def _negligible(root: Expr, digits: int) -> list[Expr]:
    """Terms that would not show in `digits` digits beside another term of their own sort.

    A tiny multiple of `upper - lower` is not negligible beside `x1 - x2`, which shrinks to nothing.
    """
    traits = TraitTable(root)
    sorts: dict[Expr, frozenset[str]] = {}
    terms: dict[Expr, list[Expr]] = {}
    found: dict[Expr, None] = {}
    for node in walk(root):
        sorts[node] = frozenset(_sort(node)).union(*(sorts[arg] for arg in node.args))
        if node.op in ("add", "sub"):
            terms[node] = [term for arg in node.args for term in terms.get(arg, [arg])][-50:]
            steps = [t for t in terms[node] if traits[t].weight == 0 and traits[t].geometric]
            steps += [a for a in node.args if a in terms and traits[a].weight == 0]
            largest: dict[frozenset[str], Fraction] = {}
            for step in steps:
                factor = abs(_leading(step))
                largest[sorts[step]] = max(largest.get(sorts[step], Fraction(0)), factor)
            for step in steps:
                tame = "unbounded" not in sorts[step] and step not in terms
                if tame and abs(_leading(step)) * 2 * 10**digits < largest[sorts[step]]:
                    found[step] = None
    return list(found)


def _sort(node: Expr) -> list[str]:
    # A small term of an update adds up over the generations.
    if node.op in _AMPLIFIERS or node.learns:
        return ["unbounded"]
    if node.op != "terminal":
        return ["population"] if node.op == "spread" else []
    if ALL_TERMINALS[node.value].vector and node.value != "index":
        return ["box" if node.value in ("lower", "upper") else "population"]
    return [] if node.value in ("t", "pi") else ["unbounded"]


def _leading(term: Expr) -> Fraction:
    while term.op == "mul":
        term = term.args[0]
    return Fraction(term.value) if term.op == "number" else Fraction(1)
