"""Rank tests. Lower values are better, and NaN ranks last.

They follow Derrac, García, Molina and Herrera 2011, "A practical tutorial on the use of
nonparametric statistical tests as a methodology for comparing evolutionary and swarm intelligence
algorithms".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from opgp.methods.result import Array

LEVEL = 0.05
_MOST_EXACT_PAIRS = 100
BETTER, WORSE, SIMILAR = "+", "−", "≈"
TALLY = f"{BETTER}/{WORSE}/{SIMILAR}"


def tally(signs: Sequence[str]) -> str:
    return "/".join(str(signs.count(sign)) for sign in (BETTER, WORSE, SIMILAR))


def ranks(values: ArrayLike) -> Array:
    """Ranks from 1 along the last axis. Ties share their mean rank."""
    return np.asarray(stats.rankdata(np.fmin(values, math.inf), axis=-1), float)


def rank_sum(sample: ArrayLike, reference: ArrayLike) -> tuple[float, bool]:
    """Wilcoxon's two-sided p-value, and whether the sample tends to be the lower one."""
    pooled = ranks(np.concatenate([sample, reference]))
    ours, theirs = np.split(pooled, [np.size(sample)])
    if np.ptp(pooled) == 0:
        return 1.0, False
    return float(stats.mannwhitneyu(ours, theirs).pvalue), bool(ours.mean() < theirs.mean())


def signed_rank(differences: ArrayLike) -> tuple[float, bool]:
    """Wilcoxon's two-sided p-value for pairs, and whether the differences tend to be negative."""
    given = np.asarray(differences, float)
    unequal = given[given != 0]
    # Doubled, the ranks are whole numbers even where they tie.
    doubled = (2 * ranks(abs(unequal))).astype(int)
    above, below = int(doubled[unequal > 0].sum()), int(doubled[unequal < 0].sum())
    if len(unequal) > _MOST_EXACT_PAIRS:
        return float(stats.wilcoxon(unequal).pvalue), below > above
    # SciPy's exact test does not allow for ties.
    chances = np.ones(1)
    for rank in doubled:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    return min(1.0, 2 * float(chances[: min(above, below) + 1].sum())), below > above


def by_member(sample: Array, reference: Array, members: ArrayLike) -> tuple[float, bool]:
    """The signed-rank test of how far one sample's runs rank behind the other's on each member.

    Only runs on the same member meet, so its scale and its minimum do not matter.
    """
    leads = []
    for member in np.unique(members):
        on_it = np.asarray(members) == member
        ours, theirs = np.split(ranks(np.concatenate([sample[on_it], reference[on_it]])), 2)
        leads.append((ours.sum() - theirs.sum()) / len(ours) ** 2)
    return signed_rank(leads)


def holm(p_values: ArrayLike) -> Array:
    """Adjusted p-values, which bound the chance of any false difference among them."""
    raw = np.asarray(p_values, float)
    order = np.argsort(raw, kind="stable")
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return adjusted.clip(max=1)


def against_first(samples: Array, members: ArrayLike | None = None) -> tuple[Array, list[str]]:
    """Test each later row against the first: Holm's p-values, and a sign for each.

    On a family, `members` says which member each run was on.
    """
    if members is None:
        tests = [rank_sum(sample, samples[0]) for sample in samples[1:]]
    else:
        tests = [by_member(sample, samples[0], members) for sample in samples[1:]]
    adjusted = holm([p for p, _ in tests])
    return adjusted, [sign(p, lower) for p, (_, lower) in zip(adjusted, tests, strict=True)]


def sign(p_value: float, lower: bool) -> str:
    return SIMILAR if p_value >= LEVEL else BETTER if lower else WORSE


def can_be_significant(runs: int, tests: int) -> bool:
    """Whether two samples of this size that do not overlap would pass Holm's first step."""
    return rank_sum(np.arange(runs), runs + np.arange(runs))[0] * tests < LEVEL


def are_enough_members(members: int, tests: int) -> bool:
    """Whether a method that wins on every member would pass Holm's first step."""
    return bool(2 * 0.5**members * tests < LEVEL)


@dataclass(frozen=True)
class Friedman:
    mean_ranks: Array
    statistic: float
    p_value: float


def friedman(table: ArrayLike) -> Friedman:
    """Friedman's test, corrected for ties, of a row per problem and a column per method."""
    # SciPy's own refuses two methods, and divides by zero when all are tied.
    ranked = ranks(table)
    methods = ranked.shape[1]
    centred = ranked - (methods + 1) / 2
    if not centred.any():
        return Friedman(ranked.mean(axis=0), 0.0, 1.0)
    statistic = float((methods - 1) * (centred.sum(axis=0) ** 2).sum() / (centred**2).sum())
    return Friedman(ranked.mean(axis=0), statistic, float(stats.chi2.sf(statistic, methods - 1)))


def rank_correlation(first: ArrayLike, second: ArrayLike) -> float:
    """Spearman's coefficient, or NaN if one side is all tied."""
    a, b = ranks(first), ranks(second)
    return float(stats.spearmanr(a, b).statistic) if np.ptp(a) and np.ptp(b) else math.nan
