"""One LightningModule per method."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hwr_zoo.models.reader import Reader

# A checkpoint names its model by one of these keys, never by a path to import.
MODELS = {
    "semi_cnf": "semi_cnf.SemiCNF",
    "context_hmm": "context_hmm.ContextHMM",
    "crnn": "crnn.CRNN",
    "directional_hmm": "directional_hmm.DirectionalHMM",
    "elman": "elman.Elman",
    "cnn": "cnn.CNN",
    "global_dp": "global_dp.GlobalDP",
}
LOADABLE = MODELS | {"ensemble": "ensemble.Ensemble"}


def model_class(name: str) -> type["Reader"]:
    module, _, attribute = LOADABLE[name].rpartition(".")
    return getattr(import_module(f"{__name__}.{module}"), attribute)
