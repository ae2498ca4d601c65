"""KanjiVG's stroke paths, which come with the package and so need no download."""

from collections.abc import Iterator
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
from defusedxml import ElementTree

from hwr_zoo.synthesis.letterforms.forms import Form, Forms, cached, form_of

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


def kanjivg_forms(characters: str) -> Iterator[Form]:
    """A form for each of `characters` that is drawable, whose parts are its radicals."""
    for character in characters:
        if character in drawable():
            strokes, parts = glyph_strokes(character)
            yield form_of(character, strokes, (radical for radical, _ in parts))


@cache
def load_font(characters: str) -> Forms:
    """The forms of `characters`, in that order. They are parsed once and kept in the cache folder."""
    return cached("kanjivg", characters, kanjivg_forms, f"{distribution('kanjivg').version}{_SYMBOLS}")


def glyph_boxes(forms: Forms) -> np.ndarray:
    """Each form's (x0, y0, x1, y1) in the unit cell, as [forms, 4]."""
    starts = forms.stroke_starts[forms.form_starts[:-1]]
    return np.hstack([reduce.reduceat(forms.points[:, :2], starts) for reduce in (np.minimum, np.maximum)])
