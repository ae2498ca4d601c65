"""From the distances of matched references to a score for each class."""

import torch
from torch import Tensor


def class_scores(totals: Tensor, matches: Tensor, labels: Tensor, classes: int, reach: float) -> Tensor:
    """[batch, classes], from the distances `totals`, the numbers `matches` and the `labels` of pairs [batch, pairs].

    A class scores minus its least distance, or more if others of its references are nearly as close: a vote falls
    to 1/e at `reach` times the best distance behind. A pair that is listed twice votes once.
    """
    least = totals.new_full((len(totals), classes), torch.inf).scatter_reduce_(1, labels, totals, "amin")
    if not reach:
        return -least
    numbers, order = matches.sort(1)
    first = torch.zeros_like(totals).scatter_(1, order, (numbers.diff(1, 1, numbers[:, :1] - 1) > 0).to(totals))
    scale = reach * totals.amin(1, keepdim=True).clamp(min=1e-6)
    votes = first * ((least.gather(1, labels) - totals) / scale).exp()
    return scale * torch.zeros_like(least).scatter_add_(1, labels, votes).clamp(min=1).log() - least
