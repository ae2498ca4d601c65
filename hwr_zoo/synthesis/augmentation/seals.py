"""Impressions of seals and office stamps, cut from KanjiVG's strokes so that they need no font."""

from functools import cache

import cv2
import numpy as np

from hwr_zoo.preprocessing.drawing import draw_segments, to_segments
from hwr_zoo.synthesis.letterforms.kanjivg import glyph_strokes
from hwr_zoo.synthesis.noise import Rng, smooth_noise

_KANJI = "佐藤鈴木高橋田中伊渡辺山本村小林加吉松井斎清水森池石川前岡長谷野原"
_KANJI += "株式会社之印代表取締役受付済承認検査領収東京市区学校"
_LETTERS = "ABCDEGHILMNOPRSTUV0123456789"
_DESIGNS, _SIDE = 400, 96


def _engrave(face: np.ndarray, character: str, corner: np.ndarray, extent: np.ndarray, pen: float, rng: Rng) -> None:
    """A character stretched to fill its cell, and perhaps squared off as in seal script."""
    points = to_segments(glyph_strokes(character)[0]).reshape(-1, 2)
    points = (points - points.min(0)) / np.maximum(np.ptp(points, axis=0), 0.3)
    if character in _KANJI and rng.random() < 0.5:
        points = np.round(points * 6) / 6
    draw_segments(face, (corner + (0.08 + 0.84 * points) * extent).reshape(-1, 4), pen)


@cache
def _design(number: int) -> np.ndarray:
    """Float32 [_SIDE, columns]: round, oval or square with kanji, or a wide stamp with rows of capitals."""
    rng = np.random.default_rng(number)
    lettered, square = rng.random() < 0.2, rng.random() < 0.4
    width = int(_SIDE * (rng.uniform(1, 2) if lettered else 0.75 if not square and rng.random() < 0.2 else 1))
    rim, middle, inset = np.zeros((_SIDE, width), np.uint8), np.array([width, _SIDE]) // 2, 4
    for thickness in (int(rng.integers(2, 6)), 1)[: 1 + (rng.random() < 0.25)]:
        if square:
            cv2.rectangle(rim, (inset, inset), (width - inset, _SIDE - inset), 255, thickness, cv2.LINE_AA)
        else:
            cv2.ellipse(rim, middle.tolist(), (middle - inset).tolist(), 0, 0, 360, 255, thickness, cv2.LINE_AA)
        inset += 6
    face, inner = rim / np.float32(255), 2 * (middle - inset + 2) * (0.95 if square else 0.78)
    grids = [(5, 3), (7, 3), (6, 2)] if lettered else [(2, 2), (2, 2), (3, 3), (2, 3)] if square else [(1, 2)] * 4
    grid = np.array([*grids, (1, 1), (2, 2)][rng.integers(len(grids) + 2 * (not lettered))])
    characters, pen = _LETTERS if lettered else _KANJI, rng.uniform(1.8, 6) / grid.max() ** 0.4
    for cell in np.ndindex(*grid):
        character = characters[rng.integers(len(characters))]
        _engrave(face, character, middle - inner / 2 + cell * inner / grid, inner / grid, pen, rng)
    return face


def seal_impression(height: float, rng: Rng) -> np.ndarray:
    """Float32 [rows, columns] from 0 to 1: a seal about `height` pixels high, askew and unevenly inked."""
    face, height = _design(int(rng.integers(_DESIGNS))), max(height, 8)
    face = cv2.resize(face, None, fx=height / _SIDE, fy=height / _SIDE, interpolation=cv2.INTER_AREA)
    face = np.pad(face, int(0.15 * height))
    turn = cv2.getRotationMatrix2D((face.shape[1] / 2, len(face) / 2), rng.normal(0, 9), 1)
    pressure = 1 + rng.uniform(0.05, 0.45) * smooth_noise(face.shape, height * rng.uniform(0.05, 0.6) + 1, rng)
    return cv2.warpAffine(face, turn, face.shape[::-1]) * pressure.clip(0, 1)
