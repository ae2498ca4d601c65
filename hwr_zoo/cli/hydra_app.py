"""Starting a Hydra command with the packaged configs, and overrides as people type them."""

import os
import re
import sys
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import hydra
from hydra.errors import CompactHydraException
from omegaconf import DictConfig
from omegaconf.errors import InterpolationResolutionError, MissingMandatoryValue

from hwr_zoo.cli import mistyped
from hwr_zoo.cli.console import console
from hwr_zoo.errors import InputError, first_line

_PACKAGE = Path(__file__).parents[1]
# A wheel has the configs inside the package; a checkout has them beside it.
CONFIGS = next(folder for folder in (_PACKAGE / "configs", _PACKAGE.parent / "configs") if folder.is_dir())
_SWEEP_FLAGS = ("-m", "--multirun")
_CONFIG_FLAGS = ("-cd", "--config-dir", "-cn", "--config-name", "-cp", "--config-path")
_TEXT_KEYS = re.compile(r"checkpoint|run_dir|runs|model\.init|data\.(train|val|test|lexicon|\w+_column|level)")


def quoted(argument: str, sweeping: bool) -> str:
    """Hydra's grammar rejects many file names, such as `氏名/a (1).csv`, unless they are quoted."""
    key, equals, value = argument.partition("=")
    if (
        not equals
        or not _TEXT_KEYS.fullmatch(key.lstrip("+"))
        or value == "null"
        or re.fullmatch(r"""\[?(['"]).*\1\]?""", value)
    ):
        return argument

    def quote(text: str) -> str:
        text = text if re.search(r"\$\{[\w.:]+\}", text) else text.replace("${", r"\${")
        return "'" + re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + ("\\'" if m[2] else ""), text) + "'"

    try:
        literal = Path(value).exists()
    except OSError:
        literal = False
    if not literal and value.startswith("[") and value.endswith("]"):
        return f"{key}=[{','.join(quote(item.strip()) for item in value[1:-1].split(','))}]"
    return f"{key}={','.join(map(quote, value.split(','))) if sweeping and not literal else quote(value)}"


def _flags_first(arguments: list[str]) -> list[str]:
    """Under DDP, Lightning appends overrides to the command, and Hydra takes none that follow a later flag."""
    flags: list[str] = []
    others: list[str] = []
    remaining = iter(arguments)
    for argument in remaining:
        if argument in _SWEEP_FLAGS or argument.partition("=")[0] in _CONFIG_FLAGS:
            flags += [argument, *islice(remaining, argument in _CONFIG_FLAGS)]
        else:
            others.append(argument)
    return flags + others


def run(name: str, task: Callable[[DictConfig], None]) -> None:
    sweeping = bool(set(_SWEEP_FLAGS) & set(sys.argv))
    sys.argv[1:] = _flags_first([quoted(argument, sweeping) for argument in sys.argv[1:]])

    def guarded(config: DictConfig) -> None:
        with console():
            if complaint := mistyped.unread_addition(config, CONFIGS, name, sys.argv[1:]):
                raise InputError(complaint)
            task(config)

    # Otherwise Hydra prints its own advice and exits.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        # Hydra finds its caller through the task's module, which is always this one.
        hydra.main(str(CONFIGS), name, version_base="1.3")(guarded)()
    except CompactHydraException as error:
        sys.exit(f"error: {mistyped.explained(error, CONFIGS, name, sys.argv[1:])}")
    except (InterpolationResolutionError, MissingMandatoryValue) as error:
        sys.exit(f"error: {first_line(error)}")
