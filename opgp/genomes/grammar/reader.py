"""Reads a grammar from TOML."""

import itertools
import keyword
import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from opgp import limits
from opgp.errors import OpgpError, one_of, real_number, suggest
from opgp.files import PathLike, as_path, read_text, reading, retyped
from opgp.genomes.grammar.productions import WHOLE, Grammar, Production, hole
from opgp.language.expression import Expr, instantiate, parameter, substitute, walk
from opgp.language.operator import declared_parameters, make_operator
from opgp.language.parser import RESERVED, Binding, Parser
from opgp.language.rule import memories_of
from opgp.language.terminals import DEFAULT_PARAMETERS

_KEYS = ("description", "start", "memories", "terminals", "rules", "constants", "parameters")
_PACKAGED = Path(__file__).parents[1] / "grammars"
# A wheel carries the grammars inside the package, and a checkout at its top.
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[3] / "grammars"
_MOST_ARGUMENTS = 64
_MOST_DOTS = 1000


def grammar_titles() -> dict[str, str]:
    """The description of each shipped grammar, by name."""
    files = sorted(_FOLDER.glob("*.toml"))
    return {file.stem: tomllib.loads(read_text(file))["description"] for file in files}


def load_grammar(source: PathLike | Grammar) -> Grammar:
    """A shipped grammar by name, or the user's own by path."""
    if isinstance(source, Grammar):
        return source
    if not isinstance(source, str | os.PathLike):
        raise OpgpError(f"a grammar is a name or a path, not {type(source).__name__}")
    shipped = {file.stem: file for file in sorted(_FOLDER.glob("*.toml"))}
    path = shipped.get(str(source).lower()) if isinstance(source, str) else None
    path = path or as_path(source)
    if re.fullmatch(r"[\w-]{,60}", str(path)) and not path.exists():
        one_of("grammar", str(source), shipped)
    text = read_text(path)
    with reading(path):
        return parse_grammar(text)


def parse_grammar(text: str) -> Grammar:
    document = _toml(text)
    for key in document:
        one_of("key", key, _KEYS)
    terminals, rules, constants, parameters = (_table(document, key) for key in _KEYS[3:])
    for key in (*terminals, *rules, *constants, *parameters):
        if key in _KEYS:
            raise OpgpError(f"{key!r} must come before the first [table]")
    kinds = list(dict.fromkeys([*terminals, *rules, *constants]))
    entries = [*_entries(terminals, "terminals"), *_entries(rules, "rules")]
    if len(entries) + len(kinds) + len(parameters) > limits.GRAMMAR_ENTRIES:
        raise OpgpError(f"a grammar may have {limits.GRAMMAR_ENTRIES} entries at most")
    values = {
        k: real_number(f"the parameter {k}", v) for k, v in declared_parameters(parameters).items()
    }
    for kind in kinds:
        taken = kind in RESERVED or kind in DEFAULT_PARAMETERS or kind in values
        if taken or not kind.isidentifier() or keyword.iskeyword(kind):
            raise OpgpError(f"{kind!r} cannot name a type: use an unused word, such as Point")
    start = document.get("start")
    if start not in kinds:
        if isinstance(start, str) and kinds:
            one_of("start type", start, kinds)
        raise OpgpError('`start` must name the offspring\'s type, as in start = "Point"')
    productions: dict[str, Production] = {}
    known: dict[str, Expr] = {key: parameter(key) for key in values}
    if "memories" in document:
        if not isinstance(document["memories"], str):
            raise OpgpError("memories must be lines of a formula, in triple quotes")
        productions[WHOLE], shared = _whole(document["memories"], start, kinds, known)
        known |= shared
        start = WHOLE
    for kind, label, formula in entries:
        # DEAP knows a symbol by its name alone.
        name = label
        while name in productions or name == "__builtins__":
            name += f" [{kind} {len(productions)}]"
        productions[name], _ = _production(name, kind, formula, kinds, known)
    _check_spelling(start, kinds, productions.values())
    ranges = {kind: _range(kind, value) for kind, value in constants.items()}
    return Grammar(start, list(productions.values()), ranges, values)


def _check_spelling(start: str, kinds: list[str], productions: Collection[Production]) -> None:
    """A misspelt type would be a new one that no sentence uses, and its entries would be lost."""
    reached = [start]
    for kind in reached:
        wanted = dict.fromkeys(a for p in productions if p.type == kind for a in p.arguments)
        reached += [argument for argument in wanted if argument not in reached]
    for kind in kinds:
        if kind not in reached and (hint := suggest(kind, reached)):
            raise OpgpError(f"no sentence can use the type {kind!r}.{hint}")


