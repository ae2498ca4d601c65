"""A synthetic writer's lasting style, and one glyph written in it."""

import numpy as np

from hwr_zoo.compiled import kernel
from hwr_zoo.synthesis.font import Font

SLANT, RISE, ASPECT, PEN, JOINING, ANGULARITY, HOOKLESS, UNSTEADINESS, DRIFT = range(9)
MAX_SEGMENTS = 600


def random_styles(rng: np.random.Generator, count: int) -> np.ndarray:
    """Styles [count, 9], indexed by the constants above. Lengths are in character heights."""
    styles = np.empty((count, 9))
    styles[:, SLANT] = rng.normal(0.02, 0.1, count)
    styles[:, RISE] = rng.normal(0.0, 0.07, count)
    styles[:, ASPECT] = np.exp(rng.normal(-0.04, 0.12, count))
    styles[:, PEN] = rng.uniform(0.02, 0.06, count)
    styles[:, JOINING] = rng.uniform(0, 0.5, count) * (rng.random(count) < 0.4)
    styles[:, ANGULARITY] = np.exp(rng.uniform(np.log(0.005), np.log(0.09), count))
    styles[:, HOOKLESS] = rng.random(count)
    styles[:, UNSTEADINESS] = rng.uniform(0.6, 1.4, count)
    styles[:, DRIFT] = rng.uniform(-0.05, 0.2, count)
    return styles


@kernel
def seed_hand(seed: int) -> None:
    """Seed the calling thread's compiled random numbers."""
    np.random.seed(seed)


@kernel
def jitter(scale: float) -> float:
    """Bell-shaped noise of standard deviation `scale`, without long tails."""
    return (np.random.random() + np.random.random() - 1) * 2.45 * scale


@kernel
def shake(points: np.ndarray, shift: float, stretch: float, turn: float, drift: float) -> None:
    """Move, stretch and turn `points` [count, 2] about their middle, and push them from the glyph's centre line."""
    left, right, top, bottom = 9.0, -9.0, 9.0, -9.0
    for point in range(len(points)):
        left, right = min(left, points[point, 0]), max(right, points[point, 0])
        top, bottom = min(top, points[point, 1]), max(bottom, points[point, 1])
    middle_x, middle_y = (left + right) / 2, (top + bottom) / 2
    # Short strokes turn more freely than long ones.
    angle = jitter(turn) / (0.4 + 1.5 * max(right - left, bottom - top))
    scale_x, scale_y = 1 + jitter(stretch), 1 + jitter(stretch)
    to_x, to_y = middle_x + jitter(shift) + drift * (middle_x - 0.5), middle_y + jitter(shift)
    for point in range(len(points)):
        x, y = (points[point, 0] - middle_x) * scale_x, (points[point, 1] - middle_y) * scale_y
        points[point, 0], points[point, 1] = to_x + x - angle * y, to_y + y + angle * x


@kernel
def _trace(font: Font, glyph: int, style: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The glyph's simplified points [count, 2], some hooks left off, and where each stroke starts."""
    first, last = font.glyph_starts[glyph], font.glyph_starts[glyph + 1]
    points, starts = np.empty((MAX_SEGMENTS, 2)), np.zeros(last - first + 1, np.int64)
    count = 0
    for stroke in range(first, last):
        begin, tolerance = count, style[ANGULARITY] * (1 + jitter(0.3))
        for point in range(font.stroke_starts[stroke], font.stroke_starts[stroke + 1]):
            if font.points[point, 2] > tolerance and count < MAX_SEGMENTS:
                points[count, 0], points[count, 1] = font.points[point, 0], font.points[point, 1]
                count += 1
        if count - begin > 2 and np.random.random() < style[HOOKLESS]:
            dx, dy = points[count - 1, 0] - points[count - 2, 0], points[count - 1, 1] - points[count - 2, 1]
            if dy < 0 and np.hypot(dx, dy) < 0.15:
                count -= 1
        starts[stroke - first + 1] = count
    return points[:count], starts


@kernel
def write_glyph(font: Font, glyph: int, style: np.ndarray) -> np.ndarray:
    """Segments [count, 4] of one fresh instance of `glyph`, in about the unit box."""
    points, starts = _trace(font, glyph, style)
    parts, unsteady = font.parts[font.glyph_starts[glyph] : font.glyph_starts[glyph + 1]], style[UNSTEADINESS]
    for point in range(len(points)):
        wobble = unsteady * min(0.009, 0.4 * style[ANGULARITY])
        points[point, 0] += jitter(wobble)
        points[point, 1] += jitter(wobble)
    for stroke in range(len(parts)):
        shake(points[starts[stroke] : starts[stroke + 1]], 0.011 * unsteady, 0.085 * unsteady, 0.06 * unsteady, 0.0)
    for depth in range(1, -1, -1):
        begin = 0
        for stroke in range(1, len(parts) + 1):
            if stroke == len(parts) or parts[stroke, depth] != parts[begin, depth]:
                if stroke - begin > 1:
                    amount = unsteady * (0.6 if depth else 1.0)
                    drift = 0.0 if depth else style[DRIFT]
                    shake(points[starts[begin] : starts[stroke]], 0.02 * amount, 0.09 * amount, 0.04 * amount, drift)
                begin = stroke
    bend = np.empty(8)
    for term in range(8):
        bend[term] = jitter(0.12 * unsteady)
    slant, rise = style[SLANT] + jitter(0.04), style[RISE] + jitter(0.03)
    for point in range(len(points)):
        x, y = points[point, 0] - 0.5, points[point, 1] - 0.5
        x, y = (
            x + bend[0] * (x * x - 0.1) + bend[1] * x * y + 0.5 * bend[2] * y * y + 2 * bend[3] * x * (x * x - 0.16),
            y + bend[4] * (y * y - 0.1) + bend[5] * x * y + 0.5 * bend[6] * x * x + 2 * bend[7] * y * (y * y - 0.16),
        )
        points[point, 0], points[point, 1] = 0.5 + style[ASPECT] * x - slant * y, 0.5 + y - rise * x
    segments, count, stroke = np.empty((len(points), 4)), 0, 1
    for point in range(1, len(points)):
        if point == starts[stroke]:
            stroke += 1
            reach = np.hypot(points[point, 0] - points[point - 1, 0], points[point, 1] - points[point - 1, 1])
            if reach > 0.3 or np.random.random() >= style[JOINING]:
                continue
        for axis in range(2):
            segments[count, axis], segments[count, 2 + axis] = points[point - 1, axis], points[point, axis]
        count += 1
    return segments[:count]
