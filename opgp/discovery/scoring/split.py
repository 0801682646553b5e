"""From the problems that a user names to the cases for training, validation and test."""

import contextlib
import dataclasses
import hashlib
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from opgp.discovery.scoring.case import Case
from opgp.errors import OpgpError
from opgp.methods.minimize import checked_evaluations
from opgp.problems.custom import is_jitted, is_name, is_vectorized
from opgp.problems.family import Family, as_family
from opgp.problems.problem import Problem
from opgp.problems.registry import as_problem, expand, members
from opgp.problems.searched import as_searched

_DEFAULT_DIM = 10
# Checkpoints with this score have no references of their own, and keep to it when resumed.
UNSCOUTED = "log10 distance from the baselines' best value"
# What the test runs have that the training runs had not.
SEEDS, INSTANCES, MEMBERS, PROBLEMS = "seeds", "instances", "members", "problems"
# Evaluations per coordinate, and at most, for benchmarks and formulas, and for anything else.
_BENCHMARK_BUDGET, _OWN_BUDGET = (1000, 100_000), (200, 10_000)
# How many of a family's members are used: compiled ones, vectorised ones and others.
_COMPILED_MEMBERS, _VECTORISED_MEMBERS, _OTHER_MEMBERS = 400, 160, 48
# Of each four members in a row, these places are held out. The other two are trained on.
_PLACES, _TESTED, _VALIDATED = 4, 1, 3


@dataclass(frozen=True)
class Split:
    training: tuple[Case, ...]
    validation: tuple[Case, ...]
    test: tuple[Case, ...]
    held_out: str
    # Whether the training cases are many of one kind, and whether they are the user's concern
    # rather than benchmarks.
    sampled: bool
    own: bool

    @property
    def cases(self) -> list[Case]:
        """Each once, the training cases first."""
        return list({id(c): c for c in (*self.training, *self.validation, *self.test)}.values())


