"""Image files, the pages of PDF and TIFF files, Pillow images and arrays, as pixels."""

import hashlib
import io
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import IO

import numpy as np
from PIL import ExifTags, Image, ImageOps

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io import pdf, tiff
from hwr_zoo.io.text_files import read_bytes
from hwr_zoo.samples import Content, Sample
from hwr_zoo.writing import Picture, greyscale

SUFFIXES = frozenset(
    ".png .jpg .jpeg .jpe .jfif .tif .tiff .bmp .webp .gif .pbm .pgm .ppm .pnm "
    ".heic .heif .hif .avif .jp2 .j2k .jpf .jpx .pdf".split()
)
PAGED_SUFFIXES = (".pdf", ".tif", ".tiff")
MAX_PIXELS = 150_000_000
"""Above an A4 page at 1,200 dpi."""
MAX_SIDE = 100_000
MAX_PAGES = 2_000
HEAD_BYTES = 1024
"""How much of a file `is_image` needs."""
# Pillow's other readers include one that starts an interpreter.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "WEBP", "GIF", "PPM", "JPEG2000")
_TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_MAGIC = (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51", *_TIFF_MAGIC)
_BRANDS = (b"heic", b"heix", b"hevc", b"mif1", b"msf1", b"avif", b"avis")
_QUARTER_TURNS = (5, 6, 7, 8)
_UNEVEN = (1.02, 4.5)
"""Ratios of the two resolutions that are believed. A smaller one is rounding, and a greater one a mistake."""
_BROKEN = (OSError, ValueError, SyntaxError, EOFError, RuntimeError, TypeError, KeyError, IndexError, struct.error)


@dataclass(frozen=True)
class ImageFile:
    """An image or one page of a document. `frame` is its place in the file, from 0; None asks for the only page."""

    path: Path
    frame: int | None = None

    def pixels(self) -> np.ndarray:
        """uint8 [height, width], or [height, width, 3] if the file is in colour."""
        with _opened(self.path) as file:
            return _decode(file, self.frame)

    def load(self) -> Picture:
        return greyscale(self.pixels())

    def original(self) -> Image.Image:
        """The stored pixels, upright but not stretched, in mode 1, L or RGB."""
        with _opened(self.path) as file:
            return _original(file, self.frame)

    @property
    def stretch(self) -> tuple[float, float]:
        """The loaded pixels to one stored pixel, across and down. It is not (1, 1) only where those are not square."""
        with _opened(self.path) as file:
            if pdf.is_pdf(_head(file)):
                return 1.0, 1.0
            with _pillow_image(file, self.frame or 0) as image:
                return _stretch(image)

    @property
    def dpi(self) -> float | None:
        """The resolution of what `load` gives, if the file states one."""
        with _opened(self.path) as file:
            return _resolution(file, self.frame)

    @property
    def size(self) -> tuple[int, int]:
        """The width and height of what `load` gives, from the file's header."""
        with _opened(self.path) as file:
            return _size(file, self.frame)

    def fingerprint(self) -> bytes:
        return read_bytes(self.path) if self.frame is None else file_digest(self.path) + b"%d" % self.frame


@dataclass(frozen=True)
class ImageBytes:
    """As `ImageFile`, for a file's content."""

    data: bytes = field(repr=False)
    frame: int | None = None

    def pixels(self) -> np.ndarray:
        return _decode(io.BytesIO(self.data), self.frame)

    def load(self) -> Picture:
        return greyscale(self.pixels())

    def original(self) -> Image.Image:
        return _original(io.BytesIO(self.data), self.frame)

    @property
    def dpi(self) -> float | None:
        return _resolution(io.BytesIO(self.data), self.frame)

    def fingerprint(self) -> bytes:
        return self.data + str(self.frame).encode()


def is_image(head: bytes) -> bool:
    """Whether a file that begins with `head` is an image or a PDF."""
    boxed = head[8:12] == b"WEBP" or (head[4:8] == b"ftyp" and head[8:12] in _BRANDS)
    return head.startswith(_MAGIC) or boxed or pdf.is_pdf(head)


def page_samples(path: Path) -> list[Sample]:
    """One unlabelled sample for each page of an image or PDF. Where there are several, a source is `path#page=2`."""
    with _opened(path) as file:
        frames = _frames(file)
    return _numbered(str(path), [ImageFile(path, frame) for frame in frames])


def samples_from_bytes(data: bytes, source: str) -> list[Sample]:
    """As `page_samples`, for a file's content. Errors give the cause, and leave the naming to the caller."""
    return _numbered(source, [ImageBytes(data, frame) for frame in _frames(io.BytesIO(data))])


def decode_image(data: bytes) -> Picture:
    return ImageBytes(data).load()


def file_digest(path: Path) -> bytes:
    """A digest of a file that many samples share, which is read only once."""
    with _opened(path):
        status = path.stat()
    return _digest(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=16)
def _digest(path: Path, *stamp: int) -> bytes:
    with _opened(path) as file:
        return hashlib.file_digest(file, "sha256").digest()


def _numbered(source: str, pages: list[Content]) -> list[Sample]:
    if len(pages) == 1:
        return [Sample(source, pages[0])]
    return [Sample(f"{source}#page={number}", page, page=number) for number, page in enumerate(pages, 1)]


@contextmanager
def _opened(path: Path) -> Iterator[io.BufferedReader]:
    try:
        with path.open("rb") as file:
            yield file
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {first_line(error)}") from error


def _head(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(HEAD_BYTES)
    file.seek(0)
    return head


def _frames(file: IO[bytes]) -> list[int | None]:
    """Where the pages are; [None] if there is only one."""
    if pdf.is_pdf(head := _head(file)):
        frames = list(range(min(pdf.page_count(file), MAX_PAGES + 1)))
    elif head.startswith(_TIFF_MAGIC):
        with _pillow_image(file) as image:
            frames = tiff.page_frames(image, MAX_PAGES)
    else:
        return [None]
    if len(frames) > MAX_PAGES:
        raise InputError(f"has more than the limit of {MAX_PAGES:,} pages; split it")
    return [None] if len(frames) == 1 and frames[0] == 0 else [*frames]


def _only_frame(file: IO[bytes]) -> int:
    if len(frames := _frames(file)) > 1:
        raise InputError(f"has several pages ({len(frames)}) where one is needed; name one, as in scan.pdf#page=2")
    return frames[0] or 0


def _decode(file: IO[bytes], frame: int | None) -> Picture:
    frame = _only_frame(file) if frame is None else frame
    if pdf.is_pdf(_head(file)):
        return from_array(pdf.render(file, frame))
    with _pillow_image(file, frame) as image:
        return from_pillow(image)


def _original(file: IO[bytes], frame: int | None) -> Image.Image:
    frame = _only_frame(file) if frame is None else frame
    if pdf.is_pdf(_head(file)):
        return Image.fromarray(pdf.render(file, frame))
    with _pillow_image(file, frame) as image:
        _check_size(*image.size)
        return ImageOps.exif_transpose(image) if image.mode == "1" else Image.fromarray(_upright_pixels(image))


def _stated_dpi(image: Image.Image) -> tuple[float, float]:
    """Across and down the stored pixels, or zeros. Pillow gives 1 for a TIFF that says nothing."""
    try:
        across, down = map(float, image.info.get("dpi", (0, 0)))
    except (TypeError, ValueError):
        return 0.0, 0.0
    return (across, down) if 1 < across < math.inf and 1 < down < math.inf else (0.0, 0.0)


def _lies_on_its_side(image: Image.Image) -> bool:
    # Asking a PNG for EXIF that it lacks decodes it.
    tagged = image.format == "TIFF" or "exif" in image.info
    return tagged and image.getexif().get(ExifTags.Base.Orientation) in _QUARTER_TURNS


def _stretch(image: Image.Image) -> tuple[float, float]:
    """What makes the upright picture's pixels square. A fax has 204 to the inch across, and 98 or 196 down."""
    across, down = _stated_dpi(image)
    if not across or not _UNEVEN[0] < max(across, down) / min(across, down) < _UNEVEN[1]:
        return 1.0, 1.0
    if _lies_on_its_side(image):
        across, down = down, across
    return max(1.0, down / across), max(1.0, across / down)


def _resolution(file: IO[bytes], frame: int | None) -> float | None:
    frame = _only_frame(file) if frame is None else frame
    if pdf.is_pdf(_head(file)):
        return round(pdf.resolution(file, frame), 2)
    with _pillow_image(file, frame) as image:
        return round(max(_stated_dpi(image)), 2) or None


def _size(file: IO[bytes], frame: int | None) -> tuple[int, int]:
    frame = _only_frame(file) if frame is None else frame
    if pdf.is_pdf(_head(file)):
        return pdf.size(file, frame)
    with _pillow_image(file, frame) as image:
        # A TIFF's size is already upright.
        width, height = image.size[::-1] if image.format != "TIFF" and _lies_on_its_side(image) else image.size
        across, down = _stretch(image)
        return round(width * across), round(height * down)


@cache
def _boxed_formats() -> tuple[str, ...]:
    import pillow_heif

    pillow_heif.register_heif_opener()
    return "AVIF", "HEIF"


@contextmanager
def _pillow_image(file: IO[bytes], frame: int = 0) -> Iterator[Image.Image]:
    formats = _boxed_formats() if (head := _head(file))[4:8] == b"ftyp" else _FORMATS
    try:
        with Image.open(file, formats=formats) as image:
            if frame:
                image.seek(frame)
            yield image
    except InputError:
        raise
    except Image.UnidentifiedImageError as error:
        known = "PNG, JPEG, TIFF, BMP, WebP, HEIC, AVIF or JPEG 2000 image, nor a PDF"
        cause = "the image is broken or cut off" if is_image(head) else f"not a {known}"
        raise InputError(cause if head else "the file is empty") from error
    except Image.DecompressionBombError as error:
        raise InputError(f"the image is over the limit of {MAX_PIXELS:,} pixels") from error
    except _BROKEN as error:
        raise InputError(f"the image is broken: {first_line(error)}") from error


def _check_size(width: int, height: int) -> None:
    if width * height > MAX_PIXELS or max(width, height) > MAX_SIDE:
        raise InputError(f"{width} x {height} is over the limit of {MAX_PIXELS:,} pixels or {MAX_SIDE:,} a side")
    if not width * height:
        raise InputError("the image has no pixels")


def from_pillow(image: Image.Image) -> Picture:
    """Upright, and with square pixels."""
    _check_size(*image.size)
    (across, down), pixels = _stretch(image), _upright_pixels(image)
    if (across, down) == (1, 1):
        return pixels
    _check_size(*(size := (round(pixels.shape[1] * across), round(pixels.shape[0] * down))))
    return np.array(Image.fromarray(pixels).resize(size, Image.Resampling.BILINEAR))


def _upright_pixels(image: Image.Image) -> Picture:
    image = ImageOps.exif_transpose(image)
    if image.mode in ("I", "F") or image.mode.startswith("I;16"):
        return from_array(np.asarray(image))
    if not image.has_transparency_data:
        return _opaque(image)
    grey, alpha = np.moveaxis(np.asarray(image.convert("RGBA").convert("LA")), 2, 0)
    if alpha.min() == 255 or not alpha.any():
        return _opaque(image) if alpha.any() else np.full_like(grey, 255)
    shown = grey[alpha > alpha.max() // 2]
    if np.ptp(shown) < 48 and len(shown) < 0.6 * grey.size:
        return 255 - alpha  # One colour on nothing: the opacity is the ink.
    if len(shown) > 0.6 * grey.size and image.mode != "LA":
        colour, shown_at = _opaque(image), alpha > alpha.max() // 2
        if colour.ndim == 3:
            tint = np.median(colour[shown_at], 0).astype(np.float32)
            return (tint + (colour - tint) * (alpha[..., None] / np.float32(255))).round().astype(np.uint8)
    paper = float(np.median(shown)) if len(shown) > 0.3 * grey.size else 255.0
    return (paper + (grey.astype(np.float32) - paper) * (alpha / np.float32(255))).round().astype(np.uint8)


def _opaque(image: Image.Image) -> Picture:
    if image.mode in ("1", "L", "LA"):
        return np.array(image.convert("L"))
    return np.array(image if image.mode == "RGB" else image.convert("RGB"))


def from_array(array: np.ndarray) -> Picture:
    """[height, width] or [height, width, 1 to 4 channels]: booleans, integers, or floats in 0..1 or 0..255."""
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    if array.dtype.kind not in "buif" or not (array.ndim == 2 or (array.ndim == 3 and array.shape[2] <= 4)):
        raise InputError(f"expected numbers shaped [height, width] or [height, width, channels], not {array.shape}")
    _check_size(array.shape[1], array.shape[0])
    if array.dtype != np.uint8:
        array = array.astype(np.float32)
        if not np.isfinite(array).all():
            raise InputError("the image holds NaN or infinite values")
        array -= min(0.0, float(array.min()))
        # Scanners fill 16-bit files with anything from 8 to 16 bits.
        top = float(array.max())
        full = next((full for full in (1, 255, 1023, 4095, 16383, 65535) if top <= full * 1.01), top)
        array = (array * (255 / full)).round().clip(0, 255).astype(np.uint8)
    return array if array.ndim == 2 else from_pillow(Image.fromarray(array))
