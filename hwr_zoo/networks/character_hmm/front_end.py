"""From normalised line images to the frames that the HMMs see, at a rate that follows from the data."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.compiled import thread_map
from hwr_zoo.data.cache import Example
from hwr_zoo.features.frames import EXTENDED, HISTOGRAMS, frames_of, natural_length, stroke_length

_STATES_A_FRAME = 0.62
_STATES = (4, 40)
"""Two at least for each neighbour's half of a character."""
_FRAMES_A_CHARACTER, _STROKE_A_FRAME, _FRAMES = 6, 7, (10, 22)
"""A character gets a few frames, and one more for so many pixels of stroke: about 11 for a letter."""
_CELLS_A_CHARACTER = 5.5
"""So the window of four cells sees most of a character."""
_LETTER_STROKE, _LETTER_LENGTH = 35, 25
"""A usual letter's measures in pixels, for when there is no line to measure."""
_WIDTH_DAMPING = 0.45
"""Keeps the widths of rare characters near the mean."""


class FrameConfig(TypedDict):
    """Frames to a pixel of natural length, to a cell of the window, and to a character."""

    frame_rate: float
    cell: int
    per_character: float


def frame_settings(lines: Sequence[tuple[np.ndarray, str]], per_character: float | None) -> dict[str, Any]:
    """`Histograms`' rate and cell, from line images and their texts. Characters of more strokes get more frames."""
    strokes = np.median([stroke_length(image) / len(text) for image, text in lines] or [_LETTER_STROKE])
    per_character = per_character or float(np.clip(_FRAMES_A_CHARACTER + strokes / _STROKE_A_FRAME, *_FRAMES))
    length = np.median([natural_length(image) / len(text) for image, text in lines] or [_LETTER_LENGTH])
    cell = max(1, round(per_character / _CELLS_A_CHARACTER))
    return {**FrameConfig(frame_rate=float(per_character / length), cell=cell, per_character=per_character)}


def state_counts(lines: Sequence[Example], alphabet: str, rate: float) -> list[int]:
    """States for each character, in proportion to its width, which a ridge regression finds from the words' lengths."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import lsqr

    columns = {character: column for column, character in enumerate(alphabet)}
    texts = [[columns[character] for character in line.text] for line in lines]
    frames = [frame_count(line.features()["image"], rate) for line in lines]
    lengths = np.array([len(text) for text in texts])
    rows, usual = np.repeat(np.arange(len(texts)), lengths), np.sum(frames) / lengths.sum()
    counts = csr_array((1 / lengths[rows], (rows, np.concatenate(texts))), (len(texts), len(alphabet)))
    widths = usual + lsqr(counts, np.asarray(frames) / lengths - usual, damp=_WIDTH_DAMPING)[0]
    return np.clip(np.round(_STATES_A_FRAME * widths), *_STATES).astype(int).tolist()


class FrontEnd(nn.Module):
    """Images become `raw` frames, and those `features` of `size` values, which `axes` project to `dimensions`.

    Training keeps the raw frames of a front end that `is_costly`.
    """

    mean: Tensor
    axes: Tensor
    is_costly = False

    def __init__(self, size: int, dimensions: int | None) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("axes", torch.eye(size)[:, :dimensions].contiguous())

    def raw(self, images: Sequence[np.ndarray]) -> list[Tensor]:
        raise NotImplementedError

    def features(self, raw: list[Tensor]) -> list[Tensor]:
        return raw

    def forward(self, raw: list[Tensor]) -> list[Tensor]:
        features = self.features(raw)
        projected = torch.addmm(-self.mean @ self.axes, torch.cat(features), self.axes)
        return list(projected.split([len(frames) for frames in features]))


class Histograms(FrontEnd):
    """Local gradient histograms in a sliding window, which `settings` describe as a `FrameConfig`."""

    def __init__(self, settings: Mapping[str, Any], extended: bool, dimensions: int | None) -> None:
        super().__init__(EXTENDED if extended else HISTOGRAMS, dimensions)
        self._rate, self._cell, self._extended = settings["frame_rate"], settings["cell"], extended

    def raw(self, images: Sequence[np.ndarray]) -> list[Tensor]:
        def extract(image: np.ndarray) -> np.ndarray:
            return frames_of(image, frame_count(image, self._rate), self._cell, self._extended)

        arrays = thread_map(extract, images)
        return list(torch.from_numpy(np.concatenate(arrays)).to(self.mean.device).split([*map(len, arrays)]))


def frame_count(image: np.ndarray, rate: float) -> int:
    return max(4, round(rate * natural_length(image)))
