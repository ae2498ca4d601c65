"""`model=semi_cnf`: the semi-CNF over the line encoder, or in the paper's own form."""

from functools import cached_property
from typing import Any

from hwr_zoo.core.encoder_reader import EncoderReader
from hwr_zoo.core.family import Family
from hwr_zoo.core.fine_tuning import earlier_model
from hwr_zoo.errors import InputError
from hwr_zoo.models.semi_cnf.options import PAPER_OPTIONS, Options
from hwr_zoo.samples import Corpus, Sample

SHIPPED_PAPER_FORM = "japanese_semi_cnf_paper"
_NETWORKS = {"encoder": "line_encoder", "paper": "region_classifier"}


class SemiCNF(Family):
    name = "semi_cnf"
    options_type = Options
    options: Options
    monitored = 300

    @property
    def _paper_options(self) -> list[str]:
        """Those that are set, of the options that only the paper's form has."""
        return [name for name in PAPER_OPTIONS if getattr(self.options, name) != getattr(Options(), name)]

    @cached_property
    def earlier(self) -> Any:
        """The model being fine-tuned: a `semi_cnf`, or any reader on a line encoder. Only training asks for it."""
        path = self.options.init
        if path in ("japanese", "japanese_semi_cnf") and (self.options.form == "paper" or self._paper_options):
            path = SHIPPED_PAPER_FORM
        return earlier_model(self, "energy", "hidden", "features", path=path, also=EncoderReader)

    def training_part(self, corpus: Corpus) -> list[Sample]:
        # The paper's form must read all ink as characters, so form lines mislead its lattice weights.
        if corpus.plain_train and self.choose_network(corpus) == _NETWORKS["paper"]:
            return corpus.plain_train
        return corpus.train

    def choose_network(self, corpus: Corpus) -> str:
        form: str = self.options.form
        if self.earlier is not None:
            earlier_form = "encoder" if isinstance(self.earlier, EncoderReader) else "paper"
            if form not in ("auto", earlier_form):
                raise InputError(f"{self.options.init}: needs model.form={earlier_form}, or no such option")
            form = earlier_form
        elif form == "auto":
            form = "paper" if self._paper_options or not self.options.pretrained else "encoder"
        if form == "encoder" and self._paper_options:
            raise InputError(f"model.{self._paper_options[0]} is an option of the paper's form, not of the encoder's")
        return _NETWORKS[form]
