"""Batches for the deep network: real lines distorted anew and synthetic ones written anew, grouped by length."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, cast

import cv2
import numpy as np

from hwr_zoo.core.stages import Rng
from hwr_zoo.data.cache import Example
from hwr_zoo.features.warps import distorted_strip
from hwr_zoo.networks.line_encoder import FRAME
from hwr_zoo.ops.ctc import frames_needed
from hwr_zoo.preprocessing.line_normalisation import FINER, ROWS, STORED_ROWS, LineNormaliser, network_view
from hwr_zoo.preprocessing.records import LineFeatures
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.endless import EndlessCorpus
from hwr_zoo.synthesis.form_lines import add_neighbours, furnish

MARGIN = 8
"""Columns of paper before and after a line."""
_POOLED_BATCHES = 48
"""The more lines are sorted by length together, the less padding a batch has."""
_WIDTHS = np.unique(np.ceil(2 * 1.17 ** np.arange(48)).astype(int) * 32)
"""Few distinct widths, because a CPU builds and keeps convolution code for each."""


class Line(NamedTuple):
    """`image` is uint8 [ROWS, columns]. `marks` [count, 2] are the frames and symbols of characters whose place is
    known."""

    image: np.ndarray
    symbols: list[int]
    marks: np.ndarray
    vertical: bool


def padded_width(columns: int) -> int:
    return int(_WIDTHS[_WIDTHS.searchsorted(columns + 2 * MARGIN)])


def stacked(images: list[np.ndarray]) -> np.ndarray:
    """[lines, ROWS, columns], each line after its margin."""
    batch = np.zeros((len(images), ROWS, padded_width(max(image.shape[1] for image in images))), np.uint8)
    for row, image in zip(batch, images):
        row[:, MARGIN : MARGIN + image.shape[1]] = image
    return batch


class Feed:
    """Endless batches of about `columns` pixels of line each."""

    def __init__(
        self,
        corpus: Corpus,
        lines: list[Example],
        finder: LineNormaliser,
        encode: Callable[[str], list[int]],
        columns: int,
        distortion: float,
    ) -> None:
        self._corpus = corpus if isinstance(corpus, EndlessCorpus) else None
        # Written lines keep their furniture, so that the network can pass over what escapes erasing.
        self._finder = replace(finder, direction="horizontal")
        self._lines, self._encode = lines, encode
        self._columns, self._distortion = columns, distortion

    def batches(self, rng: Rng) -> Iterator[list[Line]]:
        real, pool = self._real_lines(rng), _POOLED_BATCHES * self._columns
        written, downwards = (self._corpus.written_share, self._corpus.vertical_share) if self._corpus else (0, 0)
        while True:
            lines = _taken(real, pool * (1 - written))
            for vertical, share in ((False, 1 - downwards), (True, downwards)):
                lines += _taken(self._written_lines(rng, vertical), pool * written * share)
            groups = [
                group for way in (False, True) for group in self._grouped([x for x in lines if x.vertical == way])
            ]
            yield from (groups[index] for index in rng.permutation(len(groups)))

    def _grouped(self, lines: list[Line]) -> Iterator[list[Line]]:
        lines.sort(key=lambda line: -line.image.shape[1])
        while lines:
            count = max(1, round(self._columns / padded_width(lines[0].image.shape[1])))
            # A last few short lines would make a noisy step.
            count = len(lines) if len(lines) < 1.3 * count else count
            yield lines[:count]
            lines = lines[count:]

    def _real_lines(self, rng: Rng) -> Iterator[Line]:
        other = None
        while True:
            for index in rng.permutation(len(self._lines)):
                features, symbols = self._lines[index].features(), self._encode(self._lines[index].text)
                image = self._spoilt(distorted_strip(features["image"], rng, self._distortion), other, rng)
                least = FRAME * frames_needed(symbols) * FINER / image.shape[1]
                stretch = max(least, np.exp(0.08 * self._distortion * rng.normal()))
                yield Line(network_view(image, 1.0, stretch), symbols, np.zeros((0, 2), int), features["vertical"][0])
                other = features["image"]

    def _spoilt(self, image: np.ndarray, other: np.ndarray | None, rng: Rng) -> np.ndarray:
        """With another pen's darkness and focus, and at times ruling or pieces of the `other` line."""
        ink, reach = image * np.float32(1 / 255), 0.6 * FINER * self._finder.size
        box = 0, STORED_ROWS / 2 - reach, ink.shape[1], STORED_ROWS / 2 + reach
        neighbours, furniture, blur = rng.random(3) < np.multiply((0.15, 0.15, 0.25), self._distortion)
        if neighbours and other is not None:
            add_neighbours(ink, other * np.float32(1 / 255), box, rng)
        if furniture:
            furnish(ink, box, rng)
        if blur:
            ink = cv2.GaussianBlur(ink, (0, 0), rng.uniform(0.5, 1.0)) * 1.25
        cut = 0.25 * self._distortion * rng.random() ** 2
        return ((ink - cut) * (255 * np.exp(0.2 * self._distortion * rng.normal() + cut))).clip(0, 255).astype(np.uint8)

    def _written_lines(self, rng: Rng, vertical: bool) -> Iterator[Line]:
        assert self._corpus is not None and self._corpus.write is not None
        while True:
            picture, text, middles, *_ = self._corpus.write(rng, vertical)
            if not (band := self._finder(picture)):
                continue
            image, symbols = network_view(band["image"], *np.exp(0.05 * rng.normal(size=2))), self._encode(text)
            along, _, start = band["to_source"][0]
            places = (middles[:, 0] - start) / along / band["image"].shape[1]
            if FRAME * frames_needed(symbols) <= image.shape[1] and _holds(
                cast(LineFeatures, band), places, middles[:, 1]
            ):
                frames = ((MARGIN + places * image.shape[1]) / FRAME).astype(int)
                marks = np.column_stack([frames, self._encode(text.replace(" ", ""))]).astype(int)
                yield Line(image, symbols, marks, vertical)


def _holds(band: LineFeatures, places: np.ndarray, rows: np.ndarray) -> bool:
    """Whether the band has the characters whose middles are at `places`, from 0 to 1, and the picture's `rows`."""
    if not ((places > 0) & (places < 1)).all():
        return False
    _, down, top = band["to_source"][1]
    off_centre = (rows - top) / down - band["lift"][(places * len(band["lift"])).astype(int)] - STORED_ROWS / 2
    return not len(rows) or np.median(np.abs(off_centre)) < 0.25 * ROWS


def _taken(lines: Iterator[Line], columns: float) -> list[Line]:
    taken = []
    while columns > 0:
        taken.append(next(lines))
        columns -= padded_width(taken[-1].image.shape[1])
    return taken
