"""The deep reader: the line encoder on grey pixels, CTC, and a mixture of language models."""

from typing import Any

from torch import nn

from hwr_zoo.compat.augmented_search import AugmentedSearch
from hwr_zoo.compat.rescoring import Rescorer, RescorerConfig
from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.core.encoder_reader import EncoderReader
from hwr_zoo.core.fine_tuning import inherit
from hwr_zoo.data.cache import Example
from hwr_zoo.decoding.frame_search import FrameSearch
from hwr_zoo.errors import InputError
from hwr_zoo.models.crnn.model import CRNN
from hwr_zoo.samples import Corpus
from hwr_zoo.synthesis.endless import EndlessCorpus

_AUGMENTED = "augmented_prefix_search"


class DeepCRNN(CRNN, EncoderReader):  # type: ignore[misc]
    network_name = "line_encoder"

    def encoder_size(self) -> tuple[int | None, int | None]:
        return self.options.width, self.options.hidden

    def measure(self, corpus: Corpus) -> dict[str, Any]:
        derived = super().measure(corpus)
        network, search = derived["pipeline"]["network"], derived["pipeline"]["search"]
        network["name"] = self.network_name
        if self.options.second_opinion is not None:
            if derived["upright"]:
                raise InputError("model.second_opinion is for the deep network, on a script that fills squares")
            derived["second_opinion"], search["name"] = _classifier_in(self.options.second_opinion)[0], _AUGMENTED
        elif search["name"] != _AUGMENTED:
            search["name"] = "prefix_search"
        elif "second_opinion" in self.earlier.derived and not isinstance(corpus, EndlessCorpus):
            derived["second_opinion"] = self.earlier.derived["second_opinion"]
        return derived

    def build(self) -> None:
        super().build()
        config = self.derived.get("second_opinion")
        self.second_opinion = None if config is None else Rescorer(config, self.alphabet)

    def initialise(self, corpus: Corpus, train: list[Example]) -> None:
        super().initialise(corpus, train)
        if self.second_opinion is not None:
            path = self.options.second_opinion
            classifier = self.earlier.second_opinion.network if path is None else _classifier_in(path)[1]
            inherit(self.second_opinion.network, classifier)

    def search(self) -> FrameSearch:
        search = super().search()
        if self.pipeline["search"]["name"] != _AUGMENTED:
            return search
        return AugmentedSearch(**vars(search), wide=not self.derived["upright"], rescorer=self.second_opinion)


def _classifier_in(checkpoint: str) -> tuple[RescorerConfig, nn.Module]:
    model = load_model("japanese_semi_cnf_paper" if checkpoint == "japanese_semi_cnf" else checkpoint)
    if model.name != "semi_cnf" or (derived := model.derived).get("context", True):
        raise InputError(f"{checkpoint}: model.second_opinion needs a semi_cnf in the paper's form, learnt from glyphs")
    config = RescorerConfig(network=derived["network"], alphabet=derived["alphabet"], classes=derived["classes"])
    return config, model.get_submodule("classifier.network")
