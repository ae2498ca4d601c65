"""UNIPEN 1.0."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io import notes
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.strokes import pen_sample, with_y_down
from hwr_zoo.io.text_files import read_text
from hwr_zoo.samples import Sample
from hwr_zoo.writing import Strokes

# Deeply indented, a keyword is part of a comment's prose.
KEYWORD = re.compile(r"^[ \t]{0,8}\.([A-Z][A-Z_0-9]+)\b", re.MULTILINE)
_SEGMENT = re.compile(r'\s*(\S+)(?:\s+([^\s"]+))?(?:\s+([^\s"]+))?(?:\s+"((?:[^"\\]|\\.)*)")?\s*', re.DOTALL)
_SPAN = re.compile(r"(\d+)(?::(\d+))?(?:-(\d+)(?::(\d+))?)?")
_INCLUDE = re.compile(r"^[ \t]{0,8}\.INCLUDE[ \t]+(.+)", re.MULTILINE)
_RESOLUTION = re.compile("[XY]_POINTS_PER_(INCH|MM)")
_DEEPEST_INCLUDE = 4


@dataclass
class _Component:
    """Its numbers are parsed only if a segment uses them, as a few digits may draw on a whole session's ink."""

    down: bool
    body: str
    coordinates: list[str]
    stretch: float
    file: Path
    row: int

    def points(self) -> np.ndarray:
        names = self.coordinates
        try:
            if any(len(line.split()) % len(names) for line in self.body.split("\n")):
                raise ValueError
            values = np.array(self.body.split(), float).reshape(-1, len(names))
            return values[:, [names.index("X"), names.index("Y")]] * (1, self.stretch)
        except (ValueError, ZeroDivisionError) as error:
            raise InputError(
                f"{self.file}, row {self.row}: each point must be the numbers {' '.join(names)}, as .COORD says"
            ) from error


@dataclass
class _Segment:
    row: int
    level: str
    span: str
    quality: str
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


def _parse(
    text: str, path: Path, options: ReadOptions, writer_in_comment: bool = False
) -> tuple[list[_Segment], list[_Component], str]:
    """The file's segments, the components of its last set, and its last writer."""
    segments: list[_Segment] = []
    components: list[_Component] = []
    latest: dict[str, _Segment] = {}
    missing: list[str] = []
    resolutions: dict[str, str] = {}
    coordinates, writer, stretch = None, "", 1.0
    for file, row, keyword, body in _with_includes(text, path, options, missing):
        if keyword == "COORD":
            coordinates = body.split()
        elif _RESOLUTION.fullmatch(keyword):
            stretch = _stretch(resolutions := resolutions | {keyword: body})
        elif keyword == "WRITER_ID":
            writer = body.strip()
        elif keyword == "START_SET" and components:
            components = []
        elif keyword == "COMMENT" and writer_in_comment and segments:
            segments[-1].writer = body.split()[1]
        elif keyword == "SEGMENT":
            if not (match := _SEGMENT.fullmatch(body)):
                raise InputError(f'{file}, row {row}: expected .SEGMENT level components quality "label"')
            label = re.sub(r"\\(.)", lambda m: " " if m[1] in "tn" else m[1], match[4] or "")
            latest[match[1]] = _Segment(row, match[1], match[2] or "?", match[3] or "?", label, writer, components)
            segments.append(latest[match[1]])
        elif keyword in ("PEN_DOWN", "PEN_UP") and body.strip():
            components.append(_Component(keyword == "PEN_DOWN", body, coordinates or ["X", "Y"], stretch, file, row))
            for segment in latest.values():
                segment.following.append(components[-1])
    if missing and not components:
        raise InputError(
            f"{path}: its points are in {missing[-1]}, which is neither beside it nor in an include folder"
        )
    if missing and coordinates is None:
        notes.warn("%s: the included %s is missing, so the points are taken for X and Y.", path, missing[0])
    return segments, components, writer


def labelled_strokes(path: Path) -> Iterator[tuple[str, str, Strokes]]:
    """The label, writer and strokes, with y as in the file, of each segment that is not marked as bad."""
    options = ReadOptions()
    for segment in _parse(read_text(path, options.encoding), path, options)[0]:
        if segment.quality != "BAD":
            yield segment.label, segment.writer, _strokes(segment, f"{path}, row {segment.row}")


