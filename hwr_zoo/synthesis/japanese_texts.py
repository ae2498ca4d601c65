"""The alphabet, the texts and the n-grams' material of the Japanese recipe."""

from collections import Counter

import numpy as np

from hwr_zoo.alphabets import ASCII, JAPANESE_SIGNS, KANA, LEVEL_1_KANJI
from hwr_zoo.synthesis.vocabulary import Draw, Rng, Urn, filled, one_of, sentences, word_frequencies

_NAME_VARIANTS = "髙﨑德濵濱邊邉齋齊澤廣國嶋嶌櫻眞惠榮壽龍條瀨栁"
_FIELDS = (
    "Y年M月D日 令和M年M月D日 平成D年M月D日 昭和N年M月D日 M月D日(月) M月D日(水) M月D日(金) Y/M/D Y.M.D M/D M:## M時N分 "
    "〒###-#### ###-#### 0#0-####-#### 0#-####-#### 0##(###)#### ¥N,### N,###円 N#円 N万円 N.#万 N% N.#% N歳 N名 N個 "
    "第M章 第M回 (M) M. M) N.#kg N#cm N℃ N〜N N×N=N N+N=N ~=N ^^-#### ^^^ ####### N番 N点 M年M組 ~(~) ^=~+N 0.## N#ml"
).split()
_BUILDINGS = "ハイツ コーポ メゾン ビル マンション レジデンス 荘 アパート タワー 団地".split()
_BRACKETS = ("「」", "「」", "()", "()", "『』", "【】", '""', "[]", "<>")
_JOINS = "の の を に は が と で や ・ 、 な する した → : / = から への".split()
_ENDS = [*"。。、.,?!…", "!!", "?!", "です。", "ます。"]
_ALL_CHARACTERS = "".join(map(chr, range(0x3005, 0xA000)))


