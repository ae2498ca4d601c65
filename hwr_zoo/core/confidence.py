"""From a reading's evidence to the chance that it is right."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy.special import expit, log_expit, log_softmax, softmax
from torch import Tensor, nn

from hwr_zoo.core import evidence
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.words import word_spans, words_kept

_UNFITTED = [1.0, 0, 1, 0, 1, 0]
_RANKING_PRIOR, _LEAST_RANKING_WEIGHTS = [0.0, 1, 0, 0, 0, 0], [None, 0.05, 0, 0, 0, 0]
_LISTING_PRIOR, _LEAST_LISTING_WEIGHTS = [2.5, 0.35, 0.1, 0.5, 2.0, 0.0], [None, 0.1, 0.05, 0, 0, 0]
"""The prior is about what real words give. It decides where the validation lines are too easy to."""
_WORD_PRIOR, _LEAST_WORD_WEIGHTS = [0.0, 0.5, 0.2, 0.1, 0, 0, 0, 0], [None, 0, 0, 0, 0, 0, None, 0]
_ENOUGH_WORDS = 1000
_UNLISTED_WEIGHT = 0.25
"""All the unlisted words count for this share of the listed ones, so one word in five is expected to be so."""
_SPOILED_WEIGHT = 0.05
"""All the spoiled lines together count for this share of the real ones."""
_ENOUGH_ALONE = 200
"""With fewer samples than this, terms that were fitted before are the prior."""
_INHERITED_FIRMNESS = 10.0
"""A few lines can tell that a hand is easier or harder, but hardly how to weigh the evidence."""


class Trial(NamedTuple):
    """A reading under a lexicon, with its `free` reading. `truth` is None for a spoiled line."""

    reading: Reading
    decoding: Decoding
    truth: str | None


class Calibration(nn.Module):
    """A temperature for the candidates' scores, then logistic models of the evidence.

    Free and constrained decoding behave differently, so `terms` has a row for each: the temperature, the
    mean and spread of the fit, and the first three weights of `evidence.of_ranking`. `line_weights` has the
    other three. `listing` and `word_weights` weigh `evidence.of_listing` and `evidence.of_words`, and are all zero
    until they are fitted.
    """

    terms: Tensor
    line_weights: Tensor
    listing: Tensor
    word_weights: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("terms", torch.tensor([_UNFITTED] * 2))
        self.register_buffer("line_weights", torch.zeros(2, 3))
        self.register_buffer("listing", torch.zeros(len(_LISTING_PRIOR)))
        self.register_buffer("word_weights", torch.zeros(len(_WORD_PRIOR)))

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *others: Any) -> None:
        """Format 1 has only `terms`, and format 2 no `word_weights`. Zeros leave their confidences as they were."""
        for name in ("line_weights", "listing", "word_weights") if f"{prefix}terms" in state else ():
            state.setdefault(prefix + name, torch.zeros_like(getattr(self, name)))
        super()._load_from_state_dict(state, prefix, *others)

    def is_fitted(self, constrained: bool) -> bool:
        return self.terms[int(constrained)].tolist() != _UNFITTED

    @property
    def allows_for_unlisted(self) -> bool:
        return any(self.listing.tolist())

    def _row(self, constrained: bool) -> tuple[list[float], list[float]]:
        """The temperature and the fit's mean and spread; and the weights."""
        terms = self.terms[int(constrained)].tolist()
        return terms[:3], terms[3:] + self.line_weights[int(constrained)].tolist()

    def apply_to(self, reading: Reading, constrained: bool) -> tuple[np.ndarray, float]:
        """Each candidate's share of the probability, and the confidence in the first by its ranking alone."""
        scales, weights = self._row(constrained)
        return softmax(reading.scores / scales[0]), float(expit(evidence.of_ranking(reading, *scales) @ weights))

    def judge(self, reading: Reading, decoding: Decoding) -> tuple[np.ndarray, float]:
        """As `apply_to`, but times the chance that the lexicon or pattern holds the truth at all."""
        if not (decoding.constrained and self.allows_for_unlisted):
            return self.apply_to(reading, decoding.constrained)
        # A pattern's candidates differ by a character here and there, as free ones do.
        shares, confidence = self.apply_to(reading, bool(decoding.lexicon))
        if reading.free is not None and reading.free.texts:
            confidence *= float(expit(self._listing_evidence(reading, decoding) @ self.listing.tolist()))
        return shares, confidence

    def judge_words(self, reading: Reading, decoding: Decoding, certainties: list[float]) -> list[float]:
        """The chance that each word of the best text is right. Failing a fit, it is that of all its characters."""
        weights = self.word_weights.tolist()
        if reading.fits is None or decoding.constrained or not any(weights):
            return [float(np.prod(certainties[start:stop])) for start, stop in word_spans(reading.texts[0])]
        return expit(evidence.of_words(reading, self._row(False)[0][0]) @ weights).tolist()

    def _listing_evidence(self, reading: Reading, decoding: Decoding) -> np.ndarray:
        assert reading.free is not None
        return evidence.of_listing(reading, reading.free, decoding, *self._row(False)[0])

    def fit(
        self, readings: Sequence[Reading], truths: Sequence[str], constrained: bool, spoiled: Sequence[Reading] = ()
    ) -> None:
        """`spoiled` are readings of lines that say nothing, and so all wrong."""
        if not (pairs := [(reading, truth) for reading, truth in zip(readings, truths) if reading.texts]):
            return
        scales, prior, inherited = self._start(pairs, constrained)
        spoiled = [reading for reading in spoiled if reading.texts and reading.texts[0]]
        rows = [evidence.of_ranking(reading, *scales) for reading in [*(reading for reading, _ in pairs), *spoiled]]
        right = [reading.texts[0] == truth for reading, truth in pairs] + [False] * len(spoiled)
        counts = [1.0] * len(pairs) + [_SPOILED_WEIGHT * len(pairs) / len(spoiled) for _ in spoiled]
        (weights,) = _logistic([_Factor(rows, prior, _LEAST_RANKING_WEIGHTS, inherited)], right, counts)
        self._keep(constrained, scales, weights)

    def fit_words(self, readings: Sequence[Reading], truths: Sequence[str]) -> None:
        """On free readings, whose lines' confidence must be fitted first."""
        rows, right, earlier = list[np.ndarray](), list[bool](), self.word_weights.tolist()
        for reading, truth in zip(readings, truths):
            if reading.fits is not None:
                rows.extend(evidence.of_words(reading, self._row(False)[0][0]))
                right.extend(words_kept(reading.texts[0], truth))
        if rows:
            inherited = any(earlier) and len(rows) < _ENOUGH_WORDS
            factor = _Factor(rows, earlier if inherited else _WORD_PRIOR, _LEAST_WORD_WEIGHTS, inherited)
            self.word_weights[:] = torch.tensor(_logistic([factor], right, [1.0] * len(rows))[0])

    def fit_lexicons(self, trials: Sequence[Trial]) -> None:
        """Fit both factors of `judge` together, on listed and unlisted words. Free decoding must be fitted first."""
        trials = [trial for trial in trials if trial.reading.texts and trial.reading.free and trial.reading.free.texts]
        lists = {decoding: set(decoding.lexicon) for decoding in {trial.decoding for trial in trials}}
        listed = [trial.truth in lists[trial.decoding] for trial in trials]
        if not (pairs := [(trial.reading, trial.truth or "") for trial in compress(trials, listed)]):
            return
        spoiled = sum(trial.truth is None for trial in trials)
        unlisted = len(trials) - len(pairs) - spoiled
        each_spoiled = _SPOILED_WEIGHT * len(pairs) / max(spoiled, 1)
        each_unlisted = _UNLISTED_WEIGHT * len(pairs) / max(unlisted, 1)
        counts = np.select([listed, [trial.truth is None for trial in trials]], [1, each_spoiled], each_unlisted)
        scales, prior, inherited = self._start(pairs, True)
        ranking = [evidence.of_ranking(trial.reading, *scales) for trial in trials]
        listing = [self._listing_evidence(trial.reading, trial.decoding) for trial in trials]
        kept = inherited and self.allows_for_unlisted
        factors = [
            _Factor(ranking, prior, _LEAST_RANKING_WEIGHTS, inherited),
            _Factor(listing, self.listing.tolist() if kept else _LISTING_PRIOR, _LEAST_LISTING_WEIGHTS, kept),
        ]
        weights = _logistic(factors, [trial.truth == trial.reading.texts[0] for trial in trials], counts.tolist())
        self._keep(True, scales, weights[0])
        self.listing[:] = torch.tensor(weights[1])

    def _start(self, pairs: list[tuple[Reading, str]], constrained: bool) -> tuple[list[float], list[float], bool]:
        """A row's scales and the prior of its weights, and whether those are inherited."""
        if self.is_fitted(constrained) and len(pairs) < _ENOUGH_ALONE:
            return *self._row(constrained), True
        fits = [reading.fit for reading, _ in pairs]
        return [_temperature(pairs), float(np.mean(fits)), float(np.std(fits)) + 1e-6], _RANKING_PRIOR, False

    def _keep(self, constrained: bool, scales: list[float], weights: list[float]) -> None:
        self.terms[int(constrained)] = torch.tensor(scales + weights[:3])
        self.line_weights[int(constrained)] = torch.tensor(weights[3:])


