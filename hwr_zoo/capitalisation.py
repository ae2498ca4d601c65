"""Which words begin with a capital. The n-grams fold case, and so know neither names nor the starts of sentences."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

USUAL_CAPITALS = (0.3, 0.004, 0.15, 0.95, 0.7)
"""The probability that a letter is a capital: starting a word, after a small letter, after one capital, after
several, and starting a word after those."""
SHARE_LEVELS = 8
_WORD = re.compile(r"[^\W\d_]{2,}")
_ANY_WORD = USUAL_CAPITALS[0]
"""The probability of a capital that the n-grams' scores have already."""
_AFTER_A_STOP, _STARTING_A_LINE, _WITHIN_A_SENTENCE = 0.8, 0.3, 0.04
"""How often a word has a capital for its place alone, or by the writer's whim."""
_LEFT_OFF = 0.01
"""How often a writer leaves off a capital that is due."""


def _words(line: str) -> Iterator[tuple[re.Match[str], float]]:
    """The words that have no capital after their first letter, and how likely their places make that one."""
    for word in _WORD.finditer(line):
        if word[0][1:].islower():
            before = line[: word.start()].rstrip(" \"'(«")
            if not before:
                yield word, _STARTING_A_LINE
            else:
                yield word, _AFTER_A_STOP if before[-1] in ".!?" else _WITHIN_A_SENTENCE


def capital_shares(sentences: Iterable[str], most: int) -> dict[str, float]:
    """How often each of the `most` frequent words has a capital within a sentence."""
    counts, capitals = Counter[str](), Counter[str]()
    for word, place in (found for sentence in sentences for found in _words(sentence)):
        if place == _WITHIN_A_SENTENCE:
            counts[word[0].lower()] += 1
            capitals[word[0].lower()] += word[0][0].isupper()
    return {
        word: round(SHARE_LEVELS * (capitals[word] + _ANY_WORD / 2) / (count + 1 / 2)) / SHARE_LEVELS
        for word, count in counts.most_common(most)
    }


@dataclass(frozen=True)
class Capitalisation:
    """`shares` are from `capital_shares`, and a text's symbols count `alphabet` from 1."""

    shares: Mapping[str, float]
    alphabet: str

    def _chances(self, text: Sequence[int]) -> Iterator[tuple[re.Match[str], float]]:
        """Each word with the probability that it has a capital."""
        for word, place in _words("".join(self.alphabet[symbol - 1] for symbol in text)):
            yield word, (1 - _LEFT_OFF) * (place + (1 - place) * self.shares.get(word[0].lower(), _ANY_WORD))

    def score(self, text: Sequence[int]) -> float:
        """What to add to the n-grams' log probability of `text`."""
        return sum(
            math.log(chance / _ANY_WORD if word[0][0].isupper() else (1 - chance) / (1 - _ANY_WORD))
            for word, chance in self._chances(text)
        )

    def changes(self, text: Sequence[int]) -> dict[int, int]:
        """The places in `text` of the first letters that are likelier in the other case, and their symbols in it."""
        return {
            word.start(): self.alphabet.index(other) + 1
            for word, chance in self._chances(text)
            if (chance > _ANY_WORD) != word[0][0].isupper()
            and len(other := word[0][0].swapcase()) == 1
            and other in self.alphabet
        }
