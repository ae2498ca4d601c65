"""Shapes of quick writing that no font has: running kana, small signs, and abbreviated parts of kanji.

A sketch is on a grid of ten by ten, a point being its two digits x and y, with y downwards. Points are joined by a
smooth curve, a comma is a corner, and a bar lifts the pen. A semicolon begins another sketch of the same character.
"""

import unicodedata
from collections.abc import Iterator

import numpy as np
from scipy.interpolate import CubicSpline

from hwr_zoo.synthesis.letterforms.forms import Form, form_of
from hwr_zoo.synthesis.letterforms.kanjivg import component_strokes, drawable, glyph_strokes
from hwr_zoo.synthesis.noise import Rng

_CHARACTERS = {
    "あ": "12 72|40 35 48|64 47 28 17 25 54 85 87 59; 12 72,40 34 48,64 38 17 25 64 86 78 59",
    "い": "12 15 27 36|72 84 86; 12 16 28|73 86; 13 26|73 85; 12 16 27,45|73 85 86",
    "う": "30 61|24 53 74 67 39; 40 51|33 63 66 49",
    "え": "30 61|23 63,19,46 56 68 99; 40 61,23,63,18,46 58 88; 40 51|24 63,28,56 68 98",
    "お": "13 52|30 38,17 25 55 77 68 58|72 93; 13 52|30 34 39,16 45 75 87 69|71 93",
    "か": "04 43 54 57 48 37|40 18|72 84 96; 04 33 55 48|30 24 18|63 84 95; 14 43 55 48,36,31,18|62 83 95",
    "き": "22 71|24 83|40 76,46 27 38 79; 22 61|24 73|30 66|28 49 69; 22 61,24,73|40 66,37 38 69",
    "く": "60 25,69; 61 34 25 36 78; 50 26,88",
    "け": "11 15 18,26|43 93|70 75 59; 11 18|33 93|60 65 59; 11 17,43 93|70 75 59",
    "こ": "22 72,53|26 38 88; 22 72,27 38 88; 32 62|27 57 87",
    "さ": "13 82|40 76,45 26 38 79; 13 72|30 65|27 48 69; 13 72|40 65,37 48 79",
    "し": "30 36 49 87; 30 28,86; 40 46 58 77",
    "す": "03 92|50 56 46 35 44 55 57 39; 03 92|60 65,45 54 65 67 49; 03 92|50 55,35,55 57 39",
    "せ": "04 93|61 65 56|31 37 48 88; 05 93|70 66|31 37 48 78",
    "そ": "21 61,14,84,46 48 79; 20 32|70 43 15,84,46 48 79; 31 61,24,74,46 59",
    "た": "12 52|40 19|54 84|57 68 98; 13 52|30 18|54 84,57 68 98; 13 52,30,18|55 85|58 98",
    "ち": "12 72|40 26,55 76 78 39; 13 72|40 35,65 77 49",
    "つ": "04 52 83 85 47; 14 63 85 57; 13 72 84 38",
    "て": "12 91,53 45 57 78; 13 82,45 47 68; 02 81,54 57 79",
    "と": "30 44|82 35 27 38 88; 31 45,73,26 28 78; 41 44|73 27,88; 30 45|72 36 38 78",
    "な": "12 52|40 16|72 93|64 68 49 38 47 88; 13 52|30 17|73 64 68 49 38 57 98; "
    "12 52,30,17|63 83,65 68 48 47 88; 03 42|30 17|62 67 58 47 67 98; 03 42,30,17|53 73,66 68 48 57 98",
    "に": "11 15 18,26|42 82|46 58 98; 11 18|42 82,47 58 98; 12 18|53 83|57 97; 11 18,43 62 82,57 68 98; "
    "12 17|43 62 73 57 68 98",
    "ね": "30 39|13 43,07,43 72 84 87 68 67 98",
    "の": "52 46 27 15 23 52 84 86 58; 53 37 16 24 53 85 78; 42 37,15 33 62 84 67; 43 27,24 53 75 77",
    "は": "11 15 19|43 93|70 77 59 48 57 98; 11 18|43 83|61 67 48 47 67 88; 11 18,43 83,60,67 58 47 67 98",
    "ひ": "12 42,16 28 58 66 61,74 95; 13 32,26 48 66 62,95",
    "ふ": "40 62|43 66 58 38|16 08|76 98; 41 62,44 56 48,17|76 98; 41 52|44 56 48|18 26|86 97",
    "へ": "06 33,97; 05 23 33 66 97",
    "ほ": "11 19|41 81|44 84|61 68 49 48 67 98; 11 18|41 81,44,84,61,68 48 47 98",
    "ま": "12 82|24 74|50 58 39 28 37 88; 22 72,24,74,50,57 38 27 47 78",
    "み": "21 51,36 18 07 25 55 97|73 77 59; 22 52,27 17 15 45 96|74 69",
    "む": "12 52|30 36 26 15 34 36 39 79 77|72 94",
    "め": "22 36 47|61 47 27 15 33 63 85 77 59",
    "も": "40 36 49 78 75|13 63|15 65; 50 36 49 78 76|23 63,25,65",
    "や": "04 62 83 75 55|50 61|21 49; 05 62 83 65|51 52|22 59",
    "ゆ": "12 17,33 62 84 76 46|50 65 49; 12 17,33 62 84 66 45,50,65 49",
    "よ": "53 83|50 57 38 17 36 88; 83 53,40,57 38 27 46 88; 40 47 28 17 36 78|43 73",
    "ら": "30 51|23 26,55 76 68 39; 40 51,23,26,55 76 68 39; 30 51|33 36,66 68 39",
    "り": "21 25,33|61 75 49; 31 25,42 61 74 67 49; 31 34|60 66 49",
    "る": "21 61,16,44 75 77 59 38 47 58; 21 61,26,55 76 68 48 47 68; 31 61,26,55 77 58 37 57",
    "れ": "30 39|13 43,07,43 62 73 77 88 97; 20 29|03 33,17,52 63 67 98; 20 29,24,17,53 63 68 97",
    "ろ": "21 61,16,44 75 77 39; 31 61,35,65 77 49",
    "わ": "30 39|13 43,07,44 73 95 87 59; 20 29|03 33,17,53 84 86 58",
    "を": "22 72|40 15,44 55 57|84 46 38 49 89; 22 62|40 25,44 56,84,37 49 79; 22 62|40 25,45 56|74 37 48 78",
    "ん": "50 19,35 45 58 78 96; 40 18,35 46 58 87; 41 18,45,58 96",
    "ア": "12 82,54,45 47 29; 12 81,64|44 39",
    "ク": "40 14,32 82,66 39; 31 14|32 72,49",
    "ス": "22 72,18,55,98; 22 71,46 18|56 88",
    "タ": "40 14,32 82,66 29|35 66",
    "マ": "12 92,46,35,68; 13 82,56|35 68",
    "ー": "05 95; 15 54 85; 14 55 94; 25 75; 06 44 94",
    "、": "17 28; 17 39; 18 29; 17 28 29",
    "。": "27 18 29 38 27; 17 08 19 28 17 18; 27 18 29 38 37",
    "・": "45; 44 55",
    ".": "18",
    ",": "28 29 19; 27 19; 28 19",
    ":": "43|47",
    "「": "70 40,44; 60 40,46; 81 41,43; 40 45|40 70",
    "」": "55 59,29; 53 59,39; 56 58,18",
    "(": "50 33 36 59; 60 44 69; 60 34 48; 61 35 68",
    ")": "40 63 66 49; 40 64 49; 50 64 39",
    "?": "22 40 62 44 46|48; 21 60 62 45|48; 31 50 71 45|39",
    "!": "50 46|48; 60 46|39",
    "→": "05 95|73 95,77; 05 95,73; 05 95,63,67,95; 05 85|63 84 95 67",
    "〜": "06 24 45 66 94; 15 34 56 85",
    "%": "21 12 23 32 21|80 19|66 57 68 77 66; 22|70 29|77",
    "1": "50 49; 51 58; 32 50,59|39 79",
    "4": "40 16,86|62 59; 50 26,86,63,59",
    "7": "21 24|21 71,49; 24 21,71,49; 21 23|21 71,65 59",
    "9": "72 51 22 24 53 72,49; 61 31 23 44 62,69",
}
_COMPONENTS = {
    "門": "01 09|20 32|41 91,99,78; 00 09|00 90,99,78|40 43; 01 09|11 91,99|40 52; 00 09|20 22,31 91,99",
    "口": "00 19,11 81 86 38 98; 20 05 49 95 60 20; 00 19|10 90,68,18,98; 00 19|10 90,79,29",
    "日": "00 09|00 90,99|14 64,18,98; 00 09|00 90,99,24 64,28 88; 00 09,01 90,99|34 55,38 78",
    "目": "00 09|00 90,99|23 63,26,66,19,99; 00 09|00 90,99,33,63,36,66,29 89",
    "田": "00 19|00 90,89|41 48,24,74,19,89",
    "糸": "60 13,53,16,85|19 87; 50 13,54,26,85,56 59,17,97; 50 13,53,16,85|19 28|58 59|87 98",
    "幺": "50 13,45,72,18,87 99",
    "言": "40 61|02 92,34,74,36,76|27 29|27 87,79,29; 40 61|02 92,34,64,36,66,27 39,37 77,69 89",
    "⻌": "11 22|04 24,27,08,38 99; 10 21|13 15 27 18,48 99; 11 22|14 17 38 98",
    "灬": "07 44 95; 08 12,36,43,66,73,98",
    "氵": "30 71|24 35 29,96; 30 62,24,29,95",
    "彳": "70 12,73,16,55 59",
    "扌": "03 92|50 59,07,95",
    "木": "03 92|50 59,54,07,95; 03 92,50,59|54 07|65 97",
    "禾": "70 11|04 93|51 59,54,07,96",
}
_VOICING_MARKS = {"\u3099": "02 38|60 96; 03 27,50 86; 01 19|60 78", "\u309a": "40 04 48 84 40"}
_VARIANTS, _ABBREVIATED_SHARE, _DOT = 2, 0.75, 0.015
SKETCHES_KEY = repr((_CHARACTERS, _COMPONENTS, _VOICING_MARKS))
"""Changes whenever a sketch does."""


