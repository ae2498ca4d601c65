"""Frames from a trained line encoder, in place of the paper's histograms."""

import copy
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.core.encoder_presets import fills_squares
from hwr_zoo.core.encoder_reader import EncoderReader
from hwr_zoo.core.pipeline import Pipeline, step_record
from hwr_zoo.digests import digest
from hwr_zoo.errors import InputError
from hwr_zoo.models.context_hmm.options import Options
from hwr_zoo.networks.character_hmm.front_end import FrontEnd, frame_count
from hwr_zoo.networks.frozen_encoder import FrozenEncoder
from hwr_zoo.networks.line_batches import FRAME, MARGIN, padded_width, stacked
from hwr_zoo.networks.line_encoder import LineEncoder, Shape
from hwr_zoo.preprocessing.line_normalisation import network_view
from hwr_zoo.samples import Corpus

NETWORK = "hmm_on_line_encoder"
FRAMES_A_CHARACTER = 7.0
"""The encoder gives two to four, which is too few for four states and narrow hands, so they are interpolated."""
_LEAST_KNOWN = 0.5
"""A shipped reader that knows a lesser share of the text was not trained on its script."""


def source_reader(options: Options, corpus: Corpus) -> EncoderReader | None:
    """The reader whose encoder gives the frames, or None for histograms."""
    histograms_asked = options.projection != "network" or not options.extended_frames
    if options.encoder is None or (options.encoder == "auto" and histograms_asked):
        return None
    shipped = "japanese" if fills_squares(corpus) else "latin"
    reader = load_model(shipped if options.encoder == "auto" else options.encoder)
    if not isinstance(reader, EncoderReader):
        raise InputError(
            f"{options.encoder}: model.encoder needs a reader on a line encoder, such as latin or japanese"
        )
    alphabet = set(reader.alphabet)
    known = [character in alphabet for sample in corpus.train for character in sample.text]
    return None if options.encoder == "auto" and sum(known) < _LEAST_KNOWN * len(known) else reader


def pipeline_of(reader: EncoderReader, vertical: bool) -> Pipeline:
    """The reader's preprocessing, held to one direction, and its encoder's shape and a digest of its weights."""
    preprocessing = copy.deepcopy(reader.pipeline["preprocessing"])
    preprocessing[-1]["settings"]["direction"] = "vertical" if vertical else "horizontal"
    weights = digest(b"".join(tensor.numpy().tobytes() for tensor in reader.network.state_dict().values())).hex()
    network = step_record(NETWORK, shape=dict(reader.pipeline["network"]["settings"]), weights=weights)
    return Pipeline(preprocessing=preprocessing, network=network)


class EncoderFrames(FrontEnd):
    """A frame is the `encoder`'s embedding and its non-blank logit.

    The encoder is a copy that is never trained, so a checkpoint keeps its features when the shipped reader changes.
    """

    is_costly = True

    def __init__(self, settings: Mapping[str, Any], dimensions: int | None) -> None:
        shape = Shape(**settings["pipeline"]["network"]["settings"]["shape"])
        super().__init__(shape.hidden // 2 + 1, dimensions)
        self._rate, self._vertical = settings["frame_rate"], settings["vertical"]
        # The HMMs do the classifying, so the encoder's own classifier is left with one class.
        self.encoder = LineEncoder(1, shape, 0.0).requires_grad_(False)
        self._frozen: tuple[object, FrozenEncoder] | None = None

    def take_weights(self, source: LineEncoder) -> None:
        classifier = {f"names.{name}": weights for name, weights in self.encoder.names.state_dict().items()}
        self.encoder.load_state_dict(source.state_dict() | classifier)

    def _frozen_encoder(self) -> FrozenEncoder:
        state = self.mean.device, [weights._version for weights in self.encoder.parameters()]
        if self._frozen is None or self._frozen[0] != state:
            self._frozen = state, FrozenEncoder(self.encoder.eval(), torch.float32)
        return self._frozen[1]

    def raw(self, images: Sequence[np.ndarray]) -> list[Tensor]:
        encoder, views = self._frozen_encoder(), [network_view(image) for image in images]
        # A line is padded as it would be alone, so that its frames do not depend on the rest of the batch.
        by_width = defaultdict(list)
        for number, view in enumerate(views):
            by_width[padded_width(view.shape[1])].append(number)
        outputs, firsts, rows = [], np.zeros(len(views)), 0
        for numbers in by_width.values():
            frames = encoder(stacked([views[number] for number in numbers], self.mean.device), self._vertical)
            outputs.append(torch.cat([frames.embeddings, frames.non_blank[..., None]], 2).flatten(0, 1))
            firsts[numbers] = rows + frames.non_blank.shape[1] * np.arange(len(numbers))
            rows += len(outputs[-1])
        counts = [frame_count(image, self._rate) for image in images]
        columns = (MARGIN + (np.arange(count) + 0.5) * view.shape[1] / count for view, count in zip(views, counts))
        places = np.concatenate([first + middles / FRAME - 0.5 for first, middles in zip(firsts, columns)])
        return list(_interpolated(torch.cat(outputs), places).split(counts))


def _interpolated(rows: Tensor, places: np.ndarray) -> Tensor:
    """`rows` [count, size] at fractional `places`."""
    before, shares = (torch.from_numpy(array).to(rows.device) for array in np.divmod(places, 1))
    return rows[before.long()].lerp_(rows[before.long() + 1], shares.to(rows)[:, None])
