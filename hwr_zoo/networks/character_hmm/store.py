"""Tensors that training comes back to, kept where it computes."""

from collections.abc import Hashable, Iterator

import torch
from torch import Tensor

from hwr_zoo.data.spool import Spool

MOST_BYTES = 400_000_000
"""A store keeps so much on the device, which is ample for 10,000 words. The rest goes to disk."""


class TensorStore:
    """Tuples of tensors by key, in bounded memory whatever the corpus's size."""

    def __init__(self) -> None:
        self._held: dict[Hashable, tuple[Tensor, ...]] = {}
        self._spilled, self._bytes, self._device = Spool(), 0, torch.device("cpu")

    def __setitem__(self, key: Hashable, tensors: tuple[Tensor, ...]) -> None:
        self._bytes += sum(tensor.nbytes for tensor in tensors)
        self._device = tensors[0].device
        if self._bytes <= MOST_BYTES:
            self._held[key] = tensors
        else:
            self._spilled[key] = {str(place): tensor.cpu().numpy() for place, tensor in enumerate(tensors)}

    def __getitem__(self, key: Hashable) -> tuple[Tensor, ...]:
        if key in self._held:
            return self._held[key]
        arrays = self._spilled[key]
        return tuple(torch.from_numpy(arrays[str(place)]).to(self._device) for place in range(len(arrays)))

    def __contains__(self, key: Hashable) -> bool:
        return key in self._held or key in self._spilled

    def __iter__(self) -> Iterator[Hashable]:
        yield from self._held
        yield from self._spilled

    def __len__(self) -> int:
        return len(self._held) + len(self._spilled)

    def clear(self) -> None:
        self._held.clear()
        self._spilled.clear()
        self._bytes = 0
