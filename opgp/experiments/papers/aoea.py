"""Tables 2 and 3 of Cruz-Salinas and Gomez 2017: AOEA against HAEA and a genetic algorithm."""

import functools

from opgp.experiments.papers.layout import (
    PAPER,
    figures,
    medians,
    side_by_side,
    signs_note,
    tallies_against,
)
from opgp.experiments.papers.protocol import Reproduction, Setup, entrants_of
from opgp.experiments.reports.tables import Table, counted
from opgp.problems.registry import suite

_LARGE = 1000
# The medians of GA, HAEA and AOEA. The paper maximises f7 and f9, so those lines are negated.
_TABLE_2 = """
1.6e-31 1.4e-66 5.4e-70
1.9e-35 5.7e-78 2.3e-81
3.6e-20 2.4e-30 9.0e-45
5.8e-8 2.5e-10 1.1e-11
0 5.3e-3 1.7e-4
0 4.1e-3 9.6e-5
-2.0 -2.0 -2.0
4.1 3.5 0.78
-180 -180 -180
1.8e3 1.0e3 22
8.6e3 4.4e3 1.4e3
3.1e3 1.6e3 1.1e3
1.0e4 6.2e3 1.2e3
1.8e5 1.0e5 750
4.0e5 2.4e5 8.5e4
"""
_TABLE_3 = """
1.288e-57 8.349e-266 1.762e-173
2.0e-57 1.5e-265 1.5e-174
4.0e-46 1.9e-138 4.0e-92
2.4e-10 6.2e-14 6.0e-24
0 1.9e-3 5.8e-5
0 3.0e-3 5.4e-5
-2.0 -2.0 -2.0
3.4 3.0 0.40
-180 -180 -180
930 550 8.2
8.2e3 4.3e3 790
2.6e3 1.5e3 870
5.5e3 3.5e3 1058
9.9e4 6.0e4 160
4.0e5 1.817e5 3.6e4
"""


def _table(number: int, population: int, paper: str, setup: Setup) -> Table:
    problems, runs, generations = suite("aoea"), setup.run_count(50, early=1), setup.length(500)
    methods = {
        "GA": setup.as_authors("aoea-ga", {"version": "code"}),
        "HAEA": "haea",
        "AOEA": "aoea",
    }
    entrants = entrants_of(methods, population=population, generations=generations)
    evaluations = population * (1 + 2 * generations)
    blocks = setup.blocks(problems, runs)
    values = setup.values(f"table-{number}", entrants, blocks, runs, evaluations)
    large = [problem.dim == _LARGE for problem in problems]
    in_large = {f"{source}, {_LARGE}-D": found[:, large] for source, found in values.items()}
    return side_by_side(
        f"AOEA Table {number}: median best value in {counted(runs, 'run')} of "
        f"{counted(generations, 'generation')}, population {population}",
        list(methods),
        [f"{problem.name}, {problem.dim}-D" for problem in problems],
        {PAPER: figures(paper)} | medians(values),
        "As in the paper, the generations are equal and the evaluations are not: AOEA makes two "
        "for each individual. Moved: the optimum is elsewhere in the same box. "
        + signs_note("AOEA"),
        tallies_against(values | in_large, -1),
    )


REPRODUCTIONS: dict[str, Reproduction] = {
    "2": functools.partial(_table, 2, 50, _TABLE_2),
    "3": functools.partial(_table, 3, 100, _TABLE_3),
}
