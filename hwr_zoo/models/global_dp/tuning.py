"""Choosing alpha and the other distances' weights, by matching training samples against other writers' references."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.stages import ReferenceStage, Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.models.global_dp.options import Options
from hwr_zoo.models.global_dp.records import PenConfig
from hwr_zoo.models.global_dp.search import Search

_ALPHAS = (0.0, 0.25, 0.5, 0.75, 0.9, 1.0)
_SHAPE_WEIGHTS = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_SIZE_WEIGHTS = (0.0, 0.5, 1.0, 2.0, 4.0)
_SIZE_MUST_LEAVE, _SIZE_MUST_SAVE = 0.9, 3.0
"""Size ties a model to its tablet, so it has to save a tenth of the errors, and more than chance would."""
_QUERIES, _SHORTLIST = 8000, 24
_FAR = 1e6
_SHARPNESS = 25
"""Errors are too few to choose by, so near misses count too: a margin of 4% as about a quarter of an error."""


def tuning_stages(
    train: list[Example],
    search_for: Callable[[list[Example]], tuple[Search, Tensor, Tensor]],
    options: Options,
    derived: PenConfig,
) -> list[Stage]:
    """The choice goes into `derived`. The references that `search_for` looks through must be `train`, in order.

    It also gives the distances [batch, references] between shapes, and between extents.
    """
    alphas = _ALPHAS if options.alpha is None and options.matching == "global" else (derived["alpha"],)
    weights = _SHAPE_WEIGHTS if options.shape_weight is None else (options.shape_weight,)
    size_weights = _SIZE_WEIGHTS if options.size_weight is None else (options.size_weight,)
    writers = np.unique([example.sample.writer for example in train], return_inverse=True)[1]
    groups = torch.from_numpy(writers if writers.max() > 1 else np.arange(len(train)))

    def margins(numbers: list[int]) -> list[np.ndarray]:
        """For each setting [size weights, alphas, weights], the log of how much nearer the right class is."""
        search, apart, unlike = search_for([train[number] for number in numbers])
        same_writer = _FAR * (groups[numbers, None] == groups).to(apart.device)
        pairs = search.shortlist(derived["shape_weight"] * apart + same_writer, _SHORTLIST)
        matched = torch.stack([search.distances(pairs, alpha) for alpha in alphas]) + search.at(same_writer, pairs)
        totals = matched[:, None] + torch.stack([weight * search.at(apart, pairs) for weight in weights])
        totals = torch.stack([totals + weight * search.at(unlike, pairs) for weight in size_weights])
        right = search.labels[pairs.reference] == search.labels[numbers, None]
        wrong_class, right_class = (
            totals.masked_fill(left_out, _FAR).amin(4).clamp(min=1e-6) for left_out in (right, ~right)
        )
        return list((wrong_class / right_class).log().permute(3, 0, 1, 2).cpu().numpy())

    def choose(results: list[np.ndarray]) -> None:
        errors = torch.from_numpy(np.stack(results)).mul(-_SHARPNESS).sigmoid().sum(0)
        allowed = min(_SIZE_MUST_LEAVE * errors[0].min(), errors[0].min() - _SIZE_MUST_SAVE)
        chosen = int(errors.amin((1, 2)).argmin()) if errors.min() < allowed else 0
        derived["size_weight"], errors = size_weights[chosen], errors[chosen]
        row, column = divmod(int(errors.argmin()), len(weights))
        if errors.max() - errors.min() > 0.5:
            derived["alpha"], derived["shape_weight"] = alphas[row], weights[column]

    queries = range(0, len(train), -(-len(train) // _QUERIES))
    stage = ReferenceStage(name="alpha", items=queries, batch_size=256, collect=margins, fit=choose)
    return [stage] if len(alphas) * len(weights) * len(size_weights) > 1 else []
