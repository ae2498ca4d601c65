"""The LightningModule that runs a list of stages, keeps the best weights, and resumes at any epoch."""

from typing import Any

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Tensor
from torch.utils.data import DataLoader

from hwr_zoo import processes
from hwr_zoo.core.stages import GradientStage, Stage

_NEVER = 10**9


def as_loader(batches: list[list[Any]]) -> DataLoader:
    """Batches are lists of examples, whose features the steps read for themselves."""
    return DataLoader(batches, batch_size=None, collate_fn=list, generator=torch.Generator())  # type: ignore[arg-type]


class StagedModule(LightningModule):
    """The stages decide the number of epochs. Every random choice follows from `seed` and the epoch."""

    stage: tuple[Stage, int]
    """The stage that is running, and the epoch within it."""

    def __init__(self) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.seed = 0
        self.epochs_done = 0
        self.steps_done = 0
        self.stage_loss: float | None = None
        self.improved = False
        self._schedule: list[tuple[Stage, int]] = []
        self._best_error = np.inf
        self._best_state: dict[str, Tensor] = {}

    def plan(self) -> list[Stage]:
        """Build the model for the trainer's data, if it is not built, and list its stages."""
        raise NotImplementedError

    def setup(self, stage: str) -> None:
        if stage == "fit":
            torch.manual_seed(self.seed)
            self._schedule = [(planned, epoch) for planned in self.plan() for epoch in range(planned.epochs)]
            self.trainer.fit_loop.max_epochs = max(0, len(self._schedule) - self.epochs_done)
            self.trainer.reload_dataloaders_every_n_epochs = 1  # type: ignore[attr-defined]
            self.trainer.num_sanity_val_steps = 0

    def configure_optimizers(self) -> Any:
        stages = [stage for stage, epoch in self._schedule if isinstance(stage, GradientStage) and not epoch]
        return [stage.make_optimizer() for stage in stages] or None

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        return batch

    def train_dataloader(self) -> DataLoader:
        if self.epochs_done >= len(self._schedule):
            return as_loader([[]])
        self.stage = self._schedule[self.epochs_done]
        return as_loader(self.stage[0].batches(np.random.default_rng([self.seed, self.steps_done])))

    def on_train_epoch_start(self) -> None:
        stage, epoch = self.stage
        self._rng = np.random.default_rng([self.seed, self.steps_done, processes.rank() + 1])
        torch.manual_seed(int(self._rng.integers(2**62)))
        due = stage.validate_every and (stage.epochs - 1 - epoch) % stage.validate_every == 0
        self.trainer.check_val_every_n_epoch = 1 if due else _NEVER
        self.improved, self.stage_loss = False, None
        self.eval()
        if isinstance(stage, GradientStage):
            stage.module.train()
        with torch.no_grad():
            stage.before(epoch)

    def training_step(self, batch: list[Any], batch_idx: int) -> None:
        (stage, epoch), steps = self.stage, int(self.trainer.num_training_batches)
        loss = stage.step(batch, self._rng, (epoch + batch_idx / steps) / stage.epochs)
        self.steps_done += 1
        last = batch_idx + 1 == steps
        if last:
            loss = final if (final := stage.finish(epoch)) is not None else loss
            stage.after(epoch)
        if loss is not None:
            self.stage_loss = loss if self.stage_loss is None else 0.9 * self.stage_loss + 0.1 * loss
            if last or batch_idx % 10 == 0:
                self.record({f"{stage.name}/loss": self.stage_loss})
        self.epochs_done += last

    def record(self, scalars: dict[str, float]) -> None:
        """Log against the steps of all stages, which Lightning does not count for EM."""
        for logger in self.loggers:
            logger.log_metrics(scalars, self.steps_done)

    def keep_if_best(self, error: float, slack: float = 0.0) -> None:
        """An `error` within `slack` of the least so far counts as no worse."""
        if error <= self._best_error + slack:
            self._best_error, self.improved = min(error, self._best_error), True
            self._best_state = {name: value.to("cpu", copy=True) for name, value in self.state_dict().items()}

    def restore_best(self) -> None:
        if self._best_state:
            self.resize_to(self._best_state)
            self.load_state_dict(self._best_state)

    def resize_to(self, state: dict[str, Tensor]) -> None:
        """Buffers such as references and n-gram counts take their size from the data."""
        for name, buffer in self.named_buffers():
            if name in state and state[name].shape != buffer.shape:
                owner, _, attribute = name.rpartition(".")
                setattr(self.get_submodule(owner), attribute, buffer.new_empty(state[name].shape))

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        # Epochs differ in length, so Lightning's own counts would resume at the wrong place.
        checkpoint.pop("loops", None)
        checkpoint["epoch"] = 0
        unfinished = self.epochs_done < len(self._schedule)
        checkpoint["progress"] = {
            "seed": self.seed,
            "epochs": self.epochs_done,
            "steps": self.steps_done,
            "best_error": float(self._best_error),
            "best_state": self._best_state if unfinished else {},
        }

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.resize_to(checkpoint["state_dict"])
        if progress := checkpoint.get("progress"):
            self.seed, self.epochs_done, self.steps_done = progress["seed"], progress["epochs"], progress["steps"]
            self._best_error, self._best_state = progress["best_error"], progress["best_state"]
