"""A classifier of isolated characters, asked about each character that the deep network has placed."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypedDict

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.errors import InputError
from hwr_zoo.features.planes import DIRECTIONS, GRID, shape_planes
from hwr_zoo.models.crnn.edges import character_edges
from hwr_zoo.models.crnn.views import View
from hwr_zoo.networks.glyph_cnn import GlyphCNN
from hwr_zoo.preprocessing.records import LineFeatures

_OWN_WEIGHT, _OTHER_WEIGHT = 0.9, 0.3
_LOWEST = -12.0
"""No log chance of the classifier's counts as lower, since it may have been given a bad cut."""
_EQUALISE = 0.5


class RescorerConfig(TypedDict):
    """The classifier's width and depth, and the shape class of each character of its `alphabet`."""

    network: list[int]
    alphabet: str
    classes: list[int]


def classifier_in(checkpoint: str) -> tuple[RescorerConfig, nn.Module]:
    model = load_model(checkpoint)
    if model.name != "semi_cnf" or (facts := model.derived)["context"]:
        raise InputError(f"{checkpoint}: model.second_opinion needs a semi_cnf model that learnt from glyphs")
    own = RescorerConfig(network=facts["network"], alphabet=facts["alphabet"], classes=facts["classes"])
    return own, model.get_submodule("classifier.network")


class Rescorer(nn.Module):
    """It reads direction planes of the normalised shape, and so errs elsewhere than a network on pixels does."""

    classes: Tensor

    def __init__(self, facts: RescorerConfig, alphabet: str) -> None:
        super().__init__()
        (width, depth), known = facts["network"], dict(zip(facts["alphabet"], facts["classes"]))
        self.network = GlyphCNN(DIRECTIONS, max(facts["classes"]) + 1, width, depth, 0.0).requires_grad_(False)
        classes = [-1 if character == " " else known.get(character, -1) for character in alphabet]
        self.register_buffer("classes", torch.tensor(classes), persistent=False)

    def revised(self, view: View, features: LineFeatures, spell: Callable[[tuple[int, ...]], str]) -> View:
        """The pooled `view`, with the names of its likely characters weighed between the two networks."""
        frames, image = np.flatnonzero(view.named.cpu().numpy()), features["image"]
        rows = np.flatnonzero(view.presence.cpu().numpy()[frames] > 0).tolist()
        if not rows:
            return view
        own = view.names[rows]
        text = spell(tuple((own.argmax(1) + 1).tolist()))
        edges = character_edges(image, view.along(frames[rows]) * image.shape[1], text)
        planes = np.zeros((len(rows), GRID, GRID, DIRECTIONS), np.float32)
        for cells, left, right in zip(planes, edges, edges[1:]):
            ink = np.pad(image[:, left:right], 2) * np.float32(1 / 255)
            shape_planes(np.ascontiguousarray(ink.T) if features["vertical"][0] else ink, cells, _EQUALISE)
        logits, _ = self.network(torch.from_numpy(planes).to(own.device))
        other = logits.log_softmax(1)[:, self.classes].clamp(min=_LOWEST)
        names = view.names.clone()
        names[rows] = (_OWN_WEIGHT * own + _OTHER_WEIGHT * torch.where(self.classes < 0, own, other)).log_softmax(1)
        return replace(view, names=names)