def _temperature(pairs: list[tuple[Reading, str]]) -> float:
    """The divisor of the scores under which the truths are likeliest among the candidates."""
    from scipy.optimize import minimize_scalar

    ranked = [(r.scores, r.texts.index(truth)) for r, truth in pairs if truth in r.texts and len(r.texts) > 1]
    margin = max(1e-3, float(np.median([scores[0] - scores[1] for scores, _ in ranked] or [1.0])))

    def surprise(log_temperature: float) -> float:
        # The prior, that a usual margin means odds of e^5, matters only when there are hardly any errors.
        prior = (log_temperature - np.log(margin / 5)) ** 2
        return prior - sum(log_softmax(scores / np.exp(log_temperature))[index] for scores, index in ranked)

    return float(np.exp(minimize_scalar(surprise, bounds=(-10, 10), method="bounded").x))


class _Factor(NamedTuple):
    """A logistic model to be fitted: its evidence, a Gaussian `prior` that may be `firm`, and lower bounds."""

    rows: list[np.ndarray]
    prior: Sequence[float]
    least: Sequence[float | None]
    firm: bool


def _logistic(factors: list[_Factor], right: list[bool], counts: list[float]) -> list[list[float]]:
    """Each factor's likeliest weights, if the chance of being `right` is the product of them all."""
    from scipy.optimize import minimize

    rows, prior = np.array([factor.rows for factor in factors]), np.array([factor.prior for factor in factors], float)
    precision = np.ones_like(prior)
    firm = [factor.firm for factor in factors]
    # Scaled by the evidence's size, so that large evidence cannot stand in for the intercept.
    precision[firm, 1:] = _INHERITED_FIRMNESS * (1 + np.square(rows[firm, :, 1:]).mean(1))

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        weights = flat.reshape(prior.shape)
        margins, pull = np.einsum("fnk,fk->fn", rows, weights), precision * (weights - prior)
        log_chance = log_expit(margins).sum(0)
        doubt = -np.expm1(log_chance) + 1e-30
        value = (pull * (weights - prior)).sum() / 2 - np.where(right, log_chance, np.log(doubt)) @ counts
        slopes = np.where(right, -1, np.exp(log_chance) / doubt) * counts * expit(-margins)
        return value, (pull + np.einsum("fn,fnk->fk", slopes, rows)).ravel()

    bounds = [(low, None) for factor in factors for low in factor.least]
    return minimize(loss, prior.ravel(), jac=True, bounds=bounds).x.reshape(prior.shape).tolist()
