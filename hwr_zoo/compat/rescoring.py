"""Rescoring: a classifier of isolated characters is asked about each one that the line encoder has placed."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypedDict

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.decoding.character_edges import character_edges
from hwr_zoo.decoding.frame_scores import FrameScores
from hwr_zoo.features.planes import DIRECTIONS, GRID, shape_planes
from hwr_zoo.networks.glyph_cnn import GlyphCNN
from hwr_zoo.preprocessing.records import LineFeatures

_ENCODER_WEIGHT, _OTHER_WEIGHT = 0.9, 0.3
_LOWEST = -12.0
"""No log probability of the classifier's counts as lower, since it may have been given a bad cut."""
_EQUALISE = 0.5


class RescorerConfig(TypedDict):
    """The classifier's width and depth, and the shape class of each character of its `alphabet`."""

    network: list[int]
    alphabet: str
    classes: list[int]


class Rescorer(nn.Module):
    """It reads direction planes of the normalised shape, and so errs elsewhere than a network on pixels does."""

    classes: Tensor

    def __init__(self, config: RescorerConfig, alphabet: str) -> None:
        super().__init__()
        (width, depth), known = config["network"], dict(zip(config["alphabet"], config["classes"]))
        self.network = GlyphCNN(DIRECTIONS, max(config["classes"]) + 1, width, depth, 0.0).requires_grad_(False)
        classes = [-1 if character == " " else known.get(character, -1) for character in alphabet]
        self.register_buffer("classes", torch.tensor(classes), persistent=False)

    def revised(
        self, view: FrameScores, features: LineFeatures, spell: Callable[[tuple[int, ...]], str]
    ) -> FrameScores:
        """The pooled `view`, with its likely characters weighed between the two networks."""
        frames, image = np.flatnonzero(view.classified.cpu().numpy()), features["image"]
        rows = np.flatnonzero(view.non_blank.cpu().numpy()[frames] > 0).tolist()
        if not rows:
            return view
        encoded = view.classes[rows]
        text = spell(tuple((encoded.argmax(1) + 1).tolist()))
        edges = character_edges(image, view.along(frames[rows]) * image.shape[1], text)
        planes = np.zeros((len(rows), GRID, GRID, DIRECTIONS), np.float32)
        for cells, left, right in zip(planes, edges, edges[1:]):
            ink = np.pad(image[:, left:right], 2) * np.float32(1 / 255)
            shape_planes(np.ascontiguousarray(ink.T) if features["vertical"][0] else ink, cells, _EQUALISE)
        logits, _ = self.network(torch.from_numpy(planes).to(encoded.device))
        other = logits.log_softmax(1)[:, self.classes].clamp(min=_LOWEST)
        classes = view.classes.clone()
        classes[rows] = (
            _ENCODER_WEIGHT * encoded + _OTHER_WEIGHT * torch.where(self.classes < 0, encoded, other)
        ).log_softmax(1)
        return replace(view, classes=classes)
