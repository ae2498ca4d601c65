"""Random movements, in compiled code."""

import numpy as np

from hwr_zoo.compiled import kernel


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
    """Move, stretch and turn `points` [count, 2 or more] about their middle, and push them off the cell's middle."""
    (left, right), (top, bottom) = extent(points, 0), extent(points, 1)
    middle_x, middle_y = (left + right) / 2, (top + bottom) / 2
    # Short strokes turn more freely than long ones.
    angle = jitter(turn) / (0.4 + 1.5 * max(right - left, bottom - top))
    scale_x, scale_y = 1 + jitter(stretch), 1 + jitter(stretch)
    to_x, to_y = middle_x + jitter(shift) + drift * (middle_x - 0.5), middle_y + jitter(shift)
    for point in range(len(points)):
        x, y = (points[point, 0] - middle_x) * scale_x, (points[point, 1] - middle_y) * scale_y
        points[point, 0], points[point, 1] = to_x + x - angle * y, to_y + y + angle * x


@kernel
def extent(points: np.ndarray, axis: int) -> tuple[float, float]:
    """The least and the greatest of `points` [count, axes] on `axis`."""
    low, high = np.inf, -np.inf
    for point in range(len(points)):
        low, high = min(low, points[point, axis]), max(high, points[point, axis])
    return low, high
