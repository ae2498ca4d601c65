"""Copy a recipe's result into the package: `python scripts/ship.py runs/crnn_latin latin`."""

import argparse
from pathlib import Path

import torch

from hwr_zoo import pretrained
from hwr_zoo.cli.console import console
from hwr_zoo.core.checkpoints import read_checkpoint

_LARGE = 1000
"""Smaller tensors keep 32 bits: they take no room, and the confidence's terms need the precision."""


def main() -> None:
    parser = argparse.ArgumentParser(description="Put a checkpoint into hwr_zoo/pretrained, in half precision.")
    parser.add_argument("checkpoint", help="a model.ckpt, or the run folder that holds one")
    parser.add_argument("name", help="the name to ship it under")
    arguments = parser.parse_args()
    with console():
        checkpoint = read_checkpoint(pretrained.resolve(arguments.checkpoint))
        checkpoint["state_dict"] = {
            name: value.half() if value.is_floating_point() and value.numel() >= _LARGE else value
            for name, value in checkpoint["state_dict"].items()
        }
        checkpoint["hyper_parameters"]["init"] = None  # It would name a path of this machine.
        torch.save(checkpoint, path := Path(pretrained.__file__).with_name(f"{arguments.name}.ckpt"))
        print(f"{path}: {path.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
