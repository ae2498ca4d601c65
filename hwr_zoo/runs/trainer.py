"""Lightning's Trainer, set up for staged models."""

import inspect
import logging
from pathlib import Path
from typing import Any

import torch
from omegaconf import DictConfig, OmegaConf
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.accelerators import MPSAccelerator
from pytorch_lightning.callbacks import Checkpoint, Timer
from pytorch_lightning.loggers import TensorBoardLogger
from pytorch_lightning.plugins.io import TorchCheckpointIO
from pytorch_lightning.strategies import DDPStrategy
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from tqdm import tqdm

from hwr_zoo.errors import InputError, first_line, unknown_key
from hwr_zoo.locations import atomic

_UNSUPPORTED = {
    "max_epochs min_epochs max_steps min_steps fast_dev_run overfit_batches": (
        "the length of training is among the model's options; +trainer.max_time stops a run so that it can be resumed"
    ),
    "gradient_clip_val gradient_clip_algorithm": "each stage clips its own gradients",
    "accumulate_grad_batches": "each stage takes its own steps; set the model's batch size",
    "val_check_interval check_val_every_n_epoch": "each stage decides when it is validated",
    "logger callbacks plugins barebones enable_checkpointing": "the run's folder decides what is logged and saved",
}
_NO_MPS = "Apple's MPS cannot be used, as it has no float64, which training needs; use trainer=cpu"


class _AtomicCheckpoints(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        with atomic(Path(path)) as temporary:
            torch.save(checkpoint, temporary)


class _StagedDDP(DDPStrategy):
    """Stages reduce their own gradients or statistics, so the model is not wrapped: an EM model has no
    gradients to give the wrapper, and a staged one has other parameters in each stage."""

    def configure_ddp(self) -> None:
        pass


class _SaveEachEpoch(Checkpoint):
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if module.improved and trainer.is_global_zero:
            module.save(self._folder / "model.ckpt")
        trainer.save_checkpoint(self._folder / "last.ckpt")


class _Progress(Callback):
    """One bar for each stage, on stderr."""

    _bar: tqdm | None = None

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        (stage, epoch), steps = module.stage, int(trainer.num_training_batches)
        if self._bar is None:
            quiet = not trainer.is_global_zero
            self._bar = tqdm(
                desc=stage.name, total=steps * stage.epochs, initial=steps * epoch, disable=quiet, mininterval=1
            )
            self._notes: dict[str, str] = {}

    def on_train_batch_end(self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        if self._bar is not None:
            self._notes |= {} if module.stage_loss is None else {"loss": f"{module.stage_loss:.3f}"}
            self._bar.set_postfix(self._notes, refresh=False)
            self._bar.update()

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        if self._bar is not None and module.validation_scores:
            scores = module.validation_scores
            self._notes |= {
                f"val/{name}": f"{scores[name]:.4f}" for name in ("accuracy", "cer", "wer", "f1") if name in scores
            }
            self._bar.set_postfix(self._notes)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        stage, epoch = module.stage
        if self._bar is not None and epoch + 1 == stage.epochs:
            self._bar.close()
            self._bar = None


class _TimeLimit(Timer):
    """Stops between epochs, where a run can be resumed exactly. Each start of the command has the full time."""

    def __init__(self, duration: Any) -> None:
        if not isinstance(duration, str | dict):
            raise ValueError(f"max_time is {duration!r}, but must be days to seconds, as in 00:02:30:00")
        super().__init__(duration, interval="epoch", verbose=False)

    def on_fit_start(self, trainer: Trainer, *arguments: Any, **options: Any) -> None:
        """However short the time, one epoch is run."""

    def state_dict(self) -> dict[str, Any]:
        return {}


def _check_settings(settings: dict[str, Any]) -> None:
    known = inspect.signature(Trainer).parameters
    for name, value in settings.items():
        if name not in known:
            raise unknown_key("trainer", name, known)
        reason = next((reason for names, reason in _UNSUPPORTED.items() if name in names.split()), None)
        if reason and value not in (None, known[name].default):
            raise InputError(f"trainer.{name} cannot be set: {reason}")
    if str(settings.get("precision") or 32) not in ("32", "32-true"):
        raise InputError(f"trainer.precision={settings['precision']} is not supported: the models compute in 32 bits")
    if settings.get("strategy", "auto") not in ("auto", "ddp"):
        raise InputError(f"trainer.strategy={settings['strategy']} is not supported, only ddp")
    if settings.get("accelerator") == "mps":
        raise InputError(_NO_MPS)


def make_trainer(config: DictConfig, folder: Path | None = None) -> Trainer:
    """With a `folder`, checkpoints and TensorBoard events go there."""
    logging.getLogger("pytorch_lightning").setLevel(logging.WARNING)
    logging.getLogger("lightning_fabric").setLevel(logging.WARNING)
    settings: dict[str, Any] = {
        str(name): OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
        for name, value in config.items()
    }
    _check_settings(settings)
    shared = settings.pop("strategy", "auto") == "ddp"
    trainer = _trainer(settings, folder, shared)
    if isinstance(trainer.accelerator, MPSAccelerator):
        raise InputError(_NO_MPS)
    # Given several devices, Lightning would choose its own DDP.
    return _trainer(settings, folder, True) if not shared and isinstance(trainer.strategy, DDPStrategy) else trainer


def _trainer(settings: dict[str, Any], folder: Path | None, shared: bool) -> Trainer:
    try:
        limits = [] if settings.get("max_time") is None else [_TimeLimit(settings["max_time"])]
        fixed: dict[str, Any] = {
            "strategy": _StagedDDP() if shared else "auto",
            "logger": TensorBoardLogger(folder, name="tensorboard", version="", default_hp_metric=False)
            if folder
            else False,
            "callbacks": [_Progress(), _SaveEachEpoch(folder), *limits] if folder else [],
            "plugins": [_AtomicCheckpoints()],
            "enable_checkpointing": folder is not None,
            "enable_progress_bar": False,
            "enable_model_summary": False,
            "use_distributed_sampler": False,
            "inference_mode": False,
            "log_every_n_steps": 1,
            "max_epochs": -1,
            "max_time": None,
        }
        return Trainer(**(settings | fixed))
    except (MisconfigurationException, TypeError, ValueError) as error:
        raise InputError(f"the trainer cannot be set up: {first_line(error)}") from error
