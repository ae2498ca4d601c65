"""Isolated characters by several discrete HMMs whose log likelihoods are added (Nishimura et al.)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NotRequired

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.core.character_reader import GlyphReader
from hwr_zoo.core.derived import GlyphConfig
from hwr_zoo.core.options import Count, Whole
from hwr_zoo.core.stages import EMStage, ReferenceStage, Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.data.spool import RowStore
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.features import filters
from hwr_zoo.features.planes import direction_planes
from hwr_zoo.ops import hmm, quantisation
from hwr_zoo.preprocessing import glyphs
from hwr_zoo.preprocessing.records import GlyphFeatures
from hwr_zoo.samples import Corpus

_SIDE = 40
_READING, _FIRST_READING = "figure_8", "quadrant"
"""Of the lost figure of the filters: today's, and that of checkpoints which name none."""
_LARGEST_TABLES = 30_000_000
_CODES_A_SAMPLE = 2
"""A tiny set cannot fill more codes than this."""
_WANTED_SAMPLES, _MOST_COPIES = 24_000, 10
"""Augmented copies bring a small set up to this size, as the tables have many cells to fill."""
_CODEBOOK_SAMPLES = 2500
"""Each has many columns, so these give every code a hundred vectors or more."""
_WEIGHING_SAMPLES = (50, 1500)
"""Fewer would fit the stream weights to chance; more would only take longer."""
_SOFTNESS = 0.4
"""The variance of a code's reach, as a share of the mean squared error of quantising."""
_SPILLED_FRAMES, _FLOOR_FRAMES, _FLOOR_SHARE = 10, 0.1, 0.002
"""Each state's counts spill a little onto like codes, and a floor keeps any code possible."""


class DirectionalConfig(GlyphConfig):
    samples: int
    reading: NotRequired[str]


@dataclass(frozen=True)
class Options:
    filters: Literal["edges", "directional", "peripheral", 1, 2, 3, 4] = "edges"
    reading: Literal["figure_8", "quadrant", "centred", "small", "small_centred", "ramp", "wedge"] | None = None
    both_scans: bool = True
    upright: bool = True
    codes: Count = 256
    choices: Count = 3
    states: Count = 12
    epochs: Count = 4
    copies: Whole | None = None
    weigh_streams: bool = True


