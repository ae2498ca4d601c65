"""A smooth map from the template's page to a sheet: a homography, after a small bend.

The bend is a Gaussian process, in weight space. So it can be fitted to rules, which fix a place in one direction only,
and it knows where it is still uncertain.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

_KNOTS = 6
"""Along the page's longer side."""
_OUTLIER = 2.5
"""In standard deviations: the scale of the Cauchy weights."""
_REWEIGHTINGS = 4
_GRID_STEP = 16
_XX, _XY, _YY = 3, 4, 5
"""Where the quadratic terms stand."""
_BOWING = 0.15
"""The deviation of a quadratic bend that no perspective gives, as a share of that of one which it does."""


class _Prior(NamedTuple):
    """The bend's standard deviations, as shares of the page's longer side."""

    shift: float
    stretch: float
    perspective: float
    curl: float


_PHOTOGRAPHED, _SCANNED = _Prior(0.02, 0.02, 0.02, 0.002), _Prior(0.02, 0.002, 0.0003, 0.002)


@cache
def _correlations(terms: int) -> np.ndarray:
    """The weights' prior covariance [2 terms, 2 terms]. A perspective moves (x, y) by (a x + b y) (x, y)."""
    covariance = np.eye(2 * terms)
    covariance[_YY, _YY] = covariance[terms + _XX, terms + _XX] = _BOWING**2
    for across, down in ((_XX, terms + _XY), (_XY, terms + _YY)):
        covariance[across, down] = covariance[down, across] = 1 - _BOWING**2 / 2
    return covariance


class Matches(NamedTuple):
    """The `bends` [count, 2] that were measured at `points` [count, 2], with inverse covariances [count, 2, 2]."""

    points: np.ndarray
    bends: np.ndarray
    precisions: np.ndarray

    def squared_errors(self, bends: np.ndarray) -> np.ndarray:
        """[count], in variances."""
        return np.einsum("na,nab,nb->n", self.bends - bends, self.precisions, self.bends - bends)

    def trusted(self, bends: np.ndarray, step: int) -> np.ndarray:
        """The precisions under Cauchy weights, whose tolerance narrows with each `step`."""
        tolerance = _OUTLIER * 2 ** (_REWEIGHTINGS - 1 - step)
        return self.precisions / (1 + self.squared_errors(bends) / tolerance**2)[:, None, None]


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
    prior: _Prior = _PHOTOGRAPHED

    def _terms(self, points: np.ndarray) -> np.ndarray:
        """[count, terms], scaled by the prior's deviations."""
        side = max(self.size)
        x, y = ((points - np.divide(self.size, 2)) / (side / 2)).T
        knots = [np.linspace(-1, 1, max(2, round(_KNOTS * length / side))) * length / side for length in self.size]
        across, down = (np.exp(-0.5 * ((at[:, None] - row) * _KNOTS / 2.4) ** 2) for at, row in zip((x, y), knots))
        bumps = (across[:, :, None] * down[:, None]).reshape(len(points), across.shape[1] * down.shape[1])
        shift, stretch, perspective, curl = self.prior
        trend = [shift + 0 * x, stretch * x, stretch * y, *(perspective * term for term in (x * x, x * y, y * y))]
        return side * np.column_stack([*trend, curl * bumps])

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
        covariance = (_correlations(count) if self.covariance is None else self.covariance).reshape(2, count, 2, count)
        rows = [[((terms @ covariance[a, :, b]) * terms).sum(1) for b in range(2)] for a in range(2)]
        return np.moveaxis(np.array(rows), 2, 0)

    def fitted(self, matches: Matches) -> "Warp":
        terms, warp = self._terms(matches.points), self
        for step in range(_REWEIGHTINGS):
            trusted = matches.trusted(warp.bend(matches.points), step)
            normal = np.block([[terms.T * trusted[:, a, b] @ terms for b in range(2)] for a in range(2)])
            covariance = np.linalg.inv(normal + np.linalg.inv(_correlations(terms.shape[1])))
            weights = covariance @ (np.einsum("nab,nb->an", trusted, matches.bends) @ terms).ravel()
            warp = replace(self, weights=weights.reshape(2, -1), covariance=covariance)
        return warp

    def as_scan(self, matches: Matches) -> "tuple[Warp, Matches] | None":
        """A flat scan's warp, and `matches` as bends of that; None if this fitted warp explains them better.

        A page with print at its top alone would otherwise drift at its foot, as small errors are extrapolated.
        """
        points, bends, precisions = matches
        on_sheet = projected(self.homography, points + bends)
        similarity = np.vstack([cv2.estimateAffinePartial2D(points, on_sheet, method=cv2.LMEDS)[0], (0, 0, 1)])
        from_flat = Matches(points, projected(np.linalg.inv(similarity), on_sheet) - points, precisions)
        flat = Warp(similarity, self.size, prior=_SCANNED).fitted(from_flat)
        return (flat, from_flat) if flat._surprise(from_flat) < self._surprise(matches) else None

    @property
    def is_scan(self) -> bool:
        return self.prior is _SCANNED

    def _surprise(self, matches: Matches) -> float:
        """Twice the negative log marginal likelihood, by Laplace's approximation and less a constant."""
        assert self.weights is not None and self.covariance is not None
        misfit = _OUTLIER**2 * np.log1p(matches.squared_errors(self.bend(matches.points)) / _OUTLIER**2).sum()
        weights = self.weights.ravel()
        rarity = weights @ np.linalg.solve(_correlations(len(weights) // 2), weights)
        return float(misfit + rarity - np.linalg.slogdet(self.covariance)[1])

    @property
    def buckling(self) -> float:
        """How far the bend strays from any perspective, as a share of the page's longer side."""
        points = np.stack(np.meshgrid(*(np.linspace(0.1, 0.9, _KNOTS) * side for side in self.size)), -1).reshape(-1, 2)
        bent = points + self.bend(points)
        return float(np.abs(projected(cv2.findHomography(points, bent)[0], points) - bent).max() / max(self.size))


def sampling_grid(place: Callable[[np.ndarray], np.ndarray], width: int, height: int) -> np.ndarray:
    """The map [height, width, 2] for `cv2.remap`, from a smooth function that places pixels [count, 2]."""
    columns, rows = (
        np.arange(-1, side // _GRID_STEP + 2) * _GRID_STEP + (_GRID_STEP - 1) / 2 for side in (width, height)
    )
    coarse = place(np.stack(np.meshgrid(columns, rows), -1).reshape(-1, 2)).reshape(len(rows), len(columns), 2)
    fine = cv2.resize(coarse.astype(np.float32), None, fx=_GRID_STEP, fy=_GRID_STEP, interpolation=cv2.INTER_LINEAR)
    return fine[_GRID_STEP : _GRID_STEP + height, _GRID_STEP : _GRID_STEP + width]
