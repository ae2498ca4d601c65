"""UNIPEN 1.0."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hwr_zoo.data.formats.options import ReadOptions
from hwr_zoo.data.formats.strokes import pen_sample, with_y_down
from hwr_zoo.data.formats.text_files import read_text
from hwr_zoo.data.samples import Sample
from hwr_zoo.errors import InputError

KEYWORD = re.compile(r"^[ \t]*\.([A-Z][A-Z_0-9]+)\b", re.MULTILINE)
_SEGMENT = re.compile(r'\s*(\S+)(?:\s+([^\s"]+))?(?:\s+[^\s"]+)?(?:\s+"((?:[^"\\]|\\.)*)")?\s*', re.DOTALL)
_SPAN = re.compile(r"(\d+)(?::(\d+))?(?:-(\d+)(?::(\d+))?)?")
_Component = tuple[bool, np.ndarray]


@dataclass
class _Segment:
    row: int
    level: str
    span: str
    label: str
    writer: str
    components: list[_Component]
    following: list[_Component] = field(default_factory=list)


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """Row, keyword and arguments."""
    head, *parts = KEYWORD.split(text)
    row = head.count("\n") + 1
    for keyword, body in zip(parts[::2], parts[1::2]):
        yield row, keyword, body
        row += body.count("\n")


def read_unipen(text: str, path: Path, options: ReadOptions, writer_in_comment: bool = False) -> list[Sample]:
    """The segments of one level: `options.level`, or else the one with the most segments.

    With `writer_in_comment`, the writer is the second word of the comment after each segment.
    """
    segments: list[_Segment] = []
    components: list[_Component] = []
    latest: dict[str, _Segment] = {}
    coordinates, writer = ["X", "Y"], ""
    for row, keyword, body in _with_includes(text, path, options):
        if keyword == "COORD":
            coordinates = body.split()
        elif keyword == "WRITER_ID":
            writer = body.strip()
        elif keyword == "START_SET" and components:
            components = []
        elif keyword == "COMMENT" and writer_in_comment and segments:
            segments[-1].writer = body.split()[1]
        elif keyword == "SEGMENT":
            if not (match := _SEGMENT.fullmatch(body)):
                raise InputError(f'{path}, row {row}: expected .SEGMENT level components quality "label"')
            label = re.sub(r"\\(.)", lambda m: " " if m[1] in "tn" else m[1], match[3] or "")
            latest[match[1]] = _Segment(row, match[1], match[2] or "?", label, writer, components)
            segments.append(latest[match[1]])
        elif keyword in ("PEN_DOWN", "PEN_UP") and body.strip():
            components.append((keyword == "PEN_DOWN", _points(body, coordinates, f"{path}, row {row}")))
            for segment in latest.values():
                segment.following.append(components[-1])
    levels = [segment.level for segment in segments]
    if not levels:
        return with_y_down(
            [pen_sample(str(path), [p for down, p in components if down], "", writer)], path, "up", options
        )
    level = options.level or max(sorted(set(levels)), key=levels.count)
    if level not in levels:
        raise InputError(f"{path}: has no segments of level {level}, only {', '.join(sorted(set(levels)))}")
    samples = [
        pen_sample(source := f"{path}, row {segment.row}", _strokes(segment, source), segment.label, segment.writer)
        for segment in segments
        if segment.level == level
    ]
    return with_y_down(samples, path, "up", options)


def _with_includes(text: str, path: Path, options: ReadOptions) -> Iterator[tuple[int, str, str]]:
    """Included files are read from beside this one. Most only document the data, so one may be absent."""
    for row, keyword, body in _statements(text):
        if keyword != "INCLUDE":
            yield row, keyword, body
        elif (included := path.parent / Path(body.strip()).name).is_file():
            yield from ((row, *statement[1:]) for statement in _statements(read_text(included, options.encoding)))


def _points(body: str, coordinates: list[str], where: str) -> np.ndarray:
    widths = {len(line.split()) for line in body.split("\n")} - {0}
    try:
        if any(width % len(coordinates) for width in widths):
            raise ValueError
        values = np.array(body.split(), float).reshape(-1, len(coordinates))
        return values[:, [coordinates.index("X"), coordinates.index("Y")]]
    except ValueError as error:
        raise InputError(f"{where}: each point must be the numbers {' '.join(coordinates)}, as .COORD says") from error


def _strokes(segment: _Segment, source: str) -> list[np.ndarray]:
    if segment.span == "?":
        return [points for down, points in segment.following if down]
    strokes = []
    for span in segment.span.split(","):
        if not (match := _SPAN.fullmatch(span)):
            raise InputError(f"{source}: {span!r} is not a range of components")
        first, last = int(match[1]), int(match[3] or match[1])
        if not first <= last < len(segment.components):
            raise InputError(f"{source}: names components {span}, but the set has {len(segment.components)}")
        for index in range(first, last + 1):
            down, points = segment.components[index]
            start = int(match[2] or 0) if index == first else 0
            stop = int(match[4]) + 1 if index == last and match[4] else None
            strokes += [points[start:stop]] if down else []
    return strokes
