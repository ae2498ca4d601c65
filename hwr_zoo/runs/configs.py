"""Objects from their configs."""

import inspect
from collections.abc import Callable
from typing import Any

from hydra.utils import get_object
from omegaconf import DictConfig, OmegaConf

from hwr_zoo.digests import digest
from hwr_zoo.errors import InputError, unknown_key
from hwr_zoo.samples import PARTS, Corpus


def target_of(config: DictConfig) -> tuple[Callable[..., Any], dict[str, Any]]:
    """What `_target_` names, and the other keys as plain values. `instantiate` would wrap our errors in its own."""
    values: Any = OmegaConf.to_container(config, resolve=True)
    return get_object(values.pop("_target_")), values


def load_corpus(config: DictConfig) -> Corpus:
    recipe, arguments = target_of(config)
    parameters = inspect.signature(recipe).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    if not takes_any and (unknown := [name for name in arguments if name not in parameters]):
        raise unknown_key("data", unknown[0], parameters)
    return recipe(**arguments)


def corpus_digest(corpus: Corpus) -> str:
    """Changes when any sample, label or lexicon word does."""
    digests = [digest("\n".join(corpus.lexicon).encode())]
    for part in PARTS:
        for sample in getattr(corpus, part):
            try:
                digests.append(digest(f"{part}{sample.text}".encode() + sample.content.fingerprint()))
            except InputError:
                digests.append(b"unreadable")
    return digest(b"".join(digests)).hex()
