"""Copy a recipe's result into the package: `python scripts/ship.py runs/crnn_latin latin`."""

import argparse
import io
import zipfile
from pathlib import Path

import torch

from hwr_zoo import pretrained
from hwr_zoo.cli.console import console
from hwr_zoo.core.checkpoints import read_checkpoint

_LARGE = 1000
"""Smaller tensors keep 32 bits: they take no room, and the confidence's terms need the precision."""
_SPARE_BITS = 3
"""Of half precision's ten. The rest are as many as bfloat16 keeps, and the zeros let the file be compressed."""


def _rounded(weights: torch.Tensor) -> torch.Tensor:
    bits = weights.half().view(torch.int16)
    return ((bits + (1 << _SPARE_BITS - 1)) >> _SPARE_BITS << _SPARE_BITS).view(torch.half)


def _save_compressed(checkpoint: dict, path: Path) -> None:
    """PyTorch writes its archives without compression, but reads them with it."""
    torch.save(checkpoint, plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name))


def main() -> None:
    parser = argparse.ArgumentParser(description="Put a checkpoint into hwr_zoo/pretrained, in half precision.")
    parser.add_argument("checkpoint", help="a model.ckpt, or the run folder that holds one")
    parser.add_argument("name", help="the name to ship it under")
    arguments = parser.parse_args()
    with console():
        checkpoint = read_checkpoint(pretrained.resolve(arguments.checkpoint))
        checkpoint["state_dict"] = {
            name: _rounded(value) if value.is_floating_point() and value.numel() >= _LARGE else value
            for name, value in checkpoint["state_dict"].items()
        }
        checkpoint["hyper_parameters"]["init"] = None  # It would name a path of this machine.
        _save_compressed(checkpoint, path := Path(pretrained.__file__).with_name(f"{arguments.name}.ckpt"))
        print(f"{path}: {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
