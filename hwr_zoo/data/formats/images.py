"""Image files, Pillow images and arrays, as grey pixels."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from hwr_zoo.data.formats.text_files import read_bytes
from hwr_zoo.errors import InputError, first_line
from hwr_zoo.features.ink import Picture

SUFFIXES = frozenset(".png .jpg .jpeg .jfif .tif .tiff .bmp .webp .gif .pbm .pgm .ppm".split())
MAX_PIXELS = 150_000_000
"""Above an A4 page at 1,200 dpi."""
MAX_SIDE = 100_000
# Pillow's other readers include one that starts an interpreter.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "WEBP", "GIF", "PPM")


@dataclass(frozen=True)
class ImageFile:
    path: Path

    def load(self) -> Picture:
        data = self.fingerprint()
        try:
            return decode_image(data)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from error

    def fingerprint(self) -> bytes:
        return read_bytes(self.path)


def decode_image(data: bytes) -> Picture:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(data), formats=_FORMATS) as image:
            if image.format == "TIFF" and getattr(image, "n_frames", 1) > 1:
                raise InputError("the TIFF has several pages; save each as a file of its own")
            return from_pillow(image)
    except InputError:
        raise
    except Image.UnidentifiedImageError as error:
        raise InputError("not a PNG, JPEG, TIFF, BMP or WebP image" if data else "the file is empty") from error
    except Image.DecompressionBombError as error:
        raise InputError(f"the image is over the limit of {MAX_PIXELS:,} pixels") from error
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"the image is broken: {first_line(error)}") from error


def _check_size(width: int, height: int) -> None:
    if width * height > MAX_PIXELS or max(width, height) > MAX_SIDE:
        raise InputError(f"{width} x {height} is over the limit of {MAX_PIXELS:,} pixels or {MAX_SIDE:,} a side")
    if not width * height:
        raise InputError("the image has no pixels")


def from_pillow(image: Image.Image) -> Picture:
    _check_size(*image.size)
    image = ImageOps.exif_transpose(image)
    if image.mode in ("I", "F") or image.mode.startswith("I;16"):
        return from_array(np.asarray(image))
    if not image.has_transparency_data:
        return np.array(image.convert("L"))
    grey, alpha = np.moveaxis(np.asarray(image.convert("RGBA").convert("LA")), 2, 0)
    if alpha.min() == 255 or not alpha.any():
        return np.array(grey) if alpha.any() else np.full_like(grey, 255)
    shown = grey[alpha > alpha.max() // 2]
    if np.ptp(shown) < 48 and len(shown) < 0.6 * grey.size:
        return 255 - alpha  # One colour on nothing: the opacity is the ink.
    paper = float(np.median(shown)) if len(shown) > 0.3 * grey.size else 255.0
    return (paper + (grey.astype(np.float32) - paper) * (alpha / np.float32(255))).round().astype(np.uint8)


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
