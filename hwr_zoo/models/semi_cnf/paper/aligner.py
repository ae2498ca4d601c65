"""A small HMM that gives the classifier its first idea of where the characters are."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch
from torch import nn

from hwr_zoo.core.stages import EMStage, Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.networks.character_hmm.baum_welch import BaumWelch
from hwr_zoo.networks.character_hmm.front_end import Histograms
from hwr_zoo.networks.character_hmm.hmms import CharacterHMMs
from hwr_zoo.preprocessing.records import CutFeatures

_DIMENSIONS, _GAUSSIANS = 32, 2


class Aligner(nn.Module):
    def __init__(self, derived: Mapping[str, Any]) -> None:
        super().__init__()
        self._size = derived["size"]
        self.front = Histograms(derived, extended=True, dimensions=_DIMENSIONS)
        self.hmms = CharacterHMMs(derived["states"], _DIMENSIONS, skips=True)
        # Released checkpoints hold this empty table of contexts, and must open whole.
        self.hmms.register_buffer("neighbours", torch.full((2, len(derived["states"]) + 1, 1), -1))

    def stages(self, lines: list[Example], encode: Callable[[str], list[int]]) -> list[Stage]:
        training = BaumWelch(self.hmms, self.front, lines, [encode(line.text) for line in lines])
        passes = [*training.flat_start(), *training.discriminant_start(), training.discriminant(training.one_copy)]
        stages: list[Stage] = [EMStage(**arguments) for arguments in passes + training.mixtures(_GAUSSIANS)]
        for stage in stages:
            stage.name = f"aligner: {stage.name}"
        return stages

    def spans(self, lines: list[CutFeatures], texts: list[list[int]]) -> list[np.ndarray]:
        """Each character's start and end [characters, 2], in sizes of the writing."""
        spans = self.hmms.spans(self.front(self.front.raw([line["image"] for line in lines])), texts)
        return [shares * line["image"].shape[1] / self._size for shares, line in zip(spans, lines)]
