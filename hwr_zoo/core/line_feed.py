"""Training lines for the line encoder: real ones augmented anew and synthetic ones written anew, grouped by length."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import cast

import cv2
import numpy as np
from numpy.random import Generator

from hwr_zoo.data.cache import Example
from hwr_zoo.features.warps import distorted_strip
from hwr_zoo.networks.line_batches import FRAME, MARGIN, TrainingLine, padded_width
from hwr_zoo.ops.ctc import frames_needed
from hwr_zoo.preprocessing.line_normalisation import FINER, ROWS, STORED_ROWS, LineNormaliser, network_view
from hwr_zoo.preprocessing.records import LineFeatures
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.augmentation.clutter import cluttered, pen_darkness
from hwr_zoo.synthesis.augmentation.form_lines import add_form_lines
from hwr_zoo.synthesis.endless import EndlessCorpus, WrittenLine

_POOLED_BATCHES = 40
"""The more lines are sorted by length together, the less padding a batch has."""
_NO_MARKS = np.zeros((0, 2), int)
_BLURRED_SHARE = 0.25
_FRAMED_SHARE, _FRAMED_SCALES = 0.15, (0.6, 1.0)
"""Of a recipe's real lines. Normalisation takes some form lines for writing, and so leaves the writing too small."""


class LineFeed:
    """Endless batches of about `columns` pixels of line each."""

    def __init__(
        self,
        corpus: Corpus,
        lines: list[Example],
        normaliser: LineNormaliser,
        encode: Callable[[str], list[int]],
        columns: int,
        distortion: float,
    ) -> None:
        self._recipe = corpus if isinstance(corpus, EndlessCorpus) else None
        self._normaliser = replace(normaliser, direction="horizontal", keeps_rows=False)
        self._lines, self._encode = lines, encode
        self._columns, self._distortion = columns, distortion

    def batches(self, rng: Generator) -> Iterator[list[TrainingLine]]:
        real, pool = self._real_lines(rng), _POOLED_BATCHES * self._columns
        written, downwards = (self._recipe.written_share, self._recipe.vertical_share) if self._recipe else (0, 0)
        while True:
            lines = _taken(real, pool * (1 - written))
            for vertical, share in ((False, 1 - downwards), (True, downwards)):
                lines += _taken(self._written_lines(rng, vertical), pool * written * share)
            groups = [
                group
                for vertical in (False, True)
                for group in self._grouped([line for line in lines if line.vertical == vertical])
            ]
            yield from (groups[index] for index in rng.permutation(len(groups)))

    def _grouped(self, lines: list[TrainingLine]) -> Iterator[list[TrainingLine]]:
        lines.sort(key=lambda line: -line.image.shape[1])
        while lines:
            count = max(1, round(self._columns / padded_width(lines[0].image.shape[1])))
            # A last few short lines would make a noisy step.
            count = len(lines) if len(lines) < 1.3 * count else count
            yield lines[:count]
            lines = lines[count:]

    def _real_lines(self, rng: Generator) -> Iterator[TrainingLine]:
        previous = None
        while True:
            for index in rng.permutation(len(self._lines)):
                features, symbols = self._lines[index].features(), self._encode(self._lines[index].text)
                image = distorted_strip(features["image"], rng, self._distortion)
                framed = self._recipe is not None and rng.random() < _FRAMED_SHARE * self._distortion
                image = self._framed(image, rng) if framed else self._degraded(image, previous, rng)
                least = FRAME * frames_needed(symbols) * FINER / image.shape[1]
                stretch = max(least, np.exp(0.08 * self._distortion * rng.normal()))
                # A recipe's real lines are known to be handwritten; a user's may be anything.
                printed = np.zeros(len(symbols), bool) if self._recipe else None
                view = network_view(image, 1.0, stretch)
                yield TrainingLine(view, symbols, _NO_MARKS, bool(features["vertical"][0]), printed)
                previous = features["image"]

    def _framed(self, image: np.ndarray, rng: Generator) -> np.ndarray:
        """Smaller and off centre, among form lines."""
        scale = rng.uniform(*_FRAMED_SCALES)
        small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        room = STORED_ROWS - len(small)
        top, (left, right) = round(room * rng.uniform(0.25, 0.75)), rng.integers(2, (STORED_ROWS // 4, STORED_ROWS))
        ink = np.pad(small, ((top, room - top), (left, right))) * np.float32(pen_darkness(rng) / 255)
        middle, reach = top + len(small) / 2, 0.6 * FINER * self._normaliser.size * scale
        add_form_lines(ink, (left, middle - reach, left + small.shape[1], middle + reach), rng)
        return (ink * (255 * rng.uniform(1, 1.3) / max(float(ink.max()), 1e-3))).clip(0, 255).astype(np.uint8)

    def _degraded(self, image: np.ndarray, other: np.ndarray | None, rng: Generator) -> np.ndarray:
        """With another pen's darkness and focus, and at times form lines or pieces of the `other` line."""
        ink, reach = image * np.float32(1 / 255), 0.6 * FINER * self._normaliser.size
        box = 0, STORED_ROWS / 2 - reach, ink.shape[1], STORED_ROWS / 2 + reach
        ink = cluttered(ink, box, rng, None if other is None else other * np.float32(1 / 255), self._distortion)
        if rng.random() < _BLURRED_SHARE * self._distortion:
            ink = cv2.GaussianBlur(ink, (0, 0), rng.uniform(0.5, 1.0)) * 1.25
        cut = 0.25 * self._distortion * rng.random() ** 2
        return ((ink - cut) * (255 * np.exp(0.2 * self._distortion * rng.normal() + cut))).clip(0, 255).astype(np.uint8)

    def _written_lines(self, rng: Generator, vertical: bool) -> Iterator[TrainingLine]:
        assert self._recipe is not None and self._recipe.write is not None
        while True:
            written = self._recipe.write(rng, vertical)
            if not (features := cast(LineFeatures, self._normaliser(written.picture))):
                continue
            image = network_view(features["image"], *np.exp(0.05 * rng.normal(size=2)))
            symbols, marks = self._encode(written.text), self._marks(written, features, image.shape[1])
            if marks is not None and FRAME * frames_needed(symbols) <= image.shape[1]:
                printed = np.zeros(len(symbols), bool) if written.printed is None else written.printed
                yield TrainingLine(image, symbols, marks, vertical, printed)

    def _marks(self, written: WrittenLine, features: LineFeatures, columns: int) -> np.ndarray | None:
        """The frames and symbols [count, 2] of characters with known places; None if normalising has lost them."""
        if not (known := np.isfinite(written.middles).all(-1)).any() or not written.middles.size:
            return _NO_MARKS
        (x, y), (along, _, left), (_, down, top) = written.middles[known].T, *features["to_source"][:2]
        places = (x - left) / along / features["image"].shape[1]
        if not ((places > 0) & (places < 1)).all():
            return None
        lift = features["lift"][(places * len(features["lift"])).astype(int)]
        if np.median(np.abs((y - top) / down - lift - STORED_ROWS / 2)) > 0.25 * ROWS:
            return None
        symbols = np.array(self._encode(written.text.replace(" ", "")))[known]
        return np.column_stack([(MARGIN + places * columns) / FRAME, symbols]).astype(int)


def _taken(lines: Iterator[TrainingLine], columns: float) -> list[TrainingLine]:
    taken = []
    while columns > 0:
        taken.append(next(lines))
        columns -= padded_width(taken[-1].image.shape[1])
    return taken
