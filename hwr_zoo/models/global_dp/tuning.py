"""Choosing alpha and the shape weight, by matching training samples against other writers' references."""

from typing import TYPE_CHECKING

import numpy as np
import torch

from hwr_zoo.core.stages import ReferenceStage, Stage
from hwr_zoo.data.cache import Example

if TYPE_CHECKING:
    from hwr_zoo.models.global_dp.model import GlobalDP

_ALPHAS = (0.0, 0.25, 0.5, 0.75, 0.9, 1.0)
_SHAPE_WEIGHTS = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0)
_QUERIES, _SHORTLIST = 8000, 24
_FAR = 1e6


def tuning_stages(model: "GlobalDP", train: list[Example]) -> list[Stage]:
    options = model.options
    alphas = _ALPHAS if options.alpha is None and options.matching == "global" else (model.derived["alpha"],)
    weights = _SHAPE_WEIGHTS if options.shape_weight is None else (options.shape_weight,)
    writers = np.unique([example.sample.writer for example in train], return_inverse=True)[1]
    groups = torch.from_numpy(writers if writers.max() > 1 else np.arange(len(train)))

    def margins(numbers: list[int]) -> list[np.ndarray]:
        """For each setting [alphas, weights], the log of how much nearer the sample's own class is than any other."""
        search, apart = model.search([train[number].features() for number in numbers])
        own_writer = _FAR * (groups[numbers, None] == groups).to(model.device)
        pairs = search.shortlist(model.derived["shape_weight"] * apart + own_writer, _SHORTLIST)
        matched = torch.stack([search.distances(pairs, alpha) for alpha in alphas]) + search.at(own_writer, pairs)
        totals = matched[:, None] + torch.stack([weight * search.at(apart, pairs) for weight in weights])
        right = search.labels[pairs.reference] == model.classes_of[numbers, None]
        other, own = (totals.masked_fill(left_out, _FAR).amin(3).clamp(min=1e-6) for left_out in (right, ~right))
        return list((other / own).log().permute(2, 0, 1).cpu().numpy())

    def choose(results: list[np.ndarray]) -> None:
        # A smooth count of errors, since the errors themselves are too few to choose by.
        errors = torch.from_numpy(np.stack(results)).mul(-25).sigmoid().sum(0)
        row, column = divmod(int(errors.argmin()), len(weights))
        if errors.max() - errors.min() > 0.5:
            model.derived.update(alpha=alphas[row], shape_weight=weights[column])

    queries = range(0, len(train), -(-len(train) // _QUERIES))
    stage = ReferenceStage(name="alpha", items=queries, batch_size=128, collect=margins, fit=choose)
    return [stage] if len(alphas) * len(weights) > 1 else []
