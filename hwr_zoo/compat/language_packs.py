"""The n-grams in checkpoints of format 2, which named each gram by its token and stored no weights."""

import io

import numpy as np

from hwr_zoo.io.language_packs import SETTINGS, Member, Pack, from_planes, unpacked
from hwr_zoo.ops.backoff import CODE_POINTS, Trie
from hwr_zoo.ops.ngrams import estimate_trie, trie_from

_NUMBERS = ["0" * length for length in range(2, 17)]
_NUMBERS_ORDER, _NUMBERS_GRAMS, _NUMBERS_SHARE = 7, 1000, 0.95 / 11


def unpacked_any(data: bytes, letters: bool) -> Pack:
    """A pack of either form. In the older one, a reader of `letters` added an n-gram of long numbers."""
    with np.load(io.BytesIO(data)) as arrays:
        if SETTINGS in arrays:
            return unpacked(data)
        members = {
            name: Member(_trie(*(from_planes(arrays[f"{name}/{key}"]) for key in ("tokens", "children", "shares"))))
            for name in dict.fromkeys(key.partition("/")[0] for key in arrays)
        }
    if letters:
        members["numbers"] = Member(estimate_trie(_NUMBERS, _NUMBERS_ORDER, _NUMBERS_GRAMS), _NUMBERS_SHARE, True)
    return Pack().speaking(members)


def _trie(tokens: np.ndarray, children: np.ndarray, shares: np.ndarray) -> Trie:
    last, contexts = 1 + np.cumsum(children), np.append(0, np.repeat(np.arange(len(tokens)), children))
    keys, shorter, end = contexts * CODE_POINTS + tokens, np.zeros(len(tokens), np.int64), last[0]
    while (end := last[(begin := end) - 1]) > begin:
        shorter[begin:end] = keys.searchsorted(shorter[contexts[begin:end]] * CODE_POINTS + tokens[begin:end])
    return trie_from(tokens[1 : last[0]], children, shorter, shares.astype(np.uint8))
