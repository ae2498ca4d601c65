"""A normalised line image: grey ink at a standard size, for a network that learns what is not writing.

Nothing is erased. Form lines and pieces of other lines stay, and only have to be kept from setting the size.
"""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hwr_zoo.preprocessing.curved_ink import INKED, level_rules, nearness_to_curves, pen_over_ruling
from hwr_zoo.preprocessing.drawing import draw_strokes
from hwr_zoo.preprocessing.ink import Ink, pen_width, translation, true_runs
from hwr_zoo.preprocessing.line_image import LineImage, check_length, remap_wide
from hwr_zoo.preprocessing.rows import as_other_crops, separate_rows
from hwr_zoo.writing import Picture, Writing

ROWS = 40
"""The height of what the network sees."""
FINER = 1.25
STORED_ROWS = 64
"""A band is kept `FINER` than the network sees it, and with room above and below, so that it can be distorted."""
Direction = Literal["auto", "horizontal", "vertical"]

_WORKING_ROWS, _MEASURING_ROWS = 256, 64
_LEAST_CONTRAST, _FAINTEST_INK = 8, 0.06
_COLUMN_SHAPE = 1.5
"""Writing this many times as tall as wide is a vertical line."""
_STEEPEST = 0.2
_BAND_EDGE, _REACH = 0.16, 0.25
"""Rows with this share of the busiest row's strokes belong to the line, and so do a quarter as many on each side."""
_VALLEY, _SHORTEST_WITH_VALLEYS = 0.5, 3
"""A row with half the strokes of the busiest above and below it parts two lines. In writing that is under three
times as long as its crop is high, it may be the middle of a character."""
_RULED_SHARE, _CLOSER = 0.6, (0.15, 0.85)
"""A closer crop is tried where rules run along this share of the ink, and kept if its size is so much less."""
_LONG, _CLOSER_IN_PROSE = 10, 0.72
"""So many sizes of letters on a single rule are prose and no field, so a slightly closer crop only costs time."""
_STROKES_A_SIZE = 2.3
"""Upright strokes of an average hand in a stretch of line as long as its writing is high."""


