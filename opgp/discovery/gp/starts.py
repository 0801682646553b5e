"""The grammar of a search, and the operators that it starts from."""

import dataclasses
import os
import statistics
from collections.abc import Sequence
from typing import Any

from opgp.catalogue.resolve import as_algorithm, operator_names
from opgp.discovery.gp.breeder import Breeder, Candidate
from opgp.discovery.running.checkpoint import recorded_run
from opgp.discovery.search import LEARNING_GRAMMAR, PLAIN_GRAMMAR, SearchRequest
from opgp.errors import OpgpError
from opgp.genomes.grammar.derivation import adopt, derive
from opgp.genomes.grammar.productions import Grammar
from opgp.genomes.grammar.reader import load_grammar
from opgp.genomes.trees import Tree, Trees
from opgp.invariance.proof.prover import proves
from opgp.language.algorithm import Algorithm, Loop
from opgp.language.expression import MATRIX, substitute, walk
from opgp.language.operator import make_operator
from opgp.language.parser import parse_expression
from opgp.methods.registry import LARGE

_COORDINATEWISE_GRAMMAR, _SUFFIX = "adaptive-coordinatewise", " (coordinatewise)"
_KNOWN = (
    *("box-adaptive", "adaptive", "general", "large-scale", "box-cma-es", "active-cma-es"),
    *("sep-cma-es", "amalgam", "self-adaptive-es", "jade", "jde", "de"),
)
# A known operator starts with each of these multiples of its usual population.
POPULATION_FACTORS = (1.0, 0.5, 0.25, 2.0)
_SQUARED_WIDTHS = "(upper - lower)**2", "12*average((x - mean)**2)"
# Little that learns is shorter.
_LEAST_LEARNING_SIZE = 30


def grammars_for(request: SearchRequest) -> list[Grammar]:
    """The one asked for, or those between which the search is to choose."""
    if request.grammar is not None:
        return [load_grammar(request.grammar)]
    large = max(problem.dim for problem in request.problems) >= LARGE
    size = request.options.get("max_size")
    cramped = isinstance(size, int) and size < _LEAST_LEARNING_SIZE
    if request.genome != "tree" or cramped or (large and (request.rotates or not request.own)):
        return [load_grammar(PLAIN_GRAMMAR)]
    if request.rotates or not request.own:
        return [load_grammar(LEARNING_GRAMMAR)]
    coordinatewise = load_grammar(_COORDINATEWISE_GRAMMAR)
    if large:
        return [coordinatewise]
    return [load_grammar(LEARNING_GRAMMAR), coordinatewise.renamed(_SUFFIX)]


def known_operators(request: SearchRequest, grammars: Sequence[Grammar]) -> list[Algorithm]:
    """The shipped and published operators that keep to what the user asked for."""
    large = max(problem.dim for problem in request.problems) >= LARGE

    def suits(known: Algorithm) -> bool:
        operator = known.operator
        if large and _has_matrix(known):
            return False
        if not proves(operator, request.require):
            return False
        if request.grammar == LEARNING_GRAMMAR:
            return proves(operator, "tsri")
        if request.grammar in (None, _COORDINATEWISE_GRAMMAR):
            return True
        return derive(grammars[0], operator) is not None

    return [measuring_its_start(known) for known in map(as_algorithm, _KNOWN) if suits(known)]


def measuring_its_start(known: Algorithm) -> Algorithm:
    """With first steps that follow the first points, and so the region, and not the whole box."""
    box, points = (parse_expression(text, fragment=True)[0] for text in _SQUARED_WIDTHS)
    expression = substitute(known.operator.expression, {box: points})
    return Algorithm(make_operator(expression, known.operator.parameters), known.loop)


def _has_matrix(algorithm: Algorithm) -> bool:
    return any(node.rank == MATRIX for node in walk(algorithm.operator.expression))


def is_folder(source: Any) -> bool:
    # Path's own test raises for a long formula. A name wins over a folder that is called the same.
    named = isinstance(source, str) and source.lower() in operator_names()
    return isinstance(source, str | os.PathLike) and not named and os.path.isdir(source)  # noqa: PTH112


def survivors_in(folder: Any, genome: str, breeder: Breeder) -> list[Candidate]:
    """Those of another search, with their genes, so that every part of them can still change."""
    settings, state = recorded_run(folder)
    if settings.get("genome") != genome:
        raise OpgpError(f"{folder} holds no search with the genome {genome} to start from")
    try:
        return [breeder.from_json(genes) for genes, *_ in state["search"]["members"]]
    except (KeyError, IndexError):
        raise OpgpError(
            f"the search in {folder} has rules that this grammar lacks. Name its grammar, or "
            "start from its best.json."
        ) from None


def planted(
    grammars: Sequence[Grammar], starts: Sequence[Algorithm], tunable: bool
) -> tuple[Grammar, list[Tree]]:
    """One grammar that holds them all, and each start's tree in it."""
    if len(grammars) == 1:
        return adopt(grammars[0], [start.operator for start in starts], tunable=tunable)
    # Those that rotate or have a matrix grow in the first grammar, and the others in the second.
    homes = [int(not (_has_matrix(s) or proves(s.operator, "rotation"))) for s in starts]
    adopted = [
        adopt(
            grammar,
            [s.operator for s, h in zip(starts, homes, strict=True) if h == home],
            tunable=True,
        )
        for home, grammar in enumerate(grammars)
    ]
    (first, _), (second, _) = adopted
    joined = first.extended([*second.productions.values()], second.constants)
    genes = [map(Trees(grammar).to_json, trees) for grammar, trees in adopted]
    return joined, [Trees(joined).from_json(next(genes[home])) for home in homes]


def resized(loop: Loop, settled: Loop, request: SearchRequest, factor: float) -> Loop:
    """`settled`, with `factor` times the members that `loop` has on the cases."""
    sizes = [(case.problem.dim, case.evaluations) for case in request.cases]
    wanted = statistics.geometric_mean(loop.population_for(*size) for size in sizes)
    # From a large population, so that the least size plays no part.
    large = dataclasses.replace(settled, population=1000)
    unit = statistics.geometric_mean(large.population_for(*size) for size in sizes) / 1000
    return dataclasses.replace(settled, population=max(1, round(factor * wanted / unit)))
