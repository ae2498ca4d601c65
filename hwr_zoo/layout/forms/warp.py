"""A smooth map from the template's page to a sheet: a homography, after a small bend.

The bend is a Gaussian process, in weight space. So it can be fitted to rules, which fix a place in one direction only,
and it knows where it is still uncertain.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

_KNOTS = 6
"""Along the page's longer side."""
_SHIFT, _STRETCH, _PERSPECTIVE, _CURL = 0.02, 0.02, 0.02, 0.002
"""Prior deviations, as shares of the page's longer side."""
_OUTLIER = 2.5
"""In standard deviations: the scale of the Cauchy weights."""
_REWEIGHTINGS = 4
_GRID_STEP = 16


def projected(homography: np.ndarray, points: np.ndarray) -> np.ndarray:
    """`points` [..., 2] under `homography` [3, 3]."""
    moved = points @ homography[:, :2].T + homography[:, 2]
    return moved[..., :2] / moved[..., 2:]


@dataclass(frozen=True, eq=False)
class Warp:
    """`size` is the page's (width, height). The bend has `weights` [2, terms] and `covariance` [2 terms, 2 terms]."""

    homography: np.ndarray
    size: tuple[int, int]
    weights: np.ndarray | None = None
    covariance: np.ndarray | None = None

    def _terms(self, points: np.ndarray) -> np.ndarray:
        """[count, terms], scaled so that each weight has a standard normal prior."""
        side = max(self.size)
        x, y = ((points - np.divide(self.size, 2)) / (side / 2)).T
        knots = [np.linspace(-1, 1, max(2, round(_KNOTS * length / side))) * length / side for length in self.size]
        across, down = (np.exp(-0.5 * ((at[:, None] - row) * _KNOTS / 2.4) ** 2) for at, row in zip((x, y), knots))
        bumps = (across[:, :, None] * down[:, None]).reshape(len(points), across.shape[1] * down.shape[1])
        trend = [_SHIFT + 0 * x, _STRETCH * x, _STRETCH * y, *(_PERSPECTIVE * term for term in (x * x, x * y, y * y))]
        return side * np.column_stack([*trend, _CURL * bumps])

    def bend(self, points: np.ndarray) -> np.ndarray:
        """The displacement [count, 2] of `points` [count, 2] on the page."""
        return np.zeros_like(points) if self.weights is None else self._terms(points) @ self.weights.T

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Where `points` [count, 2] of the page lie on the sheet."""
        return projected(self.homography, points + self.bend(points))

    def uncertainty(self, points: np.ndarray) -> np.ndarray:
        """The covariance [count, 2, 2] of the bend at `points`."""
        terms = self._terms(points)
        count = terms.shape[1]
        covariance = (np.eye(2 * count) if self.covariance is None else self.covariance).reshape(2, count, 2, count)
        rows = [[((terms @ covariance[a, :, b]) * terms).sum(1) for b in range(2)] for a in range(2)]
        return np.moveaxis(np.array(rows), 2, 0)

    def fitted(self, points: np.ndarray, bends: np.ndarray, precisions: np.ndarray) -> "Warp":
        """Robustly, to the `bends` [count, 2] measured at `points`, with inverse covariances [count, 2, 2]."""
        terms, warp = self._terms(points), self
        for step in range(_REWEIGHTINGS):
            residuals = bends - warp.bend(points)
            squares = np.einsum("na,nab,nb->n", residuals, precisions, residuals)
            tolerance = _OUTLIER * 2 ** (_REWEIGHTINGS - 1 - step)
            trusted = precisions / (1 + squares / tolerance**2)[:, None, None]
            normal = np.block([[terms.T * trusted[:, a, b] @ terms for b in range(2)] for a in range(2)])
            covariance = np.linalg.inv(normal + np.eye(len(normal)))
            weights = covariance @ (np.einsum("nab,nb->an", trusted, bends) @ terms).ravel()
            warp = replace(self, weights=weights.reshape(2, -1), covariance=covariance)
        return warp


def sampling_grid(place: Callable[[np.ndarray], np.ndarray], width: int, height: int) -> np.ndarray:
    """The map [height, width, 2] for `cv2.remap`, from a smooth function that places pixels [count, 2]."""
    columns, rows = (
        np.arange(-1, side // _GRID_STEP + 2) * _GRID_STEP + (_GRID_STEP - 1) / 2 for side in (width, height)
    )
    coarse = place(np.stack(np.meshgrid(columns, rows), -1).reshape(-1, 2)).reshape(len(rows), len(columns), 2)
    fine = cv2.resize(coarse.astype(np.float32), None, fx=_GRID_STEP, fy=_GRID_STEP, interpolation=cv2.INTER_LINEAR)
    return fine[_GRID_STEP : _GRID_STEP + height, _GRID_STEP : _GRID_STEP + width]
