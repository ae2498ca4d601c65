"""A compact convolutional-recurrent reader trained with CTC: the baseline for words and lines."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.compiled import thread_map
from hwr_zoo.data.cache import Example, Features
from hwr_zoo.data.samples import Corpus
from hwr_zoo.features.frames import ROWS, line_planes, natural_length, stroke_length
from hwr_zoo.features.planes import DIRECTIONS
from hwr_zoo.features.strips import Strip
from hwr_zoo.features.warps import distorted_strip
from hwr_zoo.models.decoding import Decoding, Reading
from hwr_zoo.models.line_reader import LineReader, sampled_strips, strip_settings
from hwr_zoo.models.options import Amount, Count, Positive, Share
from hwr_zoo.models.stages import GradientStage, Rng, Stage
from hwr_zoo.ops import ctc
from hwr_zoo.ops.cpu.segment_search import search_with_retries

_MARGIN = 1


@dataclass(frozen=True)
class Options:
    width: Count = 32
    hidden: Count = 128
    dropout: Share = 0.2
    epochs: Count | None = None
    learning_rate: Positive = 0.004
    distortion: Amount = 1.0
    language_weight: Amount = 0.65
    character_bonus: float = 2.0


class Network(nn.Module):
    def __init__(self, symbols: int, options: Options) -> None:
        super().__init__()
        width, layers = options.width, list[nn.Module]()
        for inputs, outputs, kernel, stride in (
            (DIRECTIONS, width, (3, 4), (1, 2)),
            (width, 2 * width, 3, (2, 1)),
            (2 * width, 3 * width, 3, (2, 1)),
        ):
            layers += [
                nn.Conv2d(inputs, outputs, kernel, stride, 1, bias=False),
                nn.BatchNorm2d(outputs),
                nn.ReLU(inplace=True),
            ]
        self.convolutions = nn.Sequential(*layers).to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.columns = nn.Sequential(
            nn.Linear(3 * width * -(-ROWS // 4), options.hidden), nn.LayerNorm(options.hidden), nn.ReLU()
        )
        self.recurrent = nn.LSTM(options.hidden, options.hidden, batch_first=True, bidirectional=True)
        self._kept = 1 - options.dropout
        self.output = nn.Linear(3 * options.hidden, symbols)

    def dropout(self, values: Tensor) -> Tensor:
        """On a CPU, the Bernoulli draws of `nn.Dropout` would take a tenth of a training step."""
        if not self.training:
            return values
        return values * torch.rand_like(values).lt_(self._kept).div_(self._kept or 1)

    def forward(self, planes: Tensor) -> Tensor:
        """[batch, rows, 2 x frames, 8] to log probabilities [batch, frames, symbols]; symbol 0 is the blank."""
        columns = self.dropout(
            self.columns(self.convolutions(planes.permute(0, 3, 1, 2)).permute(0, 3, 2, 1).flatten(2))
        )
        # The way round the LSTM lets the convolutions learn from the first steps on.
        return self.output(torch.cat([columns, self.dropout(self.recurrent(columns)[0])], 2)).log_softmax(2)


class CRNN(LineReader):
    name = "crnn"
    options_type = Options
    options: Options

    def measure(self, corpus: Corpus) -> dict[str, Any]:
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

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        self.fit_language(corpus, train)
        characters = sum(len(example.text) for example in train)
        # A small set is repeated, each time distorted anew, so that an epoch is worth its checkpoint.
        repeats = 1 if self.options.epochs else int(np.clip(20_000 // characters, 1, 10))
        epochs, lines = self.options.epochs or int(np.clip(1_750_000 // characters, 8, 40)), train * repeats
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
                learning_rate=self.options.learning_rate,
                weight_decay=0.1,
            )
        ]

    def read(self, batch: list[Features], decoding: Decoding) -> list[Reading]:
        """Lines go through one by one, as padding would reach the backward LSTM and change their reading."""
        grammar, strips, readings = self.grammar(decoding), [Strip(**features) for features in batch], []
        planes = thread_map(lambda strip: line_planes(strip.image, self._frames(strip.image), _MARGIN), strips)
        outputs = [self.network(torch.from_numpy(own[None]).to(self.device))[0] for own in planes]

        def search(scores: np.ndarray) -> list[tuple[list[int], float]]:
            spans = np.arange(len(scores))[:, None] + (0, 1)
            return search_with_retries(spans, scores, grammar, decoding.exact, True, decoding.candidates)

        for strip, scores, found in zip(strips, outputs, thread_map(search, [own.cpu().numpy() for own in outputs])):
            if not (found := [pair for pair in found if pair[0]]):
                readings.append(Reading.nothing())
                continue
            texts, totals = zip(*found)
            score, middles = ctc.align(scores, texts[0])
            places = (middles.cpu().numpy() + 0.5 - _MARGIN) / (len(scores) - 2 * _MARGIN) * strip.image.shape[1]
            edges = _edges(strip.image, places)
            boxes = [strip.box(left, right) for left, right in zip(edges, edges[1:])]
            fit = (score - float(scores.amax(1).sum())) / len(texts[0])
            readings.append(Reading(list(map(self.decode, texts)), np.array(totals), fit, boxes))
        return readings


def _edges(image: np.ndarray, places: np.ndarray) -> list[int]:
    """CTC only marks a point in each character; the edge between two is the emptiest column near halfway."""
    ink, edges = image.sum(0) / 255, [0]
    for left, right in zip(places, places[1:]):
        columns = np.arange(int(left), int(right) + 1).clip(0, len(ink) - 1)
        edges.append(
            int(columns[(ink[columns] + 12 * ((columns - (left + right) / 2) / (right - left + 1)) ** 2).argmin()])
        )
    return [*edges, len(ink)]
