"""An endless supply of isolated glyphs as a line's cutter would hand them over, wrong cuts included."""

import numpy as np

from hwr_zoo.compiled import interleave, kernel
from hwr_zoo.preprocessing.drawing import draw_segments
from hwr_zoo.synthesis.font import Font
from hwr_zoo.synthesis.hands import jitter, random_styles, seed_hand, write_glyph

_HEIGHT, _WIDTH = 56, 88


def drill(
    font: Font, glyphs: np.ndarray, whole: np.ndarray, rng: np.random.Generator, size: float, pen: float, vertical: bool
) -> np.ndarray:
    """Images float32 [batch, rows, columns] of `glyphs` [batch], about `size` pixels high with a `pen` that wide.

    Where `whole` [batch] is false the image is a fragment, or spans a boundary with a neighbour.
    """
    images = np.zeros((len(glyphs), _HEIGHT, _WIDTH), np.float32)
    styles, seeds = random_styles(rng, len(glyphs)), rng.integers(2**31, size=len(glyphs))
    interleave(_drill, font, glyphs, rng.permutation(glyphs), whole, styles, seeds, size, pen, vertical, images)
    return np.ascontiguousarray(images.transpose(0, 2, 1)) if vertical else images


@kernel
def _placed(font: Font, glyph: int, style: np.ndarray, size: float, vertical: bool) -> tuple[np.ndarray, float]:
    """The glyph's segments in pixels, starting at x = 0, and its width."""
    segments = write_glyph(font, glyph, style)
    points = segments.reshape(-1, 2)
    scale, middle = size * 1.12 * (1 + jitter(0.09)), _HEIGHT / 2 + jitter(0.04) * size
    left, right = 1e9, -1e9
    for point in range(len(points)):
        x, y = points[point, int(vertical)], points[point, 1 - int(vertical)]
        points[point, 0], points[point, 1] = x * scale, middle + (y - 0.5) * scale
        left, right = min(left, x * scale), max(right, x * scale)
    _move(segments, -left)
    return segments, right - left


@kernel
def _move(segments: np.ndarray, shift: float) -> None:
    for index in range(len(segments)):
        segments[index, 0] += shift
        segments[index, 2] += shift


@kernel
def _drill(
    first: int,
    step: int,
    font: Font,
    glyphs: np.ndarray,
    neighbours: np.ndarray,
    whole: np.ndarray,
    styles: np.ndarray,
    seeds: np.ndarray,
    size: float,
    pen: float,
    vertical: bool,
    images: np.ndarray,
) -> None:
    for index in range(first, len(glyphs), step):
        seed_hand(seeds[index])
        image, own_pen = images[index], pen * (1 + jitter(0.16))
        own, width = _placed(font, glyphs[index], styles[index], size, vertical)
        # The stretch from `begin` to `end` survives the cuts; a neighbour may stand after the glyph.
        begin, end, gap = -3.0, width + 3, np.inf
        before = whole[index] and np.random.random() < 0.5
        if whole[index]:
            if np.random.random() < 0.4 and width > 0.5 * size:
                gap = -0.25 * size * np.random.random()
                # The cut lies somewhere in the overlap: it takes off some of the glyph and leaves some of
                # the neighbour.
                lost = -gap * np.random.uniform(-0.1, 0.8) + jitter(0.03) * size
                other_side = max(-3.0, jitter(0.06) * size - 1)
                begin, end = (lost, width - other_side) if before else (other_side, width - lost)
        elif np.random.random() < 0.4 and width > 0.5 * size:
            end = width * np.random.uniform(0.15, 0.72)
            if np.random.random() < 0.25:
                begin = end * np.random.uniform(0.2, 0.7)
        else:
            gap = size * np.random.uniform(-0.25, 0.3)
            end = width + gap + size * np.random.uniform(0.35, 1.15)
            if np.random.random() < 0.5:
                begin = width * np.random.uniform(0.2, 0.85)
        pair = own
        if gap < np.inf:
            other, other_width = _placed(font, neighbours[index], styles[index], size, vertical)
            _move(other, -gap - other_width if before else width + gap)
            pair = np.concatenate((own, other))
        elif not whole[index] and np.random.random() < 0.5:
            begin, end = width - end, width - begin
        _move(pair, 3 - begin)
        draw_segments(image, pair, own_pen)
        lean = jitter(0.06)
        for y in range(_HEIGHT):
            shift = lean * (y - _HEIGHT / 2)
            image[y, :3] = 0
            image[y, max(5, int(end - begin + 3 + shift)) :] = 0
