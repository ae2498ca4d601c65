"""Starting a line reader from the checkpoint that its option `init` names."""

import logging
from typing import Any

from torch import nn

from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.core.reader import Reader
from hwr_zoo.core.stages import ReferenceStage, Stage
from hwr_zoo.errors import InputError

_log = logging.getLogger(__name__)


def earlier_model(model: Reader, *shared: str) -> Any:
    """The model to start from, if any. It must be of the same kind, and agree in the options `shared`."""
    if (path := model.options.init) is None:
        return None
    earlier = load_model(str(path))
    if (path, earlier.name, model.name) == ("japanese", "crnn", "semi_cnf"):
        _log.info("Starting from japanese_semi_cnf. With model=crnn, the stronger `japanese` itself is tuned.")
        earlier = load_model("japanese_semi_cnf")
    if earlier.name != model.name:
        raise InputError(
            f"{path}: holds a {earlier.name} model, which {model.name} cannot start from; use model={earlier.name}"
        )
    needed = {name: getattr(earlier.options, name) for name in shared}
    if any(getattr(model.options, name) != value for name, value in needed.items()):
        raise InputError(f"{path}: needs {' '.join(f'model.{name}={value}' for name, value in needed.items())}")
    return earlier


def validation_stage(name: str) -> Stage:
    """A stage that changes nothing, and is then validated."""
    return ReferenceStage(name=name, items=[None], batch_size=1, collect=list, fit=lambda _: None, validate_every=1)


def extended(alphabet: str, characters: set[str]) -> str:
    """New characters go last, so that the old ones keep their symbols."""
    return alphabet + "".join(sorted(characters - set(alphabet)))


def inherit(module: nn.Module, earlier: nn.Module) -> None:
    """Copy the weights. The rows of new characters keep their own."""
    own = module.state_dict()
    for name, value in earlier.state_dict().items():
        (own[name][: len(value)] if value.ndim else own[name]).copy_(value)
