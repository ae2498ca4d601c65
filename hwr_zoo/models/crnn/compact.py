"""The compact reader: direction planes of a cleaned line, and an LSTM. It learns words soonest."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.compiled import thread_map
from hwr_zoo.core.fine_tuning import extended, inherit, validation_stage
from hwr_zoo.core.line_reader import sampled_strips, strip_settings
from hwr_zoo.core.pipeline import Pipeline, step_record
from hwr_zoo.core.stages import GradientStage, Rng, Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.character_edges import character_edges
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.errors import InputError
from hwr_zoo.features.frames import ROWS, line_planes, natural_length, stroke_length
from hwr_zoo.features.planes import DIRECTIONS
from hwr_zoo.features.warps import distorted_strip
from hwr_zoo.models.crnn.compact_network import CompactNetwork
from hwr_zoo.models.crnn.model import CRNN
from hwr_zoo.ops import ctc
from hwr_zoo.ops.lexicons import best_texts
from hwr_zoo.preprocessing.line_image import LineImage
from hwr_zoo.preprocessing.records import LineImageFeatures
from hwr_zoo.preprocessing.steps import Step
from hwr_zoo.samples import Corpus

_WIDTH, _HIDDEN, _DROPOUT = 32, 128, 0.2
_LANGUAGE_WEIGHT, _CHARACTER_BONUS = 0.65, 2.0
_MARGIN = 1
_RATES = (1.0, 0.8, 1.2)
_TOO_LONG = 10.0
_CHARACTERS_A_STEP = 220
"""Enough to steady the gradient; more would only mean fewer updates."""
_CHARACTERS_AN_EPOCH = 20_000
"""A smaller set is repeated, each time distorted anew, so that an epoch is worth its checkpoint."""
_CHARACTERS_TO_LEARN, _CHARACTERS_TO_TUNE = 1_750_000, 100_000
"""How many the network sees in all: about a quarter of an hour's worth on two cores, or a minute's."""


def frames_in(image: np.ndarray, rate: float) -> int:
    return max(2, round(rate * natural_length(image)))


class CompactCRNN(CRNN):
    """`derived` has the `frame_rate`, which gives characters of more strokes more frames."""

    network_name = "compact_network"

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        if self.earlier is not None:
            kept = {name: self.earlier.derived[name] for name in ("size", "upright", "frame_rate")}
            return kept | {"vertical": corpus.vertical, "compact_shape": self.earlier.network.shape}
        settings = strip_settings(corpus)
        lines = [(image, len(text)) for image, text in sampled_strips(corpus, settings)]
        strokes, length = np.median(
            [(stroke_length(image) / count, natural_length(image) / count) for image, count in lines] or [(35, 25)], 0
        )
        return settings | {"frame_rate": float(np.clip(2 + strokes / 18, 3.6, 7) / length)}

    def preprocessing(self) -> Sequence[Step]:
        steps = super().preprocessing()
        return steps if self.earlier is None else [*self.earlier.extractor.steps[:-1], steps[-1]]

    def reading_steps(self) -> Pipeline:
        return super().reading_steps() | Pipeline(network=step_record(self.network_name))

    @property
    def _rate(self) -> float:
        return self.derived["frame_rate"]

    def validate_sample(self, features: LineImageFeatures, text: str) -> str | None:
        frames, needed = frames_in(features["image"], self._rate) + 2 * _MARGIN, ctc.frames_needed(text)
        return f"too narrow: {frames} frames where the text needs {needed}" if frames < needed else None

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        if self.options.second_opinion is not None:
            raise InputError("model.second_opinion is for the deep network, on a script that fills squares")
        characters = {character for example in train for character in example.text}
        return {"alphabet": extended(self.earlier.alphabet if self.earlier else "", characters)}

    def build(self) -> None:
        super().build()
        options = self.options
        width, hidden = self.derived.get("compact_shape", (options.width or _WIDTH, options.hidden or _HIDDEN))
        dropout = _DROPOUT if options.dropout is None else options.dropout
        self.network = CompactNetwork(len(self.alphabet) + 1, width, hidden, dropout)

    @property
    def language_terms(self) -> tuple[float, float]:
        weight, bonus = self.options.language_weight, self.options.character_bonus
        return _LANGUAGE_WEIGHT if weight is None else weight, _CHARACTER_BONUS if bonus is None else bonus

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        if not self.epochs_done:
            if self.earlier is not None:
                inherit(self.network, self.earlier.network)
                inherit(self.calibration, self.earlier.calibration)
            self.fit_language(corpus, train, None if self.earlier is None else self.earlier.grams.numpy())
        # Validated first, so that the earlier weights are kept unless tuning beats them.
        baseline = [validation_stage("starting point")] if self.options.init is not None and val else []
        return [*baseline, self._network_stage(train)]

    def _loss(self, batch: list[Example], rng: Rng) -> Tensor:
        distortion, device = self.options.distortion, self.device

        def planes(job: tuple[np.ndarray, int, Rng]) -> np.ndarray:
            image, least, line_rng = job
            frames = max(least, round(frames_in(image, self._rate) * np.exp(0.1 * distortion * line_rng.normal())))
            return line_planes(distorted_strip(image, line_rng, distortion), frames, _MARGIN)

        texts = [self.encode(example.text) for example in batch]
        jobs = [
            (example.features()["image"], ctc.frames_needed(text), line_rng)
            for example, text, line_rng in zip(batch, texts, rng.spawn(len(batch)))
        ]
        lines = thread_map(planes, jobs)
        # Few distinct widths, because a CPU builds and keeps convolution code for each.
        inputs = np.zeros(
            (len(lines), ROWS, -(-max(line.shape[1] for line in lines) // 16) * 16, DIRECTIONS), np.float32
        )
        for row, line in zip(inputs, lines):
            row[:, : line.shape[1]] = line
        scores = self.network(torch.from_numpy(inputs).to(device))
        loss = ctc.total_loss(scores, [line.shape[1] // 2 for line in lines], texts)
        return loss / sum(map(len, texts))

    def _network_stage(self, train: list[Example]) -> Stage:
        options = self.options
        tuning, characters = options.init is not None, sum(len(example.text) for example in train)
        repeats = 1 if options.epochs else int(np.clip(_CHARACTERS_AN_EPOCH // characters, 1, 10))
        if tuning:
            usual = np.clip(_CHARACTERS_TO_TUNE // (repeats * characters), 3, 8)
        else:
            usual = np.clip(_CHARACTERS_TO_LEARN // characters, 8, 40)
        epochs, lines = options.epochs or int(usual), train * repeats
        largest_batch = min(32, max(2, len(lines) // 8))
        return GradientStage(
            name="network",
            items=lines,
            lengths=np.array([frames_in(example.features()["image"], self._rate) for example in train] * repeats),
            batch_size=int(np.clip(_CHARACTERS_A_STEP * len(train) // characters, 2, largest_batch)),
            epochs=epochs,
            validate_every=max(1, epochs // 3),
            module=self.network,
            loss=self._loss,
            learning_rate=options.learning_rate / (3 if tuning else 1),
            weight_decay=0.0 if tuning else 0.1,
        )

    def read(self, batch: list[LineImageFeatures], decoding: Decoding) -> list[Reading]:
        return self.read_each(batch, [decoding])[0]

    def read_each(self, batch: list[LineImageFeatures], decodings: Sequence[Decoding]) -> list[list[Reading]]:
        """Candidates are found at the usual frame rate, and ranked by their mean score over `_RATES`."""
        lines = [LineImage(**features) for features in batch]

        def views(line: LineImage) -> list[np.ndarray]:
            frames = frames_in(line.image, self._rate)
            return [line_planes(line.image, round(rate * frames), _MARGIN) for rate in _RATES]

        # One by one, as padding would reach the backward LSTM and change the reading.
        outputs = [
            [self.network(torch.from_numpy(planes[None]).to(self.device))[0] for planes in rates]
            for rates in thread_map(views, lines)
        ]
        return [self._read(lines, outputs, decoding) for decoding in decodings]

    def _read(self, lines: list[LineImage], outputs: list[list[Tensor]], decoding: Decoding) -> list[Reading]:
        grammar = self.grammar(decoding)

        def search(scores: Tensor) -> list[tuple[list[int], float]]:
            spans = np.arange(len(scores))[:, None] + (0, 1)
            return best_texts(spans, scores, grammar, decoding.exact, True, decoding.candidates)

        found = thread_map(search, [rates[0] for rates in outputs])
        return [
            self._reading(line, rates, [pair for pair in pairs if pair[0]], decoding.candidates)
            for line, rates, pairs in zip(lines, outputs, found)
        ]

    def _reading(
        self, line: LineImage, views: list[Tensor], found: list[tuple[list[int], float]], count: int
    ) -> Reading:
        """`found` are texts with their totals under the first of `views`, each [frames, symbols]."""
        if not found:
            return Reading.nothing()
        (texts, totals), decode = zip(*found), self.decode
        each = torch.stack([ctc.log_likelihoods(view, texts) for view in views]).cpu().numpy()
        # A text can be too long for the view with the fewest frames.
        each = np.where(np.isfinite(each), each, each[0] - _TOO_LONG)
        totals = np.array(totals) + each.mean(0) - each[0]
        order, scores = np.argsort(-totals, kind="stable")[:count], views[0]
        score, middles = ctc.align(scores, best := texts[order[0]])
        places = (middles.cpu().numpy() + 0.5 - _MARGIN) / (len(scores) - 2 * _MARGIN) * line.image.shape[1]
        boxes = [line.box(*sides) for sides in pairwise(character_edges(line.image, places, decode(best)))]
        fit, likelihood = (score - float(scores.amax(1).sum())) / len(best), float(each[:, order[0]].mean())
        return Reading([decode(texts[index]) for index in order], totals[order], fit, boxes, likelihood=likelihood)