@dataclass(frozen=True)
class LineNormaliser:
    """Gives `LineFeatures`. Four standard deviations of the writing span `size` of `ROWS`.

    With `even_pitch`, narrow hands are stretched and wide ones squeezed. Every line is then widened by `stretch`.
    None stands for format 2, which stretched a line only after it had been reduced.

    With `keeps_rows`, other crops come too, for the network to choose among: any separate rows of a picture, as the
    fullest may be a printed caption, and a closer crop of writing among form lines. With `past_rules`, pale ruling
    stays pale, however much of it there is.
    """

    name: ClassVar[str] = "line_normalisation"
    version: ClassVar[int] = 1

    size: float
    even_pitch: bool
    direction: Direction
    stretch: float | None = None
    keeps_rows: bool = False
    past_rules: bool = False

    def __call__(self, writing: Writing) -> dict[str, np.ndarray]:
        if (ink := ink_of(writing, self.past_rules)) is None:
            return {}
        features, from_pen = self.features(ink), not isinstance(writing, np.ndarray)
        if self.keeps_rows and not (from_pen or features["vertical"][0]):
            crops = [partial(self.line_image, row) for row in separate_rows(ink)]
            features |= as_other_crops([*crops, partial(self._closer_crop, ink, features["to_source"])])
        return features | {"from_pen": np.array([from_pen])}

    def features(self, ink: Ink) -> dict[str, np.ndarray]:
        vertical = self.direction == "vertical" or (self.direction == "auto" and _is_column(ink.density))
        ink = ink.transposed() if vertical else ink
        line = self.line_image(ink)
        columns_a_pixel = np.hypot(*ink.to_source[:2, 0]) / np.hypot(*line.to_source[:2, 0])
        crop_columns = np.array([ink.density.shape[1] * columns_a_pixel], np.float32)
        return vars(line) | {"vertical": np.array([vertical]), "crop_columns": crop_columns}

    def line_image(self, ink: Ink) -> LineImage:
        small = _for_measuring(ink)
        return self._sized(ink, *_centre_line(small), len(small))

    def _closer_crop(self, ink: Ink, to_source: np.ndarray) -> LineImage | None:
        """The line as measured without its form lines, if that is clearly larger than the one with `to_source`."""
        small = _for_measuring(ink)
        if (rules := level_rules(small)).any(0).sum() < _RULED_SHARE * (small > INKED).any(0).sum():
            return None
        centre, size = _centre_line(small, nearness_to_curves(small, rules))
        pixels = size * len(ink.density) / len(small) * ink.to_source[1, 1]
        ratio = pixels / (FINER * self.size * to_source[1, 1])
        rules_across = (
            np.median(np.diff(rules[:, rules.any(0)], axis=0, prepend=0).clip(0).sum(0)) if rules.any() else 0
        )
        is_prose = self.even_pitch and len(centre) > _LONG * size / ratio and rules_across < 2
        if not _CLOSER[0] < ratio < (_CLOSER_IN_PROSE if is_prose else _CLOSER[1]):
            return None
        return self._sized(ink, centre, size, len(small))

    def _sized(self, ink: Ink, centre: np.ndarray, size: float, rows: int) -> LineImage:
        """`centre` and `size` were measured at a height of `rows`."""
        check_length(len(centre), size)
        factor = FINER * self.size / (size * len(ink.density) / rows)
        line, pitch = self._levelled(ink.scaled(factor), centre, rows)
        if self.stretch is None:
            return line if pitch == 1 else line.stretched(pitch)
        if pitch * self.stretch == 1:
            return line
        return self._levelled(ink.scaled(factor, pitch * self.stretch), centre, rows)[0]

    def _levelled(self, ink: Ink, centre: np.ndarray, rows: int) -> tuple[LineImage, float]:
        """`ink` along the `centre` line that was found at a height of `rows`, and the stretch that evens its pitch."""
        height, width = ink.density.shape
        lift = cv2.resize(centre[None].astype(np.float32), (width, 1))[0] * np.float32(height / rows)
        lift -= STORED_ROWS / 2
        x, y = np.meshgrid(np.arange(width, dtype=np.float32), np.arange(STORED_ROWS, dtype=np.float32))
        image = remap_wide(ink.density, x, y + lift)
        body = image[round(STORED_ROWS / 2 - 0.7 * FINER * self.size) :][: round(1.4 * FINER * self.size)]
        inked = np.flatnonzero(body.max(0) > 0.25)
        keep = slice(max(0, inked[0] - 2), inked[-1] + 3) if len(inked) else slice(0, width)
        to_source = ink.to_source @ translation(keep.start, 0)
        line = LineImage((image[:, keep] * 255).astype(np.uint8), lift[keep], to_source)
        if not self.even_pitch or len(inked) < 2 * self.size:
            return line, 1.0
        strokes = np.abs(np.diff(body, axis=1)).sum() / 2 / len(inked)
        return line, float(np.clip((strokes / _STROKES_A_SIZE) ** 0.6, 0.8, 1.7))


def _for_measuring(ink: Ink) -> np.ndarray:
    return (ink.scaled(_MEASURING_ROWS / len(ink.density)) if len(ink.density) > 1.5 * _MEASURING_ROWS else ink).density


def ink_of(writing: Writing, past_rules: bool = False) -> Ink | None:
    """None if the writing is blank."""
    return _on_normalised_background(writing, past_rules) if isinstance(writing, np.ndarray) else draw_strokes(writing)


