"""What all the commands do alike: messages to stderr, and bad input as one line."""

import ctypes
import logging
import os
import platform
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from hwr_zoo.errors import InputError, first_line

_EXPECTED_WARNINGS = (
    "does not have many workers",
    "configure_optimizers. returned .None",
    "exists and is not empty",
    "in eval mode at the start",
    "LeafSpec",
    "overridden .transfer_batch_to_device",
    "predict returned None",
)
_INTERRUPTED = 128 + signal.SIGINT
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


class Interruption:
    """Within this, Ctrl-C or SIGTERM ends the command with `message`, and with no traceback.

    Compiled code that calls back into Python may swallow the `KeyboardInterrupt`, or turn it into another error.
    So the request is remembered, and `check` raises it again before a result is trusted.
    """

    def __init__(self, message: str) -> None:
        self._message, self._requested = message, False
        self._handlers: dict[int, Any] = {}

    def check(self) -> None:
        if self._requested:
            raise KeyboardInterrupt

    def _request(self, *_: object) -> None:
        self._requested = True
        raise KeyboardInterrupt

    def _unraisable(self, event: Any) -> None:
        if not self._requested:
            self._hook(event)

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._handlers = {
                number: signal.signal(number, self._request) for number in (signal.SIGINT, signal.SIGTERM)
            }
        self._hook, sys.unraisablehook = sys.unraisablehook, self._unraisable
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        sys.unraisablehook = self._hook
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if kind is KeyboardInterrupt or (kind is not None and self._requested):
            print(self._message, file=sys.stderr)
            sys.exit(_INTERRUPTED)


def _keep_freed_memory() -> None:
    """glibc would give each step's tensors back to the system, and fetch them again page by page for the next."""
    if platform.libc_ver()[0] == "glibc" and "GLIBC_TUNABLES" not in os.environ:
        ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 2**30)
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 2**25)


@contextmanager
def console() -> Iterator[None]:
    # The arrays given to NumPy and OpenCV are small, and their idle threads would spin on the cores that torch needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")
    # Torch's threads would spin for milliseconds after each op, on cores that our kernels or other programs need.
    if "OMP_WAIT_POLICY" not in os.environ:
        os.environ.setdefault("GOMP_SPINCOUNT", "5000")
    _keep_freed_memory()
    log = logging.getLogger("hwr_zoo")
    log.handlers, log.propagate = [logging.StreamHandler(sys.stderr)], False
    log.setLevel(logging.INFO)
    for message in _EXPECTED_WARNINGS:
        warnings.filterwarnings("ignore", f".*{message}")
    # Pillow remarks on large pictures and odd metadata. What it cannot decode is reported as an error.
    warnings.filterwarnings("ignore", module=r"PIL\.")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {' '.join(str(error).splitlines())}")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:
        sys.exit(1)
    except OSError as error:
        if error.filename is None:
            raise
        sys.exit(f"error: {error.filename}: {first_line(error)}")
