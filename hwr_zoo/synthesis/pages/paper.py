"""What a synthetic page holds besides writing: ruling, drawings, pictures, stains and the desk."""

import cv2
import numpy as np

Rng = np.random.Generator


def clouds(shape: tuple[int, ...], cells: int, rng: Rng) -> np.ndarray:
    """Smooth noise float32 `shape`, of about unit size."""
    return cv2.resize(rng.standard_normal((cells, cells), np.float32), shape[::-1], interpolation=cv2.INTER_CUBIC)


def stroke(ink: np.ndarray, points: np.ndarray | list, shade: float, width: int = 1, closed: bool = False) -> None:
    cv2.polylines(ink, [np.round(np.multiply(points, 8)).astype(np.int32)], closed, shade, width, cv2.LINE_AA, 3)


def rule(ink: np.ndarray, pitch: float, first: float, rng: Rng) -> None:
    """Lined, squared or dotted paper, with a line at row `first`."""
    side, shade, kind = len(ink), rng.uniform(25, 150), rng.choice(["lined", "squared", "dotted"], p=[0.5, 0.42, 0.08])
    pitch /= 1 if kind == "lined" else rng.choice([1, 2, 2, 3, 4] if pitch > 28 else [1, 2])
    layer, width = np.zeros_like(ink), 1 + int(rng.random() < 0.12)
    for place in np.arange(first % pitch, side, pitch):
        stroke(layer, [(0, place), (side, place)], shade, width)
        if kind == "squared":
            stroke(layer, [(place, 0), (place, side)], shade, width)
    if kind == "dotted":
        layer[:, np.arange(side) % rng.choice([4, 6, max(4, round(pitch))]) > 1] = 0
    if rng.random() < 0.4:
        stroke(layer, [(margin := rng.uniform(0, side), 0), (margin, side)], 1.4 * shade)
    np.maximum(ink, layer.T if rng.random() < 0.1 else layer, out=ink)


def doodle(width: int, height: int, rng: Rng) -> np.ndarray:
    """Ink uint8 [height, width]: boxes, rings, arrows, curves, hatching, or a row of holes or tick boxes."""
    ink, size = np.zeros((height, width), np.uint8), np.array([width, height]) - 4
    shade, pen = rng.uniform(120, 255), int(rng.integers(1, 4))
    for _ in range(rng.integers(1, 4)):
        (start, end), kind = 2 + rng.random((2, 2)) * size, rng.integers(7)
        turn = np.linspace(0, 2 * np.pi, 30)
        if kind == 0:
            corners = np.array([start, (end[0], start[1]), end, (start[0], end[1])])
            stroke(ink, corners + rng.normal(0, 1.5, (4, 2)), shade, pen, closed=True)
        elif kind == 1:
            stroke(ink, (start + end + np.stack([np.cos(turn), np.sin(turn)], 1) * (end - start)) / 2, shade, pen)
        elif kind == 2:
            cv2.arrowedLine(ink, start.astype(int), end.astype(int), shade, pen, cv2.LINE_AA, 0, rng.uniform(0.1, 0.3))
        elif kind in (3, 4):
            knots = rng.random((rng.integers(3, 8), 2)) * size
            stroke(ink, cv2.resize(knots, (2, 60), interpolation=cv2.INTER_CUBIC) if kind == 3 else knots, shade, pen)
        elif kind == 5:
            for share in np.linspace(0, 1, rng.integers(4, 24)):
                x = start[0] + share * (end[0] - start[0])
                stroke(ink, [(x, start[1]), (x + size[0] / 12, end[1])], shade, pen)
        else:
            radius, filled = int(rng.integers(2, 9)), rng.random() < 0.6
            for x in range(radius, width - radius, int(radius * rng.uniform(2.6, 6))):
                cv2.circle(ink, (x, int(start[1])), radius, shade, -1 if filled else 1, cv2.LINE_AA)
    return ink


def photograph(pictures: list[np.ndarray], width: int, height: int, rng: Rng) -> np.ndarray:
    """uint8 [height, width]: part of one of `pictures`, its edges as a drawing, or a grain."""
    if not pictures or rng.random() < 0.2:
        grain = rng.normal(rng.uniform(30, 200), rng.uniform(3, 35), rng.integers(3, 120, 2)).clip(0, 255)
        return cv2.resize(grain.astype(np.uint8), (width, height), interpolation=cv2.INTER_CUBIC)
    picture = np.rot90(pictures[rng.integers(len(pictures))], int(rng.integers(4)))
    rows, columns = (np.multiply(picture.shape, rng.uniform(0.3, 1))).astype(int) + 1
    top, left = rng.integers(0, np.maximum(1, np.subtract(picture.shape, (rows, columns))))
    part = cv2.resize(picture[top : top + rows, left : left + columns], (width, height))
    return 255 - cv2.Canny(cv2.blur(part, (4, 4)), 50, 130) if rng.random() < 0.15 else part


def ragged_edge(width: int, height: int, rng: Rng) -> np.ndarray:
    """Ink uint8 [height, width]: a torn or perforated edge, a wavy line, or the rings of a binding."""
    ink, xs = np.zeros((height, width), np.uint8), np.arange(0, width, 0.5)
    phase, reach = xs * 2 * np.pi / rng.uniform(7, 30), rng.uniform(0.1, 0.4) * height
    torn = cv2.resize(rng.uniform(-1, 1, (1, width // 6 + 2)), (len(xs), 1))[0]
    wave = (np.sin(phase), np.sign(np.sin(phase)), abs(np.sin(phase / 2)), torn)[rng.integers(4)]
    stroke(ink, np.stack([xs, height / 2 + reach * wave], 1), rng.uniform(60, 255), int(rng.integers(1, 3)))
    return np.maximum.accumulate(ink) // 2 if rng.random() < 0.5 else ink


def paper(side: int, rng: Rng) -> np.ndarray:
    """uint8 [side, side], sometimes stained, folded or specked."""
    sheet = np.full((side, side), rng.uniform(170, 255), np.float32)
    if rng.random() < 0.25:
        blots = clouds(sheet.shape, int(rng.integers(4, 24)), rng) - rng.uniform(0.8, 2)
        sheet *= 1 - rng.uniform(0.1, 0.6) * np.clip(blots * rng.uniform(1, 12), 0, 1)
    for _ in range(rng.integers(1, 4) * (rng.random() < 0.3)):  # Folds.
        row, depth = rng.integers(side - 12), rng.integers(2, 12)
        grain = cv2.resize(rng.random((3, rng.integers(8, 120)), np.float32), (side, int(depth)))
        (sheet if rng.random() < 0.7 else sheet.T)[row : row + depth] *= 1 - rng.uniform(0.05, 0.4) * grain
    for _ in range(rng.integers(1, 40) * (rng.random() < 0.3)):
        cv2.circle(sheet, rng.integers(0, side, 2), int(rng.exponential(1.0)), rng.uniform(0, 170), -1)
    return sheet.astype(np.uint8)
