"""Lightning's Trainer, set up for staged models."""

import logging
from pathlib import Path
from typing import Any

import torch
from omegaconf import DictConfig
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import Checkpoint
from pytorch_lightning.loggers import TensorBoardLogger
from pytorch_lightning.plugins.io import TorchCheckpointIO
from pytorch_lightning.strategies import DDPStrategy
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from tqdm import tqdm

from hwr_zoo.data.locations import atomic
from hwr_zoo.errors import InputError, first_line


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
            self._notes |= {f"val/{name}": f"{module.validation_scores[name]:.4f}" for name in ("accuracy", "cer")}
            self._bar.set_postfix(self._notes)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        stage, epoch = module.stage
        if self._bar is not None and epoch + 1 == stage.epochs:
            self._bar.close()
            self._bar = None


def make_trainer(config: DictConfig, folder: Path | None = None) -> Trainer:
    """With a `folder`, checkpoints and TensorBoard events go there."""
    logging.getLogger("pytorch_lightning").setLevel(logging.WARNING)
    logging.getLogger("lightning_fabric").setLevel(logging.WARNING)
    settings: dict[str, Any] = {str(name): value for name, value in config.items()}
    if settings.get("strategy") == "ddp":
        settings["strategy"] = _StagedDDP()
    try:
        return Trainer(
            **settings,
            logger=TensorBoardLogger(folder, name="tensorboard", version="", default_hp_metric=False)
            if folder
            else False,
            callbacks=[_Progress(), _SaveEachEpoch(folder)] if folder else [],
            plugins=[_AtomicCheckpoints()],
            enable_checkpointing=folder is not None,
            enable_progress_bar=False,
            enable_model_summary=False,
            use_distributed_sampler=False,
            inference_mode=False,
            log_every_n_steps=1,
            max_epochs=-1,
        )
    except (MisconfigurationException, TypeError, ValueError) as error:
        raise InputError(f"the trainer cannot be set up: {first_line(error)}") from error
