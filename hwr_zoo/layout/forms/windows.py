"""Each field with its surroundings, cut from any sheet at one scale, so that sheets compare pixel by pixel."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from hwr_zoo.layout.forms.marks import darkness, grown, reduced, straight_runs
from hwr_zoo.layout.forms.patches import peak
from hwr_zoo.layout.forms.template import Field, Template
from hwr_zoo.layout.forms.warp import projected, sampling_grid
from hwr_zoo.writing import Picture

Placing = Callable[[np.ndarray], np.ndarray]
"""Maps points [count, 2] from one picture to another."""
_PAGE_PIXELS = 2_200_000
"""About A4 at 150 dpi."""
_LINES_A_DIAGONAL = 28
"""A line of writing is taken to be no higher than the page's diagonal over this: 13 mm on A4."""
_LEAST_LINE, _GREATEST_LINE = 48, 160
_MARGIN_ALONG, _MARGIN_ACROSS = 1.2, 0.6
"""In line heights."""
_FAINTEST, _STROKE_EDGE = 0.05, 0.4
"""A stroke ends where it is this much darker than the paper's grain, or has this share of its own darkness."""
_NUDGE = 3
"""Pixels, at half size, by which a field may lie off the sheet's warp, as on creased paper."""


@dataclass(frozen=True, eq=False)
class Window:
    """`inside` and `neighbours` mask the field's box and other fields'. `line` is a line's height, in its pixels."""

    field: Field
    origin: np.ndarray
    scale: float
    line: float
    inside: np.ndarray
    neighbours: np.ndarray

    def on_page(self, points: np.ndarray) -> np.ndarray:
        return self.origin + (points + 0.5) / self.scale - 0.5

    @cached_property
    def box(self) -> tuple[int, int, int, int]:
        """The field's x, y, width and height."""
        return cv2.boundingRect(self.inside.view(np.uint8))


@dataclass(frozen=True, eq=False)
class Crop:
    """A window's marks on one sheet. `darkness` is uint8. `reach` is how far blur and misregistration move an edge."""

    window: Window
    darkness: np.ndarray
    ink: np.ndarray
    reach: int

    @cached_property
    def near_ink(self) -> np.ndarray:
        return grown(self.ink, self.reach)

    def rules(self, marks: np.ndarray) -> list[np.ndarray]:
        """The horizontal and the vertical runs in `marks` that are long enough to be the field's frame or ruling."""
        width, height = self.window.box[2:]
        lengths = (min(1.6 * self.window.line, 0.85 * side) for side in (width, height))
        return [straight_runs(marks, length, vertical) for length, vertical in zip(lengths, (False, True))]


@dataclass(frozen=True, eq=False)
class Cutting:
    """A crop with its `pixels`, and the map from those to the sheet's."""

    crop: Crop
    pixels: Picture
    on_sheet: Placing


def windows_of(template: Template) -> list[Window]:
    height, width = template.pixels.shape[:2]
    page_scale, boxes = (_PAGE_PIXELS / (width * height)) ** 0.5, np.array([field.box for field in template.fields])
    windows = []
    for field, box in zip(template.fields, boxes):
        sides = box[2:] - box[:2]
        line = min(sides.min(), np.hypot(width, height) / _LINES_A_DIAGONAL)
        if not field.multiline:
            line = max(line, sides.min() / 2)
        scale = float(np.clip(page_scale, min(_LEAST_LINE / line, 2 * page_scale), _GREATEST_LINE / line))
        margin = line * np.where((sides == sides.max()) & (not field.checkbox), _MARGIN_ALONG, _MARGIN_ACROSS)
        origin, size = box[:2] - margin, ((sides + 2 * margin) * scale).round().astype(int)
        inside, covered = np.zeros((2, size[1], size[0]), bool)
        for mask, drawn in ((inside, box[None]), (covered, boxes)):
            for x0, y0, x1, y1 in ((drawn - np.tile(origin, 2)) * scale).round().clip(0).astype(int):
                mask[y0:y1, x0:x1] = True
        windows.append(Window(field, origin, scale, line * scale, inside, covered & ~inside))
    return windows


def cut_windows(
    windows: list[Window], pixels: Picture, on_sheet: Placing, models: list[Crop] | None = None
) -> list[Cutting]:
    """`on_sheet` maps the template's page to `pixels`. Each window is nudged to fit its crop among `models`."""
    corners = on_sheet(windows[0].on_page(np.array([[0.0, 0], [1, 0], [0, 1]])))
    sheet_scale = abs(np.linalg.det(corners[1:] - corners[0])) ** 0.5 * windows[0].scale
    finest = max(window.scale for window in windows)
    source, to_source = reduced(pixels, finest / sheet_scale) if sheet_scale > 1.4 * finest else (pixels, np.eye(3))

    def cut(window: Window, shift: np.ndarray) -> Cutting:
        def placed(points: np.ndarray) -> np.ndarray:
            return on_sheet(window.on_page(points + shift))

        grid = sampling_grid(lambda points: projected(to_source, placed(points)), *window.inside.shape[::-1])
        cropped = cv2.remap(source, grid, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
        reach = max(2, round(1.1 * window.scale / sheet_scale))
        return Cutting(_crop(window, cropped, reach), cropped, placed)

    cuttings = [cut(window, np.zeros(2)) for window in windows]
    for index, model in enumerate(models or []):
        if np.abs(shift := _nudge(model, cuttings[index].crop)).max() > 1:
            cuttings[index] = cut(model.window, shift)
    return cuttings


def _crop(window: Window, pixels: Picture, reach: int) -> Crop:
    widest_mark = 2 * window.line if window.field.checkbox else 0.6 * window.line
    marks = cv2.GaussianBlur(darkness(pixels, widest_mark), (3, 3), 0.6)
    floor = _FAINTEST + min(3 * float(np.median(marks[::3, ::3])), 0.15)
    ink = marks > cv2.max(_STROKE_EDGE * grown(marks, reach), floor)
    return Crop(window, cv2.convertScaleAbs(marks, alpha=255), ink, reach)


def _nudge(model: Crop, crop: Crop) -> np.ndarray:
    """The shift [2] at which `crop` shows what `model` does, as far as that is plain."""
    wanted, found = (cv2.pyrDown(cv2.GaussianBlur(one.ink * np.uint8(255), (5, 5), 0)) for one in (model, crop))
    if min(wanted.shape) <= 4 * _NUDGE or not model.ink.any():
        return np.zeros(2)
    surface = cv2.matchTemplate(found, wanted[_NUDGE:-_NUDGE, _NUDGE:-_NUDGE], cv2.TM_CCOEFF_NORMED)
    if surface.max() < 0.5:
        return np.zeros(2)
    shift, precision = peak(surface)
    return 2 * np.linalg.solve(precision + np.eye(2) / _NUDGE**2, precision @ shift)
