"""Sets of characters that corpora and models share."""

KANA = "".join(map(chr, [*range(0x3041, 0x3094), *range(0x30A1, 0x30F7)])) + "ー々"
HIRAGANA = "".join(c for c in map(chr, range(0x3041, 0x3094)) if c not in "ぁぃぅぇぉっゃゅょゎゐゑ")
LEVEL_1_KANJI = "".join(
    bytes([row, cell]).decode("euc_jp", "ignore") if (row, cell) <= (0xCF, 0xD3) else ""
    for row in range(0xB0, 0xD0)
    for cell in range(0xA1, 0xFF)
)
ASCII = "".join(map(chr, range(0x20, 0x7F)))
_ACCENTED = "àáâãäåæçèéêëìíîïñòóôõöøùúûüœ"
WESTERN = ASCII + _ACCENTED + _ACCENTED.upper() + "ÿß€£§°«»¿¡"
JAPANESE_SIGNS = "、。・「」『』【】〜〒※→←↑↓⇒○△□×÷±°℃¥…①②③④⑤⑥⑦⑧⑨〇"
JAPANESE_SIGNS += "⑩☆◎♪〆〈〉《》⇔≒≠≦≧∞√∴αβγθλμπσΔΣΩ"
