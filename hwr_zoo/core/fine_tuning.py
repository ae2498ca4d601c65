"""Starting a line reader from the checkpoint that its option `init` names."""

from typing import Any

from torch import nn

from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.core.reader import Reader
from hwr_zoo.core.stages import ReferenceStage, Stage
from hwr_zoo.errors import InputError


def earlier_model(model: Reader, *shared: str, path: str | None = None, also: type | tuple[()] = ()) -> Any:
    """The model to start from, if any: that of `path`, or of the option `init`.

    It must be of the same kind and agree in the options `shared`, unless it is of the class `also`.
    """
    if (path := path or model.options.init) is None:
        return None
    earlier = load_model(str(path))
    if earlier.name != model.name and isinstance(earlier, also):
        return earlier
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
    """Copy the weights that `module` has a place for. Its new layers, and the rows of new characters, keep theirs."""
    weights = module.state_dict()
    for name, value in earlier.state_dict().items():
        if name in weights:
            (weights[name][: len(value)] if value.ndim else weights[name]).copy_(value)
