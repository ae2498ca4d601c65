"""One clean picture, saved and spoilt in the ways that people's scans are."""

import io

import cv2
import numpy as np
from PIL import Image


def _saved(image, form="PNG", **options):
    image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
    image.save(data := io.BytesIO(), form, **options)
    return data.getvalue()


def _inked(grey, ink, paper):
    share = grey[..., None] / 255
    return (np.multiply(ink, 1 - share) + paper * share).round().clip(0, 255).astype(np.uint8).squeeze()


def _scaled(grey, factor):
    return cv2.resize(grey, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC)


def _margins(grey, rows=30, columns=40):
    return np.pad(grey, ((rows, rows), (columns, columns)), constant_values=255)


def _rotated(grey):
    exif = Image.Exif()
    exif[0x0112] = 6
    return _saved(np.ascontiguousarray(np.rot90(grey)), "JPEG", exif=exif, quality=95)


def _shaded(grey):
    grey = _margins(grey)
    y, x = np.indices(grey.shape)
    light = 235 - 110 * x / grey.shape[1] - 25 * y / len(grey) + np.random.default_rng(0).normal(0, 3, grey.shape)
    return _saved(_inked(grey, 25, light[..., None]))


def _patterned(grey):
    y, x = np.indices((grey := _margins(grey)).shape)
    return _saved(_inked(grey, 20, np.where((x % 14 == 0) | (y % 14 == 0), 195, 250)[..., None]))


def _specked(grey):
    grey, rng = _margins(grey, 90, 120), np.random.default_rng(0)
    grey[rng.integers(len(grey), size=40), rng.integers(grey.shape[1], size=40)] = 0
    grey[5:9, 8:12] = grey[-12:-8, -20:-16] = 0
    return _saved(grey)


def _ruled(grey):
    grey = _margins(grey)
    grey[-24:-22] = 30
    return _saved(grey)


def _framed(grey):
    return _saved(cv2.rectangle(grey := _margins(grey), (6, 6), (grey.shape[1] - 7, len(grey) - 7), 0, 2))


def _transparent(grey, colour):
    return _saved(np.dstack([*[np.full_like(grey, colour)] * 3, 255 - grey]))


def _pen(grey, change):
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (abs(change) + 1,) * 2)
    return _saved((cv2.erode if change > 0 else cv2.dilate)(_scaled(grey, 4), disc))


FORMS = {
    "jpeg": lambda grey: _saved(grey, "JPEG", quality=60),
    "tiff": lambda grey: _saved(grey, "TIFF", compression="tiff_lzw"),
    "group 4": lambda grey: _saved(_scaled(grey, 2) > 127, "TIFF", compression="group4"),
    "bmp": lambda grey: _saved(grey, "BMP"),
    "webp": lambda grey: _saved(grey, "WEBP"),
    "1 bit": lambda grey: _saved(grey > 127),
    "16 bits": lambda grey: _saved(grey.astype(np.uint16) * 257),
    "12 bits in 16": lambda grey: _saved(grey.astype(np.uint16) * 16, "TIFF"),
    "palette": lambda grey: _saved(Image.fromarray(_inked(grey, (0, 0, 120), np.array([255, 250, 230]))).quantize(16)),
    "cmyk": lambda grey: _saved(Image.fromarray(grey).convert("CMYK"), "JPEG", quality=90),
    "black on transparent": lambda grey: _transparent(grey, 0),
    "white on transparent": lambda grey: _transparent(grey, 255),
    "exif rotation": _rotated,
    "light on dark": lambda grey: _saved(_inked(grey, 230, 40)),
    "red ink": lambda grey: _saved(_inked(grey, (225, 40, 40), 255)),
    "faint pencil": lambda grey: _saved(_inked(grey, 185, 245)),
    "grey paper": lambda grey: _saved(_inked(grey, 30, 120)),
    "shaded paper": _shaded,
    "patterned paper": _patterned,
    "wide margins": lambda grey: _saved(_inked(_margins(grey, 700, 900), 10, 245)),
    "low resolution": lambda grey: _saved(_scaled(grey, 0.55)),
    "high resolution": lambda grey: _saved(_scaled(grey, 7)),
    "thin pen": lambda grey: _pen(grey, -6),
    "thick pen": lambda grey: _pen(grey, 8),
    "specks": _specked,
    "rule": _ruled,
    "frame": _framed,
}
