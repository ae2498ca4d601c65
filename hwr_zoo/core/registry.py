"""Finding a model's class by its name, without importing the others."""

from importlib import import_module
from typing import Any

# A checkpoint names its model by one of these keys, never by a path to import.
MODELS = {
    "semi_cnf": "hwr_zoo.models.semi_cnf.SemiCNF",
    "context_hmm": "hwr_zoo.models.context_hmm.ContextHMM",
    "crnn": "hwr_zoo.models.crnn.CRNN",
    "directional_hmm": "hwr_zoo.models.directional_hmm.DirectionalHMM",
    "elman": "hwr_zoo.models.elman.Elman",
    "cnn": "hwr_zoo.models.cnn.CNN",
    "global_dp": "hwr_zoo.models.global_dp.GlobalDP",
}
LOADABLE = MODELS | {
    "ensemble": "hwr_zoo.core.ensemble.Ensemble",
    "line_finder": "hwr_zoo.models.line_finder.LineFinder",
}


def model_class(name: str) -> Any:
    module, _, attribute = LOADABLE[name].rpartition(".")
    return getattr(import_module(module), attribute)
