"""Reading files, images and strokes with a trained model."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from hwr_zoo.core.reader import Reader
from hwr_zoo.data.cache import extract
from hwr_zoo.errors import InputError
from hwr_zoo.inference import (
    Language,
    Lexicon,
    aligned,
    configured,
    decoding_for,
    form_reader,
    page_reader,
    read_pages,
    read_sheets,
    read_stream,
    samples_of,
)
from hwr_zoo.layout.forms.template import load_template
from hwr_zoo.prediction import Prediction
from hwr_zoo.text import canonical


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
        language: Language = None,
        direction: str | None = None,
        page: bool = False,
        finder: str | os.PathLike[str] | None = None,
        only: str | None = None,
        template: str | os.PathLike[str] | None = None,
    ) -> list[Prediction]:
        """Read paths, open files, bytes, Pillow images, pixel arrays or lists of strokes, in order.

        A folder, or a file of several samples, gives one prediction for each. An input that cannot be read
        gives a prediction with `error` set. `lexicon` is a file or a list of words; True means the
        checkpoint's, if it has one, and False none. `pattern` is a regular expression for the whole text.
        `exact` searches a lexicon or pattern without a beam, and the references of `global_dp` without a shortlist.
        A pattern's large classes are still narrowed, and unconstrained decoding keeps its beam in every model but
        `context_hmm`. `language` is a language's code, a file of text, an ARPA file or "none", and `direction` is
        "auto", "horizontal" or "vertical"; the default of each is the model's.

        With `page`, each input is a whole page, and gives a prediction for each of its lines, in reading order.
        `finder` is a line detector's checkpoint to use in place of the shipped one, and `only` keeps just the
        lines of "handwriting", or of "print". With `template`, the file that describes a form, each input is
        a sheet of that form, and gives a prediction for each field.
        """
        if only is not None and (template is not None or not page):
            raise InputError("only goes with page=True, and not with a template")
        if finder is not None and not page and template is None:
            raise InputError("finder goes with page=True")
        model, samples = configured(self.model, language, direction), samples_of(inputs, y_axis)
        if template is not None:
            if pattern is not None or not isinstance(lexicon, bool):
                raise InputError("a template gives each field its lexicon or pattern, so give neither here")
            form = form_reader(model, load_template(template), top, exact, direction, finder, lexicon)
            return [field for sheet in read_sheets(form, samples) for field in sheet.predictions]
        decoding = decoding_for(model, top, lexicon, pattern, exact)
        if not page:
            return [prediction for _, prediction in read_stream(model, samples, decoding)]
        pages = read_pages(page_reader(model, decoding, direction, finder), samples, only)
        return [prediction for result in pages for prediction in result.predictions]

    def align(
        self, inputs: Any, texts: Iterable[str], *, language: Language = None, direction: str | None = None
    ) -> list[Prediction]:
        """Character boxes for words or lines whose `texts` are known."""
        samples, texts = list(samples_of(inputs, "auto")), [canonical(text) for text in texts]
        if len(samples) != len(texts):
            raise InputError(f"there are {len(samples)} inputs but {len(texts)} texts")
        model = configured(self.model, language, direction)
        return [aligned(model, replace(sample, text=text)) for sample, text in zip(samples, texts)]

    def add_references(self, inputs: Any, texts: Iterable[str], y_axis: str = "auto") -> None:
        """Teach a `global_dp` model more samples, of known or new classes, without training."""
        samples, texts = list(samples_of(inputs, y_axis)), [canonical(text) for text in texts]
        if len(samples) != len(texts) or not all(texts):
            raise InputError(f"each of the {len(samples)} inputs needs a text that is not empty")
        features = []
        for sample in samples:
            if isinstance(extracted := extract(self.model.extractor, sample), InputError) or not extracted:
                raise InputError(f"{sample.source}: {extracted or 'there is no writing'}")
            features.append(extracted)
        self.model.add_references(features, texts, [sample.source for sample in samples])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint for inference."""
        self.model.save(Path(path))
