"""The invisible text of a PDF's page, laid out so that viewers find its words and lines in order."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pikepdf
from pikepdf import Name
from PIL import ImageFont

from hwr_zoo.io.outputs.layouts import Line, line_corners
from hwr_zoo.text import is_square

_STAND_IN_GLYPH = 43
"""Nothing is drawn, so one capital letter of Pillow's own font stands for every character."""
_ADVANCE, _ASCENT, _DESCENT = 0.5, 0.8, -0.2
_CMAP_ROWS = 100
_TEXT_HEIGHT = 0.85
_NARROWEST, _SPACE, _LONGEST_GAP = 0.15, 0.3, 4
"""In line heights: a character's least width, a space's width, and the longest gap that a word is stretched over."""


class Fonts:
    """A document's font for lines and its font for columns. Code n stands for the nth character, in any script."""

    def __init__(self, document: pikepdf.Pdf) -> None:
        self._document, self._codes = document, dict[str, int]()
        self._fonts: dict[bool, pikepdf.Object] = {}

    def font(self, vertical: bool) -> pikepdf.Object:
        if vertical not in self._fonts:
            encoding = Name("/Identity-V" if vertical else "/Identity-H")
            font = pikepdf.Dictionary(Type=Name.Font, Subtype=Name.Type0, BaseFont=Name.HiddenText, Encoding=encoding)
            self._fonts[vertical] = self._document.make_indirect(font)
        return self._fonts[vertical]

    def encoded(self, text: str) -> str:
        return "".join(f"{self._codes.setdefault(character, len(self._codes) + 1):04X}" for character in text)

    def finish(self) -> None:
        """Once all the text is known."""
        if not self._fonts:
            return
        stream, ascent, descent = self._document.make_stream, round(1000 * _ASCENT), round(1000 * _DESCENT)
        descriptor = pikepdf.Dictionary(
            Type=Name.FontDescriptor,
            FontName=Name.HiddenText,
            Flags=4,
            FontBBox=[0, descent, 1000, ascent],
            ItalicAngle=0,
            Ascent=ascent,
            Descent=descent,
            CapHeight=ascent,
            StemV=80,
            FontFile2=stream(_font_file(), Length1=len(_font_file())),
        )
        glyphs = pikepdf.Dictionary(
            Type=Name.Font,
            Subtype=Name.CIDFontType2,
            BaseFont=Name.HiddenText,
            CIDSystemInfo=pikepdf.Dictionary(Registry="Adobe", Ordering="Identity", Supplement=0),
            FontDescriptor=self._document.make_indirect(descriptor),
            DW=round(1000 * _ADVANCE),
            CIDToGIDMap=stream(_STAND_IN_GLYPH.to_bytes(2) * (len(self._codes) + 1)),
        )
        shared, to_unicode = self._document.make_indirect(glyphs), stream(self._to_unicode())
        for font in self._fonts.values():
            font.DescendantFonts, font.ToUnicode = [shared], to_unicode

    def _to_unicode(self) -> bytes:
        pairs = [f"<{code:04X}> <{text.encode('utf-16-be').hex().upper()}>" for text, code in self._codes.items()]
        rows = [
            "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
            "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
            "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
            "1 begincodespacerange <0000> <FFFF> endcodespacerange",
        ]
        for start in range(0, len(pairs), _CMAP_ROWS):
            block = pairs[start : start + _CMAP_ROWS]
            rows += [f"{len(block)} beginbfchar", *block, "endbfchar"]
        rows.append("endcmap CMapName currentdict /CMap defineresource pop end end")
        return "\n".join(rows).encode()


@cache
def _font_file() -> bytes:
    return ImageFont.load_default(10).font_bytes  # type: ignore[union-attr]


@dataclass(frozen=True, eq=False)
class Run:
    """`text` from `start` to `end` [2], along the middle of a line that is `height` pixels high."""

    text: str
    start: np.ndarray
    end: np.ndarray
    height: float
    vertical: bool

    def operators(self, fonts: Fonts, font_name: str, to_page: np.ndarray) -> str:
        """`to_page` [3, 3] maps pixels to the page's coordinates."""
        step = (self.end - self.start) / len(self.text)
        up = np.array([step[1], -step[0]]) / np.hypot(*step) * self.height
        if self.vertical:
            columns = [up, -step, self.start]
        else:
            columns = [step / _ADVANCE, up, self.start - (_ASCENT + _DESCENT) / 2 * up]
        matrix = to_page[:2] @ np.vstack([np.column_stack(columns), (0, 0, 1)])
        numbers = " ".join(f"{value:.4f}" for value in matrix.T.ravel())
        return f"{font_name} 1 Tf {numbers} Tm <{fonts.encoded(self.text)}> Tj"


