"""Background normalisation, and the removal of stray marks, for the methods that must account for all the ink."""

import cv2
import numpy as np

from hwr_zoo.preprocessing.drawing import draw_strokes
from hwr_zoo.preprocessing.ink import Ink, translation
from hwr_zoo.preprocessing.stray_marks import Layout, stray_marks
from hwr_zoo.writing import Picture, Writing

_WORKING_PIXELS = 6_000_000
_FAINTEST_INK = 0.1
_LEAST_CONTRAST = 8
_NEIGHBOURS = np.ones((3, 3), np.uint8)


def clean(writing: Writing, layout: Layout, vertical: bool = False) -> Ink | None:
    """The ink alone, cropped; None if there is none. Strokes are drawn.

    The `layout` that is expected decides which straight marks can be told from writing.
    A `vertical` line comes back transposed, so that it runs from left to right.
    """
    if not isinstance(writing, np.ndarray):
        ink = draw_strokes(writing)
        return ink.transposed() if ink and vertical else ink
    if np.ptp(writing) < _LEAST_CONTRAST:
        return None
    if (density := _on_flat_paper(writing.T if vertical else writing)) is not None:
        to_source = np.eye(3)[:, [1, 0, 2]] if vertical else np.eye(3)
        mask = density > 0.25
        if (stray := stray_marks(mask, layout)).any():
            density *= cv2.dilate((mask & ~stray).view(np.uint8), _NEIGHBOURS) & ~stray
        return _cropped(density, to_source)
    page = Ink(writing.astype(np.float32) / 255, np.eye(3))
    if writing.size > _WORKING_PIXELS:
        page = page.scaled((_WORKING_PIXELS / writing.size) ** 0.5)
    if vertical:
        page = page.transposed()
    darkness = _darkness(1 - page.density if _is_light_on_dark(page.density) else page.density)
    density = _density(darkness, layout)
    return None if density is None else _cropped(density, page.to_source)


def _cropped(density: np.ndarray, to_source: np.ndarray) -> Ink | None:
    x, y, width, height = cv2.boundingRect((density > 0.2).view(np.uint8))
    return Ink(density[y : y + height, x : x + width].copy(), to_source @ translation(x, y)) if width else None


def _on_flat_paper(picture: Picture) -> np.ndarray | None:
    """The density of solid ink on pure white or pure black, which needs no estimating; None for any other picture."""
    if picture.size > _WORKING_PIXELS:
        return None
    picture = np.ascontiguousarray(picture)
    counts = cv2.calcHist([picture], [0], None, [256], [0, 256]).ravel()
    if counts[0] > counts[255]:
        picture, counts = ~picture, counts[::-1]
    solid, grey = counts[:48].sum(), counts[48:255].sum()
    if counts[255] < 0.58 * picture.size or grey > 2.5 * solid or counts[48:208].sum() > solid or solid < 4:
        return None
    return (~picture * np.float32(1 / 230)).clip(0, 1)


