"""The alphabet and the texts of the Japanese recipe."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from hwr_zoo.alphabets import ASCII, JAPANESE_SIGNS, KANA, LEVEL_1_KANJI
from hwr_zoo.synthesis.vocabulary import Draw, Rng, Urn, filled, one_of, sentences, word_frequencies

_RUNNING_TEXTS = {"realpersonachat": 16, "jaquad": 14, "jglue": 10, "wikinews": 10, "tanakaplus": 9, "mdn": 7}
_RUNNING_TEXTS |= {"wikipedia": 7, "aozora": 6, "chabsa": 5, "wikicountry": 4, "kyotowiki": 3, "stockmark": 3}
_RUNNING_TEXTS |= {"debianhandbook": 3, "commonvoice": 2, "gsd": 1}
"""The files text/ja_NAME, and how much of the running text each gives."""
_MOST_OF_A_FILE = 1_500_000
_NAME_VARIANTS = "髙﨑德濵濱邊邉齋齊澤廣國嶋嶌櫻眞惠榮壽龍條瀨栁"
_TECHNICAL_KANJI = "焙漑脾拌攪翅浚渫錮蕁疱釉燗崔鮑隋"
_FIELDS = (
    "Y年M月D日 令和M年M月D日 平成D年M月D日 昭和N年M月D日 M月D日(月) M月D日(水) M月D日(金) Y/M/D Y.M.D M/D M:## M時N分 "
    "〒###-#### ###-#### 0#0-####-#### 0#-####-#### 0##(###)#### ¥N,### N,###円 N#円 N万円 N.#万 N% N.#% N歳 N名 N個 "
    "第M章 第M回 (M) M. M) N.#kg N#cm N℃ N〜N ^^-#### ^^^ ####### N番 N点 M年M組 0.## N#ml N.## #.# N#.## N,###,### "
    "¥N#,###- M/D(火) M:##〜M:## N#mm N.#g N#km M倍 N秒 M時間 N件 N.#℃ p.N# No.N M階 M-M ±#.# -#.## M/M N# N#μm N.#億"
).split()
_AMOUNTS = "N.## N.# N#.## N##.# #.### N#.### N,### N#,### N,###.## N##,### N,###,### N#.# #.##".split()
_FORMULAS = (
    "N×N=N N+N=N N-N=N N÷M=M ~=N ~(~) ^=~+N ~<0.0# ~>N ~≦M ~≧M ~≠0 ~=M~+M (~+M)(~-M) ^(~)=M ~=#.## ~/~ √M Mπ ~≒N.# "
    "α=#.# β θ=N° Δ~ Σ~ σ=#.# λ NΩ γ ~→∞ ∴~=M ^⇔^ ~[~] ^:^=M:M ~_~ ~~() ^^M ^&^"
).split()
_BUILDINGS = "ハイツ コーポ メゾン ビル マンション レジデンス 荘 アパート タワー 団地".split()
_BRACKETS = ("「」", "「」", "「」", "()", "()", "()", "『』", "【】", '""', "[]", "<>", "〈〉", "《》")
_JOINS = "の の を に は が と で や ・ ・ 、 な する した → → ⇒ : / = - + & から への".split()
_ENDS = [*"。。、..,??!…♪〜", "!!", "?!", "です。", "ます。"]
_BULLETS = [*"・・・・※→○◎☆①②③④⑤⑥⑦⑧⑨⑩⇒□△-*", "1.", "2.", "3.", "1)", "2)", "(1)", "(3)", "Q.", "A."]
_NAME_CAPTIONS = "氏名 氏名 お名前 名前 ご芳名 申請者 保護者氏名 担当者 署名 代表者名 世帯主".split()
_ADDRESS_CAPTIONS = "住所 ご住所 現住所 所在地 本籍 送付先 勤務先".split()
_CAPTIONS = "フリガナ ふりがな 電話番号 TEL FAX 生年月日 日付 金額 合計 備考 品名 数量 件名 理由 番号 問1 答".split()
_BLANKS = (
    "_Y_年_M_月_D_日 令和_M_年_M_月_D_日 _M_月_D_日 〒_###_-_#### TEL_0##_(_###_)_#### 金額_N,###_円 ¥_N#,### "
    "_M_年_M_組_D_番 満_N_歳 _M_時_N_分 体温_3#.#_℃ 第_N_号 _N_点 No._N## 身長_1##.#_cm _N_名"
).split()
"""Rows whose pieces are printed and filled in by turns."""
_CLAUSE_START = re.compile("(?<=[、。ぁ-ん])[^、。ぁ-んー)」]")
_ALL_CHARACTERS = "".join(map(chr, range(0x3005, 0xA000)))
_SPACE_BY_JAPANESE = re.compile("(?<=[^ -~]) | (?=[^ -~])")


def _running_text(name: str) -> str:
    """A file, a sentence a line. One long string takes far less memory than its lines would."""
    return "\n".join(sentences(f"ja_{name}", _MOST_OF_A_FILE)).replace("~", "〜")


class JapaneseTexts:
    """`surnames` have their numbers of bearers; `places` are (prefecture, city, neighbourhood).

    `pen_words` are the English words of which there are real strokes.
    """

    def __init__(
        self, surnames: dict[str, int], given: list[str], places: list[tuple[str, str, str]], pen_words: Sequence[str]
    ) -> None:
        words = word_frequencies("ja", _ALL_CHARACTERS, 120_000)
        self.alphabet = _alphabet(list(surnames), given, places, words)
        self._known = known = set(self.alphabet)
        prose = [line for name in ("ja_wikipedia", "ja_gsd") for line in sentences(name)]
        self.prose = [kept for line in prose if (kept := "".join(filter(known.__contains__, line)))]
        self._files = Urn([_running_text(name) for name in _RUNNING_TEXTS], list(_RUNNING_TEXTS.values()))
        frequencies = {word: share for word, share in words.items() if known.issuperset(word)}
        self._words = Urn.of(frequencies, 0.45)
        self._surnames = Urn.of({name: count for name, count in surnames.items() if known.issuperset(name)}, 0.5)
        self._given = [name for name in given if known.issuperset(name)]
        self._places = [place for place in places if known.issuperset("".join(place))]
        self._english = Urn.of(word_frequencies("en", ASCII, 20_000), 0.5)
        self._pen_words = pen_words
        self._kanji = [character for character in self.alphabet if character >= "一"]
        kinds: dict[Draw, float] = {
            self._running: 33,
            self._phrase: 21,
            self._any_kanji: 15,
            self._any_kana: 4,
            self._name: 6,
            self._address: 3,
            self._field: 8,
            self._amount: 5,
            self._with_letters: 10,
        }
        self._kinds = Urn.of(kinds)

    def __call__(self, rng: Rng) -> str:
        """A line's text. A tab is a gap that is not read as a space."""
        text = self._kinds(rng)(rng).strip()
        if rng.random() < 0.12:
            text = text.replace("。", ".").replace("、", one_of(rng, ",、"))
        return _SPACE_BY_JAPANESE.sub("\t", text)

    def caption(self, rng: Rng) -> str:
        return one_of(rng, _CAPTIONS + _NAME_CAPTIONS) if rng.random() < 0.5 else self._words(rng)

    def form_row(self, rng: Rng) -> list[tuple[str, bool]]:
        """The pieces of a form's row, each with whether it is printed. Any word may be either."""
        kind, colon = rng.random(), one_of(rng, ("\t", "\t", ":", ":\t"))
        if kind < 0.25:
            pieces = one_of(rng, _BLANKS).split("_")
            return [
                (filled(rng, text) if place % 2 else text, not place % 2) for place, text in enumerate(pieces) if text
            ]
        if kind < 0.45:
            before, entry, after = one_of(rng, _NAME_CAPTIONS) + colon, self._name(rng), one_of(rng, "様様殿印")
        elif kind < 0.52:
            before, entry, after = one_of(rng, _ADDRESS_CAPTIONS) + colon, self._address(rng), "方"
        elif kind < 0.8:
            before, entry, after = self.caption(rng) + colon, self(rng)[:12].strip(), self._words(rng)
        else:
            opening, closing = list(one_of(rng, _BRACKETS))
            return [(self._words(rng) + opening, True), (self._words(rng), False), (closing + self._words(rng), True)]
        row, sides = [(before, True), (entry, False), (after, True)], rng.random()
        return row[:2] if sides < 0.65 else row if sides < 0.85 else row[1:]

    def _running(self, rng: Rng) -> str:
        """A stretch of a sentence, which mostly begins where the sentence or a phrase does."""
        while True:
            file, length, kind = self._files(rng), int(rng.integers(3, 25)), rng.random()
            start = int(rng.integers(len(file)))
            if kind < 0.25:
                start = file.find("\n", start) + 1
            elif kind < 0.75 and (clause := _CLAUSE_START.search(file, start, start + 20)):
                start = clause.start()
            text = file[start : start + length].partition("\n")[0].strip()
            if text and self._known.issuperset(text):
                return " ".join(text.split())

    def _phrase(self, rng: Rng) -> str:
        words = self._words.many(rng, int(rng.integers(1, 5)))
        if rng.random() < 0.25:
            place = rng.integers(len(words))
            words[place] = words[place].join(one_of(rng, _BRACKETS))
        text = "".join(word + (one_of(rng, _JOINS) if rng.random() < 0.45 else "") for word in words[:-1]) + words[-1]
        bullet = one_of(rng, _BULLETS) if rng.random() < 0.15 else ""
        return bullet + text + (one_of(rng, _ENDS) if rng.random() < 0.25 else "")

    def _any_kanji(self, rng: Rng) -> str:
        return "".join(one_of(rng, self._kanji) for _ in range(rng.integers(1, 17)))

    def _any_kana(self, rng: Rng) -> str:
        pool = one_of(rng, (KANA[:83], KANA[83:], KANA[83:], KANA + JAPANESE_SIGNS))
        return "".join(one_of(rng, pool) for _ in range(rng.integers(1, 10)))

    def _name(self, rng: Rng) -> str:
        return f"{self._surnames(rng)}\t{one_of(rng, self._given)}"

    def _address(self, rng: Rng) -> str:
        place = one_of(rng, self._places)[rng.integers(3) :]
        parts = [
            "".join(place),
            filled(rng, one_of(rng, ("M-D-D", "M丁目D番D号", "N#番地M", "M-D", "M丁目D-D", "N#-M"))),
        ]
        if rng.random() < 0.3:
            parts.append(one_of(rng, _BUILDINGS) + filled(rng, one_of(rng, ("M0#号室", "M0#", "MF"))))
        return "\t".join(parts)

    def _among_words(self, insert: str, share: float, rng: Rng) -> str:
        """`insert`, with a word before it and one after it at the probability `share`."""
        if rng.random() < 0.12:
            insert = insert.join(one_of(rng, _BRACKETS))
        before, after = (
            word + one_of(rng, _JOINS) if rng.random() < 0.5 else word for word in self._words.many(rng, 2)
        )
        after = one_of(rng, _JOINS) + after if rng.random() < 0.6 else after
        return (before if rng.random() < share else "") + insert + (after if rng.random() < share else "")

    def _field(self, rng: Rng) -> str:
        return self._among_words(filled(rng, one_of(rng, _FIELDS)), 0.35, rng)

    def _amount(self, rng: Rng) -> str:
        """Some have no point, so that it has to be seen."""
        digits = filled(rng, one_of(rng, _AMOUNTS))
        digits = digits if rng.random() < 0.65 else re.sub("[.,]", "", digits)
        sign = one_of(rng, "--+¥¥$") if rng.random() < 0.3 else ""
        return sign + digits + (one_of(rng, "円円%gm") if rng.random() < 0.2 else "")

    def _with_letters(self, rng: Rng) -> str:
        kind = rng.random()
        if kind < 0.1:
            letters = "".join(one_of(rng, ASCII[1:]) for _ in range(rng.integers(1, 7)))
        elif kind < 0.25:
            letters = filled(rng, one_of(rng, _FORMULAS))
        elif kind < 0.45:
            letters = filled(rng, "^" * int(rng.integers(1, 5)))
        elif kind < 0.75 and self._pen_words:
            letters = " ".join(one_of(rng, self._pen_words) for _ in range(one_of(rng, (1, 1, 1, 2, 3))))
        else:
            letters = " ".join(self._english.many(rng, one_of(rng, (1, 1, 2))))
            letters = one_of(rng, (letters, letters, letters.title(), letters.upper()))
        return self._among_words(letters, 0.65, rng)

    def languages(self) -> dict[str, list[str]]:
        """Text for an n-gram of everyday Japanese, and one each of names and addresses."""
        rng = np.random.default_rng(0)
        made = [draw(rng) for draw in (self._field, self._with_letters, self._phrase) for _ in range(10_000)]
        return {
            "ja": [*self.prose, *made],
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
    listed = ASCII + JAPANESE_SIGNS + KANA + LEVEL_1_KANJI + _NAME_VARIANTS + _TECHNICAL_KANJI
    return "".join(sorted(kanji | set(listed)))
