"""Choosing a run's folder, and never overwriting another run by accident."""

import json
import os
import re
import shutil
from itertools import count
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from hwr_zoo.errors import InputError
from hwr_zoo.locations import atomic

_RESULTS = (
    "metrics.json",
    "model.ckpt",
    "last.ckpt",
    "report.html",
    "problems.tsv",
    "predictions.jsonl",
    "scores.json",
)
_IDENTITY = ("model", "data", "seed", "validate", "checkpoint", "part", "exact", "data_digest")


def is_first_process() -> bool:
    return all(os.environ.get(name, "0") == "0" for name in ("RANK", "LOCAL_RANK", "NODE_RANK", "SLURM_PROCID"))


def choice(group: str) -> str:
    """The option taken from a config group."""
    return str(HydraConfig.get().runtime.choices.get(group)) if HydraConfig.initialized() else group


def write_text(path: Path, text: str) -> None:
    if is_first_process():
        with atomic(path) as temporary:
            temporary.write_text(text, encoding="utf-8", errors="backslashreplace")


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False) + "\n")


def _holds_another(folder: Path, config: DictConfig) -> bool:
    if not (folder / "config.yaml").exists():
        return any((folder / name).exists() for name in _RESULTS)
    saved = OmegaConf.load(folder / "config.yaml")
    return any(_setting(saved, key) != _setting(config, key) for key in _IDENTITY)


def _setting(config: Any, key: str) -> Any:
    """Without its null keys, so that a run can be resumed by a release that has more of them."""
    value = OmegaConf.select(config, key)
    return (
        {name: setting for name, setting in value.items() if setting is not None} if OmegaConf.is_dict(value) else value
    )


def claim_folder(config: DictConfig, default: Path) -> Path:
    """The run's folder, with its config written. It is new, or holds this same run, finished or not."""
    folder = Path(str(config.run_dir)).expanduser() if config.run_dir is not None else default
    if HydraConfig.initialized() and HydraConfig.get().mode == RunMode.MULTIRUN:
        typed = [override for override in HydraConfig.get().overrides.task if not override.startswith("run_dir=")]
        folder /= re.sub(r"[^\w=.,-]+", "_", ",".join(typed))[-150:]
    if config.run_dir is None and not config.overwrite:
        numbered = (folder.with_name(f"{folder.name}-{number}") if number > 1 else folder for number in count(1))
        folder = next(path for path in numbered if not _holds_another(path, config))
    if is_first_process():
        if config.overwrite:
            for name in _RESULTS:
                (folder / name).unlink(missing_ok=True)
            shutil.rmtree(folder / "tensorboard", ignore_errors=True)
        elif _holds_another(folder, config):
            raise InputError(
                f"{folder} holds a run with other settings or data; choose another run_dir, or add overwrite=true"
            )
        write_text(folder / "config.yaml", OmegaConf.to_yaml(config))
    return folder