def _curve(points: np.ndarray) -> np.ndarray:
    if len(points) < 3:
        return points
    along = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1) ** 0.5).cumsum()
    return CubicSpline(along, points, bc_type="natural")(np.linspace(0, along[-1], 5 * len(points)))


def _sketched(sketch: str) -> list[np.ndarray]:
    """Strokes in the unit square."""
    strokes = []
    for stroke in sketch.split("|"):
        runs: list[np.ndarray] = []
        for run in stroke.split(","):
            points = np.array([[int(point[0]), int(point[1])] for point in run.split()]) / 9
            runs.append(_curve(np.vstack([runs[-1][-1], points]))[1:] if runs else _curve(points))
        points = np.concatenate(runs)
        strokes.append(points if len(points) > 1 else points + _DOT * np.array([[-1, -1], [1, 0], [0, 1]]))
    return strokes


def _any_sketch(sketches: str, rng: Rng) -> list[np.ndarray]:
    return _sketched(str(rng.choice(sketches.split(";"))))


def _kana_forms(character: str, rng: Rng) -> Iterator[Form]:
    """Voicing marks often stand well clear of their kana."""
    base, *marks = list(unicodedata.normalize("NFD", character))
    bodies = [[0.12 + 0.76 * s for s in _sketched(sketch)] for sketch in _CHARACTERS.get(base, "").split(";") if sketch]
    if marks and marks[0] in _VOICING_MARKS and base in drawable():
        for body in [*bodies, *[glyph_strokes(base)[0]] * _VARIANTS]:
            corner = max(stroke[:, 0].max() for stroke in body) + rng.uniform(-0.12, 0.08), rng.uniform(0, 0.2)
            mark = [corner + rng.uniform(0.15, 0.24) * stroke for stroke in _any_sketch(_VOICING_MARKS[marks[0]], rng)]
            yield form_of(character, body + mark, [0] * len(body) + [1] * len(mark))
    elif not marks:
        yield from (form_of(character, body, [0] * len(body)) for body in bodies)


