from pathlib import Path

import pytest

from hwr_zoo import load
from hwr_zoo.words import split_words, word_spans


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("l'été, à 12.50 €", "l'été,|à|12.50|€"),
        ("コーヒーを2杯、1,200円。", "コーヒー|を|2|杯|、|1,200|円|。"),
        ("佐々木 すごーい「PDF・𠮷」", "佐々木|すごーい|「|PDF|・|𠮷|」"),
    ],
)
def test_words_end_at_spaces_and_where_the_script_changes(text, words):
    assert split_words(text) == [text[start:stop] for start, stop in word_spans(text)] == words.split("|")


@pytest.mark.parametrize("name", ["semi_cnf", "context_hmm", "crnn"])
def test_every_line_reader_gives_words_that_enclose_their_characters(name):
    folder = Path(__file__).parent / "fixtures" / "format1"
    pictures = [folder / f"{'kanji' if name == 'semi_cnf' else 'letters'}_{number}.png" for number in range(3)]
    for line in load(folder / f"{name}.ckpt").predict(pictures):
        assert [word.text for word in line.words] == split_words(line.text) != []
        for word, (start, stop) in zip(line.words, word_spans(line.text)):
            assert line.confidence <= word.confidence <= 1
            x0, y0, x1, y1 = zip(*(character.box for character in line.characters[start:stop]))
            assert word.box == (min(x0), min(y0), max(x1), max(y1))
