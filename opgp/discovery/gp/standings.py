"""The survivors and the front, and how a newcomer earns a place among them.

Scores are noisy, so a lucky one must not last: each contest brings new instances, the survivors
run on them again, and a candidate is ranked by the cautious end of its estimate. Late in a search,
most newcomers that look better are only lucky, so the best of them must show it again in a final.
"""

import collections
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from opgp.discovery.gp.breeder import Candidate
from opgp.discovery.running.workers import Workers
from opgp.discovery.scoring.race import Contender, Form, race
from opgp.discovery.scoring.scorer import Stage, Testbed, score_all

_SURVEYORS = 5
# The newcomers and the leaders in a final.
_CHALLENGERS, _DEFENDERS = 4, 2
# With finals, the standard errors that count against a record, so that a short one cannot lead.
_CAUTION = 2.0


@dataclass(frozen=True)
class Member:
    """A candidate and its record."""

    candidate: Candidate
    total: float
    runs: int

    @property
    def score(self) -> float:
        return self.total / self.runs

    def after(self, total: float, runs: int) -> "Member":
        return Member(self.candidate, self.total + total, self.runs + runs)


@dataclass
class Standings:
    places: int
    parsimony: float  # what a node costs, in score
    niche_share: float  # the most places that one niche may take
    members: list[Member] = field(default_factory=list)  # best first
    front: list[Member] = field(default_factory=list)  # smallest first
    form: Form = field(default=Form((), 0.0))
    _caution: float = 1.0

    def contest(
        self,
        newcomers: Iterable[Candidate],
        batches: range,
        testbed: Testbed,
        workers: Workers,
        final: range = range(0),
    ) -> None:
        """The survivors run once more, the newcomers race, and the best of both are kept."""
        form = self.form if self.members else Form((0.0,) * len(testbed.cases), 0.0)
        entered, veterans = list[Member](), len(self.members)
        self._caution = _CAUTION if final else 1.0

        def contenders() -> Iterator[Contender]:
            for member in self.members:
                entered.append(member)
                yield Contender(member.candidate.algorithm, batches[:1], form)
            for candidate in newcomers:
                entered.append(Member(candidate, 0.0, 0))
                yield Contender(candidate.algorithm, batches, form, self._cutoff(candidate))

        results = list(workers.map(race, testbed, contenders()))
        cases = testbed.cases_of(Stage.TRAINING, batches)
        first = len(testbed.case_order(Stage.TRAINING, batches[0]))
        finished = [(m, s) for m, s in zip(entered, results, strict=True) if s is not None]
        table = np.array([scores[:first] for _, scores in finished[: self.places]])
        if self.members:
            self.form = form.updated(table, cases[:first])
        else:
            self.form = form.updated(table, cases[:first], weight=1.0)
        records = [
            m.after(float(form.adjusted(s, cases[: len(s)]).sum()), len(s)) for m, s in finished
        ]
        if final and len(records) > veterans:
            records = self._after_final(records, veterans, final, testbed, workers)
        self._select(records)

    def _after_final(
        self, records: list[Member], veterans: int, final: range, testbed: Testbed, workers: Workers
    ) -> list[Member]:
        """A challenger's record starts anew, since it was picked for its first runs."""
        newcomers = sorted(range(veterans, len(records)), key=lambda i: self._rank(records[i]))
        defenders, challengers = list(range(veterans))[:_DEFENDERS], newcomers[:_CHALLENGERS]
        algorithms = [records[i].candidate.algorithm for i in (*defenders, *challengers)]
        table = score_all(testbed, workers, algorithms, Stage.TRAINING, final)
        cases = testbed.cases_of(Stage.TRAINING, final)
        totals, runs = self.form.adjusted(table, cases).sum(axis=1).tolist(), len(cases)
        records = list(records)
        # What the defenders did beyond their whole records is put down to the instances.
        luck = 0.0
        for i, total in zip(defenders, totals, strict=False):
            records[i] = records[i].after(total, runs)
            luck += (total - runs * records[i].score) / len(defenders)
        for i, total in zip(challengers, totals[len(defenders) :], strict=True):
            records[i] = Member(records[i].candidate, total - luck / 2, runs)
        # The others lost to the challengers on the same runs, so they are taken to be no better.
        bar = sum(records[i].score for i in challengers) / len(challengers)
        for i in newcomers[_CHALLENGERS:]:
            each = records[i]
            records[i] = Member(each.candidate, max(each.score, bar) * each.runs, each.runs)
        return records

    def survey(self, batches: range, testbed: Testbed, workers: Workers) -> None:
        """Learn how hard each case is, from the leaders' runs on batches that meet them all."""
        leaders = [member.candidate.algorithm for member in self.members[:_SURVEYORS]]
        table = score_all(testbed, workers, leaders, Stage.TRAINING, batches)
        cases = testbed.cases_of(Stage.TRAINING, batches)
        self.form = Form(self.form.updated(table, cases, weight=1.0).handicaps, self.form.noise)

    def _cautious(self, member: Member) -> float:
        return member.score + self._caution * self.form.noise / math.sqrt(member.runs)

    def _rank(self, member: Member) -> float:
        return self._cautious(member) + self.parsimony * member.candidate.size

    @property
    def _quota(self) -> int:
        return math.ceil(self.niche_share * self.places)

    def _cutoff(self, candidate: Candidate) -> float:
        """The score that earns a place: in the candidate's niche, or on the front."""
        rivals = [member for member in self.members if member.candidate.niche == candidate.niche]
        rivals = rivals if len(rivals) >= self._quota else self.members
        smaller = [m.score for m in self.front if m.candidate.size <= candidate.size]
        return max(rivals[-1].score, smaller[-1]) if smaller else math.inf

    def _select(self, contenders: list[Member]) -> None:
        taken = collections.Counter[tuple[object, ...]]()
        self.members = []
        for member in sorted(contenders, key=self._rank):
            taken[member.candidate.niche] += 1
            if taken[member.candidate.niche] <= self._quota:
                self.members.append(member)
        del self.members[self.places :]
        latest = {member.candidate.key: member for member in (*self.front, *contenders)}
        self.front = []
        for member in sorted(latest.values(), key=lambda m: (m.candidate.size, self._cautious(m))):
            if not self.front or self._cautious(member) < self._cautious(self.front[-1]):
                self.front.append(member)