class JapaneseTexts:
    """`surnames` have their numbers of bearers; `places` are (prefecture, city, neighbourhood)."""

    def __init__(self, surnames: dict[str, int], given: list[str], places: list[tuple[str, str, str]]) -> None:
        prose = [line for name in ("ja_wikipedia", "ja_gsd") for line in sentences(name)]
        words = word_frequencies("ja", _ALL_CHARACTERS, 120_000)
        self.alphabet = _alphabet(list(surnames), given, places, words)
        known = set(self.alphabet)
        self.prose, self._speech = (
            [own for line in lines if (own := "".join(filter(known.__contains__, line)))]
            for lines in (prose, sentences("ja_tanaka"))
        )
        self._frequencies = {word: share for word, share in words.items() if known.issuperset(word)}
        self._words = Urn.of(self._frequencies, 0.45)
        self._surnames = Urn.of({name: count for name, count in surnames.items() if known.issuperset(name)}, 0.5)
        self._given = [name for name in given if known.issuperset(name)]
        self._places = [place for place in places if known.issuperset("".join(place))]
        self._english = Urn.of(word_frequencies("en", ASCII, 20_000), 0.5)
        self._kanji = [character for character in self.alphabet if character >= "一"]
        kinds: dict[Draw, float] = {
            self._running: 27,
            self._phrase: 23,
            self._any_kanji: 19,
            self._any_kana: 5,
            self._name: 6,
            self._address: 5,
            self._field: 7,
            self._with_letters: 8,
        }
        self._kinds = Urn.of(kinds)

    def __call__(self, rng: Rng) -> str:
        """A line's text. A tab is a gap that is not read as a space."""
        return self._kinds(rng)(rng).strip()

    def _running(self, rng: Rng) -> str:
        sentence, length = one_of(rng, self.prose if rng.random() < 0.7 else self._speech), int(rng.integers(2, 19))
        start = int(np.clip(rng.integers(-4, len(sentence)), 0, max(0, len(sentence) - length)))
        return sentence[start : start + length].strip() or sentence

    def _phrase(self, rng: Rng) -> str:
        words = self._words.many(rng, int(rng.integers(1, 5)))
        if rng.random() < 0.2:
            words[0] = words[0].join(one_of(rng, _BRACKETS))
        text = "".join(word + (one_of(rng, _JOINS) if rng.random() < 0.4 else "") for word in words[:-1]) + words[-1]
        bullet = one_of(rng, "・・・※→○①②③④⑤⑥⑦⑧⑨⇒□△-*") if rng.random() < 0.12 else ""
        return bullet + text + (one_of(rng, _ENDS) if rng.random() < 0.2 else "")

    def _any_kanji(self, rng: Rng) -> str:
        return "".join(one_of(rng, self._kanji) for _ in range(rng.integers(1, 15)))

    def _any_kana(self, rng: Rng) -> str:
        pool = one_of(rng, (KANA[:83], KANA[83:], KANA[83:], KANA + JAPANESE_SIGNS))
        return "".join(one_of(rng, pool) for _ in range(rng.integers(1, 10)))

    def _name(self, rng: Rng) -> str:
        return f"{self._surnames(rng)}\t{one_of(rng, self._given)}"

    def _address(self, rng: Rng) -> str:
        place = one_of(rng, self._places)[rng.integers(3) :]
        number = filled(rng, one_of(rng, ("M-D-D", "M丁目D番D号", "N#番地M", "M-D", "M丁目D-D", "N#-M")))
        building = [one_of(rng, _BUILDINGS) + filled(rng, one_of(rng, ("M0#号室", "M0#", "MF")))] * (rng.random() < 0.3)
        return "\t".join(["".join(place), number, *building])

    def _field(self, rng: Rng) -> str:
        return self._words(rng) * (rng.random() < 0.35) + filled(rng, one_of(rng, _FIELDS))

    def _with_letters(self, rng: Rng) -> str:
        if rng.random() < 0.2:
            letters = "".join(one_of(rng, ASCII[1:]) for _ in range(rng.integers(1, 7)))
        else:
            letters = " ".join(self._english.many(rng, one_of(rng, (1, 1, 2))))
            letters = one_of(rng, (letters, letters.title(), letters.upper(), letters[:4].upper().strip()))
        before, after = (self._words(rng) * (rng.random() < 0.6) for _ in range(2))
        return before + letters + (one_of(rng, _JOINS) + after if after else "")

    def languages(self) -> dict[str, list[str]]:
        """Text for an n-gram of everyday Japanese, and one each of names and addresses."""
        rng, words = np.random.default_rng(0), Urn.of(self._frequencies, 0.7)
        salad = ["".join(words.many(rng, 6)) for _ in range(250_000)]
        made = [draw(rng) for draw in (self._field, self._with_letters, self._phrase) for _ in range(10_000)]
        return {
            "ja": [*self.prose, *self._speech[::2], *salad, *made],
            "names": [self._name(rng).replace("\t", "") for _ in range(150_000)],
            "addresses": [self._address(rng).replace("\t", "") for _ in range(150_000)],
        }


def _alphabet(
    surnames: list[str], given: list[str], places: list[tuple[str, str, str]], words: dict[str, float]
) -> str:
    """Beyond JIS level 1, the kanji that surnames, towns and everyday words need, or several given names."""
    in_words = Counter[str]()
    for word, share in words.items():
        in_words.update(dict.fromkeys(word, round(1e9 * share)))
    recurring = Counter("".join(given)) + Counter("".join({place[2] for place in places}))
    wanted = {
        *"".join(surnames),
        *"".join({place[0] + place[1] for place in places}),
        *(character for character, count in recurring.items() if count >= 3),
        *(character for character, count in in_words.items() if count >= 1000),
    }
    kanji = {character for character in wanted if "一" <= character < "ꀀ"}
    return "".join(sorted(kanji | set(ASCII + JAPANESE_SIGNS + KANA + LEVEL_1_KANJI + _NAME_VARIANTS)))
