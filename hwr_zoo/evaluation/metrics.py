"""Scores of predictions against the truth. All are fractions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from hwr_zoo.prediction import Prediction
from hwr_zoo.samples import Sample
from hwr_zoo.words import split_words

EDGE_TOLERANCE = 0.15
"""How far, in character heights, a segment's two ends may be from the true ones."""


class Outcome(NamedTuple):
    """`rank` is the truth's among the alternatives, 0 if absent. `segments` is (matched, read, true), if known."""

    truth: str
    text: str
    confidence: float
    rank: int
    writer: str
    is_line: bool
    segments: tuple[int, int, int] | None

    @property
    def right(self) -> bool:
        return self.truth == self.text

    @property
    def edits(self) -> int:
        return Levenshtein.distance(self.truth, self.text)

    @property
    def word_edits(self) -> int:
        return Levenshtein.distance(split_words(self.truth), split_words(self.text))

    @property
    def true_words(self) -> int:
        return len(split_words(self.truth))


def outcome(sample: Sample, prediction: Prediction, vertical: bool = False) -> Outcome:
    texts = [alternative.text for alternative in prediction.alternatives]
    segments = None
    if sample.boxes and prediction.characters is not None:
        boxes = np.array([character.box for character in prediction.characters if character.text != " "]).reshape(-1, 4)
        segments = matching_segments(boxes, sample.boxes(), vertical), len(boxes), len(sample.boxes())
    rank = texts.index(sample.text) + 1 if sample.text in texts else 0
    is_line = prediction.characters is not None
    return Outcome(sample.text, prediction.text, prediction.confidence, rank, sample.writer, is_line, segments)


def along_line(boxes: np.ndarray, truth: np.ndarray, vertical: bool) -> tuple[np.ndarray, np.ndarray]:
    """Both sets of boxes [count, 4] as (start, end) along the line, in heights of the tallest true character."""
    axis = int(vertical)
    height = (truth[:, 3 - axis] - truth[:, 1 - axis]).max()
    return boxes[:, axis::2] / height, truth[:, axis::2] / height


def matching_segments(boxes: np.ndarray, truth: np.ndarray, vertical: bool) -> int:
    read, true = along_line(boxes, truth, vertical)
    close = np.abs(read[:, None] - true[None]).max(2) <= EDGE_TOLERANCE
    return int(min(close.any(0).sum(), close.any(1).sum()))


def calibration_error(confidences: np.ndarray, right: np.ndarray, bins: int = 10) -> float:
    """The mean gap between confidence and accuracy over bins of equal width."""
    return float(
        np.abs(np.bincount((confidences * bins).astype(int).clip(0, bins - 1), confidences - right)).sum() / len(right)
    )


def rejection_curve(confidences: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Element n is the error among the samples left when the n least sure are rejected."""
    wrong = ~right[np.argsort(-confidences, kind="stable")]
    return (wrong.cumsum() / np.arange(1, len(wrong) + 1))[::-1]


def lowest_threshold(confidences: np.ndarray, right: np.ndarray, allowed: float) -> float | None:
    """The lowest confidence, to four decimals, from which at most the share `allowed` is wrong; None if none is."""
    rounded = np.floor(confidences * 1e4) / 1e4
    thresholds, groups = np.unique(rounded, return_inverse=True)
    wrong, counts = (np.bincount(groups, weights)[::-1].cumsum()[::-1] for weights in (~right, None))
    return float(passing[0]) if len(passing := thresholds[wrong <= allowed * counts]) else None


def scores(outcomes: Sequence[Outcome]) -> dict[str, float]:
    right, confidences = np.array([o.right for o in outcomes]), np.array([o.confidence for o in outcomes])
    ranks, length = np.array([o.rank for o in outcomes]), sum(len(o.truth) for o in outcomes)
    result = {
        "accuracy": right.mean(),
        "cer": sum(o.edits for o in outcomes) / length,
        **{f"top{n}": ((ranks > 0) & (ranks <= n)).mean() for n in (2, 3, 10)},
        "calibration_error": calibration_error(confidences, right),
        "error_rejecting_fifth": rejection_curve(confidences, right)[len(right) // 5],
    }
    if any(o.is_line for o in outcomes):
        matches = length - sum(edit.tag != "insert" for o in outcomes for edit in Levenshtein.editops(o.truth, o.text))
        result |= {
            "wer": sum(o.word_edits for o in outcomes) / max(1, sum(o.true_words for o in outcomes)),
            "text_precision": matches / max(1, sum(len(o.text) for o in outcomes)),
            "text_recall": matches / length,
        }
    if segments := [o.segments for o in outcomes if o.segments]:
        matched, read, true = np.sum(segments, axis=0)
        result |= {"segment_precision": matched / max(1, read), "segment_recall": matched / true}
    return {name: float(value) for name, value in result.items()}


def flatten(part: str, by_decoding: dict[str, dict[str, float]]) -> dict[str, float]:
    """The first decoding's scores as `part/score`; if there are several, each one's as `part/decoding/score` too."""
    flat = {f"{part}/{name}": value for name, value in next(iter(by_decoding.values())).items()}
    if len(by_decoding) > 1:
        for decoding, figures in by_decoding.items():
            flat |= {f"{part}/{decoding}/{name}": value for name, value in figures.items()}
    return flat
