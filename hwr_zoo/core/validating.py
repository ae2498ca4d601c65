"""Scoring the validation part during training, to keep the best weights."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from torch.utils.data import DataLoader

from hwr_zoo import processes
from hwr_zoo.core.method import DerivedT, FeaturesT
from hwr_zoo.core.predicting import Predicting
from hwr_zoo.core.previews import show
from hwr_zoo.core.staged import as_loader
from hwr_zoo.data.cache import Example
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.evaluation import metrics

_BATCH = 64
_LOSS_STRIDE = 3
"""The loss takes another pass of the network, so only every third sample has it."""


class Validating(Predicting[DerivedT, FeaturesT]):
    validation_scores: Mapping[str, float] = {}
    _validation: Sequence[Example] = ()

    @property
    def data(self) -> HandwritingData:
        return self.trainer.datamodule  # type: ignore[attr-defined]

    def monitor(self, val: list[Example], decoding: Decoding) -> None:
        """Choose what validation reads, and how."""
        self._validation = val[:: max(1, round(len(val) / self.monitored))] if self.monitored else val
        self._decoding = replace(decoding, closed=True)

    def val_dataloader(self) -> DataLoader:
        share = processes.shard(list(self._validation))
        return as_loader([share[start : start + _BATCH] for start in range(0, max(len(share), 1), _BATCH)])

    def on_validation_epoch_start(self) -> None:
        self._outcomes: list[metrics.Outcome] = []
        self._losses: list[float] = []

    def validation_step(self, batch: list[Example], batch_idx: int) -> None:
        predictions, vertical = self.predict_examples(batch, self._decoding), self.data.corpus.vertical
        self._outcomes += [metrics.outcome(example.sample, read, vertical) for example, read in zip(batch, predictions)]
        self._losses += self.validation_losses(batch[::_LOSS_STRIDE])
        if batch_idx == 0:
            show(self, batch, predictions)

    def on_validation_epoch_end(self) -> None:
        if losses := processes.gathered(self._losses):
            self.record({"val/loss": sum(losses) / len(losses)})
        if outcomes := processes.gathered(self._outcomes):
            self.validation_scores = scores = metrics.scores(outcomes)
            self.record({f"val/{name}": value for name, value in scores.items()})
            self.keep_if_best(scores["cer"] if self.reads_lines else 1 - scores["accuracy"])
