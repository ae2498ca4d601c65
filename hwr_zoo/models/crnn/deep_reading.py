"""From bands to readings. A line is read by itself, so its neighbours in a batch cannot change the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch

from hwr_zoo.compat.rival_lines import rival_lines
from hwr_zoo.compiled import thread_map
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.models.crnn.edges import character_edges
from hwr_zoo.models.crnn.feed import MARGIN, stacked
from hwr_zoo.models.crnn.rescoring import Rescorer
from hwr_zoo.models.crnn.views import View, pooled
from hwr_zoo.networks.frozen_encoder import FrozenEncoder
from hwr_zoo.networks.line_encoder import FRAME
from hwr_zoo.ops import ctc
from hwr_zoo.ops.automata import Automaton
from hwr_zoo.ops.cpu import prefix_search
from hwr_zoo.ops.lexicons import best_texts
from hwr_zoo.preprocessing.line_image import LineImage
from hwr_zoo.preprocessing.line_normalisation import network_view
from hwr_zoo.preprocessing.records import LineFeatures

Text = tuple[int, ...]
Grammar = Automaton | Callable[[np.ndarray, int], Automaton]
"""Or what makes one for a line, from each character's merit there and how many of a class to keep."""
_KEPT_OF_A_CLASS, _KEPT_FOR_A_FRAME = 32, 2
VIEWS = ((1.0, 1.0), (1.12, 1.1), (0.9, 1.0))
"""Scale and stretch. The first is the usual one; the others are consulted when it leaves doubt."""
POOLED_VIEWS = ((1.0, 1.0), (0.9, 1.0))
_NAMED_FROM, _VOTING_FROM = -7.0, -4.0
"""Frames with a lower logit of holding a character give every name the same chance, or are not pooled."""
_BEAM = 24
_SURE = 3.0
"""A best text this far ahead of the next, in nats, needs no second look."""
_TOO_LONG = 10.0
_CLEARER = 1.3
_LEGIBLE_SENTENCE, _LEGIBLE_SHARE = 20, 0.68
"""A band with so many legible frames, and such a share, is no caption and was not harmed: no rival is read."""
_PLAIN_SHARE = 0.7
"""Wide characters of which such a share is legible need no second view."""


