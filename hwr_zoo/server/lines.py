"""A line or field of a page: what was read there, and what a person has made of it."""

import hashlib
import uuid
from dataclasses import asdict, dataclass, field
from typing import Any

import cv2
import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.prediction import Alternative, Box, Character, Point, Prediction, Word
from hwr_zoo.preprocessing.line_geometry import LineGeometry, geometry_of
from hwr_zoo.server.corrections import NOT_IN_XML, Correction
from hwr_zoo.text import canonical

_ROUNDING = 1.5
"""Pixels by which a column's baseline may miss its centreline, as both were rounded."""
_SAME_LINE = 0.5
"""Outlines that share this much of the smaller one hold the same writing."""
_COLUMN = 2.5
"""A drawn box this many times as tall as wide holds writing that runs up or down, and not one slim character."""


def _new_id() -> str:
    return f"line_{uuid.uuid4().hex[:12]}"


@dataclass(eq=False)
class Line:
    """`reading` is a `Prediction` as plain types, which are far quicker to load, and `text` what was confirmed.

    A line without a baseline is a plain box: a form's field, or an image that is a single line. `kind` is "line",
    or for a field also "multiline" or "checkbox".
    """

    reading: dict[str, Any]
    block: int = 0
    kind: str = "line"
    drawn: bool = False
    deleted: bool = False
    text: str | None = None
    id: str = field(default_factory=_new_id)

    @classmethod
    def of(cls, prediction: Prediction, **fields: Any) -> "Line":
        return cls(asdict(prediction), **fields)

    @classmethod
    def confirmed(cls, correction: Correction) -> "Line":
        """For a correction whose reading is lost."""
        outline, baseline = correction.outline, correction.baseline
        place = Prediction("", box=box_of(outline), outline=outline, baseline=baseline, field=correction.field)
        return cls.of(place, id=correction.id, text=correction.text, kind="line" if correction.is_line else "multiline")

    @property
    def outline(self) -> list[Point]:
        return self.reading["outline"]

    @property
    def field_name(self) -> str | None:
        return self.reading.get("field")

    @property
    def is_open(self) -> bool:
        """Whether it waits for a person."""
        return self.text is None and not self.deleted

    @property
    def is_sample(self) -> bool:
        """Whether it can be trained on."""
        return bool(self.text) and self.kind == "line"

    @property
    def revision(self) -> str:
        """Changes with what a person decides, but not with a new reading, and outlives the server."""
        return hashlib.sha256(ascii((self.text, self.deleted)).encode()).hexdigest()[:12]

    def checked(self, text: str) -> str:
        """`text` in the form in which labels are kept, if this line may hold it."""
        rows = text.splitlines() if self.kind == "multiline" else [text]
        text = "\n".join(filter(None, map(canonical, rows)))
        if stray := NOT_IN_XML.search(text):
            raise InputError(f"the text holds the character U+{ord(stray[0]):04X}, which cannot be saved")
        if self.kind == "checkbox" and text not in ("yes", "no"):
            raise InputError("a checkbox is yes or no")
        if not text and self.field_name is None:
            raise InputError("a line needs a text; delete it if it has none")
        return text

    def prediction(self) -> Prediction:
        parts = {"alternatives": Alternative, "characters": Character, "words": Word}
        lists = {name: self.reading[name] for name in parts if self.reading.get(name) is not None}
        nested: dict[str, Any] = {name: [parts[name](**item) for item in items] for name, items in lists.items()}
        return Prediction(**self.reading | nested)

    def correction(self) -> Correction:
        baseline = self.reading.get("baseline")
        return Correction(self.id, self.text or "", self.outline, baseline, self.field_name, self.is_sample)

    def geometry(self) -> LineGeometry:
        """An outline runs along the top of the writing, and back along its foot."""
        outline, baseline = np.array(self.outline, float), np.array(self.reading.get("baseline") or [], float)
        top, foot = outline[: len(outline) // 2], outline[len(outline) // 2 :][::-1]
        if top.shape != foot.shape or (len(baseline) and baseline.shape != top.shape):
            return geometry_of(outline)  # Another tool has redrawn it.
        centreline = (top + foot) / 2
        across, down = centreline[-1] - centreline[0]
        column = len(baseline) > 0 and across < abs(down) and np.abs(baseline - centreline).max() <= _ROUNDING
        return LineGeometry(centreline, max(1.0, float(np.linalg.norm(top - foot, axis=1).mean())), bool(column))

    def overlaps(self, other: "Line") -> bool:
        first, second = (cv2.convexHull(np.array(line.outline, np.float32)) for line in (self, other))
        shared = cv2.intersectConvexConvex(first, second)[0]
        return bool(shared > _SAME_LINE * min(cv2.contourArea(first), cv2.contourArea(second)))


def box_of(points: list[Point]) -> Box:
    xs, ys = zip(*points)
    return min(xs), min(ys), max(xs), max(ys)


def corners(box: Box) -> list[Point]:
    x0, y0, x1, y1 = box
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def nearest(lines: list[Line], point: np.ndarray) -> Line | None:
    def distance(line: Line) -> float:
        return -cv2.pointPolygonTest(np.array(line.outline, np.float32), tuple(map(float, point)), True)

    return min(lines, key=distance, default=None)


def drawn_geometry(box: Box, lines: list[Line]) -> LineGeometry:
    """The line that fills a box. It runs as its nearest neighbour does, where the box's shape allows that."""
    size, middle = np.subtract(box[2:], box[:2]), np.add(box[2:], box[:2]) / 2
    axis, sign = int(size[1] > _COLUMN * size[0]), 1.0
    column = bool(axis)
    if (neighbour := nearest(lines, middle)) is not None:
        geometry = neighbour.geometry()
        along = int(np.abs(geometry.direction).argmax())
        if _COLUMN * size[along] > size[1 - along]:
            axis, sign, column = along, np.sign(geometry.direction[along]), geometry.column
    half = sign * np.eye(2)[axis] * size / 2
    return LineGeometry(np.array([middle - half, middle + half]), float(size[1 - axis]), column)


def insert(lines: list[Line], line: Line) -> None:
    """Put it into the reading order, before or after its nearest neighbour."""
    middle = np.mean(line.outline, axis=0)
    if (neighbour := nearest(lines, middle)) is None:
        lines.append(line)
        return
    geometry, offset = neighbour.geometry(), middle - np.mean(neighbour.outline, axis=0)
    ahead, below = offset @ geometry.direction, offset @ (-geometry.direction[1], geometry.direction[0])
    follows = below > 0 if abs(below) > geometry.height / 2 else ahead > 0
    line.block = neighbour.block
    lines.insert(lines.index(neighbour) + int(follows), line)


def merged(found: list[Line], earlier: list[Line]) -> list[Line]:
    """Newly found lines, where each earlier one that a person has dealt with takes the place of its like."""
    kept = [line for line in earlier if line.drawn or not line.is_open]
    lines: list[Line] = []
    for line in found:
        twins = [twin for twin in kept if twin.overlaps(line)]
        for twin in twins:
            twin.block = line.block
        lines += [twin for twin in twins if twin not in lines] if twins else [line]
    for line in kept:
        if line not in lines:
            insert(lines, line)
    return lines
