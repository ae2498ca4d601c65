"""Reading the fields of a form's sheets with any reader."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import islice

import cv2
import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.layout.forms.checkboxes import tick_probability
from hwr_zoo.layout.forms.printed import MOST_COPIES, Copies, Print
from hwr_zoo.layout.forms.registration import Registrar, Registration
from hwr_zoo.layout.forms.template import Field, Template
from hwr_zoo.layout.forms.windows import Cutting, Placing, cut_windows, windows_of
from hwr_zoo.layout.forms.writing import field_ink, isolated
from hwr_zoo.prediction import Alternative, Box, Character, Point, Prediction
from hwr_zoo.samples import Sample
from hwr_zoo.writing import Picture, greyscale

MOST_EXAMINED = 2 * MOST_COPIES
"""Sheets that `FormReader.learn` looks at."""
_CUT_OFF = "the field is not wholly on the sheet"
_SEEN = 0.9
"""Of a field's sides, about its middle, that must lie on the sheet."""


@dataclass(frozen=True)
class FieldReaders:
    """`lines` reads pictures of one line each, and `block` finds and reads the lines of one picture.

    Both take a field for its settings, and whether the pictures may still hold print, which is then to be left out.
    `printed_outlines` is as for `Registrar`.
    """

    lines: Callable[[Field, list[np.ndarray], bool], list[Prediction]]
    block: Callable[[Field, np.ndarray, bool], list[Prediction]]
    printed_outlines: Callable[[], list[np.ndarray]] = list


class FormReader:
    """The first few sheets teach it what is print, so it keeps their fields; after those, it keeps nothing."""

    def __init__(self, template: Template, readers: FieldReaders) -> None:
        self.template, self._readers = template, readers
        self._registrar, self._windows = Registrar(template, readers.printed_outlines), windows_of(template)
        page = cut_windows(self._windows, greyscale(template.pixels), lambda points: points)
        self._page = [cutting.crop for cutting in page]
        self._copies = Copies(self._page)
        self._examined: dict[Sample, tuple[Registration, list[Cutting]] | InputError] = {}

    def learn(self, samples: Iterable[Sample]) -> None:
        """Look at some sheets before any is read, so that the first are read as well as the rest."""
        for sample in islice(samples, MOST_EXAMINED):
            if self._copies.are_enough:
                break
            try:
                self._examined[sample] = self._cut(_picture(sample))
            except InputError as error:
                self._examined[sample] = InputError(str(error))

    def read(self, sample: Sample) -> PageResult:
        """A prediction for each field, in the template's order; or the reason that there are none."""
        try:
            if isinstance(examined := self._examined.pop(sample, None), InputError):
                raise examined
            picture = _picture(sample)
            registration, cuttings = examined or self._cut(picture)
        except InputError as error:
            return PageResult(sample, error=str(error))
        page, readings = PageResult(sample, picture), self._readings(cuttings)
        fields = [
            _on_sheet(reading, field, registration, page) for field, reading in zip(self.template.fields, readings)
        ]
        return replace(page, blocks=[fields])

    def _cut(self, picture: Picture) -> tuple[Registration, list[Cutting]]:
        registration = self._registrar.register(picture)
        cuttings = cut_windows(self._windows, picture, registration, self._page)
        if not any(_is_cut_off(registration(field.corners), picture) for field in self.template.fields):
            self._copies.add([cutting.crop for cutting in cuttings])
        return registration, cuttings

    def _readings(self, cuttings: list[Cutting]) -> list[Prediction]:
        """With boxes in the sheet's pixels. Single lines with the same settings are read in one batch."""
        readings, batches = {}, defaultdict(list)
        with_print = len(self._copies.crops) == 1
        for field, cutting, printed, page in zip(self.template.fields, cuttings, self._copies.prints, self._page):
            if field.checkbox:
                readings[field] = _check_box(tick_probability(cutting.crop, printed, page))
            elif (writing := _Writing.of(cutting, printed)) is None:
                readings[field] = _joined([])
            elif field.multiline and (lines := self._readers.block(field, writing.picture, with_print)):
                readings[field] = _joined([writing.placed(line) for line in lines])
            else:
                batches[field.pattern, field.lexicon, field.is_column].append((field, writing))
        for batch in batches.values():
            lines = self._readers.lines(batch[0][0], [writing.picture for _, writing in batch], with_print)
            readings |= {field: _joined([writing.placed(line)]) for (field, writing), line in zip(batch, lines)}
        return [readings[field] for field in self.template.fields]


