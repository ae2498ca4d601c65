"""The language models of the shipped readers, built once from the running text under HWR_DATA and from word lists."""

import logging
import lzma
import re
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from filelock import FileLock

from hwr_zoo.alphabets import ASCII, WESTERN
from hwr_zoo.capitalisation import capital_shares
from hwr_zoo.data.corpora.addresses import postal_places
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.french import copiste, is_boilerplate, poilus
from hwr_zoo.data.corpora.names import name_lists
from hwr_zoo.digests import code_version, digest
from hwr_zoo.errors import InputError
from hwr_zoo.io.language_packs import Member, Pack, packed
from hwr_zoo.locations import atomic, cache_folder, data_folder
from hwr_zoo.ops.backoff import FLAT, Trie
from hwr_zoo.ops.ngrams import estimate_trie
from hwr_zoo.synthesis.vocabulary import plain, word_frequencies

_log = logging.getLogger(__name__)
Rng = np.random.Generator
_SOURCES = "data/corpora/languages.py", "capitalisation.py", "io/language_packs.py", "ops/ngrams.py"
_JAPANESE_SCRIPTS = "".join(map(chr, range(0x3005, 0xA000)))
_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+)*")
_NUMBERS_REDRAWN = 0.4
"""Running text is full of years and has few amounts, so it would rather read 38.56 as 3856."""
_NUMBER_FORMS = {"N": 10, "N.00": 3, "N,00": 3, "N.N": 1, "N,N": 1, "N,000": 0.7, "N.000": 0.3}
_FIELD_FORMS = (
    "N|N|N|N|N|N.00|N.00|N,00|N,00|N.N|N,N|N,000|N,000.00|N.000,00|N 000,00|-N|-N.00|-N,00|+N|N%|N.N%|N N|N N N|N-N|"
    "N-N-N|00/00/0000|0/0/00|00.00.0000|0000-00-00|00:00|0:00|00 00 00 00 00|(000) 000-0000|N/N|"
    "LN|LN|L-N|NL|LNL|L-N-L|L N|a0a 0a0|LNLN"
).split("|")
"""N stands for some digits and L for some letters."""
_LATIN_FIELDS = ["$N", "$N.00", "£N.00", "N €", "N,00 €", "€N.00"]
_JAPANESE_FIELDS = (
    "0000年0月00日|0000年00月0日|令和0年0月0日|平成00年00月00日|昭和00年0月00日|0月00日(月)|00時00分|〒000-0000|000-0000|"
    "000-0000-0000|00-0000-0000|¥N,000|N,000円|N円|N万円|N歳|N名|N個|(0)|0."
).split("|")
_GRAMS = {"en": 2_500_000, "fr": 2_500_000, "de": 1_500_000}
_GROWTH = 0.55
"""Of the discounts for Latin script. What people write is unlike the running text, so that even large counts promise
too much. Japanese lines read no better for it, nor for more grams."""
_WORDS_WITH_A_CASE = 80_000
_BLOCK_CAPITALS = (0.8, 0.01, 0.5, 0.98, 0.9)
"""As `USUAL_CAPITALS`, for what people write in a form's fields."""


def latin_languages() -> bytes:
    return _cached("latin", ("en", "fr", "de"), _latin)


def japanese_languages() -> bytes:
    return _cached("japanese", ("ja",), _japanese)


def _cached(name: str, languages: Iterable[str], build: Callable[[], Pack]) -> bytes:
    files = [(path.name, path.stat().st_size) for language in languages for path in _text_files(language)]
    key = digest(repr((code_version(*_SOURCES), files)).encode()).hex()
    path = cache_folder() / "languages" / f"{name}-{key}.npz"
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            _log.info("Building the %s language models. It takes a minute or two, the first time only.", name)
            with atomic(path) as temporary:
                temporary.write_bytes(packed(build()))
    return path.read_bytes()


def _text_files(language: str) -> list[Path]:
    folder = data_folder() / "text"
    if not (paths := sorted([*folder.glob(f"{language}_*.txt"), *folder.glob(f"{language}_*.txt.xz")])):
        raise InputError(f"{folder} has no {language}_*.txt or .txt.xz: put running text there, a sentence a line")
    return paths


def _sentences(language: str) -> list[str]:
    """Each only once, since repeats would defeat the smoothing."""
    lines = []
    for path in _text_files(language):
        data = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
        lines += [" ".join(plain(line).split()) for line in data.decode("utf-8").split("\n")]
    return list(dict.fromkeys(filter(None, lines)))


def _drawn(weights: dict[str, float], power: float, count: int, rng: Rng) -> list[str]:
    """A `power` under 1 favours the rarer items."""
    shares = np.array(list(weights.values()), float) ** power
    return rng.choice(np.array(list(weights), object), count, p=shares / shares.sum()).tolist()


def _filled(form: str, rng: Rng) -> str:
    form = re.sub("N", lambda _: "0" * rng.geometric(0.3), form)
    return re.sub("L", lambda _: "".join(map(chr, rng.integers(ord("a"), ord("z") + 1, rng.integers(1, 4)))), form)


