"""The line encoder's search in format 2, with test-time augmentation, rival crops and rescoring."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_zoo.compat.pooled_views import legible_frames, pooled, written_frames
from hwr_zoo.compat.rescoring import Rescorer
from hwr_zoo.decoding.frame_scores import FrameScores
from hwr_zoo.decoding.frame_search import CLASSIFIED_FROM, FrameSearch, Grammar
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.decoding.text_scores import CTCScores, MeanScores
from hwr_zoo.networks.line_batches import frame_count, stacked
from hwr_zoo.preprocessing.line_image import LineImage
from hwr_zoo.preprocessing.line_normalisation import network_view
from hwr_zoo.preprocessing.records import LineFeatures
from hwr_zoo.preprocessing.rows import other_crops

_VIEWS = ((1.0, 1.0), (1.12, 1.1), (0.9, 1.0))
"""Scale and stretch. The first is the usual one; the others are consulted when it leaves doubt."""
_POOLED_VIEWS = ((1.0, 1.0), (0.9, 1.0))
_VOTING_FROM = -4.0
"""Frames with a lower non-blank logit are not pooled."""
_SURE = 3.0
"""A best text this far ahead of the next, in nats, needs no other view."""
_CLEARER = 1.3
_LEGIBLE_SENTENCE, _LEGIBLE_SHARE = 20, 0.68
"""A line with so many legible frames, and such a share, is no caption and was not harmed: no rival is read."""
_PLAIN_SHARE = 0.7
"""Wide characters of which such a share is legible need no second view."""


@dataclass(frozen=True, kw_only=True)
class AugmentedSearch(FrameSearch):
    """With `wide` characters, the views are pooled into one, which any `rescorer` revises."""

    wide: bool
    rescorer: Rescorer | None

    def read(
        self, features: LineFeatures, decodings: Sequence[Decoding], grammars: Sequence[Grammar | None]
    ) -> list[Reading]:
        features, first = (features, self._pooled_view(features)) if self.wide else self._clearest_crop(features)
        image = LineImage(features["image"], features["lift"], features["to_source"])
        views, free = [first], self.free_texts(first)
        totals = sorted(free.values())
        if not self.wide and len(totals) > 1 and totals[-1] - totals[-2] < _SURE:
            views += [self._view(features, *settings) for settings in _VIEWS[1:]]
        scores, readings = MeanScores([*map(CTCScores, views)]), []
        for decoding, grammar in zip(decodings, grammars):
            if grammar is None:
                found = [free, *map(self.free_texts, views[1:])]
                texts = [text for ranked in found for text in list(ranked)[: decoding.candidates]]
            else:
                texts = self.allowed_texts(first, grammar, decoding)
            readings.append(self.reading(image, scores, list(dict.fromkeys(texts)), decoding))
        return readings

    def _clearest_crop(self, features: LineFeatures) -> tuple[LineFeatures, FrameScores]:
        """The line, or a rival in which clearly more can be read."""
        crops, views = [features, *other_crops(features)], [self._view(features, *_VIEWS[0])]
        if legible_frames(views[0]) > max(_LEGIBLE_SENTENCE, _LEGIBLE_SHARE * written_frames(views[0])):
            return features, views[0]
        views += [self._view(crop, *_VIEWS[0]) for crop in crops[1:]]
        best = np.argmax([_CLEARER * legible_frames(views[0]), *map(legible_frames, views[1:])])
        return crops[best], views[best]

    def _pooled_view(self, features: LineFeatures) -> FrameScores:
        views = [self._view(features, *_POOLED_VIEWS[0])]
        if legible_frames(views[0]) <= _PLAIN_SHARE * written_frames(views[0]):
            views += [self._view(features, *settings) for settings in _POOLED_VIEWS[1:]]
        view = pooled(views)
        return view if self.rescorer is None else self.rescorer.revised(view, features, self.spell)

    def _view(self, features: LineFeatures, scale: float, stretch: float) -> FrameScores:
        image = network_view(features["image"], scale, stretch)
        frames = self.encoder(stacked([image], self.encoder.device), bool(features["vertical"][0]))
        non_blank, embeddings = (tensor[0, : frame_count(image)] for tensor in frames[:2])
        classified = non_blank > (_VOTING_FROM if self.wide else CLASSIFIED_FROM)
        classes = self.encoder.names(embeddings[classified]).float().log_softmax(1)
        return FrameScores(non_blank, classified, classes, image.shape[1])