def _on_normalised_background(picture: Picture, past_rules: bool) -> Ink | None:
    """How much of the nearby paper's light each pixel lacks, scaled so that the pen gives 1."""
    if np.ptp(picture) < _LEAST_CONTRAST:
        return None
    check_length(max(picture.shape), min(picture.shape))
    to_source = np.eye(3)
    if (factor := _WORKING_ROWS / min(picture.shape)) < 1:
        shrunk = cv2.resize(picture, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA)
        picture, to_source = shrunk, np.diag([*np.divide(picture.shape, shrunk.shape)[::-1], 1])
    grey = picture.astype(np.float32)
    step = max(1, min(grey.shape) // 20)
    coarse = cv2.resize(grey, (max(1, grey.shape[1] // step), max(1, len(grey) // step)), interpolation=cv2.INTER_AREA)
    detail = grey[::step, ::step][: len(coarse), : coarse.shape[1]] - cv2.blur(coarse, (15, 15))
    if (detail * detail * detail).mean() > 0.3 * detail.std() ** 3 and np.median(coarse) < coarse.mean():
        grey, coarse = 255 - grey, 255 - coarse  # Ink is the rare shade, and here it is the light one.
    paper = cv2.blur(cv2.morphologyEx(coarse, cv2.MORPH_CLOSE, np.ones((13, 13), np.uint8)), (5, 5))
    darkness = 1 - grey / np.maximum(cv2.resize(paper, grey.shape[::-1]), 30)
    darkness[cv2.resize(paper, grey.shape[::-1]) < 0.3 * paper.max()] = 0  # The desk, or a scanner's edge.
    sample = np.sort(darkness.ravel()[:: max(1, darkness.size // 6000) | 1])
    low, middle = sample[len(sample) // 10], sample[len(sample) * 2 // 5]
    floor = min(middle + 0.7 * (middle - low), 0.3)
    dark = sample[sample > floor + max(_FAINTEST_INK / 2, 2.5 * min(middle - low, 0.04))]
    level = (dark[len(dark) * 9 // 10] if len(dark) > 5 else darkness.max()) - floor
    if level < _FAINTEST_INK:
        return None
    density = (darkness - np.float32(floor)) / np.float32(level)
    return Ink((density / pen_over_ruling(density) if past_rules else density).clip(0, 1), to_source)


def _is_column(density: np.ndarray) -> bool:
    _, _, width, height = cv2.boundingRect((density > 0.4).view(np.uint8))
    return height > _COLUMN_SHAPE * width and len(density) > 1.2 * density.shape[1]


def _stroke_energy(density: np.ndarray) -> np.ndarray:
    """Edges of strokes, less level and upright lines that are too long to be writing."""
    height, width = density.shape
    strong = np.maximum(density - np.float32(0.15), 0)
    across, down = (np.abs(cv2.Sobel(strong, cv2.CV_32F, *order, ksize=1)) for order in ((1, 0), (0, 1)))
    if width > 2 * height:
        level = cv2.blur(cv2.dilate(strong, np.ones((3, 1), np.uint8)), (height, 1))
        down *= cv2.dilate(level, np.ones((3, 1), np.uint8)) < 0.75 * cv2.dilate(strong, np.ones((3, 3), np.uint8))
        upright = (cv2.dilate(strong, np.ones((1, 3), np.uint8)) > 0.05).mean(0) > 0.9
        across[:, cv2.dilate(upright.view(np.uint8)[None], np.ones((1, 3), np.uint8))[0] > 0] *= 0.1
    return across + np.float32(0.3 if width > 2 * height else 1) * down


def _levelled_profile(blocks: np.ndarray, places: np.ndarray, length: float) -> tuple[np.ndarray, float]:
    """The sharpest profile [rows] of `blocks` [rows, blocks] at the columns `places`, and the slope that gives it."""
    height = len(blocks)
    most = min(_STEEPEST, 0.8 * height / length) if length > 2 * height else 0.0
    slopes = np.linspace(-most, most, 21 if most else 1)
    shifts = np.round(slopes[:, None] * places).astype(int).clip(-height, height)
    shifted = sliding_window_view(np.pad(blocks.T, ((0, 0), (height, height))), height, axis=1)
    profiles = shifted[np.arange(len(places)), height + shifts].sum(1)
    # A short line says little about its slope, so a slope has to earn its place.
    best = (np.square(profiles).sum(1) * (1 - 6 * slopes**2)).argmax()
    return profiles[best], slopes[best]


def _main_rows(profile: np.ndarray, long: bool) -> tuple[float, float]:
    """The rows of the run of busy ones that is fullest, highest and most central, with its tall letters."""
    smooth = cv2.GaussianBlur(profile[None], (0, 0), max(0.8, len(profile) / 45))[0]
    smooth = smooth - 0.8 * smooth.min() * (smooth.min() < 0.3 * smooth.max())
    busy = smooth > _BAND_EDGE * smooth.max()
    walls = np.minimum(np.maximum.accumulate(smooth), np.maximum.accumulate(smooth[::-1])[::-1])
    lowest = smooth == cv2.erode(smooth[None], np.ones((1, len(profile) // 8 * 2 + 1), np.uint8))[0]
    valleys = np.flatnonzero(long & busy & lowest & (smooth < _VALLEY * walls))
    busy[valleys] = False
    runs = true_runs(busy)
    if not len(runs):
        return 0, len(profile)
    off_centre = runs.mean(1) / len(profile) - 0.5
    worth = [smooth[top:bottom].sum() * (bottom - top) for top, bottom in runs] * np.exp(-5 * off_centre**2)
    top, bottom = runs[worth.argmax()]
    reach = _REACH * (bottom - top)
    return top - reach * (top - 1 not in valleys), bottom + reach * (bottom not in valleys)


def _is_flat(density: np.ndarray) -> bool:
    """Whether nearly all edges are level, as those of bold writing are not."""
    across, down = (np.diff(density > 0.4, axis=axis).sum() for axis in (1, 0))
    return across < 0.5 * down


def _centre_line(density: np.ndarray, weights: np.ndarray | float = 1.0) -> tuple[np.ndarray, float]:
    """The row [width] that the writing follows, and four standard deviations about it. `weights` are the pixels'."""
    height, width = density.shape
    energy, step = _stroke_energy(density) * weights, max(2, height // 3)
    starts = np.arange(0, width, step)
    blocks = np.add.reduceat(energy, starts, axis=1) + np.float32(1e-6)
    mass, middles = blocks.sum(0), starts + step / 2
    places = middles - (origin := mass @ middles / mass.sum())
    length = max(1.0, float(np.sqrt(12 * mass @ places**2 / mass.sum())))
    profile, slope = _levelled_profile(blocks, places, length)
    top, bottom = -_REACH * height, (1 + _REACH) * height
    if length > 1.2 * height:
        top, bottom = _main_rows(profile, length > _SHORTEST_WITH_VALLEYS * height)
    rows = np.arange(height)[:, None] + 0.5 - slope * places
    blocks, body = blocks * ((rows > top) & (rows < bottom)), (bottom - top) / (1 + 2 * _REACH)
    mass = blocks.sum(0) + 1e-9
    centre = np.full(len(starts), (blocks * rows).sum() / mass.sum())
    if length > 8 * body:
        sums = np.stack([(blocks * (rows - centre)).sum(0), mass])
        off, weight = cv2.GaussianBlur(sums, (0, 1), 2.5 * body / step, borderType=cv2.BORDER_CONSTANT)
        centre += off / (weight + 0.1 * weight.mean())
    size = 4 * float(np.sqrt((blocks * (rows - centre) ** 2).sum() / mass.sum()))
    # A lone 一, a dash or a rule has no height of its own.
    if size < 0.35 * height and size < 4 * (pen := pen_width(writing := density * weights)) and _is_flat(writing):
        size = max(size, min(length, 14 * pen, height))
    columns = np.arange(width)
    return np.interp(columns, middles, centre) + slope * (columns - origin), max(size, 5.0)


def network_view(image: np.ndarray, scale: float = 1.0, stretch: float = 1.0) -> np.ndarray:
    """A band's uint8 `image` as the network sees it, [ROWS, width], enlarged by `scale` and widened by `stretch`."""
    rows = min(STORED_ROWS, 2 * round(ROWS * FINER / scale / 2))
    width = max(1, round(image.shape[1] * stretch * ROWS / rows))
    return cv2.resize(image[(STORED_ROWS - rows) // 2 :][:rows], (width, ROWS), interpolation=cv2.INTER_AREA)
