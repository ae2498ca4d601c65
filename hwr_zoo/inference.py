"""From a user's inputs to predictions: what `Recognizer` and `hwr-predict` share."""

import os
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from hwr_zoo.compiled import thread_map
from hwr_zoo.core.decoding import Decoding
from hwr_zoo.core.reader import Reader
from hwr_zoo.data.cache import Features, extract
from hwr_zoo.data.formats import images
from hwr_zoo.data.formats.lexicons import read_lexicon
from hwr_zoo.data.formats.options import ReadOptions
from hwr_zoo.data.formats.reading import Unreadable, read_samples
from hwr_zoo.data.formats.strokes import pen_sample
from hwr_zoo.data.samples import Held, Sample
from hwr_zoo.errors import InputError, first_line
from hwr_zoo.prediction import Prediction
from hwr_zoo.text import canonical

Lexicon = str | os.PathLike[str] | Iterable[str] | bool
_BATCH = 32


def samples_of(inputs: Any, y_axis: str, labelled: bool = False) -> Iterator[Sample]:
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


def decoding_for(model: Reader, top: int, lexicon: Lexicon, pattern: str | None, exact: bool) -> Decoding:
    if isinstance(lexicon, bool) or lexicon is None:
        words = model.lexicon if lexicon is not False and pattern is None else []
    elif isinstance(lexicon, str | os.PathLike):
        words = read_lexicon(Path(lexicon))
    elif not (words := list(dict.fromkeys(filter(None, map(canonical, lexicon))))):
        raise InputError("the lexicon has no words")
    decoding = Decoding(top, tuple(words), pattern, exact)
    model.grammar(decoding)  # A bad lexicon or pattern is the caller's error, not an input's.
    return decoding


def read_stream(model: Reader, samples: Iterable[Sample], decoding: Decoding) -> Iterator[tuple[Sample, Prediction]]:
    remaining = iter(samples)
    while batch := list(islice(remaining, _BATCH)):
        results = thread_map(lambda sample: extract(model.extractor, sample), batch)
        features: list[Features] = [{} if isinstance(result, InputError) else result for result in results]
        for sample, result, prediction in zip(batch, results, model.predict(batch, features, decoding)):
            failed = isinstance(result, InputError)
            yield sample, Prediction(sample.source, error=str(result)) if failed else prediction


def aligned(model: Reader, sample: Sample) -> Prediction:
    if not model.reads_lines:
        raise InputError(f"{model.name} reads isolated characters, so there is nothing to align")
    if unknown := model.unknown_characters(sample.text):
        return Prediction(sample.source, error=f"the model does not know the characters {unknown!r}")
    if not sample.text:
        return Prediction(sample.source, error="there is no text to align")
    ((_, prediction),) = read_stream(model, [sample], Decoding(1, (sample.text,), exact=True))
    if prediction.error is None and prediction.text != sample.text:
        return Prediction(sample.source, error=f"the writing is too short or too long for {sample.text!r}")
    return prediction
