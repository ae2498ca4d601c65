"""A square piece of paper that lines are written on. Lines run across, so Japanese columns lie on their side."""

import cv2
import numpy as np

from hwr_zoo.preprocessing.line_geometry import LineGeometry
from hwr_zoo.synthesis.pages import paper
from hwr_zoo.synthesis.pages.lines import Rng, Specimen, cut_line
from hwr_zoo.synthesis.pages.outlines import LINE_HEIGHT, OutlinedPage
from hwr_zoo.synthesis.pages.paper import stroke

SIDE = 352


class Sheet:
    """`height` is that of its usual line, and `taken` marks the places that are in use."""

    def __init__(self, rng: Rng) -> None:
        self.rng = rng
        self.paper = paper.paper(SIDE, rng)
        self.ink = np.zeros_like(self.paper)
        self.taken = np.zeros(self.paper.shape, bool)
        self.lines: list[LineGeometry] = []
        self.height = float(np.clip(22 * np.exp(rng.normal(0, 0.32)), 11, 56))

    def claim(self, left: float, top: float, right: float, bottom: float) -> bool:
        place = self.taken[max(0, int(top)) : max(0, int(bottom)), max(0, int(left)) : max(0, int(right))]
        free = not place.any()
        place |= free
        return free

    def write(
        self,
        specimen: Specimen,
        start: tuple[float, float],
        room: float,
        height: float,
        *,
        slope: float = 0.0,
        align: float = 0.0,
        units: int | None = None,
        shade: float = 1.0,
        decorated: bool = True,
    ) -> None:
        """A line whose middle begins at `start`, moved on by the share `align` of the `room` that it leaves."""
        rng, scale = self.rng, height / LINE_HEIGHT
        ink, between = cut_line(specimen, room / height, rng, units)
        if (length := ink.shape[1] * scale) < (0.06 if units else 0.35) * height:
            return
        if length < height and np.count_nonzero(ink.max(1) > 70) < 0.35 * LINE_HEIGHT:
            return  # A stop by itself is a speck.
        x, y = start[0] + align * (room - length), start[1]
        if x > SIDE or x + length < 0:
            return
        rows = int(len(ink) * scale + 2 * (0.2 * height + abs(slope) * length))
        ink = cv2.resize(ink, (max(2, round(length)), round(len(ink) * scale)), interpolation=cv2.INTER_AREA)
        xs = np.arange(ink.shape[1], dtype=np.float32)
        wave = np.sin(xs / (height * rng.uniform(1.5, 5)) + rng.uniform(0, 7))
        drift = slope * xs + 0.14 * height * rng.random() ** 3 * wave
        source = np.arange(rows, dtype=np.float32)[:, None] - np.float32(drift + (rows - len(ink)) / 2)
        ink = cv2.remap(ink, np.tile(xs, (rows, 1)), source, cv2.INTER_LINEAR)
        self.paste(cv2.convertScaleAbs(ink, alpha=shade * rng.uniform(0.8, 1.3)), round(x), round(y - (rows - 1) / 2))
        knots = np.linspace(0, len(xs) - 1, min(8, len(xs))).astype(int)
        line = LineGeometry(np.stack([x + xs[knots], y + drift[knots]], 1).astype(float), height, specimen.column)
        self.lines.append(line)
        if decorated:
            self._decorate(line, between * scale if specimen.square else between[:0])

    def ditto(self, centre: tuple[float, float], height: float) -> None:
        """Two short strokes, which stand for the entry above and so make a line, small as they are."""
        rng = self.rng
        length, apart = height * rng.uniform(0.14, 0.4), max(2.5, height * rng.uniform(0.1, 0.22))
        slant, shade = rng.normal(0.3, 0.3), rng.uniform(110, 255)
        for side in (-0.5, 0.5):
            middle = np.add(centre, (side * apart, 0)) + rng.normal(0, 0.015 * height, 2)
            reach = length / 2 * rng.uniform(0.75, 1.25) * np.array([np.sin(slant), -np.cos(slant)])
            stroke(self.ink, [middle - reach, middle + reach], shade)
        self.lines.append(LineGeometry(np.add(centre, np.outer([-0.3, 0.3], (height, 0))), height))

    def _decorate(self, line: LineGeometry, dividers: np.ndarray) -> None:
        """Sometimes an underline, a frame, or a box for each character."""
        chance, shade, reach = self.rng.random(), self.rng.uniform(60, 230), line.height * self.rng.uniform(0.45, 0.65)
        if chance < 0.06:
            stroke(self.ink, line.edge(reach), shade)
        elif chance < 0.13:
            ends = np.array([-0.2 * line.height, line.length + 0.2 * line.height])
            stroke(self.ink, [*line.points(ends, -reach), *line.points(ends[::-1], reach)], shade, closed=True)
            for divider in dividers:
                stroke(self.ink, line.points(np.full(2, divider), np.array([-reach, reach])), shade)

    def paste(self, ink: np.ndarray, x: int, y: int) -> None:
        part = ink[max(0, -y) : max(0, SIDE - y), max(0, -x) : max(0, SIDE - x)]
        place = self.ink[max(0, y) :, max(0, x) :][: part.shape[0], : part.shape[1]]
        np.maximum(place, part, out=place)

    def shade(self, top: float, bottom: float, light: float) -> None:
        """A band across the sheet, which keeps the share `light` of the paper's."""
        band = self.paper[max(0, round(top)) : max(0, round(bottom))]
        band[:] = band * light

    def fold(self, x: float, width: float) -> None:
        """The shadow between two pages of a book."""
        distance = (np.arange(SIDE, dtype=np.float32) - x) / width
        shadow = np.exp(-np.abs(distance * np.where(distance < 0, self.rng.uniform(1, 4), self.rng.uniform(1, 4))))
        self.paper = (self.paper * (1 - self.rng.uniform(0.3, 0.85) * shadow)).astype(np.uint8)

    def turn(self) -> None:
        """A quarter turn clockwise, so that what is written next runs the other way."""
        self.paper, self.ink, self.taken = (np.rot90(layer, -1).copy() for layer in (self.paper, self.ink, self.taken))
        self.lines = [line.moved(np.array([[0, -1, SIDE - 1], [1, 0, 0]])) for line in self.lines]

    def finished(self, photographs: list[np.ndarray]) -> OutlinedPage:
        rng = self.rng
        ink = cv2.convertScaleAbs(self.ink, alpha=rng.uniform(0.6, 1))
        picture = cv2.multiply(self.paper, 255 - ink, scale=1 / 255)
        if rng.random() < 0.2:  # The sheet ends, clear of its writing, and the desk shows.
            written = np.concatenate([line.outline() for line in self.lines] or [rng.uniform(0, SIDE, (2, 2))])
            left, top = (written.min(0) - rng.uniform(3, 40, 2)).clip(0).astype(int)
            right, bottom = (written.max(0) + rng.uniform(3, 40, 2)).clip(0).astype(int)
            desk = paper.photograph(photographs, SIDE, SIDE, rng)
            desk[top:bottom, left:right] = picture[top:bottom, left:right]
            picture = desk
        lines = [line.across() if line.column and line.is_one_character else line for line in self.lines]
        return OutlinedPage(picture, lines, complete=True, synthetic=True)
