"""The pictures that the browser shows and that tuning learns from."""

import io
import threading
from dataclasses import replace
from functools import lru_cache

import numpy as np
from PIL import Image

from hwr_zoo.io.images import ImageFile
from hwr_zoo.layout.cutting import cut_out
from hwr_zoo.server.lines import Line, box_of
from hwr_zoo.server.page import Stamp, stamp_of

_PAGE_SIDE, _LINE_SIDE = 1800, 1200
"""Pixels that are enough for a dense screen. Pictures are reduced by whole factors only, which is quick."""
_CONTEXT = 1.15
"""A person wants to see the ends of tall letters, which a reader does without."""
_decoding = threading.Lock()


@lru_cache(maxsize=3)
def _decoded(file: ImageFile, stamp: Stamp) -> np.ndarray:
    return file.pixels()


def pixels_of(file: ImageFile) -> np.ndarray:
    """uint8 [height, width] or [height, width, 3]. A page's lines are asked for at once, and share one decoding."""
    with _decoding:
        return _decoded(file, stamp_of(file.path))


def line_picture(page: np.ndarray, line: Line, context: float = 1.0) -> np.ndarray:
    """The line straight and upright, as the reader sees it, or `context` times as high."""
    geometry = line.geometry()
    if line.field_name is None and not line.reading.get("baseline"):
        x0, y0, x1, y1 = box_of(line.outline)
        if (crop := page[y0:y1, x0:x1]).size:
            return crop

    def cut(channel: np.ndarray) -> np.ndarray:
        if line.field_name is None:
            return cut_out(channel, replace(geometry, height=context * geometry.height)).picture
        margin = round((context - 1) * geometry.height / 2)
        return geometry.straightened(channel, round(geometry.height) + 2 * margin, margin)

    return cut(page) if page.ndim == 2 else np.dstack([cut(channel) for channel in np.moveaxis(page, 2, 0)])


def page_jpeg(page: np.ndarray) -> bytes:
    return _jpeg(page, _PAGE_SIDE)


def line_jpeg(page: np.ndarray, line: Line) -> bytes:
    return _jpeg(line_picture(page, line, _CONTEXT), _LINE_SIDE)


def _jpeg(pixels: np.ndarray, side: int) -> bytes:
    image, packed = Image.fromarray(pixels).reduce(max(1, max(pixels.shape) // side)), io.BytesIO()
    image.save(packed, "JPEG", quality=88)
    return packed.getvalue()
