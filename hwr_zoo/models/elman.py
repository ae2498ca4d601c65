"""Isolated characters by a coarse classifier and one Elman network per class (Shinozawa)."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.data.cache import Example, Features
from hwr_zoo.data.samples import Corpus
from hwr_zoo.data.spool import RowStore
from hwr_zoo.features import contours
from hwr_zoo.features.planes import direction_planes
from hwr_zoo.models.character_reader import GlyphReader
from hwr_zoo.models.decoding import Decoding, Reading
from hwr_zoo.models.options import Count, Share, Whole
from hwr_zoo.models.stages import EMStage, GradientStage, ReferenceStage, Rng, Stage
from hwr_zoo.ops import elman, projections

_WHITENED = 192
_DRAWS = 8
_NETWORKS_AT_A_TIME = 96
_SAMPLES_A_CLASS = 24


@dataclass(frozen=True)
class Options:
    features: Literal["contour", "gradient"] = "gradient"
    layouts: Literal[1, 2, 3] = 1
    hidden: Count = 32
    coarse: Literal["euclidean", "whitened"] = "whitened"
    candidates: Count = 15
    first_negatives: Share = 0.5
    rounds: Whole = 3
    steps: Count = 60
    copies: Whole | None = None
    fuse: bool = True


class ClassNetworks(nn.Module):
    """Inputs and context each sum to 1, which makes gradients tiny. So the weights are stored divided by the
    layer's size, and each network sees its input less its own class's mean: neither changes what it can compute."""

    parts: Tensor
    steps: Tensor
    centres: Tensor

    def __init__(self, classes: int, kinds: int, layouts: int, hidden: int) -> None:
        super().__init__()
        for name, indices in zip(("parts", "steps"), elman.part_indices(layouts, kinds)):
            self.register_buffer(name, indices, persistent=False)
        self.register_buffer("centres", torch.zeros(classes, 196 * kinds))
        self.inputs = nn.Parameter(0.1 * torch.randn(classes, 128, hidden))
        self.context = nn.Parameter(0.1 * torch.randn(classes, hidden, hidden))
        self.bias, self.offset = nn.Parameter(torch.zeros(classes, 1, hidden)), nn.Parameter(torch.zeros(classes, 1, 1))
        self.output = nn.Parameter(0.5 * torch.randn(classes, hidden, 1))

    def sequences(self, features: Tensor) -> Tensor:
        """[count, features] to [count, steps, 128], each step with a mean of 1."""
        parts = features.gather(1, self.parts.flatten().expand(len(features), -1)).unflatten(1, self.parts.shape)
        scales = 128 / (parts.sum(2)[:, self.steps].sum(2, keepdim=True) + 1e-9)
        return parts.index_select(1, self.steps.flatten()).view(len(features), -1, 128).mul_(scales)

    def networks(self) -> elman.Networks:
        bias = self.bias - self.sequences(self.centres) @ self.inputs
        return elman.Networks(self.inputs, self.context * self.context.shape[1], bias, self.output, self.offset)

    def forward(self, features: Tensor) -> Tensor:
        """Logits [classes, batch, steps] for each network's own `features` [classes, batch, features]."""
        # On a CPU, few enough networks at a time that their inputs stay in its cache.
        size = _NETWORKS_AT_A_TIME if features.is_cpu else len(features)
        groups = zip(features.split(size), *(weights.split(size) for weights in self.networks()))
        return torch.cat(
            [
                elman.run(
                    elman.Networks(*weights), self.sequences(own.flatten(0, 1).float()).unflatten(0, own.shape[:2])
                )
                for own, *weights in groups
            ]
        )

    def scores(self, features: Tensor, candidates: Tensor) -> Tensor:
        """The mean log output [batch, K] over the later steps. Only the `candidates`' [batch, K] networks run."""
        sequences, networks, logits = self.sequences(features), self.networks(), []
        samples = torch.arange(len(features), device=features.device).repeat_interleave(candidates.shape[1])
        for own, chosen in zip(samples.split(512), candidates.flatten().split(512)):
            weights = elman.Networks(*(weights.index_select(0, chosen) for weights in networks))
            logits.append(elman.run(weights, sequences.index_select(0, own)[:, None])[:, 0])
        return nn.functional.logsigmoid(torch.cat(logits)[:, len(self.steps) // 2 :]).mean(1).view_as(candidates)


class Elman(GlyphReader):
    """`negatives` [pairs, 2] lists (network, class). `fusion` weighs the coarse score and the network's."""

    name = "elman"
    options_type = Options
    options: Options
    axes: Tensor
    means: Tensor
    negatives: Tensor
    fusion: Tensor

    def build(self) -> None:
        options, classes = self.options, len(self.classes)
        kinds = 1 if options.features == "contour" else 2
        self.networks = ClassNetworks(classes, kinds, options.layouts, options.hidden)
        self.register_buffer("axes", torch.eye(196 * kinds))
        self.register_buffer("means", torch.zeros(classes, 196 * kinds))
        self.register_buffer("negatives", torch.zeros(0, 2, dtype=torch.long))
        self.register_buffer("fusion", torch.tensor([1.0, 0.0] if options.fuse or not options.rounds else [0.0, 1.0]))

    def _features(self, images: np.ndarray) -> Tensor:
        """[batch, 196] for each kind: contours, or the two sides of the strokes' edges."""
        if self.options.features == "contour":
            return contours.contour_features(torch.from_numpy(contours.normalised(images)).to(self.device)).flatten(1)
        planes = contours.pooled_planes(torch.from_numpy(direction_planes(images)).to(self.device), contours.CELLS)
        return torch.cat([half.flatten(1) for half in planes.chunk(2, 3)], 1)

    def _coarse(self, features: Tensor) -> Tensor:
        """Half the squared distance to each class's mean, negated [batch, classes]."""
        projected = features @ self.axes
        return projected @ self.means.T - 0.5 * (self.means.square().sum(1) + projected.square().sum(1, keepdim=True))

    def _both_scores(self, features: Tensor, allowed: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """The candidates [batch, K], and their coarse and network scores [batch, K, 2]."""
        coarse = self._coarse(features)
        top = (coarse if allowed is None else coarse.masked_fill(~allowed, -torch.inf)).topk(
            min(self.options.candidates, len(self.classes))
        )
        fine = self.networks.scores(features, top.indices) if self.options.rounds else torch.zeros_like(top.values)
        return top.indices, torch.stack([coarse.gather(1, top.indices), fine], 2)

    def read(self, batch: list[Features], decoding: Decoding) -> list[Reading]:
        candidates, scores = self._both_scores(self._features(self.images(batch)), self.grammar(decoding))
        spread = scores.new_full((len(batch), len(self.classes)), -torch.inf).scatter_(
            1, candidates, scores @ self.fusion
        )
        return self.ranked(spread, decoding, scores[:, 0, 0])

    def own_scores(self, examples: list[Example], decoding: Decoding) -> dict[str, float]:
        """The coarse stage alone, and how often the truth is among its candidates."""
        ranks = []
        for start in range(0, len(examples), 512):
            if batch := [
                example
                for example in examples[start : start + 512]
                if example.features() and example.text in self.class_numbers
            ]:
                coarse = self._coarse(self._features(self.images([example.features() for example in batch])))
                ranks += (coarse > coarse.gather(1, self.labels(batch).to(self.device)[:, None])).sum(1).tolist()
        counts = {
            "coarse_accuracy": ranks.count(0),
            "coarse_recall": sum(rank < self.options.candidates for rank in ranks),
        }
        return {name: count / len(examples) for name, count in counts.items()}

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        return _Training(self, train).stages([e for e in val if e.features() and e.text in self.class_numbers])


class _Training:
    def __init__(self, model: Elman, train: list[Example]) -> None:
        self.model, self.options, self.size = model, model.options, len(train)
        self.copies = 1 + (
            int(np.clip(90_000 // len(train), 0, 10)) if model.options.copies is None else model.options.copies
        )
        self.rows = RowStore(
            self.size * self.copies, lambda numbers: model._features(model.copies(train, numbers)).half().cpu().numpy()
        )
        self.labels = model.labels(train).numpy()
        self.by_class, self.counts = np.argsort(self.labels, kind="stable"), np.bincount(self.labels)
        self.firsts = self.counts.cumsum() - self.counts

    def stages(self, val: list[Example]) -> list[Stage]:
        model, options = self.model, self.options
        stages: list[Stage] = [
            EMStage(
                name="class means",
                items=range(self.size * self.copies),
                batch_size=1024,
                statistics=self._scatter,
                update=self._fit_coarse,
            )
        ]
        # The last copies are the hardest, and a fixed number a class is enough to find its rivals.
        probes = self.by_class[
            np.arange(self.size) - self.firsts[self.labels[self.by_class]] < _SAMPLES_A_CLASS
        ] + self.size * (self.copies - 1)
        for number in range(options.rounds if len(model.classes) > 1 else 0):
            stages += [
                ReferenceStage(
                    name=f"negatives {number + 1}",
                    items=probes.tolist(),
                    batch_size=512,
                    collect=partial(self._rivals, number),
                    fit=partial(self._add_negatives, number),
                ),
                GradientStage(
                    name=f"networks {number + 1}",
                    items=range(options.steps * _DRAWS),
                    batch_size=_DRAWS,
                    span=(number / options.rounds, (number + 1) / options.rounds),
                    module=model.networks,
                    loss=self._loss,
                    learning_rate=0.02,
                    weight_decay=0.05,
                ),
            ]
        if options.fuse and options.rounds and val:
            stages.append(
                ReferenceStage(name="fusion", items=val, batch_size=256, collect=self._val_scores, fit=self._fuse)
            )
        stages[-1].validate_every = 1
        return stages

    def _load(self, numbers: np.ndarray) -> Tensor:
        return torch.from_numpy(self.rows[numbers]).to(self.model.device).float()

    def _scatter(self, numbers: list[int]) -> dict[str, Tensor]:
        own = np.array(numbers or [0])
        labels = torch.from_numpy(self.labels[own % self.size]).to(self.model.device)
        return projections.scatter_statistics(self._load(own)[: len(numbers)], labels[: len(numbers)], len(self.counts))

    def _fit_coarse(self, sums: dict[str, Tensor], epoch: int) -> None:
        model, means = self.model, (sums["sums"] / sums["counts"][:, None]).float()
        if self.options.coarse == "whitened":
            model.axes = projections.discriminant_axes(sums, _WHITENED, 0.01)[1]
        model.means, model.networks.centres = means @ model.axes, means

    def _rivals(self, number: int, numbers: list[int]) -> list[np.ndarray]:
        """For each sample, (network, class) pairs: its candidates at first (step 1), then those that
        outrank it (step 3).
        """
        model, features = self.model, self._load(np.array(numbers))
        truth = torch.from_numpy(self.labels[np.array(numbers) % self.size]).to(model.device)
        candidates = model._coarse(features).topk(min(self.options.candidates, 10, len(self.counts))).indices
        if number:
            scores = model.networks.scores(features, torch.cat([candidates, truth[:, None]], 1))
            pairs = elman.outranking(truth, candidates, scores[:, :-1], scores[:, -1])
        else:
            pairs = elman.outranking(truth, candidates, torch.ones_like(candidates), torch.zeros_like(truth)).flip(1)
        return [pairs.cpu().numpy(), *[np.zeros((0, 2), int)] * (len(numbers) - 1)]

    def _add_negatives(self, number: int, found: list[np.ndarray]) -> None:
        model, pairs = self.model, np.concatenate(found)
        if not number:
            pairs, counts = np.unique(pairs, axis=0, return_counts=True)
            # A random part, in which a class that is often a candidate is likelier to be.
            kept = (
                np.random.default_rng(model.seed).random(len(pairs))
                < self.options.first_negatives * counts / counts.mean()
            )
            lonely = np.setdiff1d(np.arange(len(self.counts)), pairs[kept, 0])
            pairs = np.vstack([pairs[kept], np.stack([lonely, (lonely + 1) % len(self.counts)], 1)])
        before = len(model.negatives)
        model.negatives = torch.from_numpy(np.unique(np.vstack([model.negatives.cpu().numpy(), pairs]), axis=0)).to(
            model.device
        )
        # Step 4.
        model.derived["settled"] = number > 1 and len(model.negatives) < 1.005 * before
        model.record({"negatives/mean": len(model.negatives) / len(self.counts)})

    def _loss(self, draws: list[int], rng: Rng) -> Tensor:
        """Step 2. For each draw, every network sees one sample of its class and two of its negatives, with
        the target at every step.
        """
        model, count, size = self.model, len(self.counts), len(draws)
        if model.derived["settled"]:
            return torch.zeros(())
        network, negative = model.negatives.cpu().numpy().T
        starts = np.searchsorted(network, np.arange(count + 1))
        rivals = negative[starts[:-1, None] + rng.integers(np.diff(starts)[:, None], size=(count, 2 * size))]
        classes = np.hstack([np.arange(count)[:, None].repeat(size, 1), rivals])
        numbers = self.by_class[self.firsts[classes] + rng.integers(self.counts[classes])] + self.size * rng.integers(
            self.copies, size=classes.shape
        )
        signs = torch.where(torch.arange(3 * size, device=model.device) < size, 1.0, -1.0)
        logits = model.networks(torch.from_numpy(self.rows[numbers]).to(model.device))
        return -nn.functional.logsigmoid(logits * signs[:, None]).mean()

    def _val_scores(self, batch: list[Example]) -> list[tuple[np.ndarray, np.ndarray]]:
        model = self.model
        candidates, scores = model._both_scores(
            model._features(model.images([example.features() for example in batch]))
        )
        return list(zip((candidates.cpu() == model.labels(batch)[:, None]).numpy(), scores.cpu().numpy()))

    def _fuse(self, results: list[tuple[np.ndarray, np.ndarray]]) -> None:
        """The two weights under which the validation samples' classes are likeliest."""
        from scipy.optimize import minimize
        from scipy.special import log_softmax

        right, scores = map(np.stack, zip(*results))
        scores = scores.astype(float) - scores.max(1, keepdims=True)
        fitted = minimize(
            lambda logs: 0.1 * logs @ logs - log_softmax(scores @ np.exp(logs), 1)[right].sum(), np.array([-1.0, 0.0])
        )
        self.model.fusion.copy_(torch.from_numpy(np.exp(fitted.x)))
