"""Saying which key a mistyped override was meant for."""

import inspect
import re
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf

from hwr_zoo.errors import nearest

_UNKNOWN_KEY = re.compile(
    r"Could not (?:override|delete from config\.|append to config\. An item is already at) '(.+?)'"
)
_UNKNOWN_CHOICE = re.compile(r"Could not find '(\w+)/(.+?)'")


def _keys(value: Any, prefix: str = "") -> Iterator[str]:
    for name, inner in value.items() if isinstance(value, dict) else ():
        if name not in ("_target_", "defaults"):
            yield f"{prefix}{name}"
            yield from _keys(inner, f"{prefix}{name}.")


def _choices(configs: Path, group: str) -> list[str]:
    return sorted(path.stem for path in (configs / group).glob("*.yaml"))


def _known_keys(configs: Path, name: str, arguments: list[str]) -> list[str]:
    """The config's keys and groups, given the groups' choices among `arguments`."""
    pairs = (argument.partition("=")[::2] for argument in arguments)
    chosen = {group: choice for group, value in pairs if (choice := value.split(",")[0]) in _choices(configs, group)}
    defaults = OmegaConf.to_container(OmegaConf.load(configs / f"{name}.yaml"))["defaults"]  # type: ignore[index, call-overload]
    groups = [group for entry in defaults if isinstance(entry, dict) for group in entry if "/" not in group]
    with (
        nullcontext()
        if GlobalHydra.instance().is_initialized()
        else initialize_config_dir(str(configs), version_base="1.3")
    ):
        config = compose(name, [f"{group}={chosen[group]}" for group in groups if group in chosen])
    return [*_keys(OmegaConf.to_container(config)), *groups]


def explained(error: HydraException, configs: Path, name: str, arguments: list[str]) -> str:
    """Hydra's complaint about the command line, in one line."""
    message = str(error).strip()
    if match := _UNKNOWN_CHOICE.search(message):
        choices = _choices(configs, match[1])
        guess = f" Did you mean {match[1]}={near}?" if (near := nearest(match[2], choices)) else ""
        return f"there is no {match[1]}={match[2]}.{guess} The choices are {', '.join(choices)}"
    if not (match := _UNKNOWN_KEY.search(message)):
        cause = f": {str(error.__cause__).splitlines()[0]}" if error.__cause__ and str(error.__cause__) else ""
        return (message.splitlines() or ["the command line cannot be read"])[0] + cause
    if "already" in match[0]:
        return f"{match[1]} is a key already; leave out the +"
    return _advice(match[1], _known_keys(configs, name, arguments), configs)


def _advice(key: str, known: list[str], configs: Path) -> str:
    group, _, option = key.partition(".")
    if group == "trainer" and option:
        from pytorch_lightning import Trainer

        if option in (settings := inspect.signature(Trainer).parameters):
            return f"{key} is one of Lightning's settings; add it as +{key}=..."
        known += [f"+trainer.{setting}" for setting in settings if f"trainer.{setting}" not in known]
    owners = [
        f"{group}={choice}"
        for choice in (_choices(configs, group) if group in known else [])
        if option in _keys(OmegaConf.to_container(OmegaConf.load(configs / group / f"{choice}.yaml")))
    ]
    if owners:
        return f"{key} is a key only with {' or '.join(owners)}"
    return f"there is no key {key}. {_nearest_key(key, known)}"


def _nearest_key(key: str, known: list[str]) -> str:
    """A sentence that names the likeliest key: the same name in another group, or a like name."""
    group, _, last = key.rpartition(".")
    siblings = {name.rpartition(".")[2]: name for name in known if name.lstrip("+").rpartition(".")[0] == group}
    everywhere = {name.rpartition(".")[2]: name for name in reversed(known)} | siblings
    if last in everywhere:
        return f"Did you mean {everywhere[last]}?"
    for names in (siblings, everywhere):
        if near := nearest(last, names):
            return f"Did you mean {names[near]}?"
    return f"The keys there are {', '.join(siblings)}" if siblings else "--help lists the keys"


def unread_addition(config: Any, configs: Path, name: str, overrides: list[str]) -> str | None:
    """A complaint if a + has added a key that nothing reads. The model, the data and the trainer check their own."""
    added = [override.lstrip("+").partition("=")[0] for override in overrides if override.startswith("+")]
    added = [key for key in added if not re.match(r"(model|data|trainer|hydra)\b", key)]
    known = _known_keys(configs, name, overrides) if added else []
    for key in added:
        if (top := key.split(".")[0]) not in known and f"${{{top}" not in OmegaConf.to_yaml(config):
            return f"there is no key {key}. {_nearest_key(key, known)}"
    return None