class DirectionalHMM(GlyphReader[DirectionalConfig]):
    """A stream is one filter in one scan direction. `tables` is [streams, classes, codes, states]."""

    name = "directional_hmm"
    options_type = Options
    options: Options
    codebooks: Tensor
    softness: Tensor
    tables: Tensor
    transitions: Tensor
    stream_weights: Tensor

    def _vectors(self, images: np.ndarray) -> Tensor:
        """[streams, batch, columns, D]."""
        options = self.options
        images = glyphs.upright(images) if options.upright else images
        columns: Callable[[Tensor], Tensor]
        if options.filters == "edges":
            scanned, columns = torch.from_numpy(direction_planes(images)), filters.edge_columns
        else:
            scanned = torch.from_numpy(glyphs.boxed(images, _SIDE))
            columns = partial(filters.filter_columns, filters=self._filter_bank())
        scanned = scanned.to(self.device)
        scans = [columns(scanned), columns(scanned.transpose(1, 2))] if options.both_scans else [columns(scanned)]
        return torch.cat(scans, 1).transpose(0, 1)

    def _filter_bank(self) -> filters.FilterBank:
        chosen, four = self.options.filters, filters.READINGS[self.derived.get("reading", _FIRST_READING)]
        if isinstance(chosen, int):
            return four.only(chosen)
        return filters.PERIPHERAL if chosen == "peripheral" else four

    def build(self) -> None:
        streams, _, columns, size = self._vectors(np.zeros((1, glyphs.SIDE, glyphs.SIDE), np.float32)).shape
        states, classes = min(self.options.states, columns), len(self.classes)
        fillable, storable = self.derived["samples"] * _CODES_A_SAMPLE, _LARGEST_TABLES // (streams * classes * states)
        codes = max(1, min(self.options.codes, fillable, storable))
        self.register_buffer("codebooks", torch.zeros(streams, codes, size))
        self.register_buffer("softness", torch.ones(streams))
        self.register_buffer("tables", torch.full((streams, classes, codes, states), 1 / codes))
        self.register_buffer("transitions", torch.tensor([0.3, 0.65, 0.05]).log().repeat(streams, classes, states, 1))
        self.register_buffer("stream_weights", torch.ones(streams))

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        return {**super().derive(corpus, train), "samples": len(train), "reading": self.options.reading or _READING}

    def _codes(self, images: np.ndarray) -> tuple[Tensor, Tensor]:
        """Codes and their shares, each [streams, batch, columns, choices]."""
        vectors, choices = self._vectors(images), min(self.options.choices, self.codebooks.shape[1])
        codes, shares = quantisation.quantise(vectors.flatten(1, 2), self.codebooks, choices, self.softness)
        return codes.view(*vectors.shape[:3], choices), shares.view(*vectors.shape[:3], choices)

    def _stream_scores(self, batch: list[GlyphFeatures]) -> Tensor:
        """Log likelihoods [batch, classes, streams]."""
        streams = zip(*self._codes(self.images(batch)), self.tables, self.transitions)
        return torch.stack([hmm.discrete_scores(*stream) for stream in streams], 2)

    def read(self, batch: list[GlyphFeatures], decoding: Decoding) -> list[Reading]:
        """Equations 5 and 6."""
        return self.ranked(self._stream_scores(batch) @ self.stream_weights, decoding)

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        usual = min(_WANTED_SAMPLES // len(train), _MOST_COPIES)
        copies = usual if self.options.copies is None else self.options.copies
        count, labels = len(train) * (1 + copies), self.labels(train)
        some = np.random.default_rng(self.seed).permutation(count)[:_CODEBOOK_SAMPLES].tolist()

        def packed_codes(numbers: np.ndarray) -> np.ndarray:
            return torch.stack(self._codes(self.copies(train, numbers))).movedim(2, 0).cpu().numpy()

        columns = RowStore(
            count, lambda numbers: self._vectors(self.copies(train, numbers)).transpose(0, 1).cpu().numpy()
        )
        coded = RowStore(count, packed_codes)

        def k_means(numbers: list[int]) -> dict[str, Tensor]:
            rows = torch.from_numpy(columns[np.array(numbers or [0])])[: len(numbers)].to(self.device)
            return quantisation.k_means_statistics(rows.transpose(0, 1).flatten(1, 2), self.codebooks)

        def baum_welch(numbers: list[int]) -> dict[str, Tensor]:
            codes, shares = torch.from_numpy(coded[np.array(numbers or [0])]).to(self.device).movedim(0, 2)
            sums = self._counts(codes.long(), shares, labels[np.array(numbers or [0]) % len(train)].to(self.device))
            return sums if numbers else {name: torch.zeros_like(value) for name, value in sums.items()}

        def collect(batch: list[Example]) -> list[Tensor]:
            return list(self._stream_scores(self.features_of(batch)).cpu())

        fewest, most = _WEIGHING_SAMPLES
        known = [example for example in val if example.features() and example.text in self.class_numbers][:most]
        stages = [
            ReferenceStage(
                name="first codes",
                items=some,
                batch_size=256,
                collect=lambda numbers: list(columns[np.array(numbers)]),
                fit=self._seed_codebooks,
            ),
            EMStage(
                name="codebooks", items=some, batch_size=64, epochs=5, statistics=k_means, update=self._update_codebooks
            ),
            EMStage(
                name="Baum-Welch",
                items=range(count),
                batch_size=256 + len(self.classes),
                epochs=self.options.epochs,
                statistics=baum_welch,
                update=self._update_hmms,
            ),
        ]
        if self.options.weigh_streams and len(known) >= fewest:
            stages.append(
                ReferenceStage(
                    name="stream weights",
                    items=known,
                    batch_size=256,
                    collect=collect,
                    fit=lambda scores: self._weigh(torch.stack(scores), self.labels(known)),
                )
            )
        return stages

    def _seed_codebooks(self, samples: list[np.ndarray]) -> None:
        rng = np.random.default_rng(self.seed)
        for codebook, vectors in zip(self.codebooks, np.stack(samples, 1)):
            distinct = rng.permutation(np.unique(vectors.reshape(-1, vectors.shape[-1]), axis=0))
            codebook.copy_(torch.from_numpy(np.resize(distinct, codebook.shape)))

    def _update_codebooks(self, sums: dict[str, Tensor], epoch: int) -> float:
        counts, error = sums["counts"][..., None], sums["error"] / sums["counts"].sum(1)
        self.codebooks = torch.where(counts > 0, sums["sums"] / counts.clamp(min=1), self.codebooks).float()
        self.softness = (_SOFTNESS * error).clamp(min=1e-6).float()
        return float(error.mean())

    def _counts(self, codes: Tensor, shares: Tensor, labels: Tensor) -> dict[str, Tensor]:
        """One E-step of every stream and class together."""
        streams, classes, _, states = self.tables.shape
        models = (torch.arange(streams, device=self.device)[:, None] * classes + labels).flatten()
        arguments = codes.flatten(0, 1), shares.flatten(0, 1), self.tables.flatten(0, 1), models
        transitions, lengths = self.transitions.flatten(0, 1), torch.full_like(models, codes.shape[2])
        posterior = hmm.forward_backward(
            hmm.discrete_emissions(*arguments), transitions[models], lengths, torch.full_like(models, states)
        )
        return {
            "emissions": hmm.discrete_counts(*arguments, posterior.occupancy),
            "moves": torch.zeros_like(transitions).index_add_(0, models, posterior.moves),
            "totals": torch.stack([posterior.log_likelihood.sum(), lengths.sum()]),
        }

    def _update_hmms(self, sums: dict[str, Tensor], epoch: int) -> float:
        counts = sums["emissions"].float().view_as(self.tables)
        apart = torch.cdist(self.codebooks, self.codebooks).square()
        kinship, frames = (-apart / (2 * self.softness[:, None, None])).softmax(1), counts.sum(2, keepdim=True)
        spilled = (kinship[:, None] @ counts) / frames.clamp(min=1e-6)
        counts = counts + _SPILLED_FRAMES * spilled + (_FLOOR_FRAMES + _FLOOR_SHARE * frames) / counts.shape[2]
        moves = sums["moves"].float().view_as(self.transitions) + 0.5
        self.tables, self.transitions = counts / counts.sum(2, keepdim=True), (moves / moves.sum(3, keepdim=True)).log()
        return float(-sums["totals"][0] / sums["totals"][1])

    def _weigh(self, scores: Tensor, labels: Tensor) -> None:
        """The weights under which the validation samples' classes are likeliest, kept near one another."""
        scores = scores - scores.amax(1, keepdim=True)
        logs = torch.full((scores.shape[2],), -2.5, requires_grad=True)
        optimizer = torch.optim.LBFGS([logs], max_iter=30, line_search_fn="strong_wolfe")

        def loss() -> Tensor:
            optimizer.zero_grad()
            value = nn.functional.cross_entropy(scores @ logs.exp(), labels, reduction="sum")
            (value := value + 4 * (logs - logs.mean()).square().sum() + 0.1 * logs.mean().square()).backward()
            return value

        optimizer.step(loss)
        self.stream_weights.copy_((logs - logs.mean()).exp())
