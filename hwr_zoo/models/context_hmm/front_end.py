"""From strips to the frames that the HMMs see, at a rate that follows from the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.compiled import thread_map
from hwr_zoo.data.cache import Example
from hwr_zoo.features.frames import EXTENDED, HISTOGRAMS, frames_of, natural_length, stroke_length

_STATES_A_FRAME = 0.62


def frame_settings(lines: Sequence[tuple[np.ndarray, str]], per_character: float | None) -> dict[str, Any]:
    """`FrontEnd`'s rate and cell, from strips and their texts. Characters of more strokes get more frames."""
    strokes = np.median([stroke_length(image) / len(text) for image, text in lines] or [35])
    per_character = per_character or float(np.clip(6 + strokes / 7, 10, 22))
    length = np.median([natural_length(image) / len(text) for image, text in lines] or [25])
    return {
        "frame_rate": float(per_character / length),
        "cell": max(1, round(per_character / 5.5)),
        "per_character": per_character,
    }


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
    widths = usual + lsqr(counts, np.asarray(frames) / lengths - usual, damp=0.45)[0]
    return np.clip(np.round(_STATES_A_FRAME * widths), 4, 40).astype(int).tolist()


class FrontEnd(nn.Module):
    mean: Tensor
    axes: Tensor

    def __init__(self, settings: dict[str, Any], extended: bool, dimensions: int) -> None:
        super().__init__()
        self._rate, self._cell, self._extended = settings["frame_rate"], settings["cell"], extended
        size = EXTENDED if extended else HISTOGRAMS
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("axes", torch.eye(size)[:, :dimensions].contiguous())

    def raw(self, images: Sequence[np.ndarray]) -> list[Tensor]:
        def extract(image: np.ndarray) -> np.ndarray:
            return frames_of(image, frame_count(image, self._rate), self._cell, self._extended)

        return [torch.from_numpy(frames).to(self.mean.device) for frames in thread_map(extract, images)]

    def forward(self, raw: list[Tensor]) -> list[Tensor]:
        return list(torch.addmm(-self.mean @ self.axes, torch.cat(raw), self.axes).split([len(own) for own in raw]))


def frame_count(image: np.ndarray, rate: float) -> int:
    return max(4, round(rate * natural_length(image)))
