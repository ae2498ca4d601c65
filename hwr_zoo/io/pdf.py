"""The pages of a PDF, drawn by PDFium."""

import ctypes
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any, BinaryIO, NamedTuple, cast

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io.locks import fork_safe_lock

MAX_RENDERED_PIXELS = 50_000_000
"""Above an A4 page at 600 dpi."""
_POINTS_PER_INCH = 72
_DRAWING_DPI = 200
"""For whatever is not a scan, such as ink from a tablet."""
_SCAN_SHARE = 0.02
"""Images that cover less of the page are logos or stamps, and do not set the resolution."""
_DPI_STEP = 10
_INSET = 0.05
"""In pixels. PDFium rounds an image's edges outwards, and would blur a scan by stretching it one pixel."""

# PDFium is not thread-safe, even across documents.
_pdfium = fork_safe_lock()


class _Details(NamedTuple):
    """What PDFium does not tell: the page's `unit` in points, and the size of each image's mask, by the image's."""

    unit: float
    masks: dict[tuple[int, int], tuple[int, int]]


def is_pdf(head: bytes) -> bool:
    """Whether a file that begins with `head` is a PDF. Mail programs may leave a few lines before the mark."""
    before, mark, _ = head[:1024].partition(b"%PDF-")
    return bool(mark) and b"\0" not in before and (not before.strip() or before.endswith((b"\n", b"\xef\xbb\xbf")))


@contextmanager
def _document(file: IO[bytes]) -> Iterator[Any]:
    import pypdfium2

    with _pdfium:
        try:
            document = pypdfium2.PdfDocument(file)
            try:
                document.init_forms()
                yield document
            finally:
                document.close()
        except pypdfium2.PdfiumError as error:
            locked = error.err_code in (pypdfium2.raw.FPDF_ERR_PASSWORD, pypdfium2.raw.FPDF_ERR_SECURITY)
            cause = "is encrypted; save a copy without the password" if locked else "is broken, cut off or empty"
            raise InputError(f"the PDF {cause}") from error


def page_count(file: IO[bytes]) -> int:
    with _document(file) as document:
        return len(document)


def resolution(file: IO[bytes], index: int) -> float:
    """The dots per inch that `render` draws the page at."""
    details = _details(file, index)
    with _document(file) as document:
        return _resolution(document[index], details)


def size(file: IO[bytes], index: int) -> tuple[int, int]:
    """The width and height that `render` gives."""
    details = _details(file, index)
    with _document(file) as document:
        return _size(document[index], details)


def placement(file: IO[bytes], index: int) -> tuple[np.ndarray, np.ndarray]:
    """The map [3, 3] from the drawn page, as a unit square with y down, to the page's own coordinates; and in those,
    the corners [characters, 2, 2] of the text that it already has."""
    from pypdfium2 import raw

    with _document(file) as document:
        page, corners = document[index], np.zeros((3, 2))
        for corner, (x, y) in zip(corners, ((0, 0), (1, 0), (0, 1))):
            across, down = ctypes.c_double(), ctypes.c_double()
            raw.FPDF_DeviceToPage(page, 0, 0, 1, 1, 0, x, y, across, down)
            corner[:] = across.value, down.value
        text = page.get_textpage()
        inked = [at for at in range(text.count_chars()) if raw.FPDFText_GetUnicode(text, at) > ord(" ")]
        boxes = np.reshape([text.get_charbox(at, loose=True) for at in inked], (-1, 2, 2))
    return np.vstack([np.column_stack([*(corners[1:] - corners[0]), corners[0]]), (0, 0, 1)]), boxes