def _with_any_numbers(sentences: list[str], rng: Rng) -> list[str]:
    numbers = [_filled(form, rng) for form in _drawn(_NUMBER_FORMS, 1, 5000, rng)]

    def redrawn(number: re.Match[str]) -> str:
        return numbers[rng.integers(len(numbers))] if rng.random() < _NUMBERS_REDRAWN else number[0]

    return [_NUMBER.sub(redrawn, sentence) for sentence in sentences]


def _fields(extra_forms: list[str], rng: Rng) -> list[str]:
    return [_filled(form, rng) for form in (_FIELD_FORMS + extra_forms) * 300]


def _listed_words(language: str, count: int, rng: Rng) -> list[str]:
    """Words in no order, some with a comma or a stop."""
    words = _drawn(word_frequencies(language, WESTERN, 80_000), 0.8, count, rng)
    return list(map(str.__add__, words, _drawn({"": 88, ",": 6, ".": 6}, 1, count, rng)))


def _proper_names(sentences: Iterable[str]) -> list[str]:
    """The words that have a capital in the middle of a sentence, and are rarely seen without one."""
    counts = Counter(word.rstrip(",.") for sentence in sentences for word in sentence.split()[1:])
    names = [word for word, count in counts.items() if word.istitle() and count > 4 * counts[word.lower()]]
    return [name for name in names if name.replace("-", "").isalpha() for _ in range(counts[name].bit_length())]


def _latin_texts() -> dict[str, list[str]]:
    rng, spellable = np.random.default_rng(0), re.compile(f"[{re.escape(WESTERN)}]+").fullmatch
    running = {language: list(filter(spellable, _sentences(language))) for language in ("en", "fr", "de")}
    names = _proper_names(running["en"] + running["fr"])
    running["fr"] += dict.fromkeys(
        plain(s.text) for s in copiste().train + poilus().train if not is_boilerplate(s.text)
    )
    texts = {
        language: _with_any_numbers(sentences, rng) + _listed_words(language, 200_000, rng)
        for language, sentences in running.items()
    }
    texts |= {language: _listed_words(language, 300_000, rng) for language in ("es", "it", "nl", "pt")}
    return texts | {
        "de/places": list(dict.fromkeys(sample.text for sample in dhsd().train)),
        "names": rng.permutation(np.array(names, object)).tolist(),
        "fields": _fields(_LATIN_FIELDS, rng),
    }


def _estimated(texts: list[str], order: int, most: int) -> Trie:
    return estimate_trie(texts, order, most, _GROWTH)


def _latin() -> Pack:
    texts = _latin_texts()
    members = {language: Member(_estimated(texts[language], 11, most)) for language, most in _GRAMS.items()}
    members |= {name: Member(_estimated(texts[name], 7, 180_000), 0.15) for name in ("es", "it", "nl", "pt")}
    members["de/places"] = Member(_estimated(texts["de/places"], 7, 80_000), 0.2)
    members["names"] = Member(_estimated(texts["names"], 7, 300_000), 0.1, True, _BLOCK_CAPITALS)
    members["fields"] = Member(_estimated(texts["fields"], 5, 2000), 0.08, True, _BLOCK_CAPITALS)
    shares = capital_shares((line for name in ("en", "fr", "de") for line in _sentences(name)), _WORDS_WITH_A_CASE)
    return Pack(members | {"flat": Member(FLAT, 0.05, True)}, capital_shares=shares)


def _japanese_texts() -> dict[str, list[str]]:
    rng, (surnames, given) = np.random.default_rng(0), name_lists()
    # Notes are seldom whole sentences, so half of the text is cut into clauses.
    sentences = _with_any_numbers(_sentences("ja"), rng)
    sentences[::2] = [re.sub("[、。] ?", " ", sentence).strip() for sentence in sentences[::2]]
    words = _drawn(word_frequencies("ja", _JAPANESE_SCRIPTS, 120_000), 0.7, 600_000, rng)
    house_numbers = ("0-00-00", "0-0-0", "0丁目00番00号", "0丁目0番0号", "N番地0", "N番地", "0-00", "0丁目0-00", "N-0")
    addresses = [
        "".join(place[rng.integers(3) :]) + _filled(house_numbers[rng.integers(len(house_numbers))], rng)
        for place in postal_places()
    ]
    return {
        "ja": sentences + list(map(str.__add__, words[::2], words[1::2])),
        "names": list(map(str.__add__, _drawn(dict(surnames), 0.5, 2 * len(given), rng), 2 * given)),
        "addresses": addresses,
        "english words": _drawn(word_frequencies("en", ASCII, 40_000), 0.7, 200_000, rng),
        "fields": _fields(_JAPANESE_FIELDS, rng),
    }


def _japanese() -> Pack:
    texts = _japanese_texts()
    return Pack(
        {
            "ja": Member(estimate_trie(texts["ja"], 5, 1_800_000)),
            "names": Member(estimate_trie(texts["names"], 4, 120_000), 0.2),
            "addresses": Member(estimate_trie(texts["addresses"], 5, 200_000), 0.2),
            "english words": Member(estimate_trie(texts["english words"], 6, 80_000), 0.05, True),
            "fields": Member(estimate_trie(texts["fields"], 5, 2000), 0.05, True, _BLOCK_CAPITALS),
            "flat": Member(FLAT, 0.05, True),
        }
    )