@dataclass(frozen=True)
class LineSearch:
    """`weight` scales the `mixture`'s log chances, and `bonus` is added for each character. With `wide`
    characters, the views are pooled into one, on which any `second_opinion` is heard."""

    network: FrozenEncoder
    mixture: prefix_search.Mixture
    weight: float
    bonus: float
    spell: Callable[[Text], str]
    wide: bool
    second_opinion: Rescorer | None

    def read_each(
        self, batch: list[LineFeatures], decodings: Sequence[Decoding], grammars: Sequence[Grammar | None]
    ) -> list[list[Reading]]:
        @torch.no_grad()
        def read(features: LineFeatures) -> list[Reading]:
            features, first = (features, self._pooled_view(features)) if self.wide else self._clearest_band(features)
            strip = LineImage(features["image"], features["lift"], features["to_source"])
            views, free = [first], self._free_texts(first)
            totals = sorted(free.values())
            if not self.wide and len(totals) > 1 and totals[-1] - totals[-2] < _SURE:
                views += [self._view(features, *settings) for settings in VIEWS[1:]]
            readings = []
            for decoding, grammar in zip(decodings, grammars):
                if grammar is None:
                    found = [free, *map(self._free_texts, views[1:])]
                    texts = [text for own in found for text in list(own)[: decoding.candidates]]
                else:
                    texts = self._allowed_texts(views[0], grammar, decoding)
                readings.append(self._reading(strip, views, list(dict.fromkeys(texts)), decoding))
            return readings

        return [list(readings) for readings in zip(*thread_map(read, batch))]

    def _clearest_band(self, features: LineFeatures) -> tuple[LineFeatures, View]:
        """The band, or a rival in which clearly more can be read."""
        bands, views = [features, *rival_lines(features)], [self._view(features, *VIEWS[0])]
        if views[0].legible_frames() > max(_LEGIBLE_SENTENCE, _LEGIBLE_SHARE * views[0].written_frames()):
            return features, views[0]
        views += [self._view(band, *VIEWS[0]) for band in bands[1:]]
        best = np.argmax([_CLEARER * views[0].legible_frames(), *(view.legible_frames() for view in views[1:])])
        return bands[best], views[best]

    def _pooled_view(self, features: LineFeatures) -> View:
        views = [self._view(features, *POOLED_VIEWS[0])]
        if views[0].legible_frames() <= _PLAIN_SHARE * views[0].written_frames():
            views += [self._view(features, *settings) for settings in POOLED_VIEWS[1:]]
        view = pooled(views)
        return view if self.second_opinion is None else self.second_opinion.revised(view, features, self.spell)

    def _view(self, features: LineFeatures, scale: float, stretch: float) -> View:
        image = network_view(features["image"], scale, stretch)
        bands = torch.from_numpy(stacked([image])).to(self.network.device) / 255
        presence, embeddings = self.network(bands, bool(features["vertical"][0]))
        frames = (image.shape[1] + 2 * MARGIN) // FRAME
        named = presence[0, :frames] > (_VOTING_FROM if self.wide else _NAMED_FROM)
        names = self.network.names(embeddings[0, :frames][named]).float().log_softmax(1)
        return View(presence[0, :frames], named, names, image.shape[1])

    def _free_texts(self, view: View) -> dict[Text, float]:
        """Texts and their totals, best first."""
        spelt, totals = prefix_search.search(
            *view.likely_frames(), self.mixture, float(self.weight), float(self.bonus), _BEAM
        )
        texts = dict[Text, float]()
        for index in np.argsort(-totals, kind="stable"):
            text = spelt[index][spelt[index] > 0].tolist()
            while text and self.mixture.kinds[text[-1]] == prefix_search.SPACE:
                text.pop()
            texts.setdefault(tuple(text), totals[index])
        return texts

    @staticmethod
    def _allowed_texts(view: View, grammar: Grammar, decoding: Decoding) -> list[Text]:
        scores = view.scores(range(1, view.names.shape[1] + 1))
        if callable(grammar):
            most = _KEPT_OF_A_CLASS + _KEPT_FOR_A_FRAME * len(view.names)
            grammar = grammar(scores[:, 1:].amax(0).cpu().numpy(), most)
        spans = np.arange(len(scores))[:, None] + (0, 1)
        found = best_texts(spans, scores, grammar, decoding.exact, True, decoding.candidates)
        return [tuple(text) for text, _ in found if text]

    def _prior(self, text: Text) -> float:
        return self.weight * prefix_search.text_score(self.mixture, np.array(text, np.int64)) + self.bonus * len(text)

    def _reading(self, strip: LineImage, views: list[View], texts: list[Text], decoding: Decoding) -> Reading:
        """`texts`, ranked by their mean score over the `views`."""
        if not texts:
            return Reading.nothing()
        used = sorted({symbol for text in texts for symbol in text})
        columns = {symbol: column for column, symbol in enumerate(used, 1)}
        coded = [[columns[symbol] for symbol in text] for text in texts]
        tables = [view.scores(used).cpu() for view in views]
        each = torch.stack([ctc.log_likelihoods(table, coded) for table in tables]).numpy()
        # A text can be too long for the view with the fewest frames.
        likelihoods = np.where(np.isfinite(each), each, each.max(0) - _TOO_LONG).mean(0)
        totals = likelihoods + (0 if decoding.constrained else np.array([self._prior(text) for text in texts]))
        order = np.argsort(-totals, kind="stable")[: decoding.candidates]
        best, clearest, boxes = order[0], each[:, order[0]].argmax(), []
        if texts[best]:
            middles = ctc.align(tables[clearest], coded[best])[1].numpy()
            places = views[clearest].along(middles) * strip.image.shape[1]
            edges = character_edges(strip.image, places, self.spell(texts[best]))
            boxes = [strip.box(*sides) for sides in pairwise(edges)]
        likelihood = float(likelihoods[best])
        spelt = [self.spell(texts[index]) for index in order]
        return Reading(spelt, totals[order], likelihood / max(1, len(texts[best])), boxes, likelihood=likelihood)
