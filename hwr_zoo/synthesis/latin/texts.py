"""What synthetic writers of Latin script write: running text, and the contents of form fields."""

import string

import numpy as np

from hwr_zoo.alphabets import WESTERN
from hwr_zoo.synthesis.vocabulary import Draw, Rng, Urn, filled, one_of, sentences, word_frequencies

_TEXTS = {
    "en": "en_ewt en_commonvoice en_gum en_tatoeba en_wikipedia",
    "fr": "fr_gsd fr_commonvoice fr_wivico fr_winer",
    "de": "de_gsd de_commonvoice de_klexikon de_wikipedia",
}
_CHARACTERS_OF_A_TEXT = 1_000_000
_WORD_LISTS = {"en": 6, "de": 5, "fr": 3, "es": 2, "it": 1.5, "pt": 2, "nl": 1.5, "sv": 0.5, "da": 0.5}
"""How often each language's words are drawn."""
_FIELDS = (
    "D/M/Y|D/M/##|D.M.Y|D.M.##|Y-0#-1#|0#/0#/N|D-M-N|M:##|MhN|N°|n° N|§ N|0# ## ## ## ##|(###) ###-####|###-####|"
    "+N ### ######|^^-###-^^|^#^ #^#|#####|^^######|^-N|N x N = N|N + N|(N)|M)|M.|N kg|N.# cm|"
    "~~~@~~~~.com|~~.~~~@~~~.org"
).split("|")
_SHORT_DECIMALS = "#.#|#.##|#.##|#.00|##.#|##.##|##.00|#.###|###.#|-#.#|-#.##".split("|")
_CURRENCIES = Urn.of(
    {"{}": 60, "${}": 7, "{} €": 6, "{}€": 3, "€{}": 2, "£{}": 3, "-{}": 8, "+{}": 3, "{}%": 4, "{} $": 2, "({})": 2}
)
_CAPTIONS = (
    "Name|First name|Last name|Surname|Date|Date of birth|Address|City|Phone|Signature|Amount|Total|No.|Code|Nom|Nom|"
    "Prénom|Prénom|Adresse|Ville|Date de naissance|Classe|Vorname|Nachname|Straße|Ort|PLZ|Datum|Betrag"
).split("|")


def amount(rng: Rng, decimals: bool = False) -> str:
    """A sum of money or a measurement. Some are whole numbers, unless `decimals` are asked for."""
    point = one_of(rng, "..,")
    whole = int(10 ** rng.uniform(-0.3, one_of(rng, (2, 3, 4, 6))))
    grouped = f"{whole:,}".replace(",", one_of(rng, ("", ",") if point == "." else ("", ".", " ")))
    places = one_of(rng, (1, 2, 2, 2, 2, 3) if decimals else (0, 0, 1, 2, 2, 2, 2, 3))
    fraction = "00" if places == 2 and rng.random() < 0.2 else filled(rng, "#" * places)
    return _CURRENCIES(rng).format(grouped + point + fraction if places else grouped)


class LatinTexts:
    def __init__(self) -> None:
        known = set(WESTERN)
        self._sentences = {
            language: [
                line
                for name in names.split()
                for line in sentences(name, _CHARACTERS_OF_A_TEXT)
                if known.issuperset(line) and "http" not in line and line.strip()
            ]
            for language, names in _TEXTS.items()
        }
        self._words = {language: Urn.of(word_frequencies(language, WESTERN, 40_000), 0.6) for language in _WORD_LISTS}
        self._language = Urn.of(_WORD_LISTS)
        fields: dict[Draw, float] = {
            self._name: 32,
            amount: 38,
            self._short_decimal: 30,
            self._digits: 10,
            self._template: 11,
            self._any_characters: 4,
        }
        self._fields = Urn.of(fields)

    def field(self, rng: Rng) -> str:
        """A name, an amount, a date or a code."""
        return self._fields(rng)(rng)

    def prose(self, rng: Rng, length: int, capitals_share: float = 0.08) -> str:
        """About `length` characters of a sentence, or of loose words in one of nine languages."""
        words = self._running(rng) if rng.random() < 0.65 else self._loose_words(rng)
        count = 1 + int(np.searchsorted(np.cumsum([len(word) + 1 for word in words]), length))
        text = " ".join(words[:count])[: 2 * length + 10].strip()
        return _in_capitals(text) if rng.random() < capitals_share else text

    def caption(self, rng: Rng) -> str:
        """What a form prints beside a field."""
        text = one_of(rng, _CAPTIONS) if rng.random() < 0.6 else self._words[self._language(rng)](rng)[:10].capitalize()
        text = _in_capitals(text) if rng.random() < 0.6 else _spellable(text)
        return text + one_of(rng, (" :", ":", ":", ""))

    def _running(self, rng: Rng) -> list[str]:
        lines = self._sentences[one_of(rng, ("en", "en", "en", "de", "de", "fr"))]
        words = one_of(rng, lines).split()
        return words[rng.integers(max(1, len(words) - 3)) :] + one_of(rng, lines).split()

    def _loose_words(self, rng: Rng) -> list[str]:
        words = self._words[self._language(rng)].many(rng, 10)
        words = [_spellable(word.capitalize()) if rng.random() < 0.2 else word for word in words]
        return [word + one_of(rng, ",,..;:!?") if rng.random() < 0.15 else word for word in words]

    def _name(self, rng: Rng) -> str:
        """Rare words stand in for names; on forms most are in block capitals."""
        words = self._words[one_of(rng, list(self._words))].items
        text = one_of(rng, (" ", " ", "-")).join(one_of(rng, words) for _ in range(one_of(rng, (1, 1, 1, 2))))
        return _in_capitals(text) if rng.random() < 0.75 else _spellable(text.title())

    def _digits(self, rng: Rng) -> str:
        return filled(rng, "#" * int(rng.integers(1, 12)))

    def _short_decimal(self, rng: Rng) -> str:
        """Few digits, so that a batch has many points to learn from."""
        return filled(rng, one_of(rng, _SHORT_DECIMALS).replace(".", one_of(rng, "...,")))

    def _template(self, rng: Rng) -> str:
        return filled(rng, one_of(rng, _FIELDS))

    def _any_characters(self, rng: Rng) -> str:
        pool = one_of(rng, (WESTERN[1:], WESTERN[1:], string.ascii_uppercase + string.digits))
        return "".join(one_of(rng, pool) for _ in range(rng.integers(1, 10)))


def _spellable(text: str) -> str:
    """The alphabet lacks the capital of ÿ."""
    return text.replace("Ÿ", "Y")


def _in_capitals(text: str) -> str:
    return _spellable(text.upper())
