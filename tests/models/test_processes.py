import subprocess
import sys
from pathlib import Path

import tiny
import torch

from hwr_zoo.core.checkpoints import load_model, load_module
from hwr_zoo.models import MODELS


def test_every_model_trains_on_two_processes(trained, tmp_path):
    script = Path(__file__).parents[1] / "two_processes.py"
    result = subprocess.run([sys.executable, script, tmp_path], capture_output=True, text=True, timeout=500)
    assert result.returncode == 0, result.stderr[-3000:]
    for name in tiny.BRIEF:
        first, second = (load_module(tmp_path / f"brief_{name}{rank}.ckpt") for rank in range(2))
        torch.testing.assert_close(first.state_dict(), second.state_dict(), equal_nan=True)
    for name in MODELS:
        first, second = (load_model(tmp_path / f"{name}{rank}.ckpt") for rank in range(2))
        torch.testing.assert_close(first.state_dict(), second.state_dict(), equal_nan=True)
        assert first.derived["validation"]["val/cer"] < 0.4, name
        # These two take no gradient steps, so sharing the work changes nothing but the rounding.
        if name in ("directional_hmm", "global_dp"):
            alone = load_model(trained(name)[1])
            torch.testing.assert_close(first.state_dict(), alone.state_dict(), atol=1e-3, rtol=1e-3)
