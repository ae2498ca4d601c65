"""What a GPU would wait for: the time outside tensor code, and the transfers to the host.

Each model runs with its default options on the tests' stand-in device, on a small sample of its usual corpus.
"""

import os
import sys
import tempfile
from collections.abc import Callable, Iterable
from copy import copy
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import torch

from hwr_zoo.core.stages import GradientStage, Stage
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.emnist import emnist
from hwr_zoo.data.corpora.kkanji import kkanji
from hwr_zoo.data.corpora.names import names
from hwr_zoo.data.corpora.pendigits import pendigits
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.models import model_class
from hwr_zoo.samples import Corpus

sys.path.append(str(Path(__file__).parents[2] / "tests"))
from stand_in_device import Usage, measured, stand_in_device  # noqa: E402


class Workload(NamedTuple):
    """A corpus, how many of its samples train, and how many are read at once."""

    corpus: Callable[[], Corpus]
    train: int
    batch: int


_WORKLOADS = {
    "semi_cnf": Workload(lambda: names(96, 16, 1), 96, 16),
    "context_hmm": Workload(dhsd, 64, 16),
    "directional_hmm": Workload(lambda: emnist(capitals=True), 300, 256),
    "elman": Workload(kkanji, 1500, 256),
    "global_dp": Workload(pendigits, 2000, 256),
}
_GRADIENT_STEPS = 4
"""So many are taken, and stand for all the steps of their stage."""
_LEXICON = 200


class Cost(NamedTuple):
    """`transfers` are those of a small batch and of one three times its size."""

    device_seconds: float
    host_seconds: float
    transfers: tuple[int, int]

    @property
    def share(self) -> float:
        return self.device_seconds / (self.device_seconds + self.host_seconds)


def _split(batch: list[Any]) -> list[list[Any]]:
    quarter = len(batch) // 4
    return [batch[:quarter], batch[quarter:]] if quarter else [batch]


def _stage_cost(stage: Stage, rng: np.random.Generator) -> Cost:
    """Runs the stage. Its last batch is taken in two steps, to compare their transfers."""
    usages: list[Usage] = []
    parts, steps = [], stage.epochs * len(stage.batches(rng))
    if sampled := isinstance(stage, GradientStage):
        stage.make_optimizer()
        stage.module.train()
    for epoch in range(1 if sampled else stage.epochs):
        with torch.no_grad():
            stage.before(epoch)
        *batches, last = stage.batches(rng)[: _GRADIENT_STEPS if sampled else None]
        for batch in [*batches, *(parts := _split(last))]:
            with measured() as usage:
                stage.step(batch, rng, 0.5)
            usages.append(usage)
        stage.finish(epoch)
        stage.after(epoch)
    transfers, scale = (usages[-len(parts)].transfers, usages[-1].transfers), 1.0
    if sampled and batches[1:]:
        # The first step makes the optimiser's buffers, and the last is not of the usual size.
        usages = usages[1 : len(batches)]
        scale = steps / len(usages)
    device, host = scale * np.sum([(usage.device_seconds, usage.host_seconds) for usage in usages], 0)
    return Cost(device, host, transfers)


def _reading_cost(model: Any, batch: list[Any], decoding: Decoding) -> Cost:
    """From preprocessed samples to readings. A first call builds what is kept, such as the lexicon's tree."""
    model.readings(batch[:1], decoding)
    usages = []
    for part in _split(batch):
        with measured() as usage:
            model.readings(part, decoding)
        usages.append(usage)
    return Cost(usage.device_seconds, usage.host_seconds, (usages[0].transfers, usage.transfers))


def costs(name: str, corpus: Corpus, batch: int, **options: Any) -> list[tuple[str, Cost]]:
    """Of training on `corpus`, over all steps and then by stage, and of reading a `batch` of its validation split."""
    model: Any = model_class(name)(**options)
    samples, corpus, rng = corpus.val[:batch], copy(corpus), np.random.default_rng(0)
    corpus.val, corpus.test = [], []
    model.trainer = SimpleNamespace(datamodule=HandwritingData(corpus), loggers=[], logger=None, is_global_zero=True)
    stages = model.plan()
    features = [model.extractor(sample.content.load()) for sample in samples]
    texts = dict.fromkeys(sample.text for sample in (*samples, *corpus.train))
    lexicon = tuple(text for text in texts if not model.unknown_characters(text))[:_LEXICON]
    with stand_in_device() as device:
        by_stage = []
        for stage in stages:
            model.to(device).eval()
            by_stage.append((f"training: {stage.name}", _stage_cost(stage, rng)))
        device_seconds, host_seconds, transfers = zip(*(cost for _, cost in by_stage))
        small, large = np.max(transfers, 0).tolist()
        results = [("training", Cost(sum(device_seconds), sum(host_seconds), (small, large))), *by_stage]
        results.append(("reading", _reading_cost(model.eval(), features, Decoding())))
        if model.reads_lines:
            results.append(
                ("reading with a lexicon", _reading_cost(model, features, Decoding(5, lexicon, closed=True)))
            )
    return results


def print_usage(models: Iterable[str]) -> None:
    # The stand-in's accounts cover one thread.
    torch.set_num_threads(1)
    print(
        "\n| model | work | seconds | in tensor code | transfers | with three times the batch |\n" + "| --- " * 6 + "|"
    )
    for name in models:
        workload = _WORKLOADS[name]
        corpus = workload.corpus()
        corpus.train = corpus.train[:: max(1, len(corpus.train) // workload.train)]
        # A cache of its own, or an earlier run's stages would be reused and not measured.
        with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, HWR_CACHE=cache):
            for work, cost in costs(name, corpus, workload.batch):
                seconds, (small, large) = cost.device_seconds + cost.host_seconds, cost.transfers
                print(f"| {name} | {work} | {seconds:.2f} | {cost.share:.0%} | {small} | {large} |", flush=True)