def read_unipen(text: str, path: Path, options: ReadOptions, writer_in_comment: bool = False) -> list[Sample]:
    """The segments of one level: `options.level`, or else the one with the most segments.

    With `writer_in_comment`, the writer is the second word of the comment after each segment.
    """
    segments, components, writer = _parse(text, path, options, writer_in_comment)
    levels = [segment.level for segment in segments]
    if not levels:
        strokes = [component.points() for component in components if component.down]
        return with_y_down([pen_sample(str(path), strokes, "", writer)], path, "up", options)
    level = options.level or max(sorted(set(levels)), key=levels.count)
    if level not in levels:
        raise InputError(f"{path}: has no segments of level {level}, only {', '.join(sorted(set(levels)))}")
    samples = [
        pen_sample(source := f"{path}, row {segment.row}", _strokes(segment, source), segment.label, segment.writer)
        for segment in segments
        if segment.level == level
    ]
    return with_y_down(samples, path, "up", options)


def included_files(path: Path, options: ReadOptions) -> list[Path]:
    """The files that `path` takes its header or its points from. They are no samples of their own."""
    found: list[Path] = []
    waiting = [path]
    while waiting:
        with contextlib.suppress(InputError):  # Reading the file will report it.
            for name in _INCLUDE.findall(read_text(including := waiting.pop(), options.encoding)):
                if (included := _find_included(name, including)) and included not in (path, *found):
                    found.append(included)
                    waiting.append(included)
    return found


def _find_included(name: str, path: Path) -> Path | None:
    """Beside the file, or under an `include` folder above it, as the UNIPEN corpus has them."""
    given = PurePosixPath(name.strip().strip('"').replace("\\", "/"))
    relative = given.name if given.is_absolute() or ".." in given.parts else given
    folders = [path.parent, *(above / "include" for above in (*path.parents, *path.absolute().parents))]
    guesses = (folder / tail for tail in (relative, given.name) for folder in folders)
    return next((guess for guess in guesses if os.path.isfile(guess) and not guess.samefile(path)), None)


def _with_includes(
    text: str, path: Path, options: ReadOptions, missing: list[str], above: tuple[Path, ...] = ()
) -> Iterator[tuple[Path, int, str, str]]:
    """File, row, keyword and arguments. Most includes only document the data, so absent ones are just listed."""
    for row, keyword, body in _statements(text):
        if keyword != "INCLUDE":
            yield path, row, keyword, body
        elif not (included := _find_included(body, path)):
            missing.append(body.strip())
        elif included.resolve() in above or len(above) > _DEEPEST_INCLUDE:
            raise InputError(f"{path}, row {row}: the included files include one another")
        else:
            content = read_text(included, options.encoding)
            yield from _with_includes(content, included, options, missing, (*above, path.resolve()))


def _stretch(resolutions: dict[str, str]) -> float:
    """What y is multiplied by, so that its unit is that of x."""
    per_mm = {}
    for keyword, body in resolutions.items():
        with contextlib.suppress(ValueError, IndexError):  # It may be "?", for unknown.
            per_mm[keyword[0]] = float(body.split()[0]) / (25.4 if keyword.endswith("INCH") else 1)
    return per_mm["X"] / per_mm["Y"] if per_mm.get("X", 0) > 0 and per_mm.get("Y", 0) > 0 else 1.0


def _strokes(segment: _Segment, source: str) -> list[np.ndarray]:
    if segment.span == "?":
        return [component.points() for component in segment.following if component.down]
    strokes = []
    for span in segment.span.split(","):
        if not (match := _SPAN.fullmatch(span)):
            raise InputError(f"{source}: {span!r} is not a range of components")
        first, last = int(match[1]), int(match[3] or match[1])
        if not first <= last < len(segment.components):
            raise InputError(f"{source}: names components {span}, but the set has {len(segment.components)}")
        for index in range(first, last + 1):
            component = segment.components[index]
            start = int(match[2] or 0) if index == first else 0
            stop = int(match[4]) + 1 if index == last and match[4] else None
            strokes += [component.points()[start:stop]] if component.down else []
    return strokes
