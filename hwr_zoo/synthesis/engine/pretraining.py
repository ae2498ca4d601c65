"""An endless supply of isolated glyphs as a line's cutter would hand them over, wrong cuts included."""

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from hwr_zoo.compiled import interleave, kernel
from hwr_zoo.synthesis.engine.jitter import extent, jitter, seed_hand
from hwr_zoo.synthesis.engine.penmanship import Manner, write_form
from hwr_zoo.synthesis.engine.presets import plain_manners, plain_widths
from hwr_zoo.synthesis.engine.setting import Pen, draw_path
from hwr_zoo.synthesis.letterforms.forms import Forms

_HEIGHT, _WIDTH = 56, 88
_HABITS = len(Manner._fields)


def drill(
    forms: Forms,
    glyphs: np.ndarray,
    whole: np.ndarray,
    rng: np.random.Generator,
    size: float,
    pen: float,
    vertical: bool,
) -> np.ndarray:
    """Images float32 [batch, rows, columns] of `glyphs` [batch], about `size` pixels high with a `pen` that wide.

    Where `whole` [batch] is false the image is a fragment, or spans a boundary with a neighbour.
    """
    images = np.zeros((len(glyphs), _HEIGHT, _WIDTH), np.float32)
    styles = np.column_stack([plain_widths(rng, len(glyphs)), plain_manners(rng, len(glyphs))])
    seeds = rng.integers(2**31, size=len(glyphs))
    interleave(_drill, forms, glyphs, rng.permutation(glyphs), whole, styles, seeds, size, pen, vertical, images)
    return np.ascontiguousarray(images.transpose(0, 2, 1)) if vertical else images


@kernel
def _placed(forms: Forms, glyph: int, style: np.ndarray, size: float, vertical: bool) -> tuple[np.ndarray, float]:
    """The glyph's path in pixels, starting at x = 0, and its width. `style` is a relative width, then a `Manner`."""
    manner = Manner(*to_fixed_tuple(style[1:], _HABITS))  # type: ignore[call-arg]
    path = write_form(forms, glyph, manner, vertical)
    scale, middle = size * 1.12 * (1 + jitter(0.09)), _HEIGHT / 2 + jitter(0.04) * size
    for point in range(len(path)):
        x, y = (path[point, 0] - 0.5) * style[0], path[point, 1] - 0.5
        along, across = (y, x) if vertical else (x, y)
        path[point, 0], path[point, 1] = along * scale, middle + across * scale
    left, right = extent(path, 0)
    _move(path, -left)
    return path, right - left


@kernel
def _move(path: np.ndarray, shift: float) -> None:
    for point in range(len(path)):
        path[point, 0] += shift


@kernel
def _drill(
    first: int,
    step: int,
    forms: Forms,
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
        image, nib = images[index], Pen(pen * (1 + jitter(0.13)), 0.0, 0.0, 0.0)
        path, width = _placed(forms, glyphs[index], styles[index], size, vertical)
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
        if gap < np.inf:
            other, other_width = _placed(forms, neighbours[index], styles[index], size, vertical)
            _move(other, 3 - begin + (-gap - other_width if before else width + gap))
            draw_path(image, other, nib, 1.0)
        elif not whole[index] and np.random.random() < 0.5:
            begin, end = width - end, width - begin
        _move(path, 3 - begin)
        draw_path(image, path, nib, 1.0)
        lean = jitter(0.06)
        for y in range(_HEIGHT):
            shift = lean * (y - _HEIGHT / 2)
            image[y, :3] = 0
            image[y, max(5, int(end - begin + 3 + shift)) :] = 0
