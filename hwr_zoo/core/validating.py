"""Scoring the validation part during training, to keep the best weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

from torch.utils.data import DataLoader

from hwr_zoo import processes
from hwr_zoo.core.previews import show
from hwr_zoo.core.staged import as_loader
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.evaluation import metrics

if TYPE_CHECKING:
    from hwr_zoo.core.reader import Reader

_BATCH = 64
_LOSS_STRIDE = 3
"""The loss takes another pass of the network, so only every third sample has it."""


@dataclass
class Validation:
    """What is read and how, and the `scores` of the last pass."""

    examples: Sequence[Example] = ()
    decoding: Decoding = field(default_factory=Decoding)
    scores: Mapping[str, float] = field(default_factory=dict)
    _outcomes: list[metrics.Outcome] = field(default_factory=list)
    _losses: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, val: list[Example], about: int | None, decoding: Decoding) -> Self:
        """Over `about` so many of `val`, or all."""
        return cls(val[:: max(1, round(len(val) / about))] if about else val, replace(decoding, closed=True))

    def loader(self) -> DataLoader:
        share = processes.shard(list(self.examples))
        return as_loader([share[start : start + _BATCH] for start in range(0, max(len(share), 1), _BATCH)])

    def step(self, model: "Reader", batch: list[Example], is_shown: bool) -> None:
        predictions, vertical = model.predict_examples(batch, self.decoding), model.data.corpus.vertical
        self._outcomes += [metrics.outcome(example.sample, read, vertical) for example, read in zip(batch, predictions)]
        self._losses += model.validation_losses(batch[::_LOSS_STRIDE])
        if is_shown:
            show(model, batch, predictions)

    def finish(self, model: "Reader") -> None:
        losses, outcomes = processes.gathered(self._losses), processes.gathered(self._outcomes)
        self._losses, self._outcomes = [], []
        if losses:
            model.record({"val/loss": sum(losses) / len(losses)})
        if outcomes:
            self.scores = metrics.scores(outcomes)
            model.record({f"val/{name}": value for name, value in self.scores.items()})
            error = self.scores["cer"] if model.reads_lines else 1 - self.scores["accuracy"]
            model.keep_if_best(error, _noise(outcomes) if model.prefers_later_weights else 0.0)


def _noise(outcomes: list[metrics.Outcome]) -> float:
    """About the standard deviation of these lines' character error."""
    edits, characters = sum(one.edits for one in outcomes), sum(len(one.truth) for one in outcomes)
    return (edits + 1) ** 0.5 / max(characters, 1)
