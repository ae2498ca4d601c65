"""Reading a whole page with a line detector and any line reader."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hwr_zoo.io.outputs.page_result import PageResult, PageWarning
from hwr_zoo.layout.contrast import with_full_contrast
from hwr_zoo.layout.cutting import Cut, cut_lines
from hwr_zoo.layout.facing_page import facing_scraps
from hwr_zoo.layout.legibility import doubt, is_nonsense, show_through, stains
from hwr_zoo.layout.missed_ink import missed_ink
from hwr_zoo.layout.order import reading_order
from hwr_zoo.layout.orientation import oriented
from hwr_zoo.prediction import Box, Point, Prediction
from hwr_zoo.preprocessing.line_geometry import LineGeometry, Trace
from hwr_zoo.samples import Held, Sample
from hwr_zoo.writing import Picture

ReadLines = Callable[[list[Sample], bool], list[Prediction]]
"""Reads pictures of lines. Its second argument asks for unconstrained decoding, without any lexicon or pattern."""
_MISSED = "ink that looks like writing was not read"
_FACING = "line ends that seem to belong to a facing page were left out"
_ILLEGIBLE = "the page reads as nonsense; it may be in another script, mirrored, or too faint or blurred"


@dataclass(frozen=True)
class _Attempt:
    """The page's lines one way up. `behind` show through from its back, and `dropped` hold nothing legible."""

    direction: np.ndarray
    readings: dict[Cut, Prediction]
    behind: set[Cut]
    dropped: list[Cut]
    nonsense: bool


@dataclass(frozen=True)
class PageReader:
    """`readers` has one for lines under False, and one for columns under True, or only one of these."""

    find: Callable[[Picture], list[Trace]]
    readers: dict[bool, ReadLines]

    def read(self, sample: Sample, picture: Picture) -> PageResult:
        def doubt_of(lines: list[LineGeometry]) -> float:
            return doubt(cuts := cut_lines(picture, lines), self._read(cuts, unconstrained=True))

        # Lines are still cut from the picture itself, where paleness tells show-through.
        stretched = with_full_contrast(picture)
        orient = partial(oriented, self.find(stretched), list(self.readers), doubt_of)
        lines, direction = orient()
        attempt = self._attempt(picture, lines, direction)
        if attempt.nonsense:
            others, direction = orient(thorough=True)
            if any(a.column != b.column or a.direction @ b.direction < 0 for a, b in zip(lines, others)):
                attempt = min(attempt, self._attempt(picture, others, direction), key=lambda made: made.nonsense)
        cuts = list(attempt.readings)
        sides = [[cuts[index] for index in side] for side in facing_scraps(picture, [cut.geometry for cut in cuts])]
        cuts = [cut for cut in cuts if not any(cut in side for side in sides)]
        warnings = _warnings(stretched if cuts else picture, attempt, sides)
        page, count = PageResult(sample, picture, warnings=list(warnings)), 0
        for block in reading_order([cut.geometry for cut in cuts], attempt.direction):
            numbered = enumerate((cuts[index] for index in block), count + 1)
            page.blocks.append([_placed(cut, attempt.readings[cut], page, number) for number, cut in numbered])
            count += len(block)
        return _with_warned_lines(page)

    def read_lines(self, sample: Sample, picture: Picture, lines: list[LineGeometry]) -> list[Prediction]:
        """Exactly these lines of the page, numbered in their order."""
        page, cuts = PageResult(sample, picture), cut_lines(picture, lines)
        return [_placed(*pair, page, number) for number, pair in enumerate(zip(cuts, self._read(cuts)), 1)]

    def _attempt(self, picture: Picture, lines: list[LineGeometry], direction: np.ndarray) -> _Attempt:
        cuts = cut_lines(picture, lines)
        readings = dict(zip(cuts, self._read(cuts)))
        # A lexicon or pattern makes sense of anything, and may also fit nothing.
        constrained = [cut for cut in cuts if readings[cut].free_text is not None]
        plain = readings | dict(zip(constrained, self._read(constrained, unconstrained=True)))
        read = partial(self._read, unconstrained=True)
        behind, stained = show_through(plain, read), stains(plain)
        empty = {cut for cut in cuts if not (readings[cut].text or plain[cut].text or readings[cut].error)}
        dropped = [cut for cut in cuts if cut not in behind and (cut in stained or cut in empty)]
        kept = [cut for cut in cuts if cut not in behind and cut not in dropped]
        nonsense = is_nonsense({cut: plain[cut] for cut in kept}, read)
        return _Attempt(direction, {cut: readings[cut] for cut in kept}, behind, dropped, nonsense)

    def _read(self, cuts: list[Cut], unconstrained: bool = False) -> list[Prediction]:
        results: dict[Cut, Prediction] = {}
        for column, read in self.readers.items():
            if chosen := [cut for cut in cuts if cut.geometry.column == column or len(self.readers) == 1]:
                results.update(zip(chosen, read([Sample("", Held(cut.picture)) for cut in chosen], unconstrained)))
        return [results[cut] for cut in cuts]


