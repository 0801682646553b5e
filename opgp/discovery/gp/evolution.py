"""Genetic programming over trees or MEP chromosomes."""

import dataclasses
import itertools
import random
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from opgp.catalogue.resolve import as_algorithm
from opgp.discovery.gp.breeder import Breeder, Candidate, has_members_enough
from opgp.discovery.gp.loop_genes import loop_genes
from opgp.discovery.gp.regions import likely_regions, require_fit
from opgp.discovery.gp.settings import batch_runs, default_settings
from opgp.discovery.gp.standings import Member, Standings
from opgp.discovery.gp.starts import (
    POPULATION_FACTORS,
    grammars_for,
    is_folder,
    known_operators,
    planted,
    resized,
    survivors_in,
)
from opgp.discovery.gp.tuning import tuned
from opgp.discovery.running.workers import Workers
from opgp.discovery.scoring.judging import scrutiny
from opgp.discovery.scoring.race import Form
from opgp.discovery.scoring.scorer import Testbed
from opgp.discovery.search import SearchRequest, classic_baselines
from opgp.errors import OpgpError
from opgp.genomes.encoding import Encoding
from opgp.genomes.trees import Tree, Trees
from opgp.invariance.proof.prover import proves
from opgp.invariance.rounding import shortest
from opgp.language.algorithm import LOOP_SETTINGS, Algorithm, Loop
from opgp.language.printer import to_text
from opgp.methods.method import require_one_objective, with_options

# What a node costs, in score. A memory takes a dozen nodes or more.
_PARSIMONY, _LEARNING_PARSIMONY = 0.004, 0.0015
# The share of the survivors that may be of one kind. Formulas with state come in more kinds.
_NICHE_SHARE, _LEARNING_NICHE_SHARE = 1 / 6, 1 / 8
_TOURNAMENT = 3
_ENTRY_BATCHES = 2
_FIRST_ROUNDS = 4
_IMMIGRANTS = 0.05
_FINALISTS = 8
_DIGITS = 2
_REMEMBERED = 500_000
_ATTEMPTS = 20
_INHERITED_RUNS = 200
# A seeded search leaves the structure alone for this many generations. That many kinds are tuned.
_TUNING_GENERATIONS, _TUNED_KINDS = 6, 5
_SURVEY_INTERVAL = 32
# From random formulas, the gains before this generation are plain without a final.
_FIRST_FINAL = 14
# How much larger than the largest start a formula may grow.
_ROOM = 30


