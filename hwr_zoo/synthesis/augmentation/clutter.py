"""Marks that are no part of a line's text: seals, highlighter, show-through, underlining, specks.

Each is drawn on `ink` [rows, columns], the share of light that each pixel lacks, around the writing in `box`.
"""

import cv2
import numpy as np

from hwr_zoo.preprocessing.drawing import draw_segments, to_segments
from hwr_zoo.synthesis.augmentation.form_lines import Box, add_form_lines, add_neighbours, overlay
from hwr_zoo.synthesis.augmentation.seals import seal_impression
from hwr_zoo.synthesis.noise import Rng, smooth_noise


def pen_darkness(rng: Rng) -> float:
    """Black and blue ink are dark in luma; red, green and pencil are not."""
    return rng.uniform(0.7, 1.0) if rng.random() < 0.7 else rng.uniform(0.35, 0.7)


def add_seal(ink: np.ndarray, box: Box, rng: Rng) -> Box:
    """A seal at the end of the writing or over it. Gives a box that has both."""
    x0, y0, x1, y1 = box
    size = y1 - y0
    seal = seal_impression(size * rng.uniform(0.85, 2.3), rng)
    x = x1 + size * rng.uniform(-0.5, 1.2) if rng.random() < 0.65 else rng.uniform(x0, max(x0, x1))
    y, reach = (y0 + y1) / 2 + size * rng.normal(0, 0.22), 0.4 * len(seal)
    overlay(ink, seal * np.float32(rng.uniform(0.25, 0.7)), x - seal.shape[1] / 2, y - len(seal) / 2)
    return x0, min(y0, y - reach), min(max(x1, x + 0.42 * seal.shape[1]), ink.shape[1]), max(y1, y + reach)


def _stretch(box: Box, rng: Rng) -> tuple[float, float]:
    """The columns of the whole writing, or of some of it."""
    x0, y0, x1, y1 = box
    if rng.random() < 0.45:
        return x0 - 0.15 * (y1 - y0), x1 + 0.15 * (y1 - y0)
    begin = x0 + 0.7 * (x1 - x0) * rng.random()
    return begin, begin + (x1 - begin) * rng.uniform(0.3, 1) + 0.2 * (y1 - y0)


def add_highlighter(ink: np.ndarray, box: Box, rng: Rng) -> None:
    """A highlighter's stroke through or under the writing, or a field's printed tint."""
    (begin, end), size, layer = _stretch(box, rng), box[3] - box[1], np.zeros(ink.shape, np.uint8)
    depth, width = (rng.normal(0.5, 0.1), rng.uniform(0.5, 1.3)) if rng.random() < 0.6 else (0.95, 0.35 * rng.random())
    ends = [(int(x), int(box[1] + size * (depth + rng.normal(0, 0.08)))) for x in (begin, end)]
    cv2.line(layer, ends[0], ends[1], 1, int(size * (width + 0.1)) + 1)
    streaks = 1 + 0.2 * rng.random() * smooth_noise(ink.shape, size * rng.uniform(0.02, 0.6) + 1, rng)
    overlay(ink, layer * streaks * np.float32(rng.uniform(0.06, 0.36)))


def add_show_through(ink: np.ndarray, back: np.ndarray, size: float, rng: Rng) -> None:
    """The writing `back` on the other side of the sheet: mirrored, blurred and faint."""
    back = cv2.GaussianBlur(np.ascontiguousarray(back[:, ::-1]), (0, 0), size * rng.uniform(0.015, 0.05))
    back *= np.float32(rng.uniform(0.08, 0.4))
    y, pitch = size * rng.uniform(-0.7, 0.7), size * rng.uniform(1.2, 2)
    for row in (y, y - np.sign(y) * pitch):
        overlay(ink, np.roll(back, rng.integers(back.shape[1]), 1), 0, row)


