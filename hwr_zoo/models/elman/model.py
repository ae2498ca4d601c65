"""The Elman reader's LightningModule."""

from typing import Any

import torch

from hwr_zoo.core.stages import Stage
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.errors import InputError
from hwr_zoo.models.elman.options import Options
from hwr_zoo.models.elman.paper_training import PaperTraining
from hwr_zoo.models.elman.ranking import Ranking
from hwr_zoo.models.elman.tied_training import TiedTraining
from hwr_zoo.preprocessing.records import GlyphFeatures
from hwr_zoo.samples import Corpus


class Elman(Ranking):
    name = "elman"
    options_type = Options

    def derive(self, corpus: Corpus, train: list[Example]) -> dict[str, Any]:
        tied = self.options.fuse if self.options.tied is None else self.options.tied
        if tied and not self.options.fuse:
            raise InputError("model.tied needs model.fuse, as tied networks learn to correct the coarse score")
        return {**super().derive(corpus, train), "tied": tied}

    def read(self, batch: list[GlyphFeatures], decoding: Decoding) -> list[Reading]:
        candidates, scores = self.both_scores(self.features(self.images(batch)), self.grammar(decoding))
        spread = scores.new_full((len(batch), len(self.classes)), -torch.inf).scatter_(
            1, candidates, scores @ self.fusion
        )
        return self.ranked(spread, decoding, scores[:, 0, 0])

    def own_scores(self, examples: list[Example], decoding: Decoding) -> dict[str, float]:
        """The coarse stage alone, and how often the truth is among its candidates."""
        ranks = []
        for start in range(0, len(examples), 512):
            if batch := [
                example
                for example in examples[start : start + 512]
                if example.features() and example.text in self.class_numbers
            ]:
                coarse = self.coarse(self.features(self.images(self.features_of(batch))))
                ranks += (coarse > coarse.gather(1, self.labels(batch).to(self.device)[:, None])).sum(1).tolist()
        counts = {
            "coarse_accuracy": ranks.count(0),
            "coarse_recall": sum(rank < self.options.candidates for rank in ranks),
        }
        return {name: count / len(examples) for name, count in counts.items()}

    def stages(self, corpus: Corpus, train: list[Example], val: list[Example]) -> list[Stage]:
        training = TiedTraining if self.derived.get("tied") else PaperTraining
        return training(self, train).stages([e for e in val if e.features() and e.text in self.class_numbers])
