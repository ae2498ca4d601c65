"""Synthetic forms: drawn blank, filled in with given writing, and then scanned or photographed in simulation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hwr_zoo.layout.forms.template import save_template

DPI = 160
MM = DPI / 25.4
A4 = (210, 297)
Millimetres = tuple[float, float, float, float]
Kind = Literal["words", "digits", "lines", "checkbox"]
_PENS = ((25, 25, 30), (30, 50, 150), (90, 90, 95))
_WORDS = "please enter each answer in the space provided and return this sheet to our office by the date shown".split()


@dataclass(frozen=True)
class Slot:
    """A field's `box`, and the `room` within it that print leaves to the writer, both in pixels."""

    kind: Kind
    box: np.ndarray
    room: np.ndarray


@dataclass
class Form:
    """Drawn in millimetres. Without a `font` file, the print is in Pillow's own."""

    size: tuple[int, int] = A4
    colour: tuple[int, int, int] = (20, 20, 20)
    font: Path | None = None
    slots: dict[str, Slot] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._page = Image.new("RGB", [round(side * MM) for side in self.size], "white")
        self._pen = ImageDraw.Draw(self._page)

    @property
    def blank(self) -> np.ndarray:
        return np.array(self._page)

    def text(self, x: float, y: float, text: str, size: float = 3.2) -> None:
        """`y` is the middle of the print."""
        font = ImageFont.truetype(self.font, size * MM) if self.font else ImageFont.load_default(size * MM)
        self._pen.text((x * MM, y * MM), text, self.colour, font, "lm")

    def rule(self, x0: float, y0: float, x1: float, y1: float, dotted: bool = False) -> None:
        start, end = MM * np.array([(x0, y0), (x1, y1)])
        ends = np.linspace(start, end, 2 * round(np.hypot(*(end - start)) / MM) if dotted else 2)
        for piece in ends.reshape(-1, 4).tolist():
            self._pen.line(piece, self.colour, 2)

    def frame(self, box: Millimetres) -> None:
        self._pen.rectangle([value * MM for value in box], outline=self.colour, width=2)

    def add(self, name: str, kind: Kind, box: Millimetres, taken: Millimetres = (0, 0, 0, 0)) -> None:
        """`taken` is how much print takes of the box from its left, top, right and bottom."""
        room = np.add(box, np.multiply(taken, (1, 1, -1, -1)))
        self.slots[name] = Slot(kind, (MM * np.array(box)).round().astype(int), MM * room)

    def check_box(self, name: str, x: float, y: float, label: str) -> None:
        self.frame((x, y, x + 4.5, y + 4.5))
        self.text(x + 6.5, y + 2.3, label)
        self.add(name, "checkbox", (x - 0.5, y - 0.5, x + 5, y + 5))

    def save(self, path: Path, page: np.ndarray, settings: Mapping[str, Mapping[str, Any]] | None = None) -> Path:
        """A template whose `page` is the blank or a filled-in copy at any scale, with more `settings` for fields."""
        Image.fromarray(page).save(picture := path.with_suffix(".png"), compress_level=1)
        scale = page.shape[1] / self._page.width
        fields = {
            name: {
                "box": (slot.box * scale).round().astype(int).tolist(),
                "multiline": slot.kind == "lines",
                "checkbox": slot.kind == "checkbox",
                **(settings or {}).get(name, {}),
            }
            for name, slot in self.slots.items()
        }
        return save_template(path, picture, fields).path


def _prose(rng: np.random.Generator, count: int) -> str:
    return " ".join(rng.choice(_WORDS, count)).capitalize()


