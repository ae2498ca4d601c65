"""Pictures of samples with what was read in them."""

import unicodedata
from collections.abc import Sequence
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hwr_zoo.prediction import Prediction
from hwr_zoo.preprocessing.drawing import draw_strokes
from hwr_zoo.samples import Sample
from hwr_zoo.writing import Strokes

_SHORT_SIDE = 112
_LETTER = 26
_BLUE, _ORANGE, _GREEN, _RED = "#0072b2", "#e69f00", "#007a59", "#d52b00"


def overlay(sample: Sample, prediction: Prediction, curves: Sequence[np.ndarray] = ()) -> Image.Image:
    """The sample with its character boxes, red where unsure, and any `curves` [points, 2] in its own pixels."""
    writing, to_picture = sample.content.load(), np.eye(3)
    if not isinstance(writing, np.ndarray):
        ink = draw_strokes(writing)
        to_picture = np.linalg.inv(ink.to_source) if ink else to_picture
        writing = (255 - 255 * ink.density if ink else np.full((32, 32), 255)).astype(np.uint8)
    scale = min(max(_SHORT_SIDE / min(writing.shape), 0.25), 2400 / max(writing.shape))
    size = max(1, round(writing.shape[1] * scale)), max(1, round(writing.shape[0] * scale))
    picture = Image.fromarray(writing).resize(size, Image.Resampling.BICUBIC).convert("RGB")
    pen = ImageDraw.Draw(picture)

    def placed(points: np.ndarray) -> list[float]:
        return (scale * (points @ to_picture[:2, :2].T + to_picture[:2, 2])).ravel().tolist()

    for curve in curves:
        pen.line(placed(curve), _ORANGE)
    for character in prediction.characters or []:
        if character.text != " ":
            corners = np.reshape(character.box, (2, 2)) - sample.origin
            pen.rectangle(placed(corners), outline=_BLUE if character.confidence >= 0.8 else _RED, width=2)
    return picture


def matching(reference: np.ndarray, query: np.ndarray, chain: np.ndarray, matches: np.ndarray) -> Image.Image:
    """Figure 1 of Mori et al.: the reference's point pairs `chain` [k, 2] beside their `matches` in the query."""
    picture = Image.new("RGB", (400, 200), "white")
    pen = ImageDraw.Draw(picture)
    for points, pairs, centre in ((reference, chain, (100, 100)), (query, matches, (300, 100))):
        placed = (points - (points.min(0) + points.max(0)) / 2) * 170 / max(np.ptp(points, axis=0).max(), 1e-6) + centre
        for step, pair in enumerate(pairs):
            pen.line(placed[pair].ravel().tolist(), f"hsl({270 * step // len(pairs)},80%,60%)")
        pen.line(placed.ravel().tolist(), "black", 2)
        pen.circle(placed[0].tolist(), 4, "black")
    return picture


def captioned(picture: Image.Image, text: str, truth: str | None = None) -> Image.Image:
    """`picture` above its reading and, if that is wrong, the truth."""
    rows = [(text, _GREEN)] if truth in (None, text) else [(text, _RED), (truth or "", "black")]
    width = max(picture.width, min(2400, 8 + max(sum(map(_advance, row)) for row, _ in rows)))
    sheet = Image.new("RGB", (width, picture.height + (_LETTER + 4) * len(rows)), "white")
    sheet.paste(picture)
    for number, (row, colour) in enumerate(rows):
        _write(ImageDraw.Draw(sheet), row, picture.height + (_LETTER + 4) * number + 2, colour)
    return sheet


def _advance(character: str) -> int:
    return _LETTER if unicodedata.east_asian_width(character) in "WF" else _LETTER * 2 // 3


def _write(pen: ImageDraw.ImageDraw, text: str, top: int, colour: str) -> None:
    """Japanese is drawn from KanjiVG's strokes, as no font that has it can be counted on."""
    from hwr_zoo.synthesis.letterforms.kanjivg import drawable, glyph_strokes

    left = 4
    for character in text:
        if not character.isascii() and character in drawable():
            strokes: Strokes = glyph_strokes(character)[0]
            for stroke in strokes:
                pen.line((stroke * _LETTER + (left, top)).ravel().tolist(), colour, 2)
        else:
            pen.text((left, top), character, colour, _font())
        left += _advance(character)


@cache
def _font() -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    for name in ("DejaVuSansMono.ttf", "consola.ttf", "Menlo.ttc"):
        try:
            return ImageFont.truetype(name, _LETTER - 4)
        except OSError:
            continue
    return ImageFont.load_default(_LETTER - 4)
