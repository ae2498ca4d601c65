"""What a user waits for one image."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Row, timed

_IMPORT = "import pytorch_lightning"


def one_image(checkpoint: Path, image: Path | str) -> Iterator[Row]:
    run = partial(subprocess.run, check=True, capture_output=True)
    command = [sys.executable, "-c", "from hwr_zoo.cli.predict import main; main()", str(checkpoint), str(image)]
    ours, bare = (timed(partial(run, arguments))[0] for arguments in (command, [sys.executable, "-c", _IMPORT]))
    yield Row("predicting one image in a new process", _IMPORT, ours, bare)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        run(command, env=os.environ | {"NUMBA_CACHE_DIR": folder})
        yield Row("the same, the first time", "a later time", time.perf_counter() - started, ours)
