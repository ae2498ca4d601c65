"""What the readers of isolated characters share: classes, ranked candidates, and boxed images."""

import logging
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.derived import ClassConfig, GlyphConfig
from hwr_zoo.core.reader import FeaturesT, Reader, sampled_features
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.errors import InputError
from hwr_zoo.features.warps import distorted, random_warps
from hwr_zoo.preprocessing.glyphs import THINNEST_PEN, GlyphBoxer
from hwr_zoo.preprocessing.ink import pen_width
from hwr_zoo.preprocessing.records import GlyphFeatures
from hwr_zoo.preprocessing.steps import Greyscale, Step
from hwr_zoo.samples import Corpus

_log = logging.getLogger(__name__)
_WARPS = random_warps(np.random.default_rng(0), 4099, 0.8)
"""A prime number of them, so that a sample's copies differ whatever the size of the training split."""
ClassConfigT = TypeVar("ClassConfigT", bound=ClassConfig)
GlyphConfigT = TypeVar("GlyphConfigT", bound=GlyphConfig)


class CharacterReader(Reader[ClassConfigT, FeaturesT]):
    """A class's name is any text. A lexicon or a pattern narrows the classes."""

    _allowed: tuple[Decoding, Tensor] | None = None

    @property
    def classes(self) -> list[str]:
        return self.derived["classes"]

    @cached_property
    def class_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.classes)}

    def labels(self, examples: list[Example]) -> Tensor:
        """Class numbers; -1 for a class that was not in training."""
        return torch.tensor([self.class_numbers.get(example.text, -1) for example in examples], dtype=torch.long)

    def unknown_characters(self, text: str) -> str:
        return "" if text in self.class_numbers else text

    def derive(self, corpus: Corpus, train: list[Example]) -> Mapping[str, Any]:
        return ClassConfig(classes=sorted({example.text for example in train}))

    def grammar(self, decoding: Decoding) -> Tensor:
        """Which classes [classes] may be answered."""
        if self._allowed is None or self._allowed[0] is not decoding:
            words = set(decoding.lexicon)
            try:
                pattern = re.compile(decoding.pattern or "(?s).*")
            except re.error as error:
                raise InputError(f"the pattern {decoding.pattern!r} is invalid: {error}") from error
            allowed = torch.tensor([name in words if words else bool(pattern.fullmatch(name)) for name in self.classes])
            if not allowed.any():
                raise InputError("the lexicon or pattern allows none of the model's classes")
            if lost := sorted(words - set(self.classes)):
                _log.warning("%d lexicon word(s) are no class of the model: %s", len(lost), ", ".join(lost[:5]))
            self._allowed = decoding, allowed
        return self._allowed[1].to(self.device)

    def ranked(self, scores: Tensor, decoding: Decoding, fits: Tensor | None = None) -> list[Reading]:
        """Readings from log `scores` [batch, classes]. The best score is also the fit, unless `fits` are given."""
        top = scores.masked_fill(~self.grammar(decoding), -torch.inf).topk(min(decoding.candidates, scores.shape[1]))
        values, fit = top.values.cpu().numpy(), (top.values[:, 0] if fits is None else fits).tolist()
        return [
            Reading([self.classes[number] for number in numbers[: np.isfinite(row).sum()]], row[np.isfinite(row)], best)
            for numbers, row, best in zip(top.indices.tolist(), values, fit)
        ]


class GlyphReader(CharacterReader[GlyphConfigT, GlyphFeatures]):
    """A character reader that works on images."""

    def preprocessing(self) -> Sequence[Step]:
        return Greyscale(), GlyphBoxer(self.derived["pen"])

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        pens = [
            pen_width(features["image"] / np.float32(255)) for features, _ in sampled_features(corpus, GlyphBoxer(None))
        ]
        return {"pen": round(float(np.median(pens or [THINNEST_PEN])), 1)}

    @staticmethod
    def images(batch: list[GlyphFeatures]) -> np.ndarray:
        return np.stack([features["image"] for features in batch]) / np.float32(255)

    def copies(self, train: list[Example], numbers: np.ndarray) -> np.ndarray:
        """Images by number. Those from `len(train)` on are augmented copies, the same whenever they are asked for."""
        images = self.images(self.features_of([train[number % len(train)] for number in numbers]))
        copied = numbers >= len(train)
        images[copied] = distorted(images[copied], _WARPS[numbers[copied] % len(_WARPS)])
        return images
