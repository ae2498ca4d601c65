"""The line detector as a LightningModule."""

import os
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader

from hwr_zoo import processes
from hwr_zoo.core.checkpoints import load_module
from hwr_zoo.core.options import Count, Positive, checked
from hwr_zoo.core.saving import Saving
from hwr_zoo.core.staged import as_loader
from hwr_zoo.core.stages import GradientStage, Stage
from hwr_zoo.data.outlined_pages import DrawnPage, RealPage, page_source, pages_by_split
from hwr_zoo.errors import InputError
from hwr_zoo.evaluation.outlines import Tally, finding_scores, tally
from hwr_zoo.models.line_finder import training_samples
from hwr_zoo.models.line_finder.network import Network
from hwr_zoo.models.line_finder.search import find_lines
from hwr_zoo.models.line_finder.tracing import Probabilities
from hwr_zoo.networks.muon import Muon
from hwr_zoo.preprocessing.line_geometry import Trace
from hwr_zoo.samples import Corpus
from hwr_zoo.writing import Picture

_BATCH = 8
_EPOCH = 200
"""Steps between checkpoints."""
_WARM_UP, _COOL_DOWN = 0.02, 0.5


@dataclass(frozen=True)
class Options:
    init: str | None = None
    steps: Count = 1000
    learning_rate: Positive = 0.004
    bfloat16: bool = False


class _MuonStage(GradientStage):
    def make_optimizer(self) -> torch.optim.Optimizer:
        inner, others = list[Tensor](), list[Tensor]()
        for name, weight in self.module.named_parameters():
            (inner if weight.ndim > 1 and not name.startswith(("fine", "turn")) else others).append(weight)
        self.optimizer = Muon(inner, others, [], self.learning_rate, self.weight_decay)
        return self.optimizer


class LineFinder(Saving):
    """Detects lines but reads none, and so is no `Reader`."""

    name = "line_finder"

    def __init__(self, derived: dict[str, Any] | None = None, **options: Any) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.options = checked(Options, options)
        self.derived: dict[str, Any] = dict(derived or {})
        self.hparams.update(asdict(self.options), derived=self.derived)
        self.validation_scores: dict[str, float] = {}
        self._validation: list[RealPage] = []
        self._tallies: list[Tally] = []
        with torch.random.fork_rng([]):
            torch.manual_seed(0)
            self.network = Network().to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    @torch.no_grad()
    def probabilities(self, contrast: np.ndarray) -> Probabilities:
        """For one picture [rows, columns] from `local_contrast`."""
        core, crosswise, height, turn = (
            layer[0] for layer in self.network(torch.from_numpy(contrast)[None].to(self.device))
        )
        return Probabilities(
            *(layer.cpu().numpy() for layer in (core.sigmoid(), crosswise.sigmoid(), height, turn.softmax(0)))
        )

    def find(self, page: Picture) -> list[Trace]:
        """The page's lines, in no order."""
        return find_lines(self.probabilities, page)

    @classmethod
    def check_fit(cls, corpus: Corpus) -> None:
        pages_by_split(corpus)

    def plan(self) -> list[Stage]:
        corpus = self.trainer.datamodule.corpus  # type: ignore[attr-defined]
        drawn = [sample.content for sample in corpus.train if isinstance(sample.content, DrawnPage)]
        splits = pages_by_split(corpus)
        if not splits["train"] and not drawn:
            raise InputError(f"{corpus.name} has no training page with outlined lines")
        self._validation = splits["val"]
        if self.options.init is not None and not self.steps_done:
            self.load_state_dict(load_finder(self.options.init).state_dict())
        draw = page_source(splits["train"], drawn)

        def loss(batch: list[int], rng: np.random.Generator) -> Tensor:
            samples = [training_samples.training_sample(draw, rng) for _ in batch]
            pictures = torch.from_numpy(np.stack([sample.picture for sample in samples])).to(self.device)
            with torch.autocast(self.device.type, torch.bfloat16) if self.options.bfloat16 else nullcontext():
                maps = self.network(pictures)
            return training_samples.loss(maps, samples)

        epochs = -(-self.options.steps // _EPOCH)
        return [
            _MuonStage(
                name="lines",
                items=range(_BATCH * (self.options.steps // epochs)),
                batch_size=_BATCH,
                epochs=epochs,
                module=self.network,
                loss=loss,
                learning_rate=self.options.learning_rate,
                warm_up=_WARM_UP,
                cool_down=_COOL_DOWN,
                weight_decay=0.05,
                validate_every=epochs,
            )
        ]

    def _tally(self, page: RealPage) -> Tally:
        return tally([trace.geometry.outline() for trace in self.find(page.picture())], page.outlines)

    def val_dataloader(self) -> DataLoader:
        return as_loader([processes.shard(self._validation)])

    def validation_step(self, batch: list[RealPage], batch_idx: int) -> None:
        self._tallies += map(self._tally, batch)

    def on_validation_epoch_end(self) -> None:
        tallies, self._tallies = processes.gathered(self._tallies), []
        if tallies:
            self.validation_scores = finding_scores(tallies)
            self.derived["validation"] = {f"val/{name}": value for name, value in self.validation_scores.items()}
            self.record(self.derived["validation"])

    def page_scores(self, corpus: Corpus, part: str) -> dict[str, float]:
        """How well the lines of a split's pages are found; nothing if it has no pages."""
        self.eval()
        tallies = processes.gathered([self._tally(page) for page in processes.shard(pages_by_split(corpus)[part])])
        scores = finding_scores(tallies) | {"pages": len(tallies)} if tallies else {}
        return {f"{part}/{name}": value for name, value in scores.items()}


def load_finder(checkpoint: str | os.PathLike[str] = LineFinder.name, device: str = "cpu") -> LineFinder:
    """The shipped detector, or the one in a checkpoint or run folder."""
    if not isinstance(detector := load_module(checkpoint, device), LineFinder):
        raise InputError(f"{checkpoint}: holds a {detector.name} model, not a line_finder")
    return detector
