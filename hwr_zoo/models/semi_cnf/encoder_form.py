"""The semi-CNF over the line encoder, trained end to end from transcripts."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.core.encoder_presets import fills_squares
from hwr_zoo.core.encoder_reader import EncoderReader
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.frame_search import FrameSearch
from hwr_zoo.models.semi_cnf.lattice import LatticeEnergy, Transcripts, weak_loss
from hwr_zoo.models.semi_cnf.lattice_scores import LatticeScores
from hwr_zoo.models.semi_cnf.model import SemiCNF
from hwr_zoo.models.semi_cnf.shapes import usual_sizes
from hwr_zoo.networks.ctc_loss import EncodedBatch, encoded
from hwr_zoo.networks.line_batches import FRAME, TrainingLine, frame_count
from hwr_zoo.preprocessing.line_normalisation import network_view
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.letterforms.kanjivg import drawable

_LATTICE_SHARE = 0.5
"""Of the loss. The rest is CTC's, on the same encoder."""


class EncoderSemiCNF(SemiCNF, EncoderReader):  # type: ignore[misc]
    network_name = "line_encoder"
    most_tuning_steps = 500

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        self._choose_start(corpus)
        derived = super().measure(corpus)
        search = derived["pipeline"]["search"]
        search["name"], search["settings"] = "segment_search", {"ctc_weight": 0.0} | search["settings"]
        return derived

    def _choose_start(self, corpus: Corpus) -> None:
        if self.earlier is None and self.options.pretrained:
            # Assigned plainly, it would become a submodule, and be saved with this model.
            vars(self)["earlier"] = load_model("japanese" if fills_squares(corpus) else "latin")

    def build(self) -> None:
        super().build()
        embedding = self.network.names.in_features
        self.energy = LatticeEnergy(self.options.energy, self.options.hidden, embedding, len(self.alphabet))

    def initialise(self, corpus: Corpus, train: list[Example]) -> None:
        self._choose_start(corpus)
        super().initialise(corpus, train)
        known = 0
        if isinstance(self.earlier, EncoderSemiCNF):
            known = len(self.earlier.alphabet)
            self.energy.usual_widths[:, :known] = self.earlier.energy.usual_widths
            if all(getattr(self.options, name) == getattr(self.earlier.options, name) for name in ("energy", "hidden")):
                for weights, old in zip(self.energy.parameters(), self.earlier.energy.parameters()):
                    weights.detach().copy_(old)
        # Letters are as wide as their hand makes them.
        if not self.derived["upright"] and drawable() & set(new := self.alphabet[known:]):
            size = self.pipeline["preprocessing"][-1]["settings"]["size"]
            widths = np.stack([usual_sizes(new, vertical)[:, 0] for vertical in (False, True)])
            self.energy.usual_widths[:, known:] = torch.from_numpy(np.log(widths * size / FRAME + 0.5))

    @property
    def head(self) -> nn.Module:
        return self.energy

    def lattice_loss(self, batch: EncodedBatch) -> Tensor:
        """The paper's loss for each line."""
        lengths = torch.tensor([frame_count(line.image) for line in batch.lines]).to(self.device)
        regions = self.energy.regions(batch.ink, batch.frames, batch.classes, lengths, batch.lines[0].vertical)
        texts = Transcripts.of([line.symbols for line in batch.lines], self.device)
        return weak_loss(self.energy, regions, texts, self.options.top_characters)

    def loss(self, batch: EncodedBatch) -> Tensor:
        return _LATTICE_SHARE * self.lattice_loss(batch).sum() + (1 - _LATTICE_SHARE) * super().loss(batch)

    def validation_losses(self, examples: list[Example]) -> list[float]:
        losses = []
        for example, features in zip(examples, self.features_of(examples)):
            if features and not self.unknown_characters(example.text):
                image, vertical = network_view(features["image"]), bool(features["vertical"][0])
                line = TrainingLine(image, self.encode(example.text), np.zeros((0, 2), int), vertical)
                losses.append(self.lattice_loss(encoded(self.network, [line])))
        return torch.cat(losses).tolist() if losses else []

    def search(self) -> FrameSearch:
        ctc_weight = self.pipeline["search"]["settings"]["ctc_weight"]
        scorer = partial(LatticeScores, energy=self.energy, top=self.options.top_characters, ctc_weight=ctc_weight)
        return replace(super().search(), scorer=scorer)
