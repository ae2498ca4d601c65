"""A small HMM that gives the classifier its first idea of where the characters are."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from torch import nn

from hwr_zoo.core.stages import Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.models.context_hmm.characters import CharacterHMMs
from hwr_zoo.models.context_hmm.front_end import FrontEnd
from hwr_zoo.models.context_hmm.options import Options
from hwr_zoo.models.context_hmm.training import BaumWelch
from hwr_zoo.preprocessing.records import CutFeatures

_OPTIONS = Options(contexts="cim", gaussians=2, copies=0, projection="lda", dimensions=32)


class Aligner(nn.Module):
    def __init__(self, derived: Mapping[str, Any]) -> None:
        super().__init__()
        self._size = derived["size"]
        self.front = FrontEnd(derived, _OPTIONS)
        self.hmms = CharacterHMMs(derived["states"], _OPTIONS.dimensions, True)

    def stages(self, lines: list[Example], encode: Callable[[str], list[int]]) -> list[Stage]:
        training = BaumWelch(self.hmms, self.front, lines, [encode(line.text) for line in lines], _OPTIONS)
        stages = [stage for group in training.stages() for stage in group]
        for stage in stages:
            stage.name = f"aligner: {stage.name}"
        return stages

    def spans(self, lines: list[CutFeatures], texts: list[list[int]]) -> list[np.ndarray]:
        """Each character's start and end [characters, 2], in sizes of the writing."""
        shares = self.hmms.spans(self.front(self.front.raw([line["image"] for line in lines])), texts)
        return [own * line["image"].shape[1] / self._size for own, line in zip(shares, lines)]
