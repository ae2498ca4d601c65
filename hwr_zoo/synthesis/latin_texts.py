"""The texts and the n-grams' material of the Latin recipe."""

import string

import numpy as np

from hwr_zoo.alphabets import WESTERN
from hwr_zoo.synthesis.vocabulary import Draw, Rng, Urn, filled, one_of, sentences, word_frequencies

_TEXTS = {"en": "en_ewt", "fr": "fr_gsd", "de": "de_gsd"}
_OTHER_LANGUAGES = ("es", "it", "pt", "nl", "sv", "da")
"""Their words bring the accents that the three main languages lack."""
_FIELDS = (
    "D/M/Y|D.M.Y|Y-0#-1#|0#/0#/N|D-M-N|M:##|MhN|N,## €|N.##|$N.##|£N.##|N,###.##|# ###,##|N%|-N.#|N°|n° N|§ N|"
    "0# ## ## ## ##|(###) ###-####|+N ### ######|^^-###-^^|^#^ #^#|#####|^^######|N x N = N|"
    "N + N|(N)|M)|M.|N kg|~~~@~~~~.com"
).split("|")
_CAPTIONS = (
    "Name|First name|Last name|Surname|Date|Date of birth|Address|City|Phone|Signature|Amount|No.|Code|Nom|Prénom|"
    "Adresse|Ville|Date de naissance|Classe|Vorname|Nachname|Straße|Ort|PLZ|Datum|Betrag"
).split("|")


class LatinTexts:
    def __init__(self) -> None:
        known = set(WESTERN)
        self._sentences = {
            language: [line for line in sentences(name) if known.issuperset(line) and "http" not in line]
            for language, name in _TEXTS.items()
        }
        self._frequencies = {language: word_frequencies(language, WESTERN, 80_000) for language in _TEXTS}
        self._words = {language: Urn.of(own, 0.6) for language, own in self._frequencies.items()}
        self._words |= {name: Urn.of(word_frequencies(name, WESTERN, 10_000), 0.5) for name in _OTHER_LANGUAGES}
        self._language = Urn.of({"en": 10, "de": 5, "fr": 2} | dict.fromkeys(_OTHER_LANGUAGES, 0.4))
        kinds: dict[Draw, float] = {
            self._running: 19,
            self._phrase: 27,
            self._name: 21,
            self._digits: 17,
            self._field: 11,
            self._any_characters: 5,
        }
        self._kinds = Urn.of(kinds)

    def __call__(self, rng: Rng) -> str:
        return " ".join(self._kinds(rng)(rng).split())

    def caption(self, rng: Rng) -> str:
        """What a form prints beside a field."""
        text = one_of(rng, _CAPTIONS) if rng.random() < 0.6 else self._words[self._language(rng)](rng)[:10].title()
        return (text.upper() if rng.random() < 0.6 else text) + one_of(rng, (" :", ":", ":", ""))

    def _running(self, rng: Rng) -> str:
        words = one_of(rng, self._sentences[one_of(rng, ("en", "en", "en", "de"))]).split()
        start = rng.integers(max(1, len(words) - 3))
        text = " ".join(words[start : start + rng.integers(1, 8)])[:60]
        return text.upper() if rng.random() < 0.08 else text

    def _phrase(self, rng: Rng) -> str:
        words = self._words[self._language(rng)].many(rng, int(rng.integers(1, 6)))
        words = [word.capitalize() if rng.random() < 0.25 else word for word in words]
        marks = [one_of(rng, ",,..;:!?") * (rng.random() < 0.15) for _ in words]
        return " ".join(word + mark for word, mark in zip(words, marks))

    def _name(self, rng: Rng) -> str:
        """Rare words stand in for names; on forms most are in block capitals."""
        words = self._words[one_of(rng, list(self._words))].items
        text = one_of(rng, (" ", " ", "-")).join(one_of(rng, words) for _ in range(one_of(rng, (1, 1, 1, 2))))
        return text.upper() if rng.random() < 0.75 else text.title()

    def _digits(self, rng: Rng) -> str:
        return filled(rng, "#" * int(rng.integers(1, 12)))

    def _field(self, rng: Rng) -> str:
        return filled(rng, one_of(rng, _FIELDS))

    def _any_characters(self, rng: Rng) -> str:
        pool = one_of(rng, (WESTERN[1:], WESTERN[1:], string.ascii_uppercase + string.digits))
        return "".join(one_of(rng, pool) for _ in range(rng.integers(1, 10)))

    def languages(self, real: dict[str, list[str]]) -> dict[str, list[str]]:
        """Each language's sentences and any `real` transcripts, with far more words than those hold."""
        rng, texts = np.random.default_rng(0), {}
        for language, frequencies in self._frequencies.items():
            words = Urn.of(frequencies, 0.8).many(rng, 500_000)
            ends = Urn.of({"": 88, ",": 6, ".": 6}).many(rng, len(words))
            fields = [self._field(rng) for _ in range(3000)]
            running = [*self._sentences[language], *real.get(language, [])]
            texts[language] = [*running, *running, *fields, *map(str.__add__, words, ends)]
        return texts
