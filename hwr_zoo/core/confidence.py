"""From a reading's scores to the chance that it is right."""

import numpy as np
import torch
from rapidfuzz.distance import Levenshtein
from scipy.special import expit, log_softmax, softmax
from torch import Tensor, nn

from hwr_zoo.core.decoding import Reading

_SUREST = 25.0


class Calibration(nn.Module):
    """A temperature for the candidates' scores, then a logistic model of the best one's odds and fit.

    Free and constrained decoding behave differently, so `terms` has a row for each: the temperature, the
    mean and spread of the fit, and the weights of 1, the odds and the fit.
    """

    terms: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("terms", torch.tensor([[1.0, 0, 1, 0, 1, 0]] * 2))

    def apply_to(self, reading: Reading, constrained: bool) -> tuple[np.ndarray, float]:
        """Each candidate's share of the probability, and the confidence in the first."""
        terms = np.array(self.terms[int(constrained)].tolist())
        return softmax(reading.scores / terms[0]), float(expit(_evidence(reading, terms) @ terms[3:]))

    def fit(self, readings: list[Reading], truths: list[str], constrained: bool) -> None:
        from scipy.optimize import minimize, minimize_scalar

        pairs = [(reading, truth) for reading, truth in zip(readings, truths) if reading.texts]
        if not pairs:
            return
        ranked = [(r.scores, r.texts.index(truth)) for r, truth in pairs if truth in r.texts and len(r.texts) > 1]
        margin = max(1e-3, float(np.median([scores[0] - scores[1] for scores, _ in ranked] or [1.0])))

        def surprise(log_temperature: float) -> float:
            # The prior matters only when there are hardly any errors to learn from.
            prior = (log_temperature - np.log(margin / 5)) ** 2
            return prior - sum(log_softmax(scores / np.exp(log_temperature))[index] for scores, index in ranked)

        fits = [reading.fit for reading, _ in pairs]
        temperature = np.exp(minimize_scalar(surprise, bounds=(-10, 10), method="bounded").x)
        terms = np.array([temperature, np.mean(fits), np.std(fits) + 1e-6, 0, 1, 0])
        evidence = np.array([_evidence(reading, terms) for reading, _ in pairs])
        signs = np.array([1 if reading.texts[0] == truth else -1 for reading, truth in pairs])

        def loss(weights: np.ndarray) -> float:
            return np.logaddexp(0, -signs * (evidence @ weights)).sum() + 0.5 * ((weights - terms[3:]) ** 2).sum()

        terms[3:] = minimize(loss, terms[3:], bounds=[(None, None), (0.05, None), (0, None)]).x
        self.terms[int(constrained)] = torch.from_numpy(terms)


def _evidence(reading: Reading, terms: np.ndarray) -> np.ndarray:
    scores = np.append(reading.scores, reading.floor) / terms[0]
    odds = min(scores[0] - np.logaddexp.reduce(scores[1:]), _SUREST)
    # Great odds count for less than their size, so that a poor fit can still outweigh them.
    return np.array([1, 5 * np.arcsinh(odds / 5), np.clip((reading.fit - terms[1]) / terms[2], -20, 2)])


def agreement(texts: list[str], shares: np.ndarray, confidence: float) -> list[float]:
    """For each character of `texts[0]`, the chance that it is right, judged by the rivals that keep it."""
    doubt = np.zeros(len(texts[0]))
    for text, share in zip(texts[1:], shares[1:]):
        for edit in Levenshtein.editops(texts[0], text):
            doubt[edit.src_pos : edit.src_pos + (edit.tag != "insert")] += share
    # Doubt that no rival accounts for is spread evenly.
    unexplained = min(1.0, confidence / shares[0]) ** (1 / max(len(doubt), 1))
    return ((1 - doubt.clip(0, 1)) * unexplained).tolist()
