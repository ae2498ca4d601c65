"""Sharing work among the processes of a DDP run. With one process each of these does nothing."""

from collections.abc import Sequence
from typing import TypeVar

from torch import Tensor, distributed

_Item = TypeVar("_Item")


def world_size() -> int:
    return distributed.get_world_size() if distributed.is_available() and distributed.is_initialized() else 1


def rank() -> int:
    return distributed.get_rank() if world_size() > 1 else 0


def shard(items: Sequence[_Item]) -> list[_Item]:
    """This process's share. No item is repeated to even the shares out."""
    return list(items[rank() :: world_size()])


def summed(tensor: Tensor) -> Tensor:
    """The sum over processes, in place."""
    if world_size() > 1:
        distributed.all_reduce(tensor)
    return tensor


def gathered(items: list[_Item]) -> list[_Item]:
    """Every process's items, in order of rank."""
    if world_size() == 1:
        return items
    shares: list[list[_Item]] = [[] for _ in range(world_size())]
    distributed.all_gather_object(shares, items)
    return [item for share in shares for item in share]


def agree(tensor: Tensor) -> None:
    """Give every process the first one's values."""
    if world_size() > 1:
        distributed.broadcast(tensor, 0)
