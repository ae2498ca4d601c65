"""Timing, and the rows of the table."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from os import environ
from typing import Any, NamedTuple

import numpy as np

from hwr_zoo.cli.console import console


class Row(NamedTuple):
    """Seconds for the same work. `tensor` is the tensor code's, where the default is a Numba kernel."""

    work: str
    beside: str
    ours: float
    theirs: float
    tensor: float | None = None
    note: str = ""


def timed(work: Callable[[], Any], budget: float = 1.5) -> tuple[float, Any]:
    """The least time of the calls that fit in `budget` seconds, and the result.

    The first call may have had to compile, so there is always a second.
    """
    times: list[float] = []
    while sum(times[1:]) < budget and len(times) < 30:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return min(times), result


@contextmanager
def tensor_code() -> Iterator[None]:
    before, environ["HWR_KERNELS"] = environ.get("HWR_KERNELS", "auto"), "tensor"
    try:
        yield
    finally:
        environ["HWR_KERNELS"] = before


def both_ways(work: Callable[[], Any]) -> tuple[float, float, Any]:
    """The time with Numba kernels, the time with tensor code, and the result, on which they must agree."""
    kernel, result = timed(work)
    with tensor_code():
        tensor, other = timed(work)
    agree(result, other)
    return kernel, tensor, result


def agree(ours: Any, theirs: Any, tolerance: float = 2e-3) -> None:
    np.testing.assert_allclose(
        np.asarray(ours), np.asarray(theirs), rtol=tolerance, atol=tolerance * np.abs(np.asarray(theirs)).mean()
    )


def print_results(rows: Iterable[tuple[str, str]]) -> None:
    """A Markdown table, a row at a time."""
    with console():
        print("| what | result |\n| --- | --- |")
        for what, result in rows:
            print(f"| {what} | {result} |", flush=True)
