"""Contrast stretching for pages on which even the strongest marks are faint."""

import cv2
import numpy as np

from hwr_zoo.preprocessing.line_geometry import resized
from hwr_zoo.writing import Picture

_GLANCE_PIXELS, _WIDEST_STROKE = 1_500_000, 5
_STRONGEST = 300
"""Pixels: about those of one word, so that specks do not count and a lone word does."""
_LEGIBLE, _FULL_CONTRAST = 24, 110
"""Grey levels. Marks under the first are those of a blank back, and too faint for a reader to tell that they are."""


def with_full_contrast(page: Picture) -> Picture:
    """`page` itself, unless its strongest strokes differ from their paper by less than those of a pen do."""
    small = resized(page, min(1.0, (_GLANCE_PIXELS / page.size) ** 0.5))[0]
    detail = cv2.absdiff(small, cv2.medianBlur(small, 2 * _WIDEST_STROKE + 1))
    stronger = cv2.calcHist([detail], [0], None, [256], [0, 256]).ravel()[::-1].cumsum()
    contrast = np.count_nonzero(stronger >= _STRONGEST)
    if not _LEGIBLE <= contrast < _FULL_CONTRAST:
        return page
    # Shadows must stay within the range of greys, or the writing in them would be lost.
    shades = np.percentile(small[::4, ::4], (1, 99))
    gain = max(1.0, min(_FULL_CONTRAST / contrast, 255 / max(np.ptp(shades), 1)))
    return cv2.addWeighted(page, gain, page, 0, 127.5 - gain * shades.mean())