def add_pen_marks(ink: np.ndarray, box: Box, darkness: float, rng: Rng) -> None:
    """Drawn by hand: a straight or wavy underline, a loop around the writing, or a passing stroke."""
    (begin, end), (_, y0, _, y1), kind = _stretch(box, rng), box, rng.random()
    size = y1 - y0
    along = np.linspace(0, 1, 24 + int(12 * abs(end - begin) / max(size, 4)))
    if kind < 0.6:
        x = begin + along * (end - begin)
        y = y1 + size * (rng.uniform(-0.08, 0.15) + np.polyval(rng.normal(0, (0.2, 0.12, 0.01)), along - 0.5))
        if kind < 0.2:
            y += size * rng.uniform(0.03, 0.08) * np.sin(x / size * rng.uniform(9, 22))
    elif kind < 0.8:
        angle, squareness = rng.uniform(0, 6.3) + along * rng.uniform(4.5, 6.8), rng.uniform(0.3, 0.8)
        across, down = (np.sign(wave) * np.abs(wave) ** squareness for wave in (np.cos(angle), np.sin(angle)))
        x = (box[0] + box[2]) / 2 + across * ((box[2] - box[0]) / 2 + size * rng.uniform(0.15, 0.5))
        y = (y0 + y1) / 2 + down * size * (rng.uniform(0.55, 0.8) + 0.1 * along)
    else:
        side = rng.choice([-1, 1])
        x = rng.uniform(box[0], max(box[0], box[2])) + size * (along - 0.5) * rng.uniform(1, 5)
        y = (y0 + y1) / 2 + side * size * (rng.uniform(0.4, 0.6) + 3 * rng.random() * (along - rng.random()) ** 2)
    layer = np.zeros_like(ink)
    draw_segments(layer, to_segments([np.column_stack([x, y])]), size * rng.uniform(0.025, 0.09))
    overlay(ink, layer * np.float32(darkness if rng.random() < 0.6 else rng.uniform(0.25, 0.7)))


def add_blemishes(ink: np.ndarray, size: float, rng: Rng) -> None:
    """Specks, a stain, or a scanner's black edge, on a crop whose writing is `size` pixels high."""
    (height, width), kind = ink.shape, rng.random()
    if kind < 0.5:
        for x, y in rng.random((rng.integers(1, 3 + width // 80), 2)) * (width, height):
            cv2.circle(ink, (int(x), int(y)), int(rng.random() ** 3 * size / 20), float(rng.uniform(0.3, 1)), -1)
    elif kind < 0.7:
        stain = smooth_noise(ink.shape, size * rng.uniform(0.05, 1) + 1, rng) - np.float32(rng.uniform(0.3, 1.3))
        overlay(ink, stain.clip(0, 1) * np.float32(rng.uniform(0.08, 0.25)))
    else:
        edge = ink[:: rng.choice([-1, 1]), :: rng.choice([-1, 1])]
        depth = 1 + int(size * rng.uniform(0.02, 0.12))
        (edge[:, :depth] if rng.random() < 0.6 else edge[:depth])[:] = rng.uniform(0.7, 1)


def change_pen(ink: np.ndarray, begin: float, end: float, rng: Rng) -> None:
    """Make the writing between two columns lighter, as another colour is in luma, or all the rest."""
    gain, inside = np.ones(ink.shape[1], np.float32), slice(max(0, int(begin)), max(0, int(end)))
    gain[inside] = lighter = rng.uniform(0.38, 0.8)
    ink *= gain if rng.random() < 0.7 else 1 + np.float32(lighter) - gain


def cluttered(ink: np.ndarray, box: Box, rng: Rng, other: np.ndarray | None = None, amount: float = 1.0) -> np.ndarray:
    """A real line's normalised `ink` [rows, columns], from 0 to 1, as it would be on a form or a crowded page.

    `box` is around its writing. `other` is another line's ink with as many rows, for neighbours and show-through.
    `amount` scales every probability; at 1, about half the lines stay as they are.
    """
    happens = rng.random(8) < amount * np.array([0.04, 0.15, 0.05, 0.2, 0.035, 0.035, 0.04, 0.05])
    recoloured, neighbours, show_through, form_lines, seal, highlighter, pen_marks, blemishes = happens
    if not happens.any():
        return ink
    darkness, size = pen_darkness(rng), box[3] - box[1]
    ink = ink.astype(np.float32) * np.float32(darkness)
    if recoloured:
        change_pen(ink, *_stretch(box, rng), rng)
    if neighbours and other is not None:
        add_neighbours(ink, other * np.float32(darkness), box, rng)
    if show_through and other is not None:
        add_show_through(ink, other * np.float32(darkness), size, rng)
    if form_lines:
        add_form_lines(ink, box, rng)
    if seal:
        add_seal(ink, box, rng)
    if highlighter:
        add_highlighter(ink, box, rng)
    if pen_marks:
        add_pen_marks(ink, box, darkness, rng)
    if blemishes:
        add_blemishes(ink, size, rng)
    # Background normalisation scales by the darkest ink that is common, which may now be a form line.
    level = darkness + rng.random() * max(0.0, float(ink.max()) - darkness)
    return (ink / np.float32(level)).clip(0, 1)