class Evolution:
    def __init__(self, request: SearchRequest) -> None:
        for problem in request.problems:
            require_one_objective(problem)
        if name := next((name for name in request.options if name in LOOP_SETTINGS), None):
            raise OpgpError(
                f"{name} is a setting of the loop, which evolves. To fix it, use "
                f'options={{"loop": {{"{name}": ...}}}} (--option loop.{name}=...)'
            )
        given = [as_algorithm(source) for source in request.initial if not is_folder(source)]
        grammars = grammars_for(request)
        learns = any(grammar.learns for grammar in grammars)
        learns = learns or any(start.operator.expression.learns for start in given)
        settings = with_options(default_settings(request, learns), request.options)
        starts = [*given, *(known_operators(request, grammars) if settings.seeded else ())]
        tunable = request.genome == "tree" and request.earlier is None
        grammar, trees = planted(grammars, starts, tunable)
        if tunable and learns and starts and "max_size" not in request.options:
            largest = max(start.operator.size for start in starts)
            settings = dataclasses.replace(
                settings, max_size=max(settings.max_size, largest + _ROOM)
            )
        self._settings, self._seed = settings, request.seed
        self.generations = 28 if learns else 45
        self.runs = batch_runs(request, settings)
        tuned = 2 * settings.tuning * 2
        self.effort = self.runs * (
            settings.survivors + settings.candidates + tuned + 6 * settings.finals
        )
        encoding: Encoding[Any] = Trees(grammar)
        if request.genome == "mep":
            from opgp.genomes.mep.genes import Chromosomes

            encoding = Chromosomes(grammar, classic=self._settings.classic)
        elif self._settings.classic:
            raise OpgpError('the option classic belongs to genome="mep"')
        dims = {problem.dim for problem in request.problems}
        loops = loop_genes(
            settings.loop, len(dims) > 1, request.several_budgets, grammar.learns, settings.seeded
        )
        self._breeder = Breeder(encoding, loops, request.require, settings.max_size)
        for start in given:
            if request.require and not proves(start.operator, request.require):
                raise OpgpError(
                    f"{start} is not proved to have {' and '.join(request.require)} invariance"
                )
        self._starts = self._founders(request, starts, trees, len(given))
        for folder in filter(is_folder, request.initial):
            survivors = survivors_in(folder, request.genome, self._breeder)
            self._starts += filter(self._breeder.allows, survivors)
        self._seen: dict[int, None] = {}
        parsimony = _LEARNING_PARSIMONY if grammar.learns else _PARSIMONY
        share = _LEARNING_NICHE_SHARE if grammar.learns else _NICHE_SHARE
        self._standings = Standings(self._settings.survivors, parsimony, share)
        self._batch = 0
        for loop in (Loop(), *(start.algorithm.loop for start in self._starts)):
            require_fit(loops.settled(loop, ()).region, request.dims)
        # A region is no rotation invariant start.
        free = "region" not in settings.loop and not request.rotates
        self._narrows = settings.seeded and free and len(request.dims) == 1

    def _founders(
        self, request: SearchRequest, starts: Sequence[Algorithm], trees: Sequence[Tree], own: int
    ) -> list[Candidate]:
        """The first `own` of the starts are the user's, and are scored whatever their size."""
        breeder, rng, founders = self._breeder, random.Random(request.seed), {}
        for position, (start, tree) in enumerate(zip(starts, trees, strict=True)):
            genes, given = breeder.encoding.from_tree(tree, rng), position < own
            first = breeder.build(genes, start.loop)
            if request.earlier is not None:
                founders[position] = first
                continue
            for factor in POPULATION_FACTORS if self._settings.seeded else (1.0,):
                founder = breeder.build(
                    genes, resized(start.loop, first.algorithm.loop, request, factor)
                )
                if has_members_enough(founder.algorithm) if given else breeder.allows(founder):
                    founders[founder.key] = founder
        return list(founders.values())

    def step(self, generation: int, testbed: Testbed, workers: Workers) -> None:
        rng, seeded = random.Random(f"{self._seed} {generation}"), self._settings.seeded
        if not generation:
            founders = [*self._starts, *self._novel(self._samples(rng), self._settings.survivors)]
            self._seen.update(dict.fromkeys(start.key for start in self._starts))
            if not founders:
                raise OpgpError(
                    "the grammar gave no formula within max_size and the required invariances"
                )
            self._contest(founders, testbed, workers)
            self._survey(testbed, workers)
            if self._narrows and (narrowed := list(self._narrowed(testbed, workers))):
                self._contest(narrowed, testbed, workers)
            # In rounds, so that each races against the best of those before.
            for _ in range(1 if seeded else _FIRST_ROUNDS):
                samples = self._novel(self._samples(rng), self._settings.candidates)
                self._contest(samples, testbed, workers)
            return
        if generation % _SURVEY_INTERVAL == _TUNING_GENERATIONS:
            self._survey(testbed, workers)
        reshapes = not seeded or generation > _TUNING_GENERATIONS
        for rank in self._ranks_to_tune(generation, reshapes) if self._settings.tuning else ():
            self._tune(rank, scrutiny(generation), rng, testbed, workers)
        children = self._novel(self._children(rng, reshapes), self._settings.candidates)
        care, rounds = scrutiny(generation), 0
        if self._settings.finals and (self._starts or generation >= _FIRST_FINAL):
            care, rounds = 1, care * self._settings.finals
        self._contest(children, testbed, workers, care, rounds)

    def _survey(self, testbed: Testbed, workers: Workers) -> None:
        """A family's members take many generations to come round, and differ in difficulty."""
        if testbed.repeats:
            self._standings.survey(self._next_batches(testbed.sweep, testbed), testbed, workers)

    def _heads(self) -> list[int]:
        """The rank of the best of each kind, since one that starts ahead need not end there."""
        niches = [member.candidate.niche for member in self._standings.members]
        return [niches.index(niche) for niche in dict.fromkeys(niches)][:_TUNED_KINDS]

    def _narrowed(self, testbed: Testbed, workers: Workers) -> Iterator[Candidate]:
        """Each of the leading kinds, started in each region where minima tend to lie."""
        leaders = [self._standings.members[rank].candidate for rank in self._heads()]
        narrowed = [
            self._breeder.build(each.genes, dataclasses.replace(each.algorithm.loop, region=region))
            for region in likely_regions(testbed, workers)
            for each in leaders
        ]
        return self._novel([narrowed], len(narrowed))

    def _ranks_to_tune(self, generation: int, reshapes: bool) -> list[int]:
        heads = self._heads()
        return list(dict.fromkeys([0, heads[generation % len(heads)]])) if reshapes else heads

    def _samples(self, rng: random.Random) -> Iterator[list[Candidate]]:
        while True:
            yield self._breeder.sample(rng)

    def _children(self, rng: random.Random, reshapes: bool) -> Iterator[list[Candidate]]:
        def parent() -> Candidate:
            if rng.random() < 0.1:
                return rng.choice(self._standings.front).candidate
            rank = min(rng.randrange(len(self._standings.members)) for _ in range(_TOURNAMENT))
            return self._standings.members[rank].candidate

        while True:
            if rng.random() < _IMMIGRANTS:
                yield self._breeder.sample(rng)
            else:
                yield self._breeder.child(parent(), parent(), rng, reshapes)

    def _novel(self, broods: Iterable[list[Candidate]], count: int) -> Iterator[Candidate]:
        """Up to `count` candidates that are allowed and have not been scored."""
        tried = itertools.chain.from_iterable(itertools.islice(broods, _ATTEMPTS * count + 100))
        for candidate in tried if count else ():
            if candidate.key not in self._seen and self._breeder.allows(candidate):
                self._seen[candidate.key] = None
                yield candidate
                count -= 1
                if not count:
                    return

    def _contest(
        self,
        newcomers: Iterable[Candidate],
        testbed: Testbed,
        workers: Workers,
        care: int = 1,
        rounds: int = 0,
    ) -> None:
        # A newcomer that has met only some of the cases would displace better ones by luck.
        batches = self._next_batches(max(_ENTRY_BATCHES * care, testbed.cycle), testbed)
        final = self._next_batches(rounds * testbed.cycle, testbed) if rounds else range(0)
        self._standings.contest(newcomers, batches, testbed, workers, final)
        for key in list(itertools.islice(self._seen, max(0, len(self._seen) - _REMEMBERED))):
            del self._seen[key]

    def _next_batches(self, count: int, testbed: Testbed) -> range:
        batches = range(self._batch, self._batch + count)
        # The next ones start one further round the cycle, so that survivors meet every case too.
        self._batch = batches.stop + (1 - count) % testbed.cycle
        return batches

    def _tune(
        self, rank: int, care: int, rng: random.Random, testbed: Testbed, workers: Workers
    ) -> None:
        """One of the leaders gives way to its tuned self, which inherits its record."""
        members = self._standings.members
        batches = self._next_batches(self._settings.tuning * care, testbed)
        candidate = tuned(members[rank].candidate, self._breeder, batches, rng, testbed, workers)
        if self._breeder.allows(candidate):
            self._seen[candidate.key] = None
            runs = min(members[rank].runs, _INHERITED_RUNS * care)
            members[rank] = Member(candidate, members[rank].score * runs, runs)

    def leader(self) -> tuple[Algorithm, float]:
        return self._standings.members[0].candidate.algorithm, self._standings.members[0].score

    def finalists(self) -> list[Algorithm]:
        shown: dict[Algorithm, None] = {}
        for member in dict.fromkeys(
            (*self._standings.members[:_FINALISTS], *self._standings.front)
        ):
            algorithm = member.candidate.algorithm
            operator = shortest(algorithm.operator, digits=_DIGITS)
            if self._breeder.require and not proves(operator, self._breeder.require):
                operator = algorithm.operator
            shown[Algorithm(operator, algorithm.loop)] = None
        return list(shown)

    def baselines(self) -> dict[str, Algorithm]:
        return classic_baselines()

    def settings(self) -> dict[str, Any]:
        grammar = self._breeder.encoding.grammar
        rules = {
            name: [production.type, *production.arguments, to_text(production.template)]
            for name, production in grammar.productions.items()
        }
        settings = dataclasses.asdict(self._settings)
        # As runs that were saved without the option have it.
        for name in ("tuning", "finals", "seeded"):
            if not settings[name]:
                del settings[name]
        # Saved runs take None for a setting that was left out.
        fixed = {name: self._breeder.loops.fixed[name] for name in settings["loop"]}
        settings["loop"] = {name: "none" if each is None else each for name, each in fixed.items()}
        return settings | {
            "initial": [f"{start.algorithm} ({start.algorithm.loop})" for start in self._starts],
            "grammar": {
                "start": grammar.start,
                "rules": rules,
                "constants": grammar.constants,
                "parameters": grammar.parameters,
            },
        }

    def to_json(self) -> Any:
        members, front = (
            [[self._breeder.to_json(m.candidate), m.total, m.runs] for m in group]
            for group in (self._standings.members, self._standings.front)
        )
        return {
            "members": members,
            "front": front,
            "seen": list(self._seen),
            "form": self._standings.form.to_json(),
            "batch": self._batch,
        }

    def restore(self, saved: Any) -> None:
        self._standings.members, self._standings.front = (
            [Member(self._breeder.from_json(genes), *record) for genes, *record in saved[group]]
            for group in ("members", "front")
        )
        self._seen, self._batch = dict.fromkeys(saved["seen"]), saved["batch"]
        self._standings.form = Form(tuple(saved["form"][0]), saved["form"][1])
