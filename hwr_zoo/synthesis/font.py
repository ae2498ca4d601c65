"""KanjiVG's stroke paths as flat arrays."""

from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple

import numpy as np
from defusedxml import ElementTree

from hwr_zoo.compiled import kernel
from hwr_zoo.locations import atomic, cache_folder

_SVG = "{http://www.w3.org/2000/svg}"
_STEPS = np.linspace(0, 1, 5)[1:, None]
_BEZIER = np.hstack([(1 - _STEPS) ** 3, 3 * (1 - _STEPS) ** 2 * _STEPS, 3 * (1 - _STEPS) * _STEPS**2, _STEPS**3])


def _ring(x: float, y: float, radius: float) -> list[float]:
    return [v for a in np.linspace(0.8, -5.5, 11) for v in (x + radius * np.cos(a), y + radius * np.sin(a))]


# Symbols of addresses, part numbers and amounts that KanjiVG lacks, as polylines in its 109 box.
_SYMBOLS: dict[str, list[list[float]]] = {
    "-": [[36, 56, 73, 55]],
    "_": [[28, 94, 81, 94]],
    "/": [[72, 16, 37, 94]],
    "+": [[30, 55, 79, 55], [55, 31, 55, 79]],
    "(": [[64, 12, 51, 30, 46, 54, 51, 78, 64, 97]],
    ")": [[45, 12, 58, 30, 63, 54, 58, 78, 45, 97]],
    "@": [_ring(53, 56, 14) + [70, 72, 84, 66, 88, 48, 76, 26, 54, 20, 30, 30, 21, 56, 32, 82, 55, 91, 74, 86]],
}


class Font(NamedTuple):
    """Glyph g has strokes `glyph_starts[g]:glyph_starts[g + 1]`, and likewise for the points of a stroke.

    `points` [count, 3] holds x and y in a unit box, and the tolerance at which simplifying drops the point.
    `parts` [strokes, 2] numbers each stroke's radical and sub-radical within its glyph.
    """

    points: np.ndarray
    stroke_starts: np.ndarray
    glyph_starts: np.ndarray
    parts: np.ndarray


@cache
def _folder() -> Path:
    return Path(str(distribution("kanjivg").locate_file("kanji")))


@cache
def drawable() -> frozenset[str]:
    """The characters that synthetic writers can write."""
    files = (path.stem for path in _folder().glob("?????.svg"))
    return frozenset(chr(int(stem, 16)) for stem in files) | frozenset(_SYMBOLS)


@cache
def glyph_strokes(character: str) -> tuple[list[np.ndarray], list[tuple[int, int]]]:
    from svgelements import CubicBezier
    from svgelements import Path as SvgPath

    if character in _SYMBOLS:
        return [np.reshape(line, (-1, 2)) / 109 for line in _SYMBOLS[character]], [(0, 0)] * len(_SYMBOLS[character])
    root = ElementTree.parse(_folder() / f"{ord(character):05x}.svg").getroot()[0][0]
    strokes, parts, sub_radical = [], [], 0
    for radical, group in enumerate(root):
        for child in list(group) or [group]:
            sub_radical += 1
            for element in child.iter(f"{_SVG}path"):
                start, *curves = SvgPath(element.get("d"))
                handles = (
                    (c.start, c.control1, c.control2, c.end)
                    if isinstance(c, CubicBezier)
                    else (c.start,) * 2 + (c.end,) * 2
                    for c in curves
                )
                controls = np.array([[(point.x, point.y) for point in curve] for curve in handles])
                strokes.append(np.vstack([[start.end.x, start.end.y], (_BEZIER @ controls).reshape(-1, 2)]) / 109)
                parts.append((radical, sub_radical))
    return strokes, parts


def component_strokes(character: str) -> list[tuple[str, slice]]:
    """Each component that is written in one go, with its strokes. A component comes before those inside it."""
    root = ElementTree.parse(_folder() / f"{ord(character):05x}.svg").getroot()[0]
    strokes, components = list(root.iter(f"{_SVG}path")), []
    for group in root.iter(f"{_SVG}g"):
        attributes = {name.rpartition("}")[2]: value for name, value in group.items()}
        inside = list(group.iter(f"{_SVG}path"))
        if inside and "element" in attributes and not {"part", "partial"} & set(attributes):
            first = strokes.index(inside[0])
            components.append((attributes["element"], slice(first, first + len(inside))))
    return components


@kernel
def rank_points(points: np.ndarray, starts: np.ndarray) -> None:
    """Douglas-Peucker, recording in column 2 the deviation at which each point is chosen."""
    for stroke in range(len(starts) - 1):
        spans = [(starts[stroke], starts[stroke + 1] - 1, 1.0)]
        while len(spans) > 0:
            first, last, limit = spans.pop()
            dx, dy = points[last, 0] - points[first, 0], points[last, 1] - points[first, 1]
            farthest, deviation = -1, -1.0
            for point in range(first + 1, last):
                x, y = points[point, 0] - points[first, 0], points[point, 1] - points[first, 1]
                along = min(1.0, max(0.0, (x * dx + y * dy) / (dx * dx + dy * dy + 1e-12)))
                distance = np.hypot(x - along * dx, y - along * dy)
                if distance > deviation:
                    farthest, deviation = point, distance
            if farthest >= 0:
                limit = min(limit, deviation)
                points[farthest, 2] = limit
                spans.append((first, farthest, limit))
                spans.append((farthest, last, limit))


@cache
def load_font(characters: str) -> Font:
    """The glyphs of `characters`, in that order. Parsed once and kept in the cache folder."""
    from hashlib import sha256

    key = sha256(f"{characters}{distribution('kanjivg').version}{_SYMBOLS}".encode()).hexdigest()[:24]
    path = cache_folder() / "fonts" / f"{key}.npz"
    if not path.exists():
        glyphs = [glyph_strokes(character) for character in characters]
        strokes = [stroke for glyph, _ in glyphs for stroke in glyph]
        points = np.pad(np.concatenate(strokes), ((0, 0), (0, 1)), constant_values=1)
        stroke_starts = np.cumsum([0] + [len(stroke) for stroke in strokes])
        rank_points(points, stroke_starts)
        glyph_starts = np.cumsum([0] + [len(glyph) for glyph, _ in glyphs])
        with atomic(path) as temporary:
            np.savez(
                temporary, points, stroke_starts, glyph_starts, np.array([p for _, parts in glyphs for p in parts])
            )
    with np.load(path) as arrays:
        return Font(*arrays.values())


def glyph_boxes(font: Font) -> np.ndarray:
    """Each glyph's (x0, y0, x1, y1) in the unit box, as [glyphs, 4]."""
    starts = font.stroke_starts[font.glyph_starts[:-1]]
    return np.hstack([reduce.reduceat(font.points[:, :2], starts) for reduce in (np.minimum, np.maximum)])
