"""Named n-grams and the way to mix them, as the bytes that a checkpoint holds."""

import io
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hwr_zoo.capitalisation import SHARE_LEVELS, USUAL_CAPITALS
from hwr_zoo.ops.backoff import FLAT, NGram, Trie

SETTINGS, _CAPITAL_SHARES = "settings", "capital shares"


@dataclass(frozen=True)
class Member:
    """One n-gram of a mixture. A `Trie` has folded tokens; an `NGram` has code points, and 0 for the edge of a text.

    A `companion` stays whatever language is chosen, and its `weight` is its share of the whole. The other members
    divide the rest by their weights.
    """

    ngram: Trie | NGram
    weight: float = 1.0
    companion: bool = False
    capitals: tuple[float, ...] = USUAL_CAPITALS


@dataclass(frozen=True)
class Pack:
    """A member named `de/places` belongs to the language `de`. `switch` is the probability, at each character,
    that the text changes to another member. `capital_shares` says how often words have a capital, in steps of
    1 / `SHARE_LEVELS`."""

    members: dict[str, Member] = field(default_factory=lambda: {"flat": Member(FLAT, 0.05, True)})
    switch: float = 0.02
    capital_shares: dict[str, float] = field(default_factory=dict)

    @property
    def languages(self) -> list[str]:
        return list(dict.fromkeys(name.partition("/")[0] for name, one in self.members.items() if not one.companion))

    def members_of(self, language: str) -> dict[str, Member]:
        return {name: one for name, one in self.members.items() if name.partition("/")[0] == language}

    def speaking(self, members: dict[str, Member]) -> "Pack":
        """With `members` in place of all but the companions. The capitals of words go with the pack's own languages."""
        companions = {name: one for name, one in self.members.items() if one.companion}
        is_own = bool(members.keys() & self.members.keys())
        return Pack(members | companions, self.switch, self.capital_shares if is_own else {})


def _planes(array: np.ndarray) -> np.ndarray:
    """Each byte of an integer apart, which compresses far better. High bytes that are always zero are left out."""
    needed = max(1, -(-int(array.max(initial=0)).bit_length() // 8))
    return array.astype("<i4").view(np.uint8).reshape(-1, 4).T[:needed].copy()


def from_planes(planes: np.ndarray) -> np.ndarray:
    array = planes[-1].astype(np.int32)
    for plane in planes[-2::-1]:
        array <<= 8
        array |= plane
    return array


def _rank_steps(trie: Trie) -> np.ndarray:
    """Ranks rise among the children of a gram, so each but the first is stored as the step from the one before."""
    steps = np.diff(trie.ranks, prepend=0)
    eldest = 1 + np.cumsum(sizes := trie.children[trie.children > 0]) - sizes
    steps[eldest] = trie.ranks[eldest]
    return steps


def _ranks(steps: np.ndarray, children: np.ndarray) -> np.ndarray:
    # The running sum may wrap round, which the subtraction undoes.
    ranks, sizes = steps.cumsum(dtype=np.int32), children[children > 0]
    ranks[1:] -= ranks[np.cumsum(sizes) - sizes].repeat(sizes)
    return ranks


def packed(pack: Pack) -> bytes:
    members, arrays = {}, dict[str, Any]()
    for number, (name, member) in enumerate(pack.members.items()):
        assert isinstance(trie := member.ngram, Trie)
        members[name] = member.weight, member.companion, member.capitals
        stored = trie._replace(ranks=_rank_steps(trie))
        arrays |= {f"{number}/{key}": _planes(array) for key, array in stored._asdict().items()}
    arrays[SETTINGS] = np.frombuffer(json.dumps({"members": members, "switch": pack.switch}).encode(), np.uint8)
    if pack.capital_shares:
        words, levels = sorted(pack.capital_shares.items()), range(SHARE_LEVELS + 1)
        rows = (" ".join(word for word, share in words if round(share * SHARE_LEVELS) == level) for level in levels)
        arrays[_CAPITAL_SHARES] = np.frombuffer("\n".join(rows).encode(), np.uint8)
    np.savez_compressed(file := io.BytesIO(), **arrays)  # type: ignore[arg-type]
    return file.getvalue()


def unpacked(data: bytes) -> Pack:
    with np.load(io.BytesIO(data)) as arrays:
        settings, members = json.loads(arrays[SETTINGS].tobytes()), {}
        for number, (name, (weight, companion, capitals)) in enumerate(settings["members"].items()):
            vocabulary, children, steps = (from_planes(arrays[f"{number}/{key}"]) for key in Trie._fields[:3])
            trie = Trie(vocabulary, children, _ranks(steps, children), arrays[f"{number}/shares"][0])
            members[name] = Member(trie, weight, companion, tuple(capitals))
        rows = arrays[_CAPITAL_SHARES].tobytes().decode().split("\n") if _CAPITAL_SHARES in arrays else []
    shares = {word: level / SHARE_LEVELS for level, row in enumerate(rows) for word in row.split()}
    return Pack(members, settings["switch"], shares)