def boxed_form(edition: int = 0) -> Form:
    """Twenty fields: boxes with captions and units inside, check boxes and remarks. An `edition` has other print."""
    form, rng = Form(), np.random.default_rng([1, edition])
    form.text(18, 18, _prose(rng, 4), 6)
    form.text(18, 28, _prose(rng, 17))
    for index in range(14):
        x, y = 18 + 90 * (index % 2), 40 + 21 * (index // 2)
        form.text(x, y, _prose(rng, 4))
        form.frame(box := (x, y + 3, x + 84, y + 15))
        if index % 4 == 1:
            form.text(x + 74, y + 10, "EUR", 4)
            form.add(f"sum{index}", "digits", box, (0, 0, 12, 0))
        else:
            form.text(x + 1.5, y + 9, "Town:")
            form.add(f"town{index}", "words", box, (12, 0, 0, 0))
    for index in range(5):
        form.check_box(f"option{index}", 18 + 35 * index, 192, _prose(rng, 2))
    form.text(18, 208, _prose(rng, 8))
    form.frame(box := (18, 212, 192, 256))
    form.add("remarks", "lines", box)
    form.text(18, 275, _prose(rng, 20), 2.6)
    return form


def underlined_form(edition: int = 0) -> Form:
    """Close rows of solid and dotted lines, printed in green, and no frame."""
    form, rng = Form(colour=(20, 110, 70)), np.random.default_rng([2, edition])
    form.text(60, 22, _prose(rng, 3), 7)
    for index in range(14):
        y = 45 + 10.5 * index + 14 * (index // 5)
        form.text(20, y + 7, _prose(rng, 3) + ":")
        form.rule(62, y + 9, 160, y + 9, dotted=index % 2 == 1)
        form.add(f"row{index}", "digits" if index % 4 == 3 else "words", (62, y, 160, y + 10.5))
    for index in range(6):
        form.check_box(f"option{index}", 20 + 80 * (index // 3), 235 + 7 * (index % 3), _prose(rng, 5))
    return form


def answer_sheet(edition: int = 0) -> Form:
    """A table of cells that touch, with each question's number inside, and little other print."""
    form, rng = Form(), np.random.default_rng([3, edition])
    form.text(15, 20, _prose(rng, 3), 5)
    for index in range(20):
        x, y = 15 + 90 * (index // 10), 35 + (13 + edition) * (index % 10) + 12 * (index % 10 // 5)
        form.frame(box := (x, y, x + 90, y + 13 + edition))
        form.text(x + 1.5, y + 6.5, f"({index + 1})", 3.6)
        form.add(f"q{index + 1}", "digits" if index % 5 == 4 else "words", box, (9, 0, 0, 0))
    return form


def _stamp(sheet: np.ndarray, ink: np.ndarray, x: float, y: float, pen: np.ndarray) -> None:
    """`ink` is float32 [rows, columns], from 0 on paper to 1."""
    area = sheet[round(y) : round(y) + len(ink), round(x) : round(x) + ink.shape[1]]
    area[:] = area * (1 - ink[: len(area), : area.shape[1], None] * (1 - pen / 255))


def _write(sheet: np.ndarray, ink: np.ndarray, room: np.ndarray, pen: np.ndarray, rng: np.random.Generator) -> None:
    """Writing may cross the top or the bottom of its room by a sixth of its height, and the end by a little."""
    width, height = room[2:] - room[:2]
    scale = min(rng.uniform(0.55, 0.9) * height / len(ink), 1.01 * width / ink.shape[1])
    ink = cv2.resize(ink, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
    x = room[0] + MM / 2 + rng.uniform(0, 0.3) * max(0, width - ink.shape[1])
    y = room[1] + rng.triangular(-len(ink) / 6, (height - len(ink)) / 2, height - len(ink) * 5 / 6)
    _stamp(sheet, ink.clip(0, 1), x, y, pen)


def _tick(sheet: np.ndarray, box: np.ndarray, pen: np.ndarray, rng: np.random.Generator) -> None:
    """A tick, a cross or a stroke, which need not keep within the box."""
    shapes = [[(0.2, 0.5), (0.45, 0.8), (1.1, -0.1)]], [[(0.15, 0.15), (0.85, 0.85)], [(0.85, 0.15), (0.15, 0.85)]]
    side, shift = int(box[2] - box[0]), rng.normal(0, 0.08, 2)
    ink = np.zeros((3 * side, 3 * side), np.uint8)
    for stroke in (*shapes, [[(0.2, 0.85), (0.85, 0.15)]])[rng.integers(3)]:
        points = side * (1 + shift + stroke + rng.normal(0, 0.04, (len(stroke), 2)))
        cv2.polylines(ink, [points.round().astype(np.int32)], False, 230, 2, cv2.LINE_AA)
    _stamp(sheet, ink / np.float32(255), box[0] - side, box[1] - side, pen)


def filled_in(form: Form, answers: Mapping[str, list[np.ndarray] | bool], rng: np.random.Generator) -> np.ndarray:
    """A sheet [height, width, 3]. An answer is the ink of each of its lines, or whether a box is ticked."""
    sheet, pen = form.blank, np.array(_PENS[rng.integers(len(_PENS))], np.float32)
    for name, answer in answers.items():
        slot = form.slots[name]
        if answer is True:
            _tick(sheet, slot.box, pen, rng)
        elif answer:
            tops = np.linspace(slot.room[1], slot.room[3], len(answer) + 1)
            for ink, top, bottom in zip(answer, tops, tops[1:]):
                _write(sheet, ink, np.array([slot.room[0], top, slot.room[2], min(bottom, top + 13 * MM)]), pen, rng)
    return sheet


Imaging = Callable[[np.ndarray, np.random.Generator], tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]]
"""Gives a sheet's picture, and the map of points [count, 2] from the sheet to that picture."""


def _sensed(picture: np.ndarray, blur: float, rng: np.random.Generator) -> np.ndarray:
    """With a lens's blur, a sensor's noise and JPEG's losses."""
    noise = 3 * rng.standard_normal(picture.shape[:2], np.float32)
    noisy = cv2.GaussianBlur(picture, (0, 0), blur) + (noise[..., None] if picture.ndim == 3 else noise)
    packed = cv2.imencode(".jpg", cv2.convertScaleAbs(noisy), [cv2.IMWRITE_JPEG_QUALITY, 75])[1]
    return cv2.imdecode(packed, cv2.IMREAD_UNCHANGED)


def _turn(size: np.ndarray, quarters: int) -> tuple[np.ndarray, list[int]]:
    """The map [3, 3] that turns a picture of `size` by so many `quarters`, and its new size."""
    matrix, (width, height) = np.eye(3), size.round().astype(int).tolist()
    for _ in range(quarters):
        matrix, width, height = np.array([[0, 1, 0], [-1, 0, width - 1], [0, 0, 1]]) @ matrix, height, width
    return matrix, [width, height]


def scanner(dpi: float, two_tone: bool = False, straight: bool = False) -> Imaging:
    """Grey. Unless it lies `straight`, the sheet is shifted, scaled, tilted by up to 3 degrees, and any way up."""

    def scan(sheet: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        size, scale, matrix = np.array(sheet.shape[1::-1]), dpi / DPI, np.eye(3)
        if not straight:
            matrix[:2] = cv2.getRotationMatrix2D((size / 2).tolist(), rng.uniform(-3, 3), rng.uniform(0.93, 1.02))
            matrix[:2, 2] += rng.uniform(-4, 4, 2) * MM
        turn, turned_size = _turn(size * scale, 0 if straight else int(rng.integers(4)))
        matrix = turn @ np.diag([scale, scale, 1]) @ matrix
        grey = cv2.GaussianBlur(cv2.cvtColor(sheet, cv2.COLOR_RGB2GRAY), (0, 0), 0.35 / scale)
        picture = _sensed(0.95 * cv2.warpPerspective(grey, matrix, turned_size, borderValue=235), 0.3, rng)
        picture = np.where(picture > 190, 255, 0).astype(np.uint8) if two_tone else picture
        return picture, lambda points: cv2.perspectiveTransform(points[None].astype(float), matrix)[0]

    return scan


def camera(sheet: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """In colour and in perspective, any way up, on a table and in uneven light. The paper does not lie flat."""
    size = np.array(sheet.shape[1::-1])
    corners = size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32)
    turn, turned_size = _turn(1.1 * size, int(rng.integers(4)))
    placed = 0.9 * corners + size * (0.1 + rng.uniform(-0.08, 0.08, (4, 2)))
    matrix = turn @ cv2.getPerspectiveTransform(corners.astype(np.float32), placed.astype(np.float32))
    depth, phase = rng.uniform(0.3, 1.2) * MM, rng.uniform(0, 2 * np.pi)

    def curl(x: np.ndarray) -> np.ndarray:
        return depth * np.sin(5 * x / size[0] + phase)

    x, y = np.meshgrid(*(np.arange(side, dtype=np.float32) for side in size))
    curled = cv2.remap(sheet, x, y - curl(x[0]).astype(np.float32), cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    picture = cv2.warpPerspective(curled, matrix, turned_size, borderValue=rng.uniform(30, 170, 3).tolist())
    tint = np.array([1, 0.96, 0.88], np.float32)
    light = cv2.resize(rng.uniform(0.55, 0.95, (3, 3, 1)).astype(np.float32) * tint, turned_size)

    def place(points: np.ndarray) -> np.ndarray:
        return cv2.perspectiveTransform((points + np.outer(curl(points[:, 0]), (0, 1)))[None], matrix)[0]

    return _sensed(picture * light, rng.uniform(0.5, 1.0), rng), place
