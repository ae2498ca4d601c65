"""Opening checkpoints without running anything that they name."""

import os
import pickle
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch

from hwr_zoo import pretrained
from hwr_zoo.core.reader import Reader
from hwr_zoo.core.registry import LOADABLE, model_class
from hwr_zoo.errors import InputError, first_line


def read_checkpoint(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            is_archive = file.read(4) == b"PK\x03\x04"
        if is_archive and not zipfile.is_zipfile(path):
            raise InputError(f"{path}: the checkpoint is cut off; copy it again")
        checkpoint = torch.load(path, map_location="cpu", weights_only=True, mmap=False) if is_archive else None
    except pickle.UnpicklingError as error:
        raise InputError(f"{path}: not an hwr_zoo checkpoint: it holds objects that could run code") from error
    except OSError as error:
        raise InputError(f"{path}: {first_line(error)}") from error
    except (RuntimeError, EOFError) as error:
        raise InputError(f"{path}: damaged, or not an hwr_zoo checkpoint") from error
    header = checkpoint.get("hwr_zoo") if isinstance(checkpoint, dict) else None
    if not isinstance(header, dict) or not isinstance(checkpoint, dict):
        raise InputError(f"{path}: not an hwr_zoo checkpoint")
    return checkpoint


@torch.inference_mode(False)
def load_models(paths: Sequence[str | os.PathLike[str]], device: str = "cpu") -> Reader:
    """The model in one checkpoint, or those of several combined."""
    if not (models := [load_model(path, device) for path in paths]):
        raise InputError("no checkpoint was named")
    return models[0] if len(models) == 1 else model_class("ensemble").of(models)  # type: ignore[attr-defined]


def load_model(path: str | os.PathLike[str], device: str = "cpu") -> Reader:
    """The reader in a checkpoint or a run folder, or the shipped one of that name, ready to read."""
    if not isinstance(model := load_module(path, device), Reader):
        raise InputError(f"{path}: holds a line finder, which reads nothing; give it to --finder")
    return model


@torch.inference_mode(False)  # Weights made in that mode could be neither updated nor trained.
def load_module(path: str | os.PathLike[str], device: str = "cpu") -> Any:
    """As `load_model`, for a model of any kind."""
    if str(device).startswith("mps"):
        raise InputError("cannot use the device 'mps': it has no float64, which the models need; use cpu")
    checkpoint = read_checkpoint(path := pretrained.resolve(path))
    try:
        Reader.check_format(checkpoint)
        if (name := checkpoint["hwr_zoo"]["model"]) not in LOADABLE:
            raise InputError(f"holds a model, {name!r}, that this release does not have")
        model = model_class(name)(**checkpoint["hyper_parameters"])
        model.on_load_checkpoint(checkpoint)
        model.load_state_dict(checkpoint["state_dict"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (KeyError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: the checkpoint is damaged ({first_line(error)})") from error
    try:
        return model.to(torch.device(device)).eval()
    except (RuntimeError, AssertionError) as error:
        raise InputError(f"cannot use the device {device!r}: {first_line(error)}") from error
