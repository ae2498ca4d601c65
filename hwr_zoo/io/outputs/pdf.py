"""Scans as a PDF with an invisible layer of text, made by PDFium."""

import ctypes
import io
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pypdfium2
from PIL import Image, ImageFont
from pypdfium2 import raw

from hwr_zoo.io.images import ImageFile
from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.locations import atomic
from hwr_zoo.prediction import Prediction

_POINTS_PER_INCH = 72
_A4 = (595, 842)
_LEAST_SCAN_DPI = 100
"""Cameras and screens state 72 or 96, which says nothing of the paper's size."""
_LARGEST_SIDE = 14_400
_JPEG_QUALITY = 90
_JPEG_SIDE = 65_000
_STAND_IN_GLYPH = 43
"""Nothing is drawn, so one capital letter of Pillow's own font gives every character its width."""
_CMAP_ROWS = 100


def write_pdf(pages: Iterable[PageResult], path: Path) -> bool:
    """Write one file's pages, unless all failed. One that failed is left blank, so that the rest keep their numbers."""
    document, written = pypdfium2.PdfDocument.new(), False
    try:
        for page in pages:
            if page.error is None:
                _add_page(document, page)
                written = True
            else:
                document.new_page(*_A4).close()
        if written:
            with atomic(path) as temporary:
                document.save(temporary)
    finally:
        document.close()
    return written


def _add_page(document: Any, page: PageResult) -> None:
    height, width = page.picture.shape
    file = page.sample.content if isinstance(page.sample.content, ImageFile) else None
    dpi = (file.dpi if file else None) or 0
    trusted = dpi >= _LEAST_SCAN_DPI or (file is not None and dpi and file.path.suffix.lower() == ".pdf")
    scale = min(_POINTS_PER_INCH / dpi, _LARGEST_SIDE / max(width, height)) if trusted else _A4[1] / max(width, height)
    sheet = document.new_page(width * scale, height * scale)
    scan = _scan(document, file.original() if file else Image.fromarray(page.picture))
    scan.set_matrix(pypdfium2.PdfMatrix().scale(width * scale, height * scale))
    sheet.insert_obj(scan)
    if characters := sorted({character for line in page.predictions for character in line.text}):
        font, codes = _font(document, characters), {character: code for code, character in enumerate(characters, 1)}
        to_sheet = np.array([[scale, 0, 0], [0, -scale, height * scale]])
        for text, matrix in (word for line in page.predictions for word in _words(line)):
            run = raw.FPDFPageObj_CreateTextObj(document, font, 1.0)
            raw.FPDFText_SetCharcodes(run, (ctypes.c_uint32 * len(text))(*map(codes.__getitem__, text)), len(text))
            raw.FPDFTextObj_SetTextRenderMode(run, raw.FPDF_TEXTRENDERMODE_INVISIBLE)
            advance = ctypes.c_float()
            raw.FPDFFont_GetGlyphWidth(font, 1, 1.0, advance)
            placed = to_sheet @ matrix @ np.diag([1 / (advance.value * len(text)), 1, 1])
            raw.FPDFPageObj_Transform(run, *placed.T.ravel())
            raw.FPDFPage_InsertObject(sheet, run)
        raw.FPDFFont_Close(font)
    sheet.gen_content()
    sheet.close()


def _scan(document: Any, image: Image.Image) -> Any:
    scan, packed = pypdfium2.PdfImage.new(document), io.BytesIO()
    image = image.convert("L") if image.mode == "1" else image
    image.thumbnail((_JPEG_SIDE, _JPEG_SIDE))
    image.save(packed, "JPEG", quality=_JPEG_QUALITY)
    packed.seek(0)
    scan.load_jpeg(packed, inline=True)
    return scan


@cache
def _font_file() -> bytes:
    return ImageFont.load_default(10).font_bytes  # type: ignore[union-attr]


def _font(document: Any, characters: list[str]) -> Any:
    """A font whose code n, from 1, stands for the nth of `characters`, in whatever script."""
    pairs = [f"<{code:04X}> <{own.encode('utf-16-be').hex().upper()}>" for code, own in enumerate(characters, 1)]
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
    data, glyphs = (
        (ctypes.c_uint8 * len(own)).from_buffer_copy(own)
        for own in (_font_file(), _STAND_IN_GLYPH.to_bytes(2) * (len(characters) + 1))
    )
    return raw.FPDFText_LoadCidType2Font(document, data, len(data), "\n".join(rows).encode(), glyphs, len(glyphs))


def _words(line: Prediction) -> Iterator[tuple[str, np.ndarray]]:
    """Each word with its space, and the map [3, 3] from the unit square, y up, to its place in the page's pixels.

    All stand on one straight baseline, so that a viewer takes them for one line.
    """
    outline = np.array(line.outline, float)
    start, end = (0.25 * outline[top] + 0.75 * outline[-1 - top] for top in (0, len(outline) // 2 - 1))
    length = max(1.0, float(np.hypot(*(end - start))))
    along = (end - start) / length if (end != start).any() else np.array([1.0, 0.0])
    up = np.array([along[1], -along[0]]) * max(1.0, 0.85 * float(np.hypot(*(outline[0] - outline[-1]))))
    edges = np.linspace(0, length, len(line.text) + 1)
    if line.characters:
        corners = np.array([own.box for own in line.characters])[:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 4, 2)
        edges[:-1] = np.maximum.accumulate(((corners - start) @ along).min(1).clip(0, length))
    for word in re.finditer(r"\S+ ?", line.text):
        first, last = edges[word.start()], edges[word.end()]
        yield (
            word[0],
            np.vstack([np.column_stack([along * max(1, last - first), up, start + along * first]), (0, 0, 1)]),
        )
