"""From strips to the frames that the HMMs see, at a rate that follows from the data."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.compiled import thread_map
from hwr_zoo.data.cache import Example
from hwr_zoo.features.frames import EXTENDED, HISTOGRAMS, frames_of, natural_length, stroke_length
from hwr_zoo.models.context_hmm.options import Options

_STATES_A_FRAME = 0.62
_STATES = (4, 40)
"""Two at least for each neighbour's half of a character."""
_BOTTLENECK = 64
_FRAMES_A_CHARACTER, _STROKE_A_FRAME, _FRAMES = 6, 7, (10, 22)
"""A character gets a few frames, and one more for so many pixels of stroke: about 11 for a letter."""
_CELLS_A_CHARACTER = 5.5
"""So the window of four cells sees most of a character."""
_LETTER_STROKE, _LETTER_LENGTH = 35, 25
"""A usual letter's measures in pixels, for when there is no line to measure."""
_WIDTH_DAMPING = 0.45
"""Keeps the widths of rare characters near the mean."""


class FrameFacts(TypedDict):
    """Frames to a pixel of natural length, to a cell of the window, and to a character."""

    frame_rate: float
    cell: int
    per_character: float


def frame_settings(lines: Sequence[tuple[np.ndarray, str]], per_character: float | None) -> dict[str, Any]:
    """`FrontEnd`'s rate and cell, from strips and their texts. Characters of more strokes get more frames."""
    strokes = np.median([stroke_length(image) / len(text) for image, text in lines] or [_LETTER_STROKE])
    per_character = per_character or float(np.clip(_FRAMES_A_CHARACTER + strokes / _STROKE_A_FRAME, *_FRAMES))
    length = np.median([natural_length(image) / len(text) for image, text in lines] or [_LETTER_LENGTH])
    cell = max(1, round(per_character / _CELLS_A_CHARACTER))
    return {**FrameFacts(frame_rate=float(per_character / length), cell=cell, per_character=per_character)}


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


class FrameNetwork(nn.Module):
    """A nonlinear discriminant projection: the bottleneck of a small network that names each frame's state."""

    def __init__(self, size: int, states: int) -> None:
        super().__init__()
        self.body = nn.Sequential(
            nn.Linear(size, 320),
            nn.LayerNorm(320),
            nn.ReLU(),
            nn.Linear(320, 256),
            nn.ReLU(),
            nn.Linear(256, _BOTTLENECK),
        )
        self.head = nn.Linear(_BOTTLENECK, states)


class FrontEnd(nn.Module):
    """`axes` project the raw frames or, once they have as many rows as that has outputs, the `network`'s bottleneck."""

    mean: Tensor
    axes: Tensor

    def __init__(self, settings: Mapping[str, Any], options: Options) -> None:
        super().__init__()
        self._rate, self._cell, self._extended = settings["frame_rate"], settings["cell"], options.extended_frames
        size, deep = EXTENDED if self._extended else HISTOGRAMS, options.projection == "network"
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer(
            "axes", torch.eye(size)[:, : min(options.dimensions, _BOTTLENECK if deep else size)].contiguous()
        )
        if deep:
            self.network = FrameNetwork(size, sum(settings["states"]))

    def raw(self, images: Sequence[np.ndarray]) -> list[Tensor]:
        def extract(image: np.ndarray) -> np.ndarray:
            return frames_of(image, frame_count(image, self._rate), self._cell, self._extended)

        return [torch.from_numpy(frames).to(self.mean.device) for frames in thread_map(extract, images)]

    def forward(self, raw: list[Tensor]) -> list[Tensor]:
        features = self.network.body(torch.cat(raw)) if len(self.axes) == _BOTTLENECK else torch.cat(raw)
        return list(torch.addmm(-self.mean @ self.axes, features, self.axes).split([len(own) for own in raw]))


def frame_count(image: np.ndarray, rate: float) -> int:
    return max(4, round(rate * natural_length(image)))
