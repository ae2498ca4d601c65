"""Intervals and tests."""

from collections.abc import Sequence

import numpy as np

_Z = 1.959964


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """The 95% interval of a proportion."""
    from scipy.stats import binomtest

    interval = binomtest(successes, trials).proportion_ci(method="wilson")
    return float(interval.low), float(interval.high)


def ratio_interval(numerators: np.ndarray, denominators: np.ndarray) -> tuple[float, float]:
    """The 95% interval of a ratio of sums over samples, by the delta method."""
    ratio = numerators.sum() / denominators.sum()
    spread = _Z * np.sqrt(((numerators - ratio * denominators) ** 2).sum()) / denominators.sum()
    return float(max(0, ratio - spread)), float(ratio + spread)


def error_at_lexicon_size(ranks: Sequence[int], full: int, size: int) -> float:
    """The mean error over all lexicons of `size` words, the truth among them, drawn from one of `full` words.

    A truth at rank r comes first with probability C(full - r, size - 1) / C(full - 1, size - 1).
    """
    from scipy.stats import hypergeom

    return float(1 - np.mean(hypergeom.pmf(0, full - 1, np.asarray(ranks) - 1, size - 1)))


def wilcoxon(ranks: Sequence[int], other_ranks: Sequence[int]) -> float:
    """The two-sided p-value of the signed-rank test on the change in the truth's rank."""
    from scipy import stats

    return float(stats.wilcoxon(ranks, other_ranks).pvalue) if list(ranks) != list(other_ranks) else 1.0
