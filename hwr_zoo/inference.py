"""From a user's inputs to predictions: what `Recognizer` and `hwr-predict` share."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image

from hwr_zoo.compiled import thread_map
from hwr_zoo.core.reader import Reader
from hwr_zoo.data.cache import Features
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io import images
from hwr_zoo.io.lexicons import read_lexicon
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.io.reading import read_samples
from hwr_zoo.io.regions import Region
from hwr_zoo.io.strokes import pen_sample
from hwr_zoo.layout import crowding
from hwr_zoo.layout.forms.reading import MOST_EXAMINED, FieldReaders, FormReader
from hwr_zoo.layout.forms.template import Field, Template
from hwr_zoo.layout.reading import PageReader, ReadLines
from hwr_zoo.prediction import Prediction
from hwr_zoo.samples import Held, Sample, Unreadable, decoded
from hwr_zoo.text import canonical, compose
from hwr_zoo.writing import greyscale

if TYPE_CHECKING:
    from hwr_zoo.models.line_finder import LineFinder

Lexicon = str | os.PathLike[str] | Iterable[str] | bool
Language = str | os.PathLike[str] | None
_log = logging.getLogger(__name__)
_BATCH = 32
_BYTES = bytes | bytearray | memoryview
_SEVERAL_LINES = "there seem to be several lines, which were read as one; use --page, or page=True"
_SEVERAL_LINES_CONFIDENCE = 0.001


def samples_of(inputs: Any, y_axis: str, labelled: bool = False) -> Iterator[Sample]:
    options = ReadOptions(y_axis=y_axis, labelled=labelled)
    single = isinstance(inputs, str | os.PathLike | Image.Image | _BYTES) or hasattr(inputs, "read")
    single |= isinstance(inputs, np.ndarray) and _is_image(inputs)
    for index, item in enumerate([inputs] if single else inputs):
        source = os.fspath(item) if isinstance(item, str | os.PathLike) else f"input {index}"
        try:
            if isinstance(item, str | os.PathLike):
                yield from read_samples(Path(item), options)
            elif isinstance(item, _BYTES) or hasattr(item, "read"):
                source = name if isinstance(name := getattr(item, "name", None), str) else source
                yield from images.samples_from_bytes(_content(item), source)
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


def _content(item: Any) -> bytes:
    try:
        data = item if isinstance(item, _BYTES) else item.read()
    except ValueError as error:
        raise InputError(f"the file cannot be read; open it with 'rb' ({first_line(error)})") from error
    if not isinstance(data, _BYTES):
        raise InputError("the file was opened as text; open it with 'rb'")
    return bytes(data)


def _is_image(array: np.ndarray) -> bool:
    """One picture, as against a stack of them."""
    return array.ndim <= 2 or (array.ndim == 3 and array.shape[2] <= 4)


def configured(model: Reader, language: Language, direction: str | None) -> Reader:
    """`model`, or a copy with these settings. None leaves one as the model has it."""
    if direction not in (None, "auto", "horizontal", "vertical"):
        raise InputError(f"direction is {direction!r}, but must be auto, horizontal or vertical")
    if language is None and direction is None:
        return model
    if not hasattr(model, "with_settings"):
        raise InputError(f"{model.name} has no choice of language or direction")
    settings = {"language": language and os.fspath(language), "direction": direction}
    return model.with_settings(**settings)  # type: ignore[operator]


def decoding_for(model: Reader, top: int, lexicon: Lexicon, pattern: str | None, exact: bool) -> Decoding:
    if isinstance(lexicon, bool) or lexicon is None:
        words = model.lexicon if lexicon is not False and pattern is None else []
    elif isinstance(lexicon, str | os.PathLike):
        words = read_lexicon(Path(lexicon))
    elif not (words := list(dict.fromkeys(filter(None, map(canonical, lexicon))))):
        raise InputError("the lexicon has no words")
    decoding = Decoding(top, tuple(words), pattern and compose(pattern), exact)
    model.grammar(decoding)  # A bad lexicon or pattern is the caller's error, not an input's.
    return decoding


def _features(model: Reader, watch: bool, sample: Sample) -> tuple[Features | InputError, bool]:
    """The features or the reason that there are none, and whether the picture may hold several lines."""
    try:
        writing = decoded(sample.content)
        suspect = watch and isinstance(writing, np.ndarray) and crowding.may_hold_several_lines(greyscale(writing))
        return model.extractor(writing), suspect and not isinstance(sample.content, Region)
    except InputError as error:
        return error, False


def _row(model: Reader, picture: np.ndarray) -> Prediction:
    ((_, prediction),) = read_stream(model, [Sample("", Held(picture))], Decoding(1, print="keep"), False)
    return prediction


def read_stream(
    model: Reader, samples: Iterable[Sample], decoding: Decoding, watch: bool = True
) -> Iterator[tuple[Sample, Prediction]]:
    """Each sample as one line or character. `watch` warns of those that hold several lines."""
    remaining = iter(samples)
    while batch := list(islice(remaining, _BATCH)):
        results = thread_map(partial(_features, model, watch and model.reads_lines), batch)
        features: list[Features] = [{} if isinstance(result, InputError) else result for result, _ in results]
        for sample, (result, suspect), prediction in zip(batch, results, model.predict(batch, features, decoding)):
            if isinstance(result, InputError):
                prediction = Prediction(sample.source, error=str(result))
            elif suspect and crowding.holds_several_lines(np.asarray(sample.content.load()), partial(_row, model)):
                _log.warning("warning: %s: %s", sample.source, _SEVERAL_LINES)
                confidence = min(prediction.confidence, _SEVERAL_LINES_CONFIDENCE)
                prediction = replace(prediction, confidence=confidence, warning=_SEVERAL_LINES)
            yield sample, _turned_back(prediction, sample)


def _turned_back(prediction: Prediction, sample: Sample) -> Prediction:
    """A line that was turned upright to be read has its boxes as on its page."""
    if not isinstance(region := sample.content, Region) or not region.angle:
        return prediction
    return prediction.with_boxes(region.box_on_page)


def _by_direction(model: Reader, direction: str | None) -> dict[bool, Reader]:
    """The model set to read lines, under False, and columns, under True, as far as it can and `direction` allows."""
    readers = {}
    for column, way in ((False, "horizontal"), (True, "vertical")):
        if direction in (None, "auto", way):
            with suppress(InputError):  # Not every model reads both ways.
                readers[column] = configured(model, None, way)
    return readers or {bool(model.derived.get("vertical")): model}


@lru_cache(maxsize=2)
def _shipped_detector(device: str) -> "LineFinder":
    from hwr_zoo.models.line_finder import LineFinder, load_finder

    return load_finder(LineFinder.name, device)


def page_reader(
    model: Reader, decoding: Decoding, direction: str | None, finder: str | os.PathLike[str] | None
) -> PageReader:
    """`direction` rules out columns, or lines that run across. Print is read, unless `decoding` drops it all."""
    from hwr_zoo.models.line_finder import load_finder

    decoding = decoding if decoding.print == "drop" else replace(decoding, print="keep")

    def read(reader: Reader, column: bool, samples: list[Sample], unconstrained: bool) -> list[Prediction]:
        results = read_stream(reader, samples, Decoding(print=decoding.print) if unconstrained else decoding, False)
        return [replace(prediction, vertical=column) for _, prediction in results]

    if not model.reads_lines:
        raise InputError(f"{model.name} reads isolated characters, and a page needs a model that reads lines")
    readers: dict[bool, ReadLines] = {
        column: partial(read, reader, column) for column, reader in _by_direction(model, direction).items()
    }
    detector = load_finder(finder, str(model.device)) if finder else _shipped_detector(str(model.device))
    return PageReader(detector.find, readers)


def form_reader(
    model: Reader,
    template: Template,
    top: int = 5,
    exact: bool = False,
    direction: str | None = None,
    finder: str | os.PathLike[str] | None = None,
    lexicon: bool = True,
) -> FormReader:
    """`lexicon` says whether the checkpoint's serves the fields that have neither a lexicon nor a pattern."""
    readers, decodings = _by_direction(model, direction), {}
    for field in template.fields:
        try:
            if field.multiline and not model.reads_lines:
                raise InputError(f"{model.name} reads isolated characters, and not several lines")
            decodings[field.name] = decoding_for(model, top, field.words or lexicon, field.pattern, exact)
        except InputError as error:
            raise InputError(f"{template.path}: field {field.name!r}: {error}") from error

    @cache
    def decoding_of(name: str, with_print: bool) -> Decoding:
        return replace(decodings[name], print="drop" if with_print else "caption")

    @cache
    def block_reader(name: str, with_print: bool) -> PageReader:
        return page_reader(model, decoding_of(name, with_print), direction, finder)

    def lines(field: Field, pictures: list[np.ndarray], with_print: bool) -> list[Prediction]:
        column = field.is_column if field.is_column in readers else not field.is_column
        samples = [Sample("", Held(picture)) for picture in pictures]
        results = read_stream(readers[column], samples, decoding_of(field.name, with_print), False)
        return [replace(prediction, vertical=column) for _, prediction in results]

    def block(field: Field, picture: np.ndarray, with_print: bool) -> list[Prediction]:
        return block_reader(field.name, with_print).read(Sample("", Held(picture)), greyscale(picture)).predictions

    def printed_outlines() -> list[np.ndarray]:
        if not model.reads_lines:
            return []
        sample = Sample("", Held(template.pixels))
        page = page_reader(model, Decoding(1), None, finder).read(sample, greyscale(template.pixels))
        return [np.array(line.outline, float) for line in page.predictions if line.printed]

    return FormReader(template, FieldReaders(lines, block, printed_outlines))


