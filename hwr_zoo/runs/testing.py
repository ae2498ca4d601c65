"""Scoring a model on a part of a corpus."""

import json
import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from PIL import Image
from pytorch_lightning import Trainer
from tqdm import tqdm

from hwr_zoo import processes
from hwr_zoo.core.checkpoints import load_models, load_module
from hwr_zoo.core.reader import Reader
from hwr_zoo.data.cache import Example
from hwr_zoo.data.labels import announce_labels
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.errors import InputError
from hwr_zoo.evaluation import metrics
from hwr_zoo.evaluation.report import report
from hwr_zoo.prediction import Prediction
from hwr_zoo.runs.configs import load_corpus
from hwr_zoo.runs.folders import choice, claim_folder, is_first_process, write_json, write_text
from hwr_zoo.runs.trainer import make_trainer
from hwr_zoo.samples import PARTS

_log = logging.getLogger(__name__)


class _Batches:
    """Sharded only once iterated, since the processes meet after `Trainer.predict` has been called."""

    def __init__(self, examples: list[Example], decoding: Decoding, title: str, batch_size: int) -> None:
        self._examples, self._decoding, self._title, self._size = examples, decoding, title, batch_size
        self.results: list[Prediction] = []

    def __len__(self) -> int:
        return max(1, -(-len(processes.shard(self._examples)) // self._size))

    def __iter__(self) -> Iterator[tuple[list[Example], Decoding, list[Prediction]]]:
        share = processes.shard(self._examples)
        with tqdm(total=len(share), desc=self._title, disable=not is_first_process(), mininterval=1) as progress:
            for start in range(0, max(len(share), 1), self._size):
                progress.update(len(batch := share[start : start + self._size]))
                yield batch, self._decoding, self.results


def _predictions(
    model: Reader, trainer: Trainer, examples: list[Example], decoding: Decoding, title: str
) -> list[Prediction]:
    batches = _Batches(examples, decoding, title, 32 if model.reads_lines else 256)
    trainer.predict(model, batches, return_predictions=False)
    numbered = zip(processes.shard(range(len(examples))), batches.results)
    return [prediction for _, prediction in sorted(processes.gathered(list(numbered)), key=lambda pair: pair[0])]


def test(
    model: Reader,
    data: HandwritingData,
    trainer: Trainer,
    folder: Path,
    part: str,
    known: dict[str, float],
    exact: bool = False,
    brief: bool = False,
) -> dict[str, float]:
    """The part's scores beside those already `known`. Writes the report and the predictions.

    If `brief`, the part is read in one way only, not both with and without a lexicon.
    """
    corpus = data.corpus
    if page_scores := getattr(model, "page_scores", None):  # The line finder reads no text.
        return page_scores(corpus, part) | known
    examples = data.examples(part, model.extractor, model.screening)
    if not examples:
        return known
    by_decoding, results = {}, []
    ways = model.decodings(corpus, part)[: 1 if brief else None]
    for name, decoding in ways:
        # A confidence that was never fitted has no use for a free reading.
        closed = brief and not model.calibration.is_fitted(False)
        decoding = replace(decoding, exact=exact and (decoding.constrained or not model.reads_lines), closed=closed)
        predictions = _predictions(model, trainer, examples, decoding, f"{part} ({name})" if len(ways) > 1 else part)
        outcomes = [
            metrics.outcome(e.sample, prediction, corpus.vertical) for e, prediction in zip(examples, predictions)
        ]
        by_decoding[name] = metrics.scores(outcomes)
        results.append((predictions, outcomes))
    predictions, outcomes = results[0]
    particular = {f"{part}/{name}": value for name, value in model.eval().own_scores(examples, ways[0][1]).items()}
    skipped = len(getattr(corpus, part)) - len(examples)
    scores = (
        metrics.flatten(part, by_decoding)
        | particular
        | {f"{part}/samples": len(examples), f"{part}/skipped": skipped}
        | known
    )
    if is_first_process():

        def illustrate(index: int) -> tuple[Image.Image, str]:
            example = examples[index]
            return model.illustrate(example.sample, example.features(), predictions[index]), example.sample.source

        notes = [f"Read with a lexicon of {len(ways[0][1].lexicon):,} words."] if ways[0][1].constrained else []
        notes += [caveat] if (caveat := model.confidence_caveat(ways[0][1])) else []
        if corpus.synthetic:
            notes.append("This writing is synthetic.")
        if skipped:
            notes.append(f"{skipped} unusable sample(s) were left out: see problems.tsv.")
        write_text(
            folder / "report.html",
            report(f"{model.name} on {corpus.name} ({part})", scores, outcomes, illustrate, notes),
        )
        rows = (prediction.to_dict() | {"truth": example.text} for example, prediction in zip(examples, predictions))
        write_text(folder / "predictions.jsonl", "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows))
    return scores


def evaluate(config: DictConfig) -> dict[str, float]:
    if config.checkpoint is None:
        raise InputError("name the model to evaluate, as in checkpoint=runs/names/model.ckpt")
    if config.part not in PARTS:
        raise InputError(f"part is {config.part!r}, but must be train, val or test")
    paths = [str(path) for path in (config.checkpoint if OmegaConf.is_list(config.checkpoint) else [config.checkpoint])]
    make_trainer(config.trainer)  # Bad settings are refused before the data is read.
    if len(paths) > 1 and config.trainer.get("max_time") is not None:
        raise InputError("trainer.max_time cannot be set: combining checkpoints cannot be resumed")
    model: Any = load_module(paths[0]) if len(paths) == 1 else load_models(paths)
    corpus = load_corpus(config.data)
    if isinstance(model, Reader) and is_first_process():
        announce_labels(corpus, model.reads_lines)
    model.check_fit(corpus)
    if not getattr(corpus, config.part):
        raise InputError(f"{corpus.name} has no {config.part} part")
    folder = claim_folder(config, Path("runs") / f"{config.part}_{model.name}_{choice('data')}")
    data = HandwritingData(corpus, config.max_skipped, folder / "problems.tsv" if is_first_process() else None)
    trainer, known = make_trainer(config.trainer, folder if len(paths) > 1 else None), {}
    if len(paths) > 1:
        if not corpus.val:
            raise InputError("combining checkpoints needs validation data for the weights: add data.val=...")
        trainer.fit(model, datamodule=data)
        known = model.derived["validation"]
        if is_first_process():
            model.save(folder / "model.ckpt")
    scores = test(model, data, trainer, folder, config.part, known, config.exact, brief=config.exact)
    write_json(folder / "metrics.json", scores)
    _log.info("The report is %s%s", folder / "report.html", "; the writing is synthetic." if corpus.synthetic else "")
    return scores
