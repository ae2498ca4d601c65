"""Telling legacy encodings apart, and knowing when they cannot be."""

import re
from collections.abc import Callable

_NON_ASCII = "[^\0-\x7f]"
# What other code pages look like when taken for one of these: long runs of accents, or signs inside words.
_GARBLED = {
    "cp1252": f"{_NON_ASCII}{{4}}|[A-Za-z][ŠŸŽ][a-z]|[A-Za-z][‚ƒ„†‡ˆ‰‹”˜›¢£¤¥¦§¨¬¯±¶¸¹³¼¾][a-z]",
    "cp932": "[ｦ-ﾟ][一-龥][ｦ-ﾟ]+[一-龥][ｦ-ﾟ]|[ｦ-ﾟ][｡-､][ｦ-ﾟ｡-､]*[｡-､]",
}


def _lead(character: str, encoding: str) -> int:
    code = character.encode(encoding, "ignore")
    return code[0] if len(code) == 2 else 0


# Each standard keeps its everyday characters under a range of first bytes.
_EVERYDAY: dict[str, Callable[[str], bool]] = {
    "cp932": lambda character: 0x81 <= _lead(character, "cp932") <= 0x98,
    "gbk": lambda character: 0xB0 <= _lead(character, "gb2312") <= 0xF7,
    "cp949": lambda character: 0xB0 <= _lead(character, "euc_kr") <= 0xC8,
    "euc_jp": lambda character: _lead(character, "euc_jp") in (0xA4, 0xA5, *range(0xB0, 0xD0)),
    "big5": lambda character: 0xA4 <= _lead(character, "big5") <= 0xC6,
}
_COMMON_NAMES = {"cp949": "euc-kr", "euc_jp": "euc-jp"}
_SAMPLE_CHARACTERS = 5000


def likeliest(data: bytes) -> str:
    """Shift-JIS or Windows-1252, the two that are read unasked."""
    return "cp932" if _looks_japanese(data) else "cp1252"


def garbled_at(text: str, encoding: str) -> int | None:
    """Where `text`, decoded as `likeliest` advised, shows that it is something else."""
    return match.start() if (match := re.search(_GARBLED[encoding], text)) else None


def alternatives(data: bytes) -> dict[str, str]:
    """The other East Asian encodings that fit at least as well as Shift-JIS, each with a few characters it gives."""
    fits = {encoding: _fit(data, encoding) for encoding in _EVERYDAY}
    least = max(0.3, fits.pop("cp932")[0])
    ranked = sorted(fits.items(), key=lambda item: -item[1][0])
    return {_COMMON_NAMES.get(name, name): sample for name, (share, sample) in ranked if share >= least}


def _fit(data: bytes, encoding: str) -> tuple[float, str]:
    """The share of everyday characters. One that touches a Latin letter is more likely an accent, misread."""
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        return 0.0, ""
    runs = re.findall(f"([A-Za-z]?)({_NON_ASCII}+)(?=([A-Za-z]?))", text)[:_SAMPLE_CHARACTERS]
    free = (run for before, run, after in runs if len(run) > 1 or not (before or after))
    everyday = sum(map(_EVERYDAY[encoding], "".join(free)))
    return everyday / max(1, sum(len(run) for _, run, _ in runs)), runs[0][1][:4] if runs else ""


def _looks_japanese(data: bytes) -> bool:
    """Western accents read as Shift-JIS give lone rare characters inside Latin words."""
    try:
        text = data.decode("cp932")
    except UnicodeDecodeError:
        return False
    votes = 0
    for before, run, after in re.findall(f"([A-Za-z]?)({_NON_ASCII}+)([A-Za-z]?)", text):
        code = run.encode("cp932", "replace")
        rare = len(run) == 1 and (len(code) == 1 or (code[0] >= 0xE0 and code[1] < 0x80))
        in_word = bool(before or after) and len(run) < 3 and not re.search("[ぁ-ヶ]", run)
        votes += -1 if rare or in_word or re.search("[\ue000-\uf8ff]", run) else len(run)
    return votes > 0
