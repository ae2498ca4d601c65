"""Numba's settings, and threads for the code that it compiles."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import torch
from numba import njit

# Every fast-math liberty but the two that assume away infinities, which stand for log 0.
kernel: Any = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp", "nsz", "afn"})

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@cache
def _pool(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers)


def thread_map(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """`map` on as many threads as torch uses. `function` must not call this again."""
    items, workers = list(items), torch.get_num_threads()
    if workers == 1 or len(items) < 2:
        return [function(item) for item in items]
    return list(_pool(workers).map(function, items))


def interleave(function: Callable[..., None], *arguments: Any) -> None:
    """Call `function(first, step, *arguments)` once per thread; each handles the items `first::step`."""
    workers = torch.get_num_threads()
    thread_map(lambda first: function(first, workers, *arguments), range(workers))
