"""The exact scores of whole texts, by which the candidates of a search are ranked."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hwr_zoo.decoding.character_edges import character_edges
from hwr_zoo.decoding.frame_scores import FrameScores
from hwr_zoo.ops import ctc

Text = tuple[int, ...]
_TOO_LONG = 10.0
"""What a view with too few frames for a text gives it, in nats under the best view."""


class CTCScores:
    """How likely a line's texts are, and where their characters lie. The search proposes texts from `frames`."""

    def __init__(self, frames: FrameScores) -> None:
        self.frames = frames

    def log_likelihoods(self, texts: Sequence[Text]) -> np.ndarray:
        used, coded = recoded(texts)
        return ctc.log_likelihoods(self.frames.scores(used).cpu(), coded).numpy()

    def aligner(self, text: Text) -> "CTCScores":
        """The scores by which the characters of `text` are placed."""
        return self

    def middles(self, text: Text) -> np.ndarray:
        """Each character's mean frame on the best path."""
        used, (coded,) = recoded([text])
        return ctc.align(self.frames.scores(used).cpu(), coded)[1].numpy()

    def sides(self, text: Text, spelt: str, middles: np.ndarray, image: np.ndarray) -> list[tuple[float, float]]:
        """The columns of `image` between which each character lies."""
        return list(pairwise(character_edges(image, self.frames.along(middles) * image.shape[1], spelt)))


def recoded(texts: Sequence[Text]) -> tuple[list[int], list[list[int]]]:
    """The symbols that `texts` use, and the texts with those counted from 1."""
    used = sorted({symbol for text in texts for symbol in text})
    columns = {symbol: column for column, symbol in enumerate(used, 1)}
    return used, [[columns[symbol] for symbol in text] for text in texts]


class MeanScores(CTCScores):
    """The mean log likelihood over several views of a line."""

    def __init__(self, views: list[CTCScores]) -> None:
        super().__init__(views[0].frames)
        self._views, self._best_view = views, dict[Text, int]()

    def log_likelihoods(self, texts: Sequence[Text]) -> np.ndarray:
        each = np.stack([view.log_likelihoods(texts) for view in self._views])
        self._best_view.update(zip(texts, each.argmax(0).tolist()))
        return np.where(np.isfinite(each), each, each.max(0) - _TOO_LONG).mean(0)

    def aligner(self, text: Text) -> CTCScores:
        """The view that suits `text` best. The text must have been scored."""
        return self._views[self._best_view[text]]
