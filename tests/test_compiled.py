import os
import subprocess
import sys

import pytest

KERNEL = """
from hwr_zoo.compiled import kernel

@kernel
def doubled(value):
    return 2 * value
"""
PROGRAM = """
import multiprocessing, numba, os, torch
from hwr_zoo.compiled import thread_map
import kernels

def work():
    assert sum(thread_map(kernels.doubled, range(4))) == 12 and torch.ones(10**6).exp().sum() > 0

torch.set_num_threads(2)
work()
child = multiprocessing.get_context("fork").Process(target=work, daemon=True)
child.start()
child.join(30)
assert child.exitcode == 0

os.environ["HWR_CACHE"] = os.environ["NUMBA_CACHE_DIR"] = os.environ["HOME"]
numba.core.config.reload_config()
import uncached
assert uncached.doubled(2) == 4
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork, and Linux's cache folder")
def test_kernels_run_where_little_can_be_written_and_in_a_forked_process(tmp_path):
    # Files stand where folders would be made, as permissions do not bind root.
    for name, text in {"kernels.py": KERNEL, "uncached.py": KERNEL, "__pycache__": "", "home": ""}.items():
        (tmp_path / name).write_text(text)
    places = {"HOME": tmp_path / "home", "XDG_CACHE_HOME": tmp_path / "home", "HWR_CACHE": tmp_path / "cache"}
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | places
    result = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr[-2000:]
    assert [path.name.split(".")[0] for path in (tmp_path / "cache").rglob("*.nbi")] == ["kernels"]
