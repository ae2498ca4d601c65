"""Letterforms of many hands as pen strokes, in one set of flat arrays."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.locations import atomic, cache_folder

BASELINE, CAPITAL = 0.87, 0.74
"""Where letters stand in the unit cell that a kanji nearly fills, and how high capitals are."""
USUAL_HALF_WIDTH = 0.025
_FINEST = 0.003
_VERSION = 1


class Form(NamedTuple):
    """One glyph in the unit cell, or a word in a row of them. `points` [count, 3] are x, y and the ink's half width.

    `starts` [strokes + 1] divide them into strokes, and successive strokes of equal `parts` [strokes] move together.
    `advance` is the distance to the next glyph of joined writing, or 0.
    """

    character: str
    points: np.ndarray
    starts: np.ndarray
    parts: np.ndarray
    advance: float = 0.0


def form_of(character: str, strokes: list[np.ndarray], parts: Iterable[int]) -> Form:
    strokes = [stroke if len(stroke) > 1 else stroke.repeat(2, 0) for stroke in strokes]
    points = np.full((sum(map(len, strokes)), 3), USUAL_HALF_WIDTH)
    points[:, :2] = np.concatenate(strokes)
    return Form(character, points, np.cumsum([0, *map(len, strokes)]), np.array(list(parts)))


class Forms(NamedTuple):
    """Form f has the strokes `form_starts[f]:form_starts[f + 1]`, and likewise for the points of a stroke.

    `points` [count, 4] are x, y, the tolerance at which simplifying drops the point, and the ink's half width.
    """

    points: np.ndarray
    stroke_starts: np.ndarray
    form_starts: np.ndarray
    parts: np.ndarray
    advances: np.ndarray
    codes: np.ndarray


@kernel
def _rank_points(points: np.ndarray, starts: np.ndarray) -> None:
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


def packed(forms: Iterable[Form]) -> Forms:
    kept = [form for form in forms if len(form.parts)]
    points = np.insert(np.concatenate([form.points for form in kept]), 2, 1.0, axis=1).astype(float)
    starts = np.cumsum(np.concatenate([[0], *(np.diff(form.starts) for form in kept)]))
    _rank_points(points, starts)
    needed = points[:, 2] > _FINEST
    return Forms(
        points[needed].astype(np.float32),
        np.append(0, needed.cumsum())[starts],
        np.cumsum([0, *(len(form.parts) for form in kept)]),
        np.concatenate([form.parts for form in kept]).astype(np.int32),
        np.array([form.advance for form in kept], np.float32),
        np.array([ord(form.character[0]) for form in kept]),
    )


def cached(name: str, characters: str, make: Callable[[str], Iterable[Form]], version: str = "") -> Forms:
    """`make(characters)`, packed and kept in the cache folder until `version` changes."""
    key = sha256(f"{characters}{_VERSION}{version}".encode()).hexdigest()[:12]
    if not (path := cache_folder() / "letterforms" / f"{name}-{key}.npz").exists():
        forms = packed(make(characters))
        with atomic(path) as temporary:
            np.savez(temporary, *forms)
    with np.load(path) as arrays:
        return Forms(*arrays.values())


def _joined(offsets: list[np.ndarray]) -> np.ndarray:
    return np.cumsum(np.concatenate([[0], *map(np.diff, offsets)]))


class Library:
    """The forms of several named sources, and `words` that were written whole.

    `words` gives the numbers of each word's forms, and `lengths` [forms] how far the pen travels in each, in cells.
    """

    def __init__(self, sources: dict[str, Forms], words: Sequence[Form] = ()) -> None:
        packs = [*sources.values(), packed(words)] if words else sources.values()
        points, strokes, forms, parts, advances, codes = map(list, zip(*packs))
        self.forms = Forms(
            np.concatenate(points), _joined(strokes), _joined(forms), *map(np.concatenate, (parts, advances, codes))
        )
        self._numbers: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        names = [name for name, source in sources.items() for _ in source.codes]
        for number, (name, code) in enumerate(zip(names, self.forms.codes.tolist())):
            self._numbers[chr(code)][name].append(number)
        self.words: dict[str, list[int]] = {}
        for number, word in enumerate(words, len(names)):
            self.words.setdefault(word.character, []).append(number)
        steps = np.append(np.hypot(*np.diff(self.forms.points[:, :2], axis=0).T), np.float32(0))
        steps[self.forms.stroke_starts[1:] - 1] = 0
        self.lengths = np.add.reduceat(steps, self.forms.stroke_starts[self.forms.form_starts[:-1]])

    def __contains__(self, character: str) -> bool:
        return character in self._numbers

    def has(self, source: str, character: str) -> bool:
        return source in self._numbers.get(character, ())

    def pick(self, character: str, liked: Iterable[str], chance: float) -> int:
        """A form from the first of the `liked` sources that has one, or else from any. `chance` is in [0, 1)."""
        known = self._numbers[character]
        source = next((name for name in liked if name in known), None) or list(known)[int(chance * len(known))]
        return known[source][int(chance * 1e6) % len(known[source])]