@dataclass(frozen=True, eq=False)
class _Writing:
    """A field's `picture`, the `box` of the ink in it, and the map from its pixels to the sheet's."""

    picture: np.ndarray
    box: Box
    on_sheet: Placing

    @classmethod
    def of(cls, cutting: Cutting, printed: Print) -> "_Writing | None":
        if not (ink := field_ink(cutting.crop, printed)).any():
            return None
        picture, corner = isolated(cutting, printed, ink)
        x, y, width, height = cv2.boundingRect(ink.view(np.uint8))
        x, y, margin = x - corner[0], y - corner[1], 2 * cutting.crop.reach
        box = x - margin, y - margin, x + width + margin, y + height + margin
        return cls(picture, box, lambda points: cutting.on_sheet(points + corner))

    def placed(self, line: Prediction) -> Prediction:
        outline = (
            np.array(line.outline, float) if line.outline else np.roll(_corners(self.box), -bool(line.vertical), 0)
        )
        moved = line.with_boxes(lambda box: _box_around(self.on_sheet(_corners(box))))
        return replace(moved, outline=_points(self.on_sheet(outline)))


def _picture(sample: Sample) -> Picture:
    if not isinstance(picture := sample.content.load(), np.ndarray):
        raise InputError("a sheet must be an image, not pen strokes")
    return picture


def _corners(box: Box) -> np.ndarray:
    return np.take(box, [[0, 1], [2, 1], [2, 3], [0, 3]]).astype(float)


def _points(points: np.ndarray) -> list[Point]:
    return [(x, y) for x, y in points.round().clip(0).astype(int).tolist()]


def _box_around(points: np.ndarray) -> Box:
    (x0, y0), (x1, y1) = _points(np.array([points.min(0), points.max(0)]))
    return x0, y0, x1, y1


def _is_cut_off(corners: np.ndarray, picture: Picture) -> bool:
    inner = corners.mean(0) + _SEEN * (corners - corners.mean(0))
    return bool((inner < 0).any() or (inner > picture.shape[::-1]).any())


def _check_box(probability: float) -> Prediction:
    answers = sorted([Alternative("no", 1 - probability), Alternative("yes", probability)], key=lambda one: -one.score)
    return Prediction("", answers[0].text, answers[0].score, answers, details={"lines": []})


def _joined(lines: list[Prediction]) -> Prediction:
    """A field's lines as one reading, with a line feed between them and their outlines under `lines`."""
    if len(lines) == 1:
        (line,) = lines
        if line.error is not None:
            return Prediction("", warning=line.error, details={"lines": [line.outline]})
        return replace(line, details=line.details | {"lines": [line.outline]})
    text, characters = "\n".join(line.text for line in lines), list[Character]()
    for line in lines:
        if characters:
            characters.append(Character("\n", (*characters[-1].box[2:], *characters[-1].box[2:]), 1.0))
        characters += line.characters or []
    return Prediction(
        "",
        text,
        float(np.prod([line.confidence for line in lines])),
        [Alternative(text, 1.0)],
        characters,
        {"lines": [line.outline for line in lines]} if lines else {},
        words=[word for line in lines for word in line.words or []],
        vertical=any(line.vertical for line in lines),
    )


def _on_sheet(reading: Prediction, field: Field, registration: Registration, page: PageResult) -> Prediction:
    corners = registration(field.corners)
    if _is_cut_off(corners, page.picture):
        reading = replace(reading, confidence=0.0, warning=_CUT_OFF)
    corners = corners.clip(0, page.picture.shape[::-1])
    return replace(
        reading,
        source=page.file,
        page=page.sample.page,
        field=field.name,
        box=_box_around(corners),
        outline=_points(corners),
        details={"lines": [_points(corners)]} | reading.details,
        line=None,
        baseline=None,
        printed=None,
    )
