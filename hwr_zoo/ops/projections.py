"""Linear projections from sums of features and of their outer products."""

import torch
from torch import Tensor


def scatter_statistics(features: Tensor, classes: Tensor, count: int) -> dict[str, Tensor]:
    """For `features` [samples, D] of `classes` [samples]: `outer` [D, D], and `sums` [count, D] and
    `counts` by class.
    """
    sums = features.new_zeros(count, features.shape[1]).index_add_(0, classes, features)
    counts = features.new_zeros(count).index_add_(0, classes, torch.ones_like(features[:, 0]))
    return {"outer": features.T @ features, "sums": sums, "counts": counts}


def _scatters(statistics: dict[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
    outer, sums, counts = (statistics[name].double() for name in ("outer", "sums", "counts"))
    total = counts.sum().clamp(min=1)
    mean, of_means = sums.sum(0) / total, (sums / counts.clamp(min=1e-9)[:, None]).T @ sums / total
    return mean, outer / total - of_means, of_means - mean.outer(mean)


def standard_axes(statistics: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
    """The mean [D], and the diagonal [D, D] that gives each feature unit variance and leaves it unmixed."""
    mean, within, between = _scatters(statistics)
    variances = (within + between).diagonal().clamp(min=0)
    return mean.float(), (variances + 1e-6 * variances.max() + 1e-12).rsqrt().diag().float()


def principal_axes(statistics: dict[str, Tensor], dimensions: int) -> tuple[Tensor, Tensor]:
    """The mean [D], and the [D, dimensions] that gives the principal components unit variance."""
    mean, within, between = _scatters(statistics)
    variances, axes = torch.linalg.eigh(within + between)
    scale = (variances.clamp(min=0) + 1e-6 * variances[-1] + 1e-12).rsqrt()
    return mean.float(), _signed((axes * scale).flip(1)[:, :dimensions])


def discriminant_axes(statistics: dict[str, Tensor], dimensions: int, shrinkage: float) -> tuple[Tensor, Tensor]:
    """The mean [D], and Fisher's [D, dimensions], which whitens the scatter within classes.

    That scatter first gains `shrinkage` times the mean variance, or more when samples are few.
    """
    mean, within, between = _scatters(statistics)
    spare = (statistics["counts"].sum() - (statistics["counts"] > 0).sum()).clamp(min=1)
    ridge = (shrinkage + (0.5 * len(mean) / spare).clamp(max=1)) * (within + between).diagonal().mean() + 1e-12
    variances, axes = torch.linalg.eigh(within)
    whitening = axes * (variances.clamp(min=0) + ridge).rsqrt()
    # Beyond the classes' own directions, those of greatest variance come first.
    spread = whitening.T @ (between + 1e-4 * within) @ whitening
    return mean.float(), _signed((whitening @ torch.linalg.eigh(spread)[1]).flip(1)[:, :dimensions])


def _signed(axes: Tensor) -> Tensor:
    """An eigenvector's sign is arbitrary; fixing it makes runs comparable."""
    return (axes * axes.gather(0, axes.abs().argmax(0, keepdim=True)).sign()).float().contiguous()
