"""Where a reader's n-grams come from: its checkpoint, its training texts, or what `--language` names."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from hwr_zoo import pretrained
from hwr_zoo.compat.language_packs import unpacked_any
from hwr_zoo.errors import InputError
from hwr_zoo.io import arpa
from hwr_zoo.io.language_packs import Member, Pack
from hwr_zoo.ops.backoff import NGram, Trie, token_of
from hwr_zoo.ops.ngrams import estimate_trie
from hwr_zoo.text import canonical, is_square

Language = str | os.PathLike[str]
_LETTER_ORDER, _SQUARE_ORDER = 7, 4
_MOST_GRAMS = 380_000
"""Under a megabyte in a checkpoint."""


def as_tensor(data: bytes) -> Tensor:
    return torch.from_numpy(np.frombuffer(data, np.uint8).copy())


def stored(packed: Tensor, letters: bool = False) -> Pack:
    """What a reader's buffer `languages` holds."""
    return unpacked_any(packed.cpu().numpy().tobytes(), letters) if len(packed) else Pack()


def trie_of(texts: Sequence[str]) -> Trie:
    sample = "".join(texts[:: max(1, len(texts) // 200)])
    square = 2 * sum(map(is_square, sample)) > len(sample)
    return estimate_trie(texts, _SQUARE_ORDER if square else _LETTER_ORDER, _MOST_GRAMS)


def with_texts(pack: Pack, texts: Sequence[str]) -> Pack:
    """With one more member, learnt from `texts`, that weighs as much as the heaviest."""
    weight = max((member.weight for member in pack.members.values() if not member.companion), default=1.0)
    return replace(pack, members=pack.members | {f"own {len(pack.languages)}": Member(trie_of(texts), weight)})


def chosen(language: Language, pack: Pack, alphabet: str) -> Pack:
    """`pack` with only what `language` names: nothing, a language of its own or of a shipped reader, or a file."""
    if (name := os.fspath(language)) == "none":
        return pack.speaking({})
    path = Path(language)
    if name in pack.languages:
        return pack.speaking(pack.members_of(name))
    if path.is_file():
        return pack.speaking({"file": _member_in(path, alphabet)})
    known = pack.languages
    for shipped in _shipped_packs():
        if name in shipped.languages:
            return shipped.speaking(shipped.members_of(name))
        known += shipped.languages
    names = ", ".join(dict.fromkeys([*filter(str.isalpha, known), "none"]))
    raise InputError(
        f"{path}: no such text file; the language must be a file of running text, an ARPA file, or one of {names}"
    )


def _shipped_packs() -> Iterator[Pack]:
    for name in pretrained.READERS:
        state = torch.load(pretrained.locate(name), "cpu", weights_only=True, mmap=False)["state_dict"]
        if "languages" in state:
            yield stored(state["languages"])


def _member_in(path: Path, alphabet: str) -> Member:
    ngram: Trie | NGram
    if arpa.is_arpa(path, text := arpa.language_text(path)):
        ngram = arpa.parse_arpa(path, text)
        tokens = ngram.tokens[1 : 1 + ngram.children[0]]
    elif texts := list(filter(None, map(canonical, text.splitlines()))):
        ngram = trie_of(texts)
        tokens = ngram.vocabulary
    else:
        raise InputError(f"{path}: holds no text to learn a language from")
    if not {*map(ord, alphabet), *map(token_of, alphabet)}.intersection(tokens.tolist()) - {ord(" ")}:
        raise InputError(f"{path}: has none of the characters that the model knows")
    return Member(ngram)
