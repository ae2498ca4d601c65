"""The DataModule: a corpus, screened and turned into cached features."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from pytorch_lightning import LightningDataModule

from hwr_zoo.data.cache import Example, Extractor, FeatureCache, Features
from hwr_zoo.errors import InputError
from hwr_zoo.locations import atomic
from hwr_zoo.samples import Corpus

_log = logging.getLogger(__name__)


class Problem(NamedTuple):
    part: str
    source: str
    cause: str
    skipped: bool


class HandwritingData(LightningDataModule):
    """Hands a model the usable samples of `corpus`. More than `max_skipped` of a part being unusable stops the run.

    Problems are listed in the file `problem_list`, if one is given.
    """

    def __init__(self, corpus: Corpus, max_skipped: float = 0.05, problem_list: Path | None = None) -> None:
        super().__init__()
        self.corpus = corpus
        self.problems: list[Problem] = []
        self._max_skipped = max_skipped
        self._problem_list = problem_list
        self._screened: dict[tuple, list[Example]] = {}

    def train_dataloader(self) -> Any:
        """What a batch is depends on the stage of training, which only the module knows."""
        assert self.trainer is not None
        return self.trainer.lightning_module.train_dataloader()

    def val_dataloader(self) -> Any:
        assert self.trainer is not None
        return self.trainer.lightning_module.val_dataloader()

    def examples(
        self, part: str, extractor: Extractor, validate_sample: Callable[[Features, str], str | None] | None = None
    ) -> list[Example]:
        """The part's usable samples. `validate_sample` says why a model cannot use a sample, if so.

        Outside training, a blank or objectionable sample is listed but kept, so that it counts as an error.
        """
        if (request := (part, extractor, validate_sample)) in self._screened:
            return self._screened[request]
        samples = getattr(self.corpus, part)
        cache = FeatureCache(extractor)
        examples, problems = [], []
        for sample, key in zip(samples, cache.add(samples, f"{part} features")):
            if isinstance(key, InputError) or not sample.text or re.search("[\0-\x1f]", sample.text):
                cause = str(key) if isinstance(key, InputError) else "the label is empty or has control characters"
                problems.append(Problem(part, sample.source, cause, True))
                continue
            features = cache[key]
            doubt = (
                "there is no writing" if not features else validate_sample and validate_sample(features, sample.text)
            )
            if doubt:
                problems.append(Problem(part, sample.source, doubt, part == "train"))
            if not doubt or part != "train":
                examples.append(Example(sample, key, cache))
        self.report(problems)
        skipped = [problem for problem in problems if problem.skipped]
        if skipped and (not examples or len(skipped) > max(min(3, len(samples) / 3), self._max_skipped * len(samples))):
            listed = f"; all are listed in {self._problem_list}" if self._problem_list else ""
            raise InputError(
                f"{skipped[0].source}: {skipped[0].cause}. {len(skipped)} of {len(samples)} {part} samples are "
                f"unusable, more than max_skipped={self._max_skipped} allows{listed}"
            )
        self._screened[request] = examples
        return examples

    def report(self, problems: list[Problem]) -> None:
        """Count `problems` aloud and add them to the list."""
        problems = [problem for problem in problems if problem not in self.problems]
        self.problems += problems
        for (part, skipped), count in Counter((problem.part, problem.skipped) for problem in problems).items():
            first = next(problem for problem in problems if (problem.part, problem.skipped) == (part, skipped))
            action = "Skipped" if skipped else "Kept, but note"
            _log.warning("%s %d %s sample(s), such as %s: %s", action, count, part, first.source, first.cause)
        if problems and self._problem_list:
            with atomic(self._problem_list) as path, path.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file, delimiter="\t").writerows([Problem._fields, *self.problems])
