"""How time and memory grow with a line's length, and with the number of files."""

import json
import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from torch.profiler import ProfilerActivity, profile

from benchmarks.timing import Row, timed
from hwr_zoo.recognizer import Recognizer

_READING = """
import json, sys, time, hwr_zoo
reader, paths = hwr_zoo.load(sys.argv[1]), sys.argv[2:]
reader.predict(list(dict.fromkeys(paths)))
started = time.perf_counter()
reader.predict(paths)
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([time.perf_counter() - started, int(peak) / 1e6]))
"""


def line_lengths(recognizer: Recognizer, picture: np.ndarray) -> Row:
    short, long = (partial(recognizer.predict, [np.tile(picture, times)]) for times in (1, 10))
    (once, (reading,)), tenfold = timed(short), timed(long)[0]
    arrays, tensors = np.divide(_memory(long), _memory(short))
    work = f"{recognizer.model.name}, a line of {len(reading.text)} characters"
    note = f"{arrays:.1f} times the peak of arrays, {tensors:.1f} times the tensors allocated"
    return Row(work, "one ten times as long", once, tenfold, note=note)


def _memory(work: Callable[[], Any]) -> tuple[float, float]:
    with profile(activities=[ProfilerActivity.CPU], profile_memory=True) as recorded:
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak, sum(max(0, event.self_cpu_memory_usage) for event in recorded.events() or [])


def file_counts(checkpoint: Path, paths: list[Path]) -> Row:
    """Each count in a process of its own, after a first reading. The peak memory is Linux's figure."""
    commands = ([sys.executable, "-c", _READING, *map(str, [checkpoint, *paths * times])] for times in (1, 10))
    (few, low), (many, high) = (json.loads(subprocess.check_output(command)) for command in commands)
    return Row(f"{len(paths)} files", "each ten times", few, many, note=f"peak memory {low:.2f} and {high:.2f} GB")
