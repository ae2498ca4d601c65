"""Awkward pages, made from real sheets, words and digits, for `benchmarks.pages`."""

from collections.abc import Sequence

import cv2
import numpy as np

Grey = np.ndarray
_CELL_HEIGHT, _MARGIN = 100, 90
_PASTED_HEIGHT = 64


def _back(page: Grey, shape: tuple[int, ...], strength: float) -> np.ndarray:
    """The share of the light that comes through `page`, seen from behind."""
    ink = (1 - cv2.resize(page[:, ::-1], shape[::-1]) / np.float32(np.median(page[::8, ::8]))).clip(0)
    return 1 - strength * cv2.GaussianBlur(ink, (0, 0), shape[1] / 1200)


def with_show_through(page: Grey, back: Grey, strength: float) -> Grey:
    return (page * np.roll(_back(back, page.shape, strength), len(page) // 7, 0)).astype(np.uint8)


def blank_back(page: Grey, strength: float) -> Grey:
    return (248 * _back(page, page.shape, strength)).astype(np.uint8)


def faded(page: Grey, strength: float) -> Grey:
    return (255 - strength * (255 - page)).astype(np.uint8)


def with_facing_page(page: Grey, facing: Grey, left: bool) -> Grey:
    """The last seventh of the facing page's writing shows beyond the shadow of the fold."""
    facing, width = cv2.resize(facing, page.shape[::-1]), page.shape[1] // 7
    sliver = facing[:, -3 * width // 2 : -width // 2] if left else facing[:, width // 2 : 3 * width // 2]
    both = np.hstack([sliver, page] if left else [page, sliver])
    fold = sliver.shape[1] if left else page.shape[1]
    return (both * (1 - 0.6 * np.exp(-abs(np.arange(both.shape[1]) - fold) / (width / 16)))).astype(np.uint8)


def tall(pages: Sequence[Grey]) -> Grey:
    width = min(page.shape[1] for page in pages)
    sizes = [(width, len(page) * width // page.shape[1]) for page in pages]
    return np.vstack([cv2.resize(page, size, interpolation=cv2.INTER_AREA) for page, size in zip(pages, sizes)])


def trimmed(word: Grey) -> Grey:
    x, y, width, height = cv2.boundingRect((word < 160).view(np.uint8))
    return word[y : y + height, x : x + width] if width else word


def table(rows: Sequence[Sequence[Grey]], padding: int, ruled: bool) -> Grey:
    """Each column is as wide as its widest cell, with `padding` on both sides. Narrow ones are centred."""
    widths = [max(_CELL_HEIGHT, max(cell.shape[1] for cell in column) + 2 * padding) for column in zip(*rows)]
    lefts, tops = _MARGIN + np.cumsum([0, *widths]), _MARGIN + _CELL_HEIGHT * np.arange(len(rows) + 1)
    page = np.full((tops[-1] + _MARGIN, lefts[-1] + _MARGIN), 255, np.uint8)
    for top, row in zip(tops, rows):
        for left, width, cell in zip(lefts, widths, row):
            x = left + (padding if width > 2 * _CELL_HEIGHT else (width - cell.shape[1]) // 2)
            page[top + (_CELL_HEIGHT - len(cell)) // 2 :, x:][: len(cell), : cell.shape[1]] = cell
    if ruled:
        for offset in (0, 1):
            page[tops + offset, lefts[0] : lefts[-1]] = page[tops[0] : tops[-1], lefts + offset] = 40
    return page


def pasted(pictures: Sequence[Grey], vertical: bool) -> Grey:
    """A page of these lines at one size, each on its own paper made as light as the page."""
    lines = []
    for picture in pictures:
        picture = np.rot90(picture) if vertical else picture
        light = np.median(picture) < picture.mean()  # Light ink on a dark board.
        size = max(1, round(picture.shape[1] * _PASTED_HEIGHT / len(picture))), _PASTED_HEIGHT
        # Enlarging by area would make blocks of the pixels.
        way = cv2.INTER_AREA if len(picture) > _PASTED_HEIGHT else cv2.INTER_CUBIC
        line = cv2.resize(~picture if light else picture, size, interpolation=way)
        lines.append(cv2.convertScaleAbs(line, alpha=235 / max(1, np.median(line))))
    pitch, margin = round(1.4 * _PASTED_HEIGHT), 100
    width = max(line.shape[1] for line in lines) + 2 * margin
    page = np.full((pitch * len(lines) + 2 * margin, width), 235, np.uint8)
    for number, line in enumerate(lines):
        page[margin + number * pitch :, margin:][: len(line), : line.shape[1]] = line
    return np.rot90(page, -1).copy() if vertical else page
