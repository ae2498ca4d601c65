"""The CTC reader's LightningModule."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.compiled import thread_map
from hwr_zoo.core.decoding import Decoding, Reading
from hwr_zoo.core.fine_tuning import earlier_model, extended, inherit
from hwr_zoo.core.line_reader import LineReader, sampled_strips, strip_settings
from hwr_zoo.core.stages import GradientStage, Rng, Stage
from hwr_zoo.data.cache import Example, Features
from hwr_zoo.data.samples import Corpus
from hwr_zoo.features.frames import ROWS, line_planes, natural_length, stroke_length
from hwr_zoo.features.planes import DIRECTIONS
from hwr_zoo.features.strips import Strip
from hwr_zoo.features.warps import distorted_strip
from hwr_zoo.models.crnn.edges import character_edges
from hwr_zoo.models.crnn.network import Network
from hwr_zoo.models.crnn.options import Options
from hwr_zoo.ops import ctc
from hwr_zoo.ops.cpu.segment_search import search_with_retries

_MARGIN = 1
_RATES = (1.0, 0.8, 1.2)
_TOO_LONG = 10.0


class CRNN(LineReader):
    name = "crnn"
    options_type = Options
    options: Options

    @cached_property
    def _earlier(self) -> "CRNN | None":
        """The model being fine-tuned. Only training asks for it."""
        return earlier_model(self, "width", "hidden")

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        if self._earlier is not None:
            kept = {name: self._earlier.derived[name] for name in ("size", "upright", "frame_rate")}
            return kept | {"vertical": corpus.vertical}
        settings = strip_settings(corpus)
        lines = [(image, len(text)) for image, text in sampled_strips(corpus, settings)]
        strokes, length = np.median(
            [(stroke_length(image) / count, natural_length(image) / count) for image, count in lines] or [(35, 25)], 0
        )
        return settings | {"frame_rate": float(np.clip(2 + strokes / 18, 3.6, 7) / length)}

    def _frames(self, image: np.ndarray) -> int:
        return max(2, round(self.derived["frame_rate"] * natural_length(image)))

    def objection(self, features: Features, text: str) -> str | None:
        frames, needed = (
            self._frames(features["image"]) + 2 * _MARGIN,
            len(text) + sum(a == b for a, b in zip(text, text[1:])),
        )
        return f"too narrow: {frames} frames where the text needs {needed}" if frames < needed else None

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        characters = {character for example in train for character in example.text}
        return {"alphabet": extended("" if self._earlier is None else self._earlier.alphabet, characters)}

    def build(self) -> None:
        super().build()
        self.network = Network(len(self.alphabet) + 1, self.options)

    def _loss(self, batch: list[Example], rng: Rng) -> Tensor:
        def planes(job: tuple[np.ndarray, int, Rng]) -> np.ndarray:
            image, least, own = job
            frames = max(least, round(self._frames(image) * np.exp(0.1 * self.options.distortion * own.normal())))
            return line_planes(distorted_strip(image, own, self.options.distortion), frames, _MARGIN)

        texts = [self.encode(example.text) for example in batch]
        jobs = [
            (example.features()["image"], len(text) + int((np.diff(text) == 0).sum()), own)
            for example, text, own in zip(batch, texts, rng.spawn(len(batch)))
        ]
        lines = thread_map(planes, jobs)
        # Few distinct widths, because a CPU builds and keeps convolution code for each.
        inputs = np.zeros(
            (len(lines), ROWS, -(-max(line.shape[1] for line in lines) // 16) * 16, DIRECTIONS), np.float32
        )
        for row, line in zip(inputs, lines):
            row[:, : line.shape[1]] = line
        scores = self.network(torch.from_numpy(inputs).to(self.device)).transpose(0, 1)
        targets = torch.tensor([symbol for text in texts for symbol in text], device=self.device)
        lengths = tuple(line.shape[1] // 2 for line in lines), tuple(map(len, texts))
        return nn.functional.ctc_loss(scores, targets, *lengths, reduction="sum") / len(targets)  # type: ignore[arg-type]

    def _initialise(self) -> np.ndarray | None:
        """Take any earlier model's weights, and give its n-gram counts."""
        if self._earlier is None:
            return None
        inherit(self.network, self._earlier.network)
        inherit(self.calibration, self._earlier.calibration)
        return self._earlier.grams.numpy()

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        if not self.epochs_done:
            self.fit_language(corpus, train, self._initialise())
        tuning = self.options.init is not None
        characters = sum(len(example.text) for example in train)
        # A small set is repeated, each time distorted anew, so that an epoch is worth its checkpoint.
        repeats = 1 if self.options.epochs else int(np.clip(20_000 // characters, 1, 10))
        usual = np.clip(100_000 // (repeats * characters), 3, 8) if tuning else np.clip(1_750_000 // characters, 8, 40)
        epochs, lines = self.options.epochs or int(usual), train * repeats
        return [
            GradientStage(
                name="network",
                items=lines,
                lengths=np.array([self._frames(example.features()["image"]) for example in train] * repeats),
                batch_size=int(np.clip(220 * len(train) // characters, 2, min(32, max(2, len(lines) // 8)))),
                epochs=epochs,
                validate_every=max(1, epochs // 3),
                module=self.network,
                loss=self._loss,
                learning_rate=self.options.learning_rate / (3 if tuning else 1),
                weight_decay=0.0 if tuning else 0.1,
            )
        ]

    def read(self, batch: list[Features], decoding: Decoding) -> list[Reading]:
        """Candidates are found at the usual frame rate, and ranked by their mean score over `_RATES`."""
        grammar, strips = self.grammar(decoding), [Strip(**features) for features in batch]

        def views(strip: Strip) -> list[np.ndarray]:
            return [line_planes(strip.image, round(rate * self._frames(strip.image)), _MARGIN) for rate in _RATES]

        def search(scores: np.ndarray) -> list[tuple[list[int], float]]:
            spans = np.arange(len(scores))[:, None] + (0, 1)
            return search_with_retries(spans, scores, grammar, decoding.exact, True, decoding.candidates)

        # One by one, as padding would reach the backward LSTM and change the reading.
        outputs = [
            [self.network(torch.from_numpy(planes[None]).to(self.device))[0] for planes in own]
            for own in thread_map(views, strips)
        ]
        found = thread_map(search, [own[0].cpu().numpy() for own in outputs])
        return [
            self._reading(strip, own, [pair for pair in pairs if pair[0]], decoding.candidates)
            for strip, own, pairs in zip(strips, outputs, found)
        ]

    def _reading(self, strip: Strip, views: list[Tensor], found: list[tuple[list[int], float]], count: int) -> Reading:
        """`found` are texts with their totals under the first of `views`, each [frames, symbols]."""
        if not found:
            return Reading.nothing()
        texts, totals = zip(*found)
        each = torch.stack([ctc.log_likelihoods(view, texts) for view in views]).cpu().numpy()
        # A text can be too long for the view with the fewest frames.
        each = np.where(np.isfinite(each), each, each[0] - _TOO_LONG)
        totals = np.array(totals) + each.mean(0) - each[0]
        order, scores = np.argsort(-totals, kind="stable")[:count], views[0]
        score, middles = ctc.align(scores, best := texts[order[0]])
        places = (middles.cpu().numpy() + 0.5 - _MARGIN) / (len(scores) - 2 * _MARGIN) * strip.image.shape[1]
        boxes = [strip.box(*sides) for sides in pairwise(character_edges(strip.image, places, self.decode(best)))]
        fit = (score - float(scores.amax(1).sum())) / len(best)
        return Reading([self.decode(texts[index]) for index in order], totals[order], fit, boxes)