def _is_light_on_dark(grey: Picture) -> bool:
    """Paper is the shade that covers most of the image or, where that is close, most of its border."""
    step = max(1, min(grey.shape) // 48)
    sample = grey[::step, ::step]
    tilt_x, tilt_y = _tilt(sample.mean(0), grey.shape[1], step), _tilt(sample.mean(1), grey.shape[0], step)
    level = grey - tilt_x[None] - tilt_y[:, None]
    low, high = cv2.minMaxLoc(cv2.blur(level, (2, 2)))[:2]
    dark = level[::step, ::step] < (low + high) / 2
    share = dark.mean()
    if abs(share - 0.5) > 0.2:
        return bool(share > 0.5)
    return bool(np.concatenate([dark[0], dark[-1], dark[:, 0], dark[:, -1]]).mean() + share > 1)


def _tilt(profile: np.ndarray, length: int, step: int) -> np.ndarray:
    """The linear part of a brightness profile sampled every `step` pixels, as [length]."""
    positions = np.arange(len(profile)) - (len(profile) - 1) / 2
    slope = profile @ positions / max(positions @ positions, 1e-9) / step
    return (slope * (np.arange(length) - length / 2)).astype(np.float32)


def _darkness(grey: Picture) -> np.ndarray:
    """How much of the nearby paper's light each pixel lacks, so that grey and shaded paper give 0."""
    height, width = grey.shape
    step = max(1, min(height, width) // 24)
    coarse = cv2.resize(grey, (max(1, width // step), max(1, height // step)), interpolation=cv2.INTER_AREA)
    reach = max(1, min(coarse.shape) // 2)
    coarse = cv2.copyMakeBorder(coarse, reach, reach, reach, reach, cv2.BORDER_REPLICATE)
    paper = cv2.morphologyEx(coarse, cv2.MORPH_CLOSE, np.ones((reach | 1, reach | 1), np.uint8))
    if max(height, width) < 130:
        # Small pictures are mostly writing: a brush stroke must not pass for shade.
        paper = np.maximum(paper, 0.7 * float(paper.max()))
    paper = cv2.resize(paper[reach:-reach, reach:-reach], (width, height), interpolation=cv2.INTER_LINEAR)
    return 1 - grey / np.maximum(paper, 0.05)


def _density(darkness: np.ndarray, layout: Layout) -> np.ndarray | None:
    step = max(1, int((darkness.size / 3000) ** 0.5))
    low, middle = np.percentile(darkness[::step, ::step], (10, 35))
    # Only the light side of the paper's distribution is free of ink.
    noise = min(middle - low, 0.08) / 0.9
    darkness = darkness - np.float32(min(middle + 0.4 * noise, 0.3))
    floor = max(_FAINTEST_INK, 4.5 * noise)
    level = _ink_level(darkness, floor)
    while level > floor:
        threshold = max(0.4 * level, 3 * noise)
        mask = _with_faint_strokes(darkness, threshold, max(threshold / 2, 3 * noise))
        stray = stray_marks(mask, layout)
        rows = mask.any(1)
        if rows.sum() < 0.1 * len(mask) and np.count_nonzero(darkness[~rows] > floor) > 3 * np.count_nonzero(mask):
            stray = mask  # Only a rule is that dark; the writing is the fainter ink beside it.
        if stray.any():
            darkness[cv2.dilate(stray.view(np.uint8), _NEIGHBOURS).view(bool) & (stray | ~mask)] = 0
            previous, level = level, _ink_level(darkness, floor)
            if level < 0.75 * previous:
                continue  # A black rule had set the threshold too high for the pencil beside it.
        if not (mask := mask & ~stray).any():
            break
        return (darkness / np.float32(0.9 * level)).clip(0, 1) * cv2.dilate(mask.view(np.uint8), _NEIGHBOURS)
    return None


def _ink_level(darkness: np.ndarray, floor: float) -> float:
    """The darkness of solid ink: the darkest pixels, less as many as a few specks would have."""
    dark = darkness[darkness > floor]
    if len(dark) < 4:
        return 0.0
    rank = len(dark) - 1 - min(len(dark) // 8, int(darkness.size**0.5))
    level = float(np.partition(dark, rank)[rank])
    # Noise reaches the floor too, but in lone pixels.
    if level < 1.5 * floor and 2 * (cv2.connectedComponents((darkness > floor).view(np.uint8))[0] - 1) > len(dark):
        return 0.0
    return level


def _with_faint_strokes(darkness: np.ndarray, strong: float, weak: float) -> np.ndarray:
    """Pixels over `strong`, and those over `weak` that join them, unless so many do that they are a pattern."""
    solid, faint = darkness > strong, darkness > weak
    count, labels = cv2.connectedComponents(faint.view(np.uint8))
    joined = np.zeros(count, bool)
    joined[labels[solid]] = True
    halo = cv2.dilate(solid.view(np.uint8), _NEIGHBOURS).view(bool)
    if np.count_nonzero(faint & ~halo) > 0.3 * np.count_nonzero(solid):
        return solid
    return joined[labels]
