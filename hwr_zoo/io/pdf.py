"""The pages of a PDF, drawn by PDFium."""

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io.locks import fork_safe_lock

MAX_RENDERED_PIXELS = 50_000_000
"""Above an A4 page at 600 dpi."""
_POINTS_PER_INCH = 72
_DRAWING_DPI = 200
"""For whatever is not a scan, such as ink from a tablet."""
_SCAN_SHARE = 0.02
"""An image that covers less of the page is a logo or a stamp, and does not set the resolution."""
_INSET = 0.05
"""In pixels. PDFium rounds an image's edges outwards, and would blur a scan by stretching it one pixel."""

# PDFium is not thread-safe, even across documents.
_pdfium = fork_safe_lock()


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
    with _document(file) as document:
        return _resolution(document[index])


def size(file: IO[bytes], index: int) -> tuple[int, int]:
    """The width and height that `render` gives."""
    with _document(file) as document:
        return _size(document[index])


def render(file: IO[bytes], index: int) -> np.ndarray:
    """The page, upright and with its annotations and filled-in fields, as RGB [height, width, 3]."""
    from pypdfium2 import PdfBitmap, raw

    with _document(file) as document:
        width, height = _size(page := document[index])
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


def _size(page: Any) -> tuple[int, int]:
    scale = _resolution(page) / _POINTS_PER_INCH
    return max(1, round(page.get_width() * scale)), max(1, round(page.get_height() * scale))


def _resolution(page: Any) -> float:
    """A scan's own, so that no pixel is lost or made up; less if the page would then be over the limit."""
    from pypdfium2 import raw

    square_inches = math.prod(page.get_size()) / _POINTS_PER_INCH**2
    scans, drawn = [], raw.FPDFPage_GetAnnotCount(page) > 0
    for item in page.get_objects():
        drawn |= item.type == raw.FPDF_PAGEOBJ_PATH
        if item.type == raw.FPDF_PAGEOBJ_IMAGE:
            covered, holder = 1 / _POINTS_PER_INCH**2, item
            while holder is not None:
                a, b, c, d, _, _ = holder.get_matrix().get()
                covered, holder = covered * abs(a * d - b * c), holder.container
            if covered > _SCAN_SHARE * square_inches:
                scans.append(math.sqrt(math.prod(item.get_px_size()) / covered))
    wanted = max(scans + [_DRAWING_DPI] * (drawn or not scans))
    fitting = 0.99 * math.sqrt(MAX_RENDERED_PIXELS / max(square_inches, 1e-6))
    return min(wanted, fitting) if fitting >= _POINTS_PER_INCH else wanted
