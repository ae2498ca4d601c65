"""`model=crnn`: a CTC reader with one of two networks."""

from functools import cached_property
from typing import Any

import numpy as np

from hwr_zoo.core.encoder_reader import EncoderReader
from hwr_zoo.core.family import Family
from hwr_zoo.core.fine_tuning import earlier_model
from hwr_zoo.errors import InputError
from hwr_zoo.models.crnn.options import Options
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.endless import EndlessCorpus

_LONG_LINE = 25
"""From this many characters a line, `network=auto` is the deep one."""
_NETWORKS = {"compact": "compact_network", "deep": "line_encoder"}


class CRNN(Family):
    name = "crnn"
    options_type = Options
    options: Options
    monitored = 300

    @cached_property
    def earlier(self) -> Any:
        """The model being fine-tuned: a `crnn`, or any reader on a line encoder. Only training asks for it."""
        earlier = earlier_model(self, also=EncoderReader)
        for name, value in zip(("width", "hidden"), earlier.network.shape if earlier else ()):
            if getattr(self.options, name) not in (None, value):
                raise InputError(f"{self.options.init}: needs model.{name}={value}, or no such option")
        return earlier

    def choose_network(self, corpus: Corpus) -> str:
        if self.earlier is not None:
            return _NETWORKS["deep" if isinstance(self.earlier, EncoderReader) else "compact"]
        if self.options.network != "auto":
            return _NETWORKS[self.options.network]
        long_lines = np.median([len(sample.text) for sample in corpus.train] or [0]) >= _LONG_LINE
        return _NETWORKS["deep" if long_lines or isinstance(corpus, EndlessCorpus) else "compact"]
