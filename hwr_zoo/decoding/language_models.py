"""Backoff n-grams by name: keeping them in a checkpoint, and choosing among them."""

import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from hwr_zoo import pretrained
from hwr_zoo.errors import InputError
from hwr_zoo.io.text_files import read_text
from hwr_zoo.ops import backoff
from hwr_zoo.ops.backoff import Trie
from hwr_zoo.ops.cpu import prefix_search
from hwr_zoo.ops.cpu.prefix_search import Mixture
from hwr_zoo.text import canonical, is_square

Language = str | os.PathLike[str]
_SHIPPED_WITH_LATIN = ("en", "fr", "de")
_LETTER_ORDER, _SQUARE_ORDER = 7, 4
_MOST_GRAMS = 380_000
"""About a megabyte in a checkpoint."""
_DRAWN_CHARACTERS = 200_000
_CASES = {str.lower: 0.65, str.capitalize: 0.3, str.upper: 0.05}
_NUMBER_LENGTHS = range(2, 17)
_FIELDS = tuple(backoff.EMPTY._asdict().items())
_FLAT_PRIOR = 0.05
"""The weight of having no n-gram, which lets codes and foreign names through."""


def trie_of(texts: Sequence[str], most: int = _MOST_GRAMS) -> Trie:
    sample = "".join(texts[:: max(1, len(texts) // 200)])
    square = 2 * sum(map(is_square, sample)) > len(sample)
    return backoff.estimate_trie(texts, _SQUARE_ORDER if square else _LETTER_ORDER, most)


def numbers() -> Trie:
    """Running text has few long numbers, so its n-grams would break them up with spaces and strokes."""
    return trie_of(["0" * length for length in _NUMBER_LENGTHS])


def pack(tries: dict[str, Trie]) -> Tensor:
    """Bytes that `unpack` reads. Each byte of an integer is kept apart, which compresses far better."""
    arrays = {
        f"{name}/{field}": array.view(np.uint8).reshape(len(array), -1).T.copy()
        for name, trie in tries.items()
        for field, array in trie._asdict().items()
    }
    np.savez_compressed(file := io.BytesIO(), **arrays)  # type: ignore[arg-type]
    return torch.from_numpy(np.frombuffer(file.getvalue(), np.uint8).copy())


def unpack(packed: Tensor) -> dict[str, Trie]:
    if not len(packed):
        return {}
    with np.load(io.BytesIO(packed.cpu().numpy().tobytes())) as arrays:
        return {
            name: Trie(*(arrays[f"{name}/{field}"].T.copy().view(kind.dtype)[:, 0] for field, kind in _FIELDS))
            for name in dict.fromkeys(key.partition("/")[0] for key in arrays)
        }


def chosen(language: Language, known: dict[str, Trie]) -> list[Trie]:
    """What `language` names: nothing, one of the `known` n-grams or those shipped, or a file of running text."""
    if language == "none":
        return []
    if language in known:
        return [known[str(language)]]
    if language in _SHIPPED_WITH_LATIN:
        return [unpack(torch.load(pretrained.locate("latin"))["state_dict"]["languages"])[str(language)]]
    return [trie_of(_file_texts(language, known))]


def _file_texts(language: Language, known: Iterable[str] = ()) -> list[str]:
    if not (path := Path(language)).is_file():
        names = ", ".join(dict.fromkeys([*filter(str.isalpha, known), *_SHIPPED_WITH_LATIN, "none"]))
        raise InputError(f"{path}: no such text file; the language must be a file of running text, or one of {names}")
    if not (texts := [text for line in read_text(path).splitlines() if (text := canonical(line))]):
        raise InputError(f"{path}: holds no text to learn a language from")
    return texts


def example_texts(language: Language, alphabet: str) -> list[str]:
    """Texts of `language` within `alphabet`, for the models that keep a full table of n-grams.

    A shipped n-gram knows no capitals and no digit but 0, so those are put into what is drawn from it.
    """
    if language == "none":
        return list(alphabet)
    if language in _SHIPPED_WITH_LATIN:
        rng = np.random.default_rng(0)
        drawn = backoff.sample_text(chosen(language, {})[0], _DRAWN_CHARACTERS, rng)
        words = re.sub("0", lambda _: str(rng.integers(10)), drawn).split()
        cases = rng.choice(len(_CASES), len(words), p=list(_CASES.values()))
        words = [list(_CASES)[case](word) for word, case in zip(words, cases)]
        texts = [" ".join(line) for line in np.split(np.array(words), np.flatnonzero(rng.random(len(words)) < 0.3))]
    else:
        texts = _file_texts(language)
    spellable = re.compile(f"[{re.escape(alphabet)}]+")
    if not (parts := [own for text in texts for part in spellable.findall(text) if (own := part.strip())]):
        raise InputError(f"{language}: has none of the characters that the model knows")
    return parts


def _kind(character: str) -> int:
    if character == " ":
        return prefix_search.SPACE
    if "0" <= character <= "9":
        return prefix_search.DIGIT
    if character.islower() or character.isupper():
        return prefix_search.SMALL if character.islower() else prefix_search.CAPITAL
    return prefix_search.CASELESS


def mixture_of(tries: Sequence[Trie], alphabet: str, weights: Sequence[float] | None = None) -> Mixture:
    """`tries` and a flat model, for symbols that count `alphabet` from 1."""
    tokens = np.array([backoff.EDGE, *map(backoff.token_of, alphabet)], np.int64)
    shares = np.array([1.0] * len(tries) if weights is None else weights)
    priors = np.append(shares / (shares.sum() or 1) * (1 - _FLAT_PRIOR), _FLAT_PRIOR if len(tries) else 1.0)
    floor = 1 / len(set(tokens))
    kinds = np.array([prefix_search.CASELESS, *map(_kind, alphabet)], np.int64)
    return Mixture(backoff.tables_of([*tries, backoff.EMPTY], floor), priors, tokens, kinds, floor)
