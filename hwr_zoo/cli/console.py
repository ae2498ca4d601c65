"""What all the commands do alike: messages to stderr, and bad input as one line."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from hwr_zoo.errors import InputError, first_line

_EXPECTED_WARNINGS = (
    "does not have many workers",
    "configure_optimizers. returned .None",
    "exists and is not empty",
    "in eval mode at the start",
    "LeafSpec",
    "overridden .transfer_batch_to_device",
)


@contextmanager
def console() -> Iterator[None]:
    # The arrays given to NumPy and OpenCV are small, and their idle threads would spin on the cores that torch needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")
    # Torch's threads would spin for milliseconds after each op, on cores that our kernels or other programs need.
    if "OMP_WAIT_POLICY" not in os.environ:
        os.environ.setdefault("GOMP_SPINCOUNT", "5000")
    log = logging.getLogger("hwr_zoo")
    log.handlers, log.propagate = [logging.StreamHandler(sys.stderr)], False
    log.setLevel(logging.INFO)
    for message in _EXPECTED_WARNINGS:
        warnings.filterwarnings("ignore", f".*{message}")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {' '.join(str(error).splitlines())}")
    except BrokenPipeError:
        sys.exit(1)
    except OSError as error:
        if error.filename is None:
            raise
        sys.exit(f"error: {error.filename}: {first_line(error)}")
