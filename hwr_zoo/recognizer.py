"""Reading files, images and strokes with a trained model."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from hwr_zoo.compiled import thread_map
from hwr_zoo.data.cache import Features, extract
from hwr_zoo.data.formats import images
from hwr_zoo.data.formats.lexicons import read_lexicon
from hwr_zoo.data.formats.options import ReadOptions
from hwr_zoo.data.formats.reading import Unreadable, read_samples
from hwr_zoo.data.formats.strokes import pen_sample
from hwr_zoo.data.samples import Held, Sample
from hwr_zoo.errors import InputError, first_line
from hwr_zoo.models.decoding import Decoding
from hwr_zoo.models.reader import Reader
from hwr_zoo.prediction import Prediction
from hwr_zoo.text import canonical

Lexicon = str | os.PathLike[str] | Iterable[str] | bool
_BATCH = 32


class Recognizer:
    """Made by `hwr_zoo.load`. `model` is the LightningModule."""

    def __init__(self, model: Reader) -> None:
        self.model = model

    def predict(
        self,
        inputs: Any,
        top: int = 5,
        *,
        lexicon: Lexicon = True,
        pattern: str | None = None,
        exact: bool = False,
        y_axis: str = "auto",
    ) -> list[Prediction]:
        """Read paths, Pillow images, pixel arrays or lists of strokes, in order.

        A folder, or a file of several samples, gives one prediction for each. An input that cannot be read
        gives a prediction with `error` set. `lexicon` is a file or a list of words; True means the
        checkpoint's, if it has one, and False none. `pattern` is a regular expression for the whole text.
        `exact` turns off the approximations in the search.
        """
        decoding = self._decoding(top, lexicon, pattern, exact)
        return [prediction for _, prediction in self._stream(_samples(inputs, y_axis), decoding)]

    def align(self, inputs: Any, texts: Iterable[str]) -> list[Prediction]:
        """Character boxes for words or lines whose `texts` are known."""
        samples, texts = list(_samples(inputs, "auto")), [canonical(text) for text in texts]
        if len(samples) != len(texts):
            raise InputError(f"there are {len(samples)} inputs but {len(texts)} texts")
        return [self._aligned(replace(sample, text=text)) for sample, text in zip(samples, texts)]

    def add_references(self, inputs: Any, texts: Iterable[str], y_axis: str = "auto") -> None:
        """Teach a `global_dp` model more samples, of known or new classes, without training."""
        samples, texts = list(_samples(inputs, y_axis)), [canonical(text) for text in texts]
        if len(samples) != len(texts) or not all(texts):
            raise InputError(f"each of the {len(samples)} inputs needs a text that is not empty")
        features = []
        for sample in samples:
            if isinstance(own := extract(self.model.extractor, sample), InputError) or not own:
                raise InputError(f"{sample.source}: {own or 'there is no writing'}")
            features.append(own)
        self.model.add_references(features, texts, [sample.source for sample in samples])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint for inference."""
        self.model.save(Path(path))

    def _decoding(self, top: int, lexicon: Lexicon, pattern: str | None, exact: bool) -> Decoding:
        if isinstance(lexicon, bool) or lexicon is None:
            words = self.model.lexicon if lexicon is not False and pattern is None else []
        elif isinstance(lexicon, str | os.PathLike):
            words = read_lexicon(Path(lexicon))
        elif not (words := list(dict.fromkeys(filter(None, map(canonical, lexicon))))):
            raise InputError("the lexicon has no words")
        decoding = Decoding(top, tuple(words), pattern, exact)
        self.model.grammar(decoding)  # A bad lexicon or pattern is the caller's error, not an input's.
        return decoding

    def _stream(self, samples: Iterable[Sample], decoding: Decoding) -> Iterator[tuple[Sample, Prediction]]:
        remaining = iter(samples)
        while batch := list(islice(remaining, _BATCH)):
            results = thread_map(lambda sample: extract(self.model.extractor, sample), batch)
            features: list[Features] = [{} if isinstance(result, InputError) else result for result in results]
            for sample, result, prediction in zip(batch, results, self.model.predict(batch, features, decoding)):
                failed = isinstance(result, InputError)
                yield sample, Prediction(sample.source, error=str(result)) if failed else prediction

    def _aligned(self, sample: Sample) -> Prediction:
        if not self.model.reads_lines:
            raise InputError(f"{self.model.name} reads isolated characters, so there is nothing to align")
        if unknown := self.model.unknown_characters(sample.text):
            return Prediction(sample.source, error=f"the model does not know the characters {unknown!r}")
        if not sample.text:
            return Prediction(sample.source, error="there is no text to align")
        ((_, prediction),) = self._stream([sample], Decoding(1, (sample.text,), exact=True))
        if prediction.error is None and prediction.text != sample.text:
            return Prediction(sample.source, error=f"the writing is too short or too long for {sample.text!r}")
        return prediction


def _samples(inputs: Any, y_axis: str, labelled: bool = False) -> Iterator[Sample]:
    options = ReadOptions(y_axis=y_axis, labelled=labelled)
    single = isinstance(inputs, str | os.PathLike | Image.Image) or (
        isinstance(inputs, np.ndarray) and _is_image(inputs)
    )
    for index, item in enumerate([inputs] if single else inputs):
        source = os.fspath(item) if isinstance(item, str | os.PathLike) else f"input {index}"
        try:
            if isinstance(item, str | os.PathLike):
                yield from read_samples(Path(item), options)
            elif isinstance(item, Image.Image):
                yield Sample(source, Held(images.from_pillow(item)))
            elif isinstance(item, list | tuple):
                strokes = pen_sample(source, item).content.load()
                yield pen_sample(source, [stroke * (1, -1 if y_axis == "up" else 1) for stroke in strokes])
            else:
                yield Sample(source, Held(images.from_array(np.asarray(item))))
        except InputError as error:
            yield Sample(source, Unreadable(error))
        except OSError as error:
            yield Sample(source, Unreadable(InputError(f"the image is broken: {first_line(error)}")))


def _is_image(array: np.ndarray) -> bool:
    """One picture, as against a stack of them."""
    return array.ndim <= 2 or (array.ndim == 3 and array.shape[2] <= 4)