class _Span(NamedTuple):
    """`text` between two distances along its line."""

    text: str
    start: float
    end: float


def runs_of(line: Line, present: np.ndarray) -> list[Run]:
    """A line's words, but for those under the boxes `present` [count, 2, 2] of text that the page already has.

    They stand on one level baseline: on a slope, viewers take each word or character for a line.
    """
    corners = line_corners(line.outline)
    first, last = (corners[0] + corners[3]) / 2, (corners[1] + corners[2]) / 2
    axis = int(np.abs(last - first).argmax())
    along = np.eye(2)[axis] * (np.sign((last - first)[axis]) or 1)
    origin = (first + last) / 2 - along * abs((last - first)[axis]) / 2
    height = max(1.0, _TEXT_HEIGHT * float(np.hypot(*(corners[0] - corners[3]))))
    pieces, reached = [], 0.0
    for text, box in _pieces(line):
        low, high = np.sort((box - origin) @ along)
        start = max(low, reached)
        reached = max(high, start + _NARROWEST * height * len(text))
        level = origin + np.outer([start, reached], along)
        if not (_is_covered(box, axis, present, height) or _is_covered(level, axis, present, height)):
            pieces.append(_Span(text, start, reached))
    spans = _joined(pieces, along, height)
    return [
        Run(text, origin + along * start, origin + along * end, height, bool(line.vertical))
        for text, start, end in spans
    ]


def _joined(pieces: list[_Span], along: np.ndarray, height: float) -> list[_Span]:
    """Words that each reach to the next, for a line that runs `along` [2].

    PDFium takes runs that begin at one height for a line, and sorts them from left to right. So a line that is
    upside down is one run, and one that runs down or up is two at least.
    """
    spans: list[_Span] = []
    for piece in pieces:
        if spans and (along[0] < 0 or not spans[-1].text.endswith(" ")):
            spans[-1] = _Span(spans[-1].text + piece.text, spans[-1].start, piece.end)
            continue
        if spans and piece.start - spans[-1].end < _LONGEST_GAP * height:
            # The letters take up all but a space's width, as Poppler would part columns at a wide gap.
            text, start, _ = spans[-1]
            step = (piece.start - start - _SPACE * height) / (len(text) - 1)
            spans[-1] = _Span(text, start, max(piece.start, start + step * len(text)))
        spans.append(piece)
    if not spans:
        return []
    text, start, end = spans[-1] = spans[-1]._replace(text=spans[-1].text.rstrip())
    step, half = (end - start) / len(text), len(text) // 2
    if along[1] and len(spans) == 1:
        if half < 2:  # A run of one character has no direction.
            return [*spans, _Span(" ", end, end + step)]
        return [_Span(text[:half], start, start + half * step), _Span(text[half:], start + half * step, end)]
    return spans


def _pieces(line: Line) -> Iterator[tuple[str, np.ndarray]]:
    """Each word with its space, and its corners [2, 2]. Japanese comes character by character."""
    for token in line.tokens:
        if token.characters and any(map(is_square, token.text)):
            *others, last = token.characters
            yield from ((character.text, np.reshape(character.box, (2, 2))) for character in others)
            yield last.text + " ", np.reshape(last.box, (2, 2))
        else:
            yield token.text + " ", token.corners[[0, 2]]


def _is_covered(corners: np.ndarray, axis: int, boxes: np.ndarray, height: float) -> bool:
    """Whether most of the way through the middle of `corners` [2, 2], along `axis`, lies in `boxes` [count, 2, 2]."""
    places = np.tile(corners.mean(0), (9, 1))
    places[:, axis] = np.linspace(corners[0, axis], corners[1, axis], 9)
    slack = _SPACE * height / 2
    inside = (places[:, None] >= boxes[:, 0] - slack) & (places[:, None] <= boxes[:, 1] + slack)
    return bool(inside.all(2).any(1).mean() > 0.5)