def read_sheets(reader: FormReader, samples: Iterable[Sample]) -> Iterator[PageResult]:
    """One sheet is loaded at a time."""
    sheets = whole_pages(samples)
    reader.learn(first := list(islice(sheets, MOST_EXAMINED)))
    for sample in chain(first, sheets):
        yield (sheet := reader.read(sample))
        for field in sheet.predictions:
            if field.warning:
                _log.warning("warning: %s: %s: %s", sample.source, field.field, field.warning)


def whole_pages(samples: Iterable[Sample]) -> Iterator[Sample]:
    """The lines of a PAGE or ALTO file give way to the page that they lie on."""
    last = None
    for sample in samples:
        line, before, last = sample.content, last, None
        if not isinstance(line, Region):
            yield sample
        elif (last := images.ImageFile(line.image, line.frame)) != before:
            place = "" if line.frame is None else f"#page={sample.page}"
            yield Sample(f"{line.image}{place}", last, page=sample.page)


def read_pages(reader: PageReader, samples: Iterable[Sample], only: str | None = None) -> Iterator[PageResult]:
    """One page is loaded at a time. `only` keeps the lines of "handwriting", or of "print"."""
    if only not in (None, "handwriting", "print"):
        raise InputError(f"only is {only!r}, but must be handwriting or print")
    for sample in whole_pages(samples):
        try:
            if not isinstance(picture := sample.content.load(), np.ndarray):
                raise InputError("a page must be an image, not pen strokes")
            result = reader.read(sample, picture)
        except InputError as error:
            result = PageResult(sample, error=str(error))
        for warning in result.warnings:
            _log.warning("warning: %s: %s at %d,%d,%d,%d", sample.source, warning.message, *warning.box)
        yield _selected(result, only)


def _selected(page: PageResult, only: str | None) -> PageResult:
    """Lines keep their numbers. A model that cannot tell print from handwriting calls none of them printed."""
    if only and any(line.text and line.printed is None for line in page.predictions):
        raise InputError(f"this model cannot tell print from handwriting, so it cannot give only the {only}")
    blocks = [[replace(line, printed=bool(line.printed)) for line in block] for block in page.blocks]
    if only:
        blocks = [[line for line in block if line.printed == (only == "print")] for block in blocks]
    return replace(page, blocks=[block for block in blocks if block])


def aligned(model: Reader, sample: Sample) -> Prediction:
    if not model.reads_lines:
        raise InputError(f"{model.name} reads isolated characters, so there is nothing to align")
    if unknown := model.unknown_characters(sample.text):
        return Prediction(sample.source, error=f"the model does not know the characters {unknown!r}")
    if not sample.text:
        return Prediction(sample.source, error="there is no text to align")
    ((_, prediction),) = read_stream(model, [sample], Decoding(1, (sample.text,), exact=True, closed=True), False)
    if prediction.error is None and prediction.text != sample.text:
        return Prediction(sample.source, error=f"the writing is too short or too long for {sample.text!r}")
    return prediction