def _abbreviated(character: str, rng: Rng) -> Iterator[Form]:
    """KanjiVG's kanji, with sketches in the place of some components."""
    components = [(name, span) for name, span in component_strokes(character) if name in _COMPONENTS]
    for variant in range(_VARIANTS if components else 0):
        strokes, parts = glyph_strokes(character)
        pieces, taken = [[stroke] for stroke in strokes], 0
        for name, span in components:
            points = np.concatenate(strokes[span])
            corner, extent = points.min(0), np.ptp(points, axis=0)
            # 木 and 禾 lose their last stroke only at a kanji's left.
            suits = name not in "木禾" or corner[0] + extent[0] < 0.55
            if span.start >= taken and suits and (not variant or rng.random() < _ABBREVIATED_SHARE):
                pieces[span] = [[] for _ in strokes[span]]
                pieces[span.start] = [corner + extent * stroke for stroke in _any_sketch(_COMPONENTS[name], rng)]
                taken = span.stop
        radicals = [radical for (radical, _), piece in zip(parts, pieces) for _ in piece]
        yield form_of(character, [stroke for piece in pieces for stroke in piece], radicals)


def casual_forms(characters: str) -> Iterator[Form]:
    for character in characters:
        rng = np.random.default_rng(ord(character))
        if character < "一":
            yield from _kana_forms(character, rng)
        elif character in drawable():
            yield from _abbreviated(character, rng)