def _warnings(picture: Picture, attempt: _Attempt, facing: list[list[Cut]]) -> Iterator[PageWarning]:
    if attempt.nonsense:
        yield PageWarning(_ILLEGIBLE, (0, 0, picture.shape[1], len(picture)))
    for side in facing:
        yield PageWarning(_FACING, _box(np.concatenate([cut.geometry.outline() for cut in side]), picture))
    lost = [cut.geometry for cut in attempt.dropped]
    accounted = lost + [cut.geometry for cut in (*attempt.readings, *attempt.behind)]
    for place in [line.outline() for line in lost] + missed_ink(picture, accounted):
        yield PageWarning(_MISSED, _box(place, picture))


def _with_warned_lines(page: PageResult) -> PageResult:
    """Each warning is also given to the line nearest to its place, or to all if it is about the whole page."""
    if not (lines := page.predictions):
        return page
    boxes, notes = np.array([line.box for line in lines]), {line.line: list[str]() for line in lines}
    for warning in page.warnings:
        if warning.message == _ILLEGIBLE:
            for messages in notes.values():
                messages.append(warning.message)
        else:
            gaps = np.maximum(boxes[:, :2] - warning.box[2:], warning.box[:2] - boxes[:, 2:]).clip(0)
            notes[lines[np.hypot(*gaps.T).argmin()].line].append(f"{warning.message} at {list(warning.box)}")
    blocks = [
        [replace(line, warning="; ".join(filter(None, [line.warning, *notes[line.line]])) or None) for line in block]
        for block in page.blocks
    ]
    return replace(page, blocks=blocks)


def _pixels(points: np.ndarray, picture: Picture) -> list[Point]:
    return [(x, y) for x, y in points.round().clip(0, picture.shape[::-1]).astype(int).tolist()]


def _box(points: np.ndarray, picture: Picture) -> Box:
    (x0, y0), (x1, y1) = _pixels(np.array([points.min(0), points.max(0)]), picture)
    return x0, y0, x1, y1


def _placed(cut: Cut, reading: Prediction, page: PageResult, number: int) -> Prediction:
    def moved(parts: Sequence) -> list:
        corners = cut.on_page(np.array([part.box for part in parts]).reshape(-1, 4))
        boxes = np.hstack([corners.min(1), corners.max(1)]).round().clip(0, 2 * page.picture.shape[::-1]).astype(int)
        return [replace(part, box=tuple(box)) for part, box in zip(parts, boxes.tolist())]

    return replace(
        reading,
        source=page.file,
        characters=moved(reading.characters or []),
        words=reading.words and moved(reading.words),
        page=page.sample.page,
        line=number,
        box=_box(cut.geometry.outline(), page.picture),
        outline=_pixels(cut.geometry.outline(), page.picture),
        baseline=_pixels(cut.baseline(), page.picture),
    )
