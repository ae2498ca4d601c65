"""Letterforms from stroke data and from real isolated characters. Only training parts are used."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

import cv2
import numpy as np

from hwr_zoo.alphabets import KANA
from hwr_zoo.errors import InputError
from hwr_zoo.locations import data_folder
from hwr_zoo.samples import Sample
from hwr_zoo.synthesis.letterforms import typefaces
from hwr_zoo.synthesis.letterforms.forms import BASELINE, CAPITAL, USUAL_HALF_WIDTH, Form, Forms, cached, form_of
from hwr_zoo.synthesis.letterforms.kanjivg import drawable, glyph_strokes, kanjivg_forms
from hwr_zoo.synthesis.letterforms.pen_writing import PenWriting
from hwr_zoo.synthesis.letterforms.tracing import trace
from hwr_zoo.text import is_square

_TRACED_SIDE, _LONGEST_WORD = 84, 11
_X_LINE, _DESCENDER = 0.42, 1.12


def square_kanjivg_forms(characters: str) -> Iterator[Form]:
    """KanjiVG's letters and digits are too tall to stand among those of other sources."""
    return kanjivg_forms("".join(filter(is_square, characters)))


def _fitted(form: Form) -> Form:
    """`form`, of any size, where its character belongs in the cell."""
    character, points = form.character, form.points.copy()
    low, extent = points[:, :2].min(0), np.ptp(points[:, :2], axis=0) + 1e-6
    if is_square(character):
        model = np.concatenate(glyph_strokes(character)[0])
        scale, middle = np.ptp(model, axis=0).max() / extent.max(), (model.min(0) + model.max(0)) / 2
    else:
        top = _X_LINE if character in "acegmnopqrsuvwxyz" else 0.25 if character in "ijt" else BASELINE - CAPITAL
        bottom = _DESCENDER if character in "gjpqy" else BASELINE
        scale, middle = (bottom - top) / max(extent[1], 0.55 * extent[0]), np.array([0.5, (top + bottom) / 2])
    points[:, :2] = (points[:, :2] - low - extent / 2) * scale + middle
    points[:, 2] = USUAL_HALF_WIDTH * points[:, 2] / points[:, 2].mean()
    return form._replace(points=points)


def kanjicanvas_forms(characters: str) -> Iterator[Form]:
    if not (path := data_folder() / "kanjicanvas" / "strokes.jsonl").exists():
        raise InputError(
            f"{path} is missing. Take the strokes of GitHub asdfjkl/kanjicanvas, and write one character a line, "
            'as {"text": "あ", "strokes": [[[x, y], ...], ...]}'
        )
    wanted = set(characters) & drawable()
    for row in map(json.loads, path.read_text(encoding="utf-8").splitlines()):
        if (character := row["text"]) in wanted and is_square(character):
            strokes, radicals = [np.array(points) for points in row["strokes"] if points], glyph_strokes(character)[1]
            parts = [radical for radical, _ in radicals] if len(radicals) == len(strokes) else [0] * len(strokes)
            yield _fitted(form_of(character, strokes, parts))


def sample_forms(samples: Iterable[Sample], characters: str, most: int) -> Iterator[Form]:
    """The first `most` of each character, from pictures or strokes."""
    wanted, counts = {c for c in characters if not is_square(c) or c in drawable()}, Counter[str]()
    for sample in samples:
        if sample.text not in wanted or counts[sample.text] >= most:
            continue
        counts[sample.text] += 1
        if isinstance(writing := sample.content.load(), np.ndarray):
            dark = cv2.resize(writing, (_TRACED_SIDE, _TRACED_SIDE), interpolation=cv2.INTER_CUBIC) < 128
            form = Form(sample.text, *trace(dark if dark.mean() < 0.5 else ~dark))
        else:
            form = form_of(sample.text, writing, [0] * len(writing))
        if len(form.parts):
            yield _fitted(form)


def _pen_form(writing: PenWriting, piece: int) -> Form:
    strokes = [stroke * CAPITAL + (0, BASELINE) for stroke in writing.strokes(piece)]
    return form_of(writing.texts[piece], strokes, [0] * len(strokes))


def pen_characters(writing: PenWriting, each: int) -> Iterator[Form]:
    """So many of `each` character by every hand."""
    for hand in writing.hands:
        for pieces in hand.characters.values():
            yield from (_pen_form(writing, piece) for piece in pieces[:each])


def pen_words(writing: PenWriting, each: int) -> Iterator[Form]:
    """About so many words of plain letters or digits by `each` hand."""
    for hand in writing.hands:
        for piece in hand.words[:: 1 + len(hand.words) // each]:
            text = writing.texts[piece]
            if 1 < len(text) <= _LONGEST_WORD and text.isascii() and text.isalnum():
                yield _pen_form(writing, piece)


def fonts(names: list[str], characters: str) -> dict[str, Forms]:
    typefaces.require(names)
    return {name: cached(name, characters, partial(typefaces.font_forms, name)) for name in names}


def kana_only(characters: str) -> str:
    return "".join(character for character in characters if character in KANA or ord(character) < 0x3040)