@dataclass(frozen=True)
class CaseReader:
    """The arguments of `discover` that apply to every problem."""

    bounds: Any
    vectorized: bool
    dim: Any
    evaluations: Any
    on_error: str

    def split(self, problems: Any, test: Any, *, centred: bool, divides: bool) -> Split:
        """A family is shared out, and so is a list of a user's problems if it `divides`."""
        groups, families = self._groups("problems", problems)
        cases = tuple(itertools.chain(*groups))
        moves = all(case.problem.make_instance for case in cases)
        own = not moves
        if divides and not families and not any(case.problem.make_instance for case in cases):
            sizes = len(_several("dim", self.dim)) * len(_several("evaluations", self.evaluations))
            each = len(cases) // sizes
            groups = [list(cases[i * each : (i + 1) * each]) for i in range(sizes)]
        elif not families:
            groups = [[]]
        sampled = min(map(len, groups)) >= _PLACES

        def at(*places: int) -> tuple[Case, ...]:
            return tuple(
                c for group in groups for k, c in enumerate(group) if k % _PLACES in places
            )

        if test is not None:
            held = tuple(itertools.chain(*self._groups("test", test, share=_PLACES)[0]))
            training, validation = (at(0, 1, 2), at(_VALIDATED)) if sampled else (cases, cases)
            split = Split(training, validation, held, PROBLEMS, sampled, own)
        elif sampled:
            split = Split(at(0, 2), at(_VALIDATED), at(_TESTED), MEMBERS, sampled, own)
        else:
            held_out = INSTANCES if moves and not centred else SEEDS
            split = Split(cases, cases, cases, held_out, sampled, own)
        if len({case.problem.objectives > 1 for case in split.cases}) > 1:
            raise OpgpError(
                "problems with one objective and with several cannot be trained on together"
            )
        return split

    def _groups(self, what: str, given: Any, share: int = 1) -> tuple[list[list[Case]], bool]:
        """Every problem in every dimension with every budget, and whether they are families."""
        names = list(map(str, given)) if isinstance(given, Mapping) else []
        sources = _several(what, list(given.values()) if isinstance(given, Mapping) else given)
        families = [self._families(source) for source in sources]
        budgets = _several("evaluations", self.evaluations)
        if any(families):
            if not all(families):
                raise OpgpError(
                    f"{what} mixes families with single problems: give one or the other"
                )
            pools = [self._members(family, share) for family in itertools.chain(*families)]
            return [
                [_case(p, budget, own=True) for p in pool] for budget in budgets for pool in pools
            ], True
        groups = []
        for dim, budget in itertools.product(_several("dim", self.dim), budgets):
            for source, name in itertools.zip_longest(sources, names):
                found = self._problems(source, dim)
                if name and len(found) == 1 and not found[0].make_instance:
                    found = [dataclasses.replace(found[0], name=name)]
                groups.append([_case(problem, budget) for problem in found])
        return groups, False

    def _families(self, source: Any) -> list[Family]:
        dim = self.dim[0] if isinstance(self.dim, list | tuple) and self.dim else self.dim
        sources = members(source) if is_name(source) else [source]
        how = {"bounds": self.bounds, "vectorized": self.vectorized, "dim": dim}
        return [family for each in sources if (family := as_family(each, **how))]

    def _members(self, family: Family, share: int) -> list[Problem]:
        first = family.member(0)
        most = _VECTORISED_MEMBERS if is_vectorized(first) else _OTHER_MEMBERS
        most = _COMPILED_MEMBERS if first.compiled else most
        count = most // share if family.size is None else min(most, family.size)
        found = []
        for member in [first, *map(family.member, range(1, count))]:
            if member.dim not in (dims := _several("dim", self.dim)) and dims != [None]:
                raise OpgpError(f"{family.name} has {member.dim} dimensions, not {dims[0]}")
            member = as_problem(member, self.bounds, on_error=self.on_error)
            found.append(dataclasses.replace(member, make_instance=None))
        return found

    def _problems(self, source: Any, dim: int | None) -> list[Problem]:
        if is_name(source) and self.bounds is None:
            found = expand(source, dim)
            if dim is None:
                # A problem that scales is trained on in ten dimensions, where runs are cheap.
                with contextlib.suppress(OpgpError):
                    found = expand(source, _DEFAULT_DIM) if found[0].objectives == 1 else found
            return found
        problem = as_problem(
            source, self.bounds, dim=dim, vectorized=self.vectorized, on_error=self.on_error
        )
        if dim not in (None, problem.dim):
            raise OpgpError(f"{problem.name} has {problem.dim} dimensions, not {dim}")
        return [problem]


def _several(what: str, value: Any) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise OpgpError(f"{what} is empty")
    return values


def _case(problem: Problem, budget: Any, own: bool = False) -> Case:
    benchmark = problem.make_instance or (problem.compiled and not is_jitted(problem))
    each, most = _BENCHMARK_BUDGET if benchmark and not own else _OWN_BUDGET
    length = min(each * problem.dim, most) if budget is None else checked_evaluations(budget)
    return Case(as_searched(problem), length)


def describe(cases: Sequence[Case], pooled: bool) -> list[dict[str, Any]]:
    """Enough to notice that a resumed run has other problems. `pooled` ones share an entry."""
    groups: dict[Any, list[Case]] = {}
    for i, case in enumerate(cases):
        key = (case.problem.name, case.problem.dim, case.evaluations)
        groups.setdefault(key if pooled else i, []).append(case)
    entries = []
    for group in groups.values():
        boxes = b"".join(c.problem.lower.tobytes() + c.problem.upper.tobytes() for c in group)
        entry = {
            "name": group[0].problem.name,
            "dim": group[0].problem.dim,
            "evaluations": group[0].evaluations,
            "bounds": hashlib.sha256(boxes).hexdigest()[:8],
        }
        entries.append(entry | ({"members": len(group)} if len(group) > 1 else {}))
    return entries


def score_name(cases: Sequence[Case], recorded: str | None) -> str:
    """`recorded` is the name in the run that is being resumed."""
    if cases[0].problem.objectives > 1:
        return "negated hypervolume"
    if any(case.problem.optimum_value is None for case in cases):
        return recorded if recorded == UNSCOUTED else "log10 distance from the estimated minimum"
    return "log10 error"