def _toml(text: str) -> dict[str, Any]:
    # A key of many dotted parts takes tomllib quadratic time and memory.
    dots = max(line.count(".") for line in text.split("\n"))
    if len(text) > limits.GRAMMAR_CHARACTERS or dots > _MOST_DOTS:
        raise OpgpError(
            f"a grammar may have {limits.GRAMMAR_CHARACTERS:,} characters at most, "
            f"and {_MOST_DOTS:,} dots on a line"
        )
    errors = []
    for version in retyped(text):
        try:
            return tomllib.loads(version)
        except tomllib.TOMLDecodeError as error:
            errors.append(str(error))
        except (RecursionError, ValueError):
            raise OpgpError("the TOML is nested too deeply or has a huge number") from None
    place = re.search(r"at line (\d+)", errors[-1])
    line = text.split("\n")[int(place[1]) - 1].strip()[:100] if place else ""
    hint = "\nDecimals take a point: 0.5, not 0,5." if re.search(r"\d,\d", line) else ""
    raise OpgpError(f"not valid TOML: {errors[-1]}\n{line}{hint}".rstrip())


def _table(document: Mapping[str, Any], key: str) -> dict[str, Any]:
    table = document.get(key, {})
    if not isinstance(table, dict):
        raise OpgpError(f"{key} must be a table: start it with the line [{key}]")
    return table


def _entries(table: Mapping[str, Any], section: str) -> Iterator[tuple[str, str, str]]:
    """The type, name and formula of each entry. In a list, a formula is its own name."""
    for kind, listed in table.items():
        formulas = listed if isinstance(listed, list | dict) else [listed]
        pairs = formulas.items() if isinstance(formulas, dict) else ((f, f) for f in formulas)
        for name, formula in pairs:
            if type(formula) not in (str, int, float):
                raise OpgpError(f"{section}.{kind} must list formulas, in quotes")
            yield kind, str(name), str(formula)


def _whole(
    memories: str, start: str, kinds: list[str], known: Mapping[str, Expr]
) -> tuple[Production, dict[str, Expr]]:
    """The rule that joins the trees, and the memories and draws that it names for them all."""
    # The offspring's argument comes first.
    text = f"offspring = {start}\n{memories}\noffspring"
    whole, named = _production(WHOLE, WHOLE, text, kinds, known)
    draws = {
        name: value
        for name, value in named.items()
        if isinstance(value, Expr) and value.is_draw and set(whole.holes).isdisjoint(walk(value))
    }
    tags, shared = itertools.count(-1, -1), dict[Expr, Expr]()
    for value in sorted(dict.fromkeys(draws.values()), key=lambda each: each.depth):
        shared[value] = instantiate(value, shared, tags)
    template = substitute(whole.template, shared)
    names = {each.name: each.leaf for each in memories_of(template)}
    names |= {name: shared[value] for name, value in draws.items()}
    return replace(whole, template=template, shared=tuple(shared.values())), names


def _production(
    name: str, kind: str, formula: str, kinds: list[str], known: Mapping[str, Expr]
) -> tuple[Production, Mapping[str, Binding]]:
    """With the values that its lines name."""
    arguments: list[str] = []

    def argument(of: str) -> Binding:
        def next_hole() -> Expr:
            arguments.append(of)
            return hole(len(arguments) - 1)

        return next_hole

    bindings = {of: argument(of) for of in kinds} | dict(known)
    try:
        parser = Parser(formula, bindings)
        given = dict(parser.scope.values)
        template = parser.expression(fragment=True)
        if not template.learns:
            make_operator(template)  # for its limits
    except OpgpError as error:
        place = "memories" if kind == WHOLE else f"an entry for {kind}"
        raise type(error)(f"in {place}: {error}") from None
    if declared := next(iter(parser.declared), None):
        raise OpgpError(f"declare {declared} under [parameters], not in a formula")
    if len(arguments) > _MOST_ARGUMENTS:
        raise OpgpError(f"a rule may have {_MOST_ARGUMENTS} arguments at most")
    named = {key: each for key, each in parser.scope.values.items() if each is not given.get(key)}
    return Production(name, kind, tuple(arguments), template), named


def _range(kind: str, value: object) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise OpgpError(f"constants.{kind} must be a range with decimal points, as in [-1.0, 1.5]")
    low = real_number(f"the low end of constants.{kind}", value[0], -1e100, 1e100)
    return low, real_number(f"the high end of constants.{kind}", value[1], low, 1e100)
