"""Synthetic pieces of pages: paragraphs in columns, scattered notes, forms, and blank paper.

Lines run across. Japanese columns lie on their side, as the line finder sees them once it has turned the page.
"""

from collections.abc import Callable

import cv2
import numpy as np

from hwr_zoo.preprocessing.line_geometry import LineGeometry
from hwr_zoo.synthesis.pages import paper
from hwr_zoo.synthesis.pages.lines import BAND, Rng, Strip, cut_line
from hwr_zoo.synthesis.pages.outlines import OutlinedPage
from hwr_zoo.synthesis.pages.paper import stroke

_SIDE = 384
_APART = 1.7
"""Writing on one level is two lines if so many heights lie between, or a rule, or the gutter of two columns."""


class _Sheet:
    def __init__(self, strips: Callable[[Rng], Strip], pictures: list[np.ndarray], rng: Rng) -> None:
        self.strips, self.pictures, self.rng = strips, pictures, rng
        self.paper = paper.paper(_SIDE, rng)
        self.ink = np.zeros_like(self.paper)
        self.taken = np.zeros(self.paper.shape, bool)
        self.lines: list[LineGeometry] = []
        self.height = float(np.clip(23 * np.exp(rng.normal(0, 0.36)), 11, 60))

    def claim(self, left: float, top: float, right: float, bottom: float) -> bool:
        place = self.taken[max(0, int(top)) : max(0, int(bottom)), max(0, int(left)) : max(0, int(right))]
        free = not place.any()
        place |= free
        return free

    def write(self, strip: Strip, x: float, y: float, room: float, height: float, slope: float = 0.0) -> float:
        """Write a line whose middle begins at (x, y), and give its length."""
        rng, scale = self.rng, height / BAND
        ink, cuts = cut_line(strip, room / height, rng)
        if (length := ink.shape[1] * scale) < 0.35 * height:
            return 0.0
        rows = int(len(ink) * scale + 2 * (0.2 * height + abs(slope) * length))
        ink = cv2.resize(ink, (max(1, round(length)), round(len(ink) * scale)), interpolation=cv2.INTER_AREA)
        xs = np.arange(ink.shape[1], dtype=np.float32)
        wave = np.sin(xs / (height * rng.uniform(1.5, 5)) + rng.uniform(0, 7))
        drift = slope * xs + 0.14 * height * rng.random() ** 2 * wave
        source = np.arange(rows, dtype=np.float32)[:, None] - np.float32(drift + (rows - len(ink)) / 2)
        ink = cv2.remap(ink, np.tile(xs, (rows, 1)), source, cv2.INTER_LINEAR)
        self.paste(cv2.convertScaleAbs(ink, alpha=rng.uniform(0.7, 1.2)), round(x), round(y - (rows - 1) / 2))
        knots = np.linspace(0, len(xs) - 1, 8).astype(int)
        centreline = np.stack([x + xs[knots], y + drift[knots]], 1).astype(float)
        self.lines.append(line := LineGeometry(centreline, height, strip.column))
        self._decorate(line, cuts * scale if strip.square else cuts[:0])
        return length

    def _decorate(self, line: LineGeometry, cuts: np.ndarray) -> None:
        """An underline, a frame, or a box for each character."""
        chance, shade, reach = self.rng.random(), self.rng.uniform(60, 230), line.height * self.rng.uniform(0.45, 0.65)
        if chance < 0.06:
            stroke(self.ink, line.edge(reach), shade)
        elif chance < 0.13:
            ends = [-0.2 * line.height, line.length + 0.2 * line.height]
            stroke(
                self.ink,
                [*line.points(np.array(ends), -reach), *line.points(np.array(ends[::-1]), reach)],
                shade,
                1,
                True,
            )
            for cut in cuts - 1:
                stroke(self.ink, line.points(np.array([cut, cut]), np.array([-reach, reach])), shade)

    def paste(self, ink: np.ndarray, x: int, y: int) -> None:
        part = ink[max(0, -y) : max(0, _SIDE - y), max(0, -x) : max(0, _SIDE - x)]
        place = self.ink[max(0, y) :, max(0, x) :][: part.shape[0], : part.shape[1]]
        np.maximum(place, part, out=place)

    def paragraphs(self) -> None:
        rng, height, strip = self.rng, self.height, self.strips(self.rng)
        pitch = height * (strip.pitch + rng.exponential(0.4))
        x, top = rng.uniform(-60, 110), rng.uniform(-120, 130)
        bottom = _SIDE if rng.random() < 0.6 else top + rng.uniform(1, 8) * pitch
        if rng.random() < 0.5:
            paper.rule(self.ink, pitch, top + height * rng.uniform(0.2, 0.5), rng)
        while x < _SIDE - height:
            width = rng.uniform(250, 520) if rng.random() < 0.55 else height * rng.uniform(4, 11)
            slope, loose = rng.normal(0, 0.02), rng.random() ** 2 * min(1, pitch / height - 0.7)
            for y in np.arange(top + pitch * rng.random() * (rng.random() < 0.4), bottom, pitch):
                if y > -height and rng.random() > 0.07:
                    indent = height * (rng.normal(0, 0.12) + rng.uniform(0.5, 2) * (rng.random() < 0.12))
                    room = (width - indent) * (1 if rng.random() < 0.75 else rng.uniform(0.1, 1))
                    own, drop = height * np.exp(rng.normal(0, 0.05)), loose * rng.normal(0, 0.1 * height)
                    self.write(strip, x + indent, y + drop, room, own, slope + loose * rng.normal(0, 0.015))
            reach = height + abs(slope) * width
            self.taken[max(0, int(top - reach)) : max(0, int(bottom + reach)), : max(0, int(x + width + height))] = True
            x += width + (gutter := height * rng.uniform(1.3, 3.5))
            if rng.random() < 0.2:
                stroke(self.ink, [(x - gutter / 2, 0), (x - gutter / 2, _SIDE)], rng.uniform(60, 255))

    def notes(self, tries: int) -> None:
        rng, strip = self.rng, self.strips(self.rng)
        for _ in range(tries):
            strip = self.strips(rng) if rng.random() < 0.4 else strip
            height = float(np.clip(self.height * np.exp(rng.normal(0, 0.3)), 10, 72))
            room, count, slope = height * (1 + rng.exponential(4)), rng.choice([1, 1, 1, 2, 3]), rng.normal(0, 0.06)
            (x, y), pitch = rng.uniform(-20, _SIDE - 40, 2), height * (strip.pitch + rng.uniform(0.1, 0.6))
            top, bottom = y - 0.6 * height + min(0, slope * room), y + (count - 0.4) * pitch + max(0, slope * room)
            if self.claim(x - _APART * height / 2, top, x + room + _APART * height / 2, bottom):
                for number in range(count):
                    self.write(strip, x, y + number * pitch, room, height, slope)

    def form(self) -> None:
        rng, strips = self.rng, [self.strips(self.rng)]
        strips += [own for own in (self.strips(rng), self.strips(rng)) if own.column == strips[0].column]
        y, shade, pen, boxed = rng.uniform(-30, 60), rng.uniform(90, 255), int(rng.integers(1, 3)), rng.random() < 0.7
        edges = np.zeros(0)
        while y < _SIDE:
            if not len(edges) or rng.random() < 0.4:
                edges = rng.uniform(-40, 50) + np.cumsum([0, *self.height * (1.8 + rng.exponential(3.5, 12))])
            depth = self.height * rng.uniform(1.2, 2.4)
            for left, right in zip(edges[edges < _SIDE], edges[1:]):
                height = min(depth / 1.1, max(10, self.height * rng.choice([0.6, 0.8, 1, 1.1])))
                inset = height * (rng.uniform(0.25, 0.9) if boxed else _APART / 2)
                if boxed:
                    stroke(self.ink, [(left, y), (right, y), (right, y + depth), (left, y + depth)], shade, pen, True)
                else:
                    stroke(self.ink, [(left + inset / 2, y + depth), (right - inset / 2, y + depth)], shade, pen)
                if rng.random() < 0.75 and (room := right - left - 2 * inset) > 0.7 * height:
                    level = y + depth / 2 + (depth - height) * rng.uniform(-0.3, 0.5)
                    self.write(strips[rng.integers(len(strips))], left + inset, level, room, height)
            y += depth
        self.taken[:] = True

    def figures(self, tries: int) -> None:
        for _ in range(tries):
            (width, height), (x, y) = self.rng.integers(30, 230, 2), self.rng.integers(0, _SIDE - 30, 2)
            if (chance := self.rng.random()) < 0.2:
                width, height, x = 2 * width, 8 + height // 10, x // 2
            if not self.claim(x, y, x + width, y + height):
                continue
            if chance < 0.2:
                self.paste(paper.ragged_edge(width, height, self.rng), x, y)
            elif chance < 0.6:
                self.paste(paper.doodle(width, height, self.rng), x, y)
            else:
                place = self.paper[y : y + height, x : x + width]
                place[:] = paper.photograph(self.pictures, place.shape[1], place.shape[0], self.rng)

    def turn(self) -> None:
        """A quarter turn clockwise, so that what is written next runs the other way."""
        self.paper, self.ink, self.taken = (np.rot90(own, -1).copy() for own in (self.paper, self.ink, self.taken))
        self.lines = [line.moved(np.array([[0, -1, _SIDE - 1], [1, 0, 0]])) for line in self.lines]

    def finished(self) -> OutlinedPage:
        rng, ink = self.rng, self.ink
        if rng.random() < 0.15:  # The other side shows through.
            behind = cv2.blur(np.roll(ink[:, ::-1], rng.integers(_SIDE), 0), (3, 3))
            ink = cv2.max(ink, cv2.convertScaleAbs(behind, alpha=rng.uniform(0.05, 0.2)))
        picture = cv2.multiply(self.paper, 255 - cv2.convertScaleAbs(ink, alpha=rng.uniform(0.55, 1)), scale=1 / 255)
        if rng.random() > 0.25:
            return OutlinedPage(picture, self.lines, complete=True)
        # The sheet ends, clear of its writing, and the desk shows.
        written = np.concatenate([line.outline() for line in self.lines] or [rng.uniform(0, _SIDE, (2, 2))])
        (left, top), (right, bottom) = (
            (written.min(0) - rng.uniform(3, 40, 2)).clip(0).astype(int),
            (written.max(0) + rng.uniform(3, 40, 2)).clip(0).astype(int),
        )
        desk = paper.photograph(self.pictures, _SIDE, _SIDE, rng)
        desk[top:bottom, left:right] = picture[top:bottom, left:right]
        return OutlinedPage(desk, self.lines, complete=True)


def draw_page(strips: Callable[[Rng], Strip], pictures: list[np.ndarray], rng: Rng) -> OutlinedPage:
    """A page of lines cut from what `strips` gives. `pictures` are grey photographs without writing."""
    sheet = _Sheet(strips, pictures, rng)
    kind = rng.choice(["paragraphs", "notes", "form", "blank"], p=[0.47, 0.29, 0.16, 0.08])
    if kind == "paragraphs":
        sheet.paragraphs()
        sheet.notes(2)
    elif kind == "form":
        sheet.form()
    else:
        if kind == "blank" and rng.random() < 0.5:
            sheet.paper = paper.photograph(pictures, _SIDE, _SIDE, rng)
        elif rng.random() < 0.35:
            paper.rule(sheet.ink, sheet.height * rng.uniform(0.8, 2), 0, rng)
        sheet.figures(int(rng.integers(4)))
        if kind == "notes" and rng.random() < 0.2:
            sheet.notes(2)
            sheet.turn()
        sheet.notes(rng.integers(2, 30) * (kind == "notes"))
    sheet.figures(int(rng.integers(4)))
    return sheet.finished()
