"""Reading a whole page with a line finder and any line reader."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.layout.cutting import Cut, cut_out
from hwr_zoo.layout.order import reading_order
from hwr_zoo.layout.orientation import oriented
from hwr_zoo.prediction import Box, Point, Prediction
from hwr_zoo.preprocessing.line_geometry import LineGeometry, Trace
from hwr_zoo.samples import Held, Sample
from hwr_zoo.writing import Picture

ReadLines = Callable[[list[Sample], bool], list[Prediction]]
"""Reads pictures of lines. Its second argument asks it to do so without any lexicon or pattern."""
_PALE, _NONSENSE = 0.4, 0.005
"""Torn edges, folds and show-through mostly have under this share of the writing's contrast, and this confidence."""


@dataclass(frozen=True)
class PageReader:
    """`readers` has one for lines under False, and one for columns under True, or only one of these."""

    find: Callable[[Picture], list[Trace]]
    readers: dict[bool, ReadLines]

    def read(self, sample: Sample, picture: Picture) -> PageResult:
        def legibility(lines: list[LineGeometry]) -> float:
            return _legibility(lines, self._read([cut_out(picture, line) for line in lines], free=True))

        lines, direction = oriented(self.find(picture), list(self.readers), legibility)
        cuts = [cut_out(picture, line) for line in lines]
        kept = _written(cuts, self._read(cuts))
        page, count = PageResult(sample, picture), 0
        for block in reading_order([cut.geometry for cut, _ in kept], direction):
            page.blocks.append([_placed(*kept[index], page, line) for line, index in enumerate(block, count + 1)])
            count += len(block)
        return page

    def _read(self, cuts: list[Cut], free: bool = False) -> list[Prediction]:
        results: dict[Cut, Prediction] = {}
        for column, read in self.readers.items():
            own = [cut for cut in cuts if cut.geometry.column == column]
            results.update(zip(own, read([Sample("", Held(cut.picture)) for cut in own], free)))
        return [results[cut] for cut in cuts]


def _written(cuts: list[Cut], readings: list[Prediction]) -> list[tuple[Cut, Prediction]]:
    """Less the finder's mistakes: where the reader sees no writing, or nonsense in marks far paler than the page's."""
    depths = [cut.ink_depth() for cut in cuts]
    pale = _PALE * np.percentile(depths or [0], 90)
    return [
        (cut, own)
        for cut, own, depth in zip(cuts, readings, depths)
        # A lexicon may fit nothing, with confidence 0.
        if (own.text or own.free_text or not own.confidence)
        and not (depth < pale and own.free_text is None and own.confidence < _NONSENSE)
    ]


def _legibility(lines: list[LineGeometry], readings: list[Prediction]) -> float:
    """The mean confidence of the characters, where a line holds at least one for every height and a half."""
    confidences = [[own.confidence for own in reading.characters or [] if own.text != " "] for reading in readings]
    expected = sum(max(len(own), line.length / line.height / 1.5) for line, own in zip(lines, confidences))
    return sum(map(sum, confidences)) / expected


def _placed(cut: Cut, reading: Prediction, page: PageResult, number: int) -> Prediction:
    def pixels(points: np.ndarray) -> list[Point]:
        return [(x, y) for x, y in points.round().clip(0, page.picture.shape[::-1]).astype(int).tolist()]

    def box(points: np.ndarray) -> Box:
        (x0, y0), (x1, y1) = pixels(np.array([points.min(0), points.max(0)]))
        return x0, y0, x1, y1

    return replace(
        reading,
        source=page.file,
        characters=[replace(own, box=box(cut.on_page(own.box))) for own in reading.characters or []],
        page=page.sample.page,
        line=number,
        box=box(cut.geometry.outline()),
        outline=pixels(cut.geometry.outline()),
        baseline=pixels(cut.baseline()),
    )