def render(file: IO[bytes], index: int) -> np.ndarray:
    """The page, upright and with its annotations and filled-in fields, as RGB [height, width, 3]."""
    from pypdfium2 import PdfBitmap, raw

    details = _details(file, index)
    with _document(file) as document:
        width, height = _size(page := document[index], details)
        if width * height > MAX_RENDERED_PIXELS:
            raise InputError(f"{width} x {height} is over the limit of {MAX_RENDERED_PIXELS:,} pixels for a PDF page")
        across, down = ((pixels - 2 * _INSET) / points for pixels, points in zip((width, height), page.get_size()))
        matrix, clip = raw.FS_MATRIX(across, 0, 0, down, _INSET, _INSET), raw.FS_RECTF(0, 0, width, height)
        with closing(PdfBitmap.new_native(width, height, raw.FPDFBitmap_BGR)) as bitmap:
            bitmap.to_numpy()[:] = 255
            raw.FPDF_RenderPageBitmapWithMatrix(bitmap, page, matrix, clip, raw.FPDF_ANNOT)
            if document.formenv:
                raw.FPDF_FFLDraw(document.formenv, bitmap, page, 0, 0, width, height, 0, raw.FPDF_ANNOT)
            return np.ascontiguousarray(bitmap.to_numpy()[..., ::-1])


def _details(file: IO[bytes], index: int) -> _Details:
    import pikepdf

    masks: dict[tuple[int, int], tuple[int, int]] = {}
    file.seek(0)
    try:
        with pikepdf.open(cast(BinaryIO, file)) as document:
            page = document.pages[index].obj
            holders, seen = list[Any]([page]), set()
            while holders:
                for item in holders.pop().get("/Resources", {}).get("/XObject", {}).values():
                    if not isinstance(item, pikepdf.Stream) or item.objgen in seen:
                        continue
                    seen.add(item.objgen)
                    if item.get("/Subtype") == "/Form":
                        holders.append(item)
                    elif isinstance(mask := item.get("/SMask", item.get("/Mask")), pikepdf.Stream):
                        masks[int(item.Width), int(item.Height)] = int(mask.Width), int(mask.Height)
            unit = float(page.get("/UserUnit", 1))
    except (pikepdf.PdfError, pikepdf.PasswordError, AttributeError, IndexError, TypeError, ValueError):
        return _Details(1.0, masks)  # PDFium may still draw the page, or else will say what is wrong.
    return _Details(unit if unit > 0 else 1.0, masks)


def _size(page: Any, details: _Details) -> tuple[int, int]:
    scale = _resolution(page, details) * details.unit / _POINTS_PER_INCH
    return max(1, round(page.get_width() * scale)), max(1, round(page.get_height() * scale))


def _resolution(page: Any, details: _Details) -> float:
    """That of a scan's finest layer, so that no pixel is lost or made up; less if the page would be over the limit."""
    from pypdfium2 import raw

    inch = _POINTS_PER_INCH / details.unit
    square_inches = math.prod(page.get_size()) / inch**2
    layers: dict[int, list[tuple[float, float]]] = defaultdict(list)
    drawn = raw.FPDFPage_GetAnnotCount(page) > 0
    for item in page.get_objects():
        drawn |= item.type == raw.FPDF_PAGEOBJ_PATH
        if item.type == raw.FPDF_PAGEOBJ_IMAGE:
            sides, holder = np.eye(2) / inch, item
            while holder is not None:
                sides, holder = sides @ np.reshape(holder.get_matrix().get()[:4], (2, 2)), holder.container
            if area := abs(np.linalg.det(sides)):
                pixels = np.maximum(stored := item.get_px_size(), details.masks.get(tuple(stored), 0))
                dpi = float((pixels / np.hypot(*sides.T)).max())
                layers[round(dpi / _DPI_STEP)].append((dpi, area))
    # Some scanners cut the layer of the writing into many small pieces.
    scans = [
        max(pieces, key=lambda piece: piece[1])[0]
        for pieces in layers.values()
        if sum(area for _, area in pieces) > _SCAN_SHARE * square_inches
    ]
    wanted = max([*scans, _DRAWING_DPI] if drawn or not scans else scans)
    fitting = 0.99 * math.sqrt(MAX_RENDERED_PIXELS / max(square_inches, 1e-6))
    return min(wanted, fitting) if fitting >= _POINTS_PER_INCH else wanted
