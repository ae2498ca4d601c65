"""The peak memory of training, against the size of the corpus."""

import csv
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.timing import Row
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.locations import cache_folder
from hwr_zoo.samples import Sample

# The word reader sets the most aside for each sample: frames and occupancies. These settings make one pass over all.
_SETTINGS = "model=context_hmm model.contexts=cim model.gaussians=1 model.projection=pca model.copies=0 validate=false"
# Linux gives the peak in kB, and unlike getrusage starts it afresh in a child process.
_PROGRAM = """from hwr_zoo.cli.train import main; main()
print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"""


def _manifest(path: Path, samples: list[Sample]) -> Path:
    rows: list[Any] = [(sample.content, sample.text) for sample in samples]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("path", "text"), *((image.path.resolve(), text) for image, text in rows)])
    return path


def _without_trained_stages(folder: Path) -> dict[str, str]:
    """An environment whose cache has only the features, so that a second benchmark trains again."""
    (features := cache_folder() / "features").mkdir(parents=True, exist_ok=True)
    (folder / "features").symlink_to(features.resolve())
    return os.environ | {"HWR_CACHE": str(folder)}


def corpus_sizes() -> Iterator[Row]:
    corpus, seconds, peaks = dhsd(), [], []
    for times in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            parts = {"train": corpus.train * times, "val": corpus.val[:8], "test": corpus.test[:8]}
            data = [f"data.{part}={_manifest(Path(folder, f'{part}.csv'), samples)}" for part, samples in parts.items()]
            command = [sys.executable, "-c", _PROGRAM, *_SETTINGS.split(), "data=files", *data, f"run_dir={folder}/run"]
            environment, started = _without_trained_stages(Path(folder)), time.perf_counter()
            output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=environment).stdout
        seconds.append(time.perf_counter() - started)
        peaks.append(int(output.split()[-1]) / 1e6)
    note = f"peak memory {peaks[0]:.2f} and {peaks[1]:.2f} GB"
    yield Row("training on dhsd", "each sample listed ten times", seconds[0], seconds[1], note=note)
