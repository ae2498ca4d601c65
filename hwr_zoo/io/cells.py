"""Keeping a spreadsheet from running or reformatting the text of a CSV file's cells, and undoing that."""

import re
import unicodedata

_FORMULA = r"[=+\-@＝＋－＠]"
_SPLITTERS = ",;\t\n"
_MONTH = (
    r"(jan|f[eé][bv]|m[aä]r|mrz|a[pv]r|ma[yi]|ju[nl]|jui|aug|ao[uû]|sep|o[ck]t|nov|d[eé][cz])"
    r"(uary?|ruary?|vier|rier|ch|[szenityr]|il|llet|ust|tembe?re?|obe?re?|embe?re?)?"
)
# Numbers, sums of money, shares, dates and times, as English, French, German and Japanese spreadsheets know them.
_CONVERTED = re.compile(
    rf"(?=.*\d)(令和|平成|昭和|大正|明治|[rhstm](?=\d+[./]))?([\d\s.,:/\-+%()'’$€£¥\\年月日時分秒元]|(?<=\d)e|[ap]m|{_MONTH})+"
    r"|true|false|vrai|faux|wahr|falsch|#[\w/]+[!?]|#n/a",
    re.IGNORECASE,
)
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,10}")
_LONGEST_VALUE = 64


def _needs_guard(text: str) -> bool:
    if re.match(rf"\s*({_FORMULA}|['\t\r])", text):
        return True
    folded = unicodedata.normalize("NFKC", text).strip()
    return len(text) <= _LONGEST_VALUE and not _PLAIN_INTEGER.fullmatch(text) and bool(_CONVERTED.fullmatch(folded))


def guarded(text: str, separator: str) -> str:
    """With an apostrophe before anything that would be run or reformatted.

    Quotation marks do not help where a spreadsheet splits on another `separator`, so `a;=1` becomes `a;'=1`.
    """
    inner = re.sub(f'(?<=[{_SPLITTERS.replace(separator, "")}])(?="*{_FORMULA})', "'", text)
    return f"'{inner}" if _needs_guard(text) else inner


def unguarded(cell: str) -> str:
    text = re.sub(f"""(?<=[{_SPLITTERS}])'(?="*{_FORMULA})""", "", cell)
    if text.startswith("'") and (_needs_guard(text[1:]) or re.match(r"'[\d.,]", text)):
        return text[1:]
    return text


def quoted(cell: str) -> str:
    """In quotation marks if it holds anything that some program splits on."""
    return '"' + cell.replace('"', '""') + '"' if re.search(f'[{_SPLITTERS}"\r]', cell) else cell
