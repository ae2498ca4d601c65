"""One training run: fit, test and report."""

import json
import logging
import time
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any, NamedTuple

from omegaconf import DictConfig, OmegaConf

from hwr_zoo.core.checkpoints import load_module
from hwr_zoo.core.reader import Reader
from hwr_zoo.data.labels import announce_labels, refuse_right_to_left
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.runs.configs import corpus_digest, load_corpus, target_of
from hwr_zoo.runs.folders import choice, claim_folder, is_first_process, write_json
from hwr_zoo.runs.testing import test
from hwr_zoo.runs.trainer import make_trainer
from hwr_zoo.samples import Corpus

_log = logging.getLogger(__name__)


class Run(NamedTuple):
    """`repeats` are an experiment's runs of the same variant with further seeds."""

    folder: Path
    metrics: dict[str, float]
    corpus: Corpus
    finished: bool = True
    repeats: tuple["Run", ...] = ()


def train(config: DictConfig, corpus_of: Callable[[DictConfig], Corpus] = load_corpus) -> Run:
    """Goes on from the folder's `last.ckpt` if it holds this same run, and does nothing if that has finished."""
    started = time.monotonic()
    kind: Any
    kind, options = target_of(config.model)
    model = kind(**options)
    make_trainer(config.trainer)  # Bad settings are refused before the data is read.
    corpus = corpus_of(config.data)
    if isinstance(model, Reader) and is_first_process():
        announce_labels(corpus, model.reads_lines)
    model.check_fit(corpus)
    if isinstance(model, Reader) and model.reads_lines:
        refuse_right_to_left(corpus.train)
    whole, corpus = corpus, copy(corpus)
    if isinstance(model, Reader):
        corpus.train = model.training_part(corpus)
    corpus.val = corpus.val if config.validate else []
    OmegaConf.update(config, "data_digest", corpus_digest(corpus), force_add=True)
    folder = claim_folder(config, Path("runs") / f"{model.name}_{choice('data')}")
    if (folder / "metrics.json").exists():
        _log.info("%s holds this run, finished. Add overwrite=true to train it again.", folder)
        return Run(folder, json.loads((folder / "metrics.json").read_text(encoding="utf-8")), whole)
    last = folder / "last.ckpt" if (folder / "last.ckpt").exists() else None
    if last:
        _log.info("Resuming from %s.", last)
        model = load_module(last)
    model.seed = config.seed
    data = HandwritingData(corpus, config.max_skipped, folder / "problems.tsv" if is_first_process() else None)
    trainer = make_trainer(config.trainer, folder)
    earlier = model.epochs_done
    trainer.fit(model, datamodule=data, ckpt_path=last, weights_only=True)
    if (left := earlier + (trainer.max_epochs or 0) - model.epochs_done) > 0:
        _log.warning("Stopped at max_time with %d epoch(s) left. Run the command again to resume %s.", left, folder)
        return Run(folder, {}, whole, finished=False)
    if is_first_process():
        model.save(folder / "model.ckpt")
    metrics = model.derived.get("validation", {}) | {
        "train/samples": len(corpus.train),
        "train/seconds": time.monotonic() - started,
    }
    for part in ["train", "test"] if config.score_train else ["test"]:
        metrics = test(model, data, trainer, folder, part, metrics, brief=not config.validate)
    write_json(folder / "metrics.json", metrics)
    _log.info(
        "The model is %s%s",
        folder / "model.ckpt",
        "; its figures are on synthetic writing." if corpus.synthetic else "",
    )
    return Run(folder, metrics, whole)
