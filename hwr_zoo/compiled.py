"""Numba's settings, and threads for the code that it compiles."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from threading import Barrier
from typing import Any, TypeVar

import numba
import torch
from numba.core import event

_log = logging.getLogger(__name__)
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Every fast-math liberty but the two that assume away infinities, which stand for log 0.
_compile = partial(numba.njit, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp", "nsz", "afn"})


class _Announcer(event.Listener):
    """Says once why the program pauses. Numba tells it of compiling, but not of loading from the cache."""

    _said = False

    def on_start(self, started: event.Event) -> None:
        if not self._said and started.data["dispatcher"].py_func.__module__.startswith("hwr_zoo."):
            self._said = True
            _log.info("Compiling for this processor. It takes some seconds, the first time only.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use. The result is kept beside the source, in the home folder or in HWR_CACHE, if any
    of them can be written to."""
    with contextlib.suppress(RuntimeError):
        return _compile(function, cache=True)
    if folder := os.environ.get("HWR_CACHE"):
        # Numba would undo a change to its config alone when it next reads the environment.
        os.environ["NUMBA_CACHE_DIR"] = os.path.join(os.path.expanduser(folder), "kernels")
        numba.core.config.reload_config()
        with contextlib.suppress(RuntimeError):
            return _compile(function, cache=True)
    return _compile(function)


@cache
def _pool(workers: int) -> ThreadPoolExecutor:
    """Torch uses one thread in each worker, since the workers fill the cores already."""
    pool, started = ThreadPoolExecutor(workers), Barrier(workers)

    def start(_: int) -> None:
        torch.get_num_threads()  # Torch sets a thread up on first use, which would undo the next line.
        torch.set_num_threads(1)
        started.wait()

    list(pool.map(start, range(workers)))
    torch.set_num_threads(workers)  # For threads that start later.
    return pool


def _forget_threads() -> None:
    """A forked process has none of its parent's threads, and both our pool and OpenMP's would wait for them."""
    _pool.cache_clear()
    torch.set_num_threads(1)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)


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
