"""What a confidence is judged by: a few numbers about a reading, each the larger the likelier it is right."""

import numpy as np
from rapidfuzz.distance import Levenshtein
from scipy.special import logit, softmax

from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.words import word_spans, words_kept

_SUREST = 25.0
_SOFT_FROM = 5.0
_FITS = (-20, 2)
"""In standard deviations. A fit far above the usual is no better, and one far under must be able to overrule."""
_USUAL_LENGTH, _USUAL_LIST = 8, 500
_LEAST_DOUBT = 1e-3


def of_ranking(reading: Reading, temperature: float, usual_fit: float, spread: float) -> np.ndarray:
    """[6]: 1, the best text's odds and its fit; for a line also its shortness, and the odds of its weakest
    character and of all its characters together."""
    scores = np.append(reading.scores, reading.floor) / temperature
    odds = min(scores[0] - np.logaddexp.reduce(scores[1:]), _SUREST)
    of_line = np.zeros(3)
    if reading.boxes:
        shares = softmax(scores[:-1])
        certainties = np.array(reading.certainties or agreement(reading.texts, shares, shares[0]))
        chances = np.clip([certainties.min(), certainties.prod()], 1e-4, 1 - 1e-4)
        of_line = np.array([-_length(reading), *logit(chances)])
    return np.array([1, _softened(odds), np.clip((reading.fit - usual_fit) / spread, *_FITS), *of_line])


def of_listing(
    reading: Reading, free: Reading, decoding: Decoding, temperature: float, usual_fit: float, spread: float
) -> np.ndarray:
    """[6] for "the truth is among the texts allowed", from the best of those and the `free` reading.

    They are 1; the odds of a word drawn evenly from the list against a text drawn from the language model;
    how much less of the writing it explains; its length; its likeness to the free text; and its fit.
    """
    allowed, others = (
        (one.scores[0] if one.likelihood is None else one.likelihood) / temperature for one in (reading, free)
    )
    drawn = np.log((len(decoding.lexicon) or _USUAL_LIST) / _USUAL_LIST)
    odds = allowed - drawn - np.logaddexp.reduce(free.scores / temperature)
    unlike = Levenshtein.normalized_distance(reading.texts[0], free.texts[0])
    fit = np.clip((reading.fit - usual_fit) / spread, *_FITS)
    return np.array([1, _softened(odds), _softened(min(allowed - others, 0)), _length(reading), -unlike, fit])


def of_words(reading: Reading, temperature: float) -> np.ndarray:
    """[words, 8] for a reading with `fits`. They are 1; a word's odds among the candidates; how sure the frames are of
    its characters, and of there being no others; its rarity in the language, in all and for a character; its length;
    and how sure the frames are of the whole line."""
    assert reading.fits is not None
    spans, shares = word_spans(reading.texts[0]), softmax(reading.scores / temperature)
    doubts, rows = np.zeros(len(spans)), []
    for text, share in zip(reading.texts[1:], shares[1:]):
        doubts += share * ~words_kept(reading.texts[0], text)
    line = -np.log(_LEAST_DOUBT - reading.fits[:, :2].sum(1).mean())
    for (start, stop), doubt in zip(spans, doubts):
        # A word is also wrong if the space beside it is.
        frames = -np.log(_LEAST_DOUBT - reading.fits[max(0, start - 1) : stop + 1, :2].sum(0))
        language, length = reading.fits[start : stop + 1, 2], np.log(stop - start)
        odds = -logit(np.clip(doubt, _LEAST_DOUBT, 1 - _LEAST_DOUBT))
        rows.append([1, odds, *frames, -np.log1p(-language.sum()), language.mean(), -length, line])
    return np.array(rows).reshape(-1, 8)


def agreement(texts: list[str], shares: np.ndarray, confidence: float) -> list[float]:
    """For each character of `texts[0]`, the chance that it is right, judged by the candidates that keep it."""
    doubt = np.zeros(len(texts[0]))
    for text, share in zip(texts[1:], shares[1:]):
        for edit in Levenshtein.editops(texts[0], text):
            doubt[edit.src_pos : edit.src_pos + (edit.tag != "insert")] += share
    # Doubt that no other candidate accounts for is spread evenly.
    unexplained = min(1.0, confidence / shares[0]) ** (1 / max(len(doubt), 1))
    return ((1 - doubt.clip(0, 1)) * unexplained).tolist()


def within_words(certainties: list[float], spans: list[tuple[int, int]], chances: list[float]) -> list[float]:
    """The characters' `certainties`, lowered evenly in each word where they promise more than the word's own chance.

    A line's doubt alone would not do, since it is spread too thinly over a long line.
    """
    lowered = np.array(certainties, float)
    for (start, stop), chance in zip(spans, chances, strict=True):
        if (promised := lowered[start:stop].prod()) > chance:
            lowered[start:stop] *= (chance / promised) ** (1 / (stop - start))
    return lowered.tolist()


def _length(reading: Reading) -> float:
    return float(np.log(max(len(reading.texts[0]), 1) / _USUAL_LENGTH))


def _softened(odds: float) -> float:
    """Great odds count for less than their size, so that other evidence can still outweigh them."""
    return _SOFT_FROM * np.arcsinh(odds / _SOFT_FROM)
