"""Lines of writing, cut from their page by polygon."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io import images
from hwr_zoo.io.locks import fork_safe_lock
from hwr_zoo.prediction import Box
from hwr_zoo.text import is_square
from hwr_zoo.writing import Picture, greyscale

_ABOVE_BASELINE, _BELOW_BASELINE = 0.7, 0.3
"""Of the distance between baselines."""
_LEVEL = 5
"""Degrees of tilt that are left to the reader, which spares the picture a resampling."""
_decoding = fork_safe_lock()


@lru_cache(maxsize=2)
def _page(image: images.ImageFile, stamp: int) -> np.ndarray:
    return image.pixels()


@dataclass(frozen=True, eq=False)
class Region:
    """What lies within `polygon` [points, 2], in the pixels of `image`. `frame` is as in `ImageFile`.

    `angle` is how many degrees clockwise the writing lies on the page. It is loaded upright.
    """

    image: Path
    polygon: np.ndarray
    frame: int | None = field(default=None, kw_only=True)
    angle: float = field(default=0.0, kw_only=True)

    @property
    def origin(self) -> tuple[int, int]:
        x, y = self.polygon.min(0) if len(self.polygon) else (0, 0)
        return int(x), int(y)

    def page(self) -> Picture:
        return greyscale(self.page_pixels())

    def page_pixels(self) -> np.ndarray:
        stamp = self.image.stat().st_mtime_ns if self.image.exists() else 0
        with _decoding:
            return _page(images.ImageFile(self.image, self.frame), stamp)

    def load(self) -> Picture:
        return greyscale(self.pixels())

    def pixels(self) -> np.ndarray:
        """In the page's colours. What lies outside the polygon takes the paper's."""
        page = self.page_pixels()
        if len(self.polygon) < 3:
            raise InputError("the line has no outline, box or baseline")
        (x0, y0), (x1, y1) = self.polygon.min(0), self.polygon.max(0)
        crop = page[y0 : y1 + 1, x0 : x1 + 1]
        if not crop.size:
            raise InputError(f"the line lies outside {self.image}")
        inside = cv2.fillPoly(np.zeros(crop.shape[:2], np.uint8), [self.polygon - self.polygon.min(0)], 1)
        paper = _median_colour(crop, inside if inside.any() else None)
        crop = cv2.copyTo(crop, inside, np.tile(paper, (*crop.shape[:2], 1)).reshape(crop.shape))
        if not self.angle:
            return crop
        matrix, size = self._to_upright()
        return cv2.warpAffine(crop, matrix, size, flags=cv2.INTER_CUBIC, borderValue=np.resize(paper, 3).tolist())

    def _to_upright(self) -> tuple[np.ndarray, list[int]]:
        """The map [2, 3] from the polygon's box to the upright picture, and that picture's width and height."""
        rotation = cv2.getRotationMatrix2D((0, 0), self.angle, 1)[:, :2].round(12)
        turned = (self.polygon - self.polygon.min(0)) @ rotation.T
        return np.column_stack([rotation, -turned.min(0)]), (np.ptp(turned, axis=0).round().astype(int) + 1).tolist()

    def box_on_page(self, box: Box) -> Box:
        """For a box in the upright picture, to which `origin` has been added."""
        back = cv2.invertAffineTransform(self._to_upright()[0])
        corners = box_around(np.reshape(box, (2, 2)) - self.origin) @ back[:, :2].T + back[:, 2] + self.origin
        (x0, y0), _, (x1, y1), _ = in_pixels(box_around(corners)).tolist()
        return x0, y0, x1, y1

    def fingerprint(self) -> bytes:
        place = f"{self.frame} {self.angle}" if self.angle else str(self.frame)
        return images.file_digest(self.image) + self.polygon.tobytes() + place.encode()


def _median_colour(picture: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    """As `np.median` of each channel, but from histograms, which takes a tenth of the time."""
    channels = range(picture.shape[2] if picture.ndim == 3 else 1)
    counts = np.array([cv2.calcHist([picture], [one], mask, [256], [0, 256]).ravel() for one in channels], np.int64)
    below, total = counts.cumsum(1), counts[0].sum()
    return (((below <= (total - 1) // 2).sum(1) + (below <= total // 2).sum(1)) // 2).astype(np.uint8)


def writing_direction(outline: np.ndarray) -> np.ndarray | None:
    """The unit vector [2] along a line, if its `outline` runs along the top and back along the bottom."""
    if len(outline) < 4 or len(outline) % 2 or cv2.contourArea(outline.astype(np.float32), oriented=True) <= 0:
        return None
    top, bottom = np.split(outline.astype(float), 2)
    forth, back = top[-1] - top[0], bottom[-1] - bottom[0]
    if forth @ back >= -0.5 * np.hypot(*forth) * np.hypot(*back):
        return None
    return (forth - back) / np.hypot(*(forth - back))


def upright_angle(outline: np.ndarray, vertical: bool | None, text: str) -> float:
    """`Region.angle`, from the order of an outline's points. `vertical` says that the line is a column.

    A column and a line on a page that lies on its right side both run down. Failing `vertical`, the script decides.
    """
    if (direction := writing_direction(outline)) is None:
        return 0.0
    angle = float(np.degrees(np.arctan2(direction[1], direction[0])))
    if vertical is None:
        vertical = 45 < angle < 135 and (not text or any(map(is_square, text)))
    angle = (angle - 90 * vertical + 180) % 360 - 180
    square = 90.0 * round(angle / 90)
    return square if abs(angle - square) < _LEVEL else angle


def parse_points(text: str, source: str) -> np.ndarray:
    """Points [count, 2] from `x,y x,y` or `x y x y`."""
    try:
        values = np.array(text.translate(str.maketrans(",()[]", "     ")).split(), float)
    except ValueError as error:
        raise InputError(f"{source}: {text[:40]!r} is not a list of coordinates") from error
    if len(values) % 2 or not np.isfinite(values).all():
        raise InputError(f"{source}: {text[:40]!r} is not a list of x and y pairs")
    return values.reshape(-1, 2)


def in_pixels(points: np.ndarray) -> np.ndarray:
    return points.round().clip(0, images.MAX_SIDE).astype(np.int32)


def box_around(points: np.ndarray) -> np.ndarray:
    """The corners [4, 2] of the upright box of `points` [count, 2]."""
    (x0, y0), (x1, y1) = points.min(0), points.max(0)
    return np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])


def baseline_pitch(baselines: list[np.ndarray]) -> float | None:
    """The usual distance from a baseline [points, 2] to the nearest one that runs beside it, if any does."""
    middles = np.array([line.mean(0) for line in baselines])
    lengths = np.array([np.hypot(*(line[-1] - line[0])) for line in baselines])
    gaps = []
    for line, middle, length in zip(baselines, middles, lengths):
        along = (line[-1] - line[0]) / length
        across = np.abs((middles - middle) @ (along[1], -along[0]))
        beside = (np.abs((middles - middle) @ along) < 0.45 * (length + lengths)) & (across > 0.005 * length)
        gaps += [across[beside].min()] if beside.any() else []
    return float(np.median(gaps)) if gaps else None


def band_along(baseline: np.ndarray, height: float) -> np.ndarray:
    """The outline [2 * points, 2] of writing that stands on `baseline` [points, 2], or astride an upright one."""
    dx, dy = (baseline[-1] - baseline[0]) / np.hypot(*(baseline[-1] - baseline[0]))
    up = np.array([dy, -dx]) * (height if dx >= 0 else -height)
    above, below = (_ABOVE_BASELINE, _BELOW_BASELINE) if abs(dx) >= abs(dy) else (0.5, 0.5)
    return np.concatenate([baseline + above * up, baseline[::-1] - below * up])
