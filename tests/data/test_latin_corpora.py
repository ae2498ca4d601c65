import lzma

import cv2
import numpy as np
import pytest
from benchmarks.real_lines import loses_point, sure_words, word_error

from hwr_zoo.data.corpora import archives, latin, unipen_words
from hwr_zoo.data.corpora.french import copiste, poilus
from hwr_zoo.data.corpora.unipen import is_tested
from hwr_zoo.data.splits import capped
from hwr_zoo.errors import InputError
from hwr_zoo.samples import Corpus, Sample
from hwr_zoo.synthesis.latin import baselines as latin_baselines
from hwr_zoo.synthesis.vocabulary import sentences


@pytest.fixture(autouse=True)
def uncompiled(monkeypatch):
    """Compiling these takes far longer than running them on a few words."""
    for name in ("_body", "_smoothed", "_ink_length"):
        monkeypatch.setattr(latin_baselines, name, getattr(latin_baselines, name).py_func)


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("HWR_DATA", str(tmp_path))
    monkeypatch.setenv("HWR_CACHE", str(tmp_path / "cache"))
    return tmp_path


def write_page(path, texts, scan=True, typed=()):
    lines = "".join(
        f'<TextLine ID="l{row}" TAGREFS="{"T" if text in typed else "H"}" HPOS="0" VPOS="{10 * row}" WIDTH="50" '
        f'HEIGHT="9"><String CONTENT="{text}"/></TextLine>'
        for row, text in enumerate(texts)
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        '<alto><Tags><OtherTag ID="T" LABEL="DefaultLine:Typewritten"/><OtherTag ID="H" LABEL="Handwritten"/></Tags>'
        f'<Layout><Page WIDTH="60" HEIGHT="60"><TextBlock>{lines}</TextBlock></Page></Layout></alto>',
        encoding="utf-8",
    )
    if scan:
        cv2.imwrite(str(path.with_suffix(".jpg")), np.full((60, 60), 255, np.uint8))


@pytest.mark.parametrize(
    "recipe", [copiste, poilus, archives.lectaurep, archives.cremma19, archives.peraire, archives.stanford]
)
def test_missing_pages_say_where_they_are(recipe, data):
    with pytest.raises(InputError, match=rf"git clone https://github.com/\S+ \S+{recipe.__name__}` and check out"):
        recipe()


def test_only_handwritten_lines_with_a_certain_text_are_kept(data):
    texts = ["M^r Leib’s", "a &gt;crossed&lt; word", "Typed", "⟦illegible⟧"]
    write_page(data / "stanford/Lettre42/a.xml", texts, typed=["Typed"])
    write_page(data / "stanford/Lettre50/a2.xml", ["Palo Alto"])
    corpus = archives.stanford()
    assert [[line.text for line in split] for split in (corpus.train, corpus.test)] == [["Mr Leib's"], ["Palo Alto"]]


def test_registers_keep_their_cells_and_not_their_headings(data):
    write_page(data / "lectaurep/lectaurep-dufour-1/a.xml", ["DROITS.", "2.20", "de", "de prêt"])
    write_page(data / "lectaurep/lectaurep-riant-4/b.xml", ["Vente"])
    corpus = archives.lectaurep()
    assert [cell.text for cell in corpus.train] == ["2.20", "de prêt"] and corpus.test[0].text == "Vente"


def test_a_page_without_its_scan_is_passed_over(data):
    write_page(data / "poilus/will_0005.xml", ["Je lègue"])
    write_page(data / "poilus/will_0006.xml", ["tout"], scan=False)
    assert [line.text for line in poilus().train] == ["Je lègue"]


def test_a_cap_thins_a_hand_and_a_repeated_text_and_keeps_the_order():
    prolific = [Sample(f"{number:03}", None, f"{number:04}", "a") for number in range(100)]
    repeated = [Sample(f"{number}", None, "same", str(number)) for number in range(100, 130)]
    kept = capped(prolific + repeated, 40, repeats=3)
    assert (sum(s.writer == "a" for s in kept), sum(s.text == "same" for s in kept)) == (10, 3)
    assert [sample.source for sample in kept] == sorted(sample.source for sample in kept)


def test_sentences_are_read_from_a_compressed_file_up_to_a_line_end(data):
    (data / "text").mkdir()
    (data / "text/en.txt.xz").write_bytes(lzma.compress("It’s one.\r\nAnd two.\nThree.".encode()))
    assert sentences("en") == ["It's one.", "And two.", "Three."] and sentences("en", 12) == sentences("en")[:2]


def write_unipen(path, writer, segments):
    """Each segment is a quality and a label, written as a zigzag that begins at the top."""
    rows = [".COORD X Y", ".X_POINTS_PER_MM 20", ".Y_POINTS_PER_MM 10", f".WRITER_ID {writer}"]
    for number, (quality, label) in enumerate(segments):
        rows += [f'.SEGMENT WORD {number} {quality} "{label}"', ".PEN_DOWN"]
        rows += [f"{20 * step} {50 * (1 - step % 2)}" for step in range(3 * len(label))]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(rows) + "\n")


def test_unipen_words_keep_the_digits_test_writers_out_of_training(data):
    names = [f"writer{letter}" for letter in "abcdefghijklmnopqrstuvwx"]
    for folder in ("include", "data/8"):
        (data / "unipen_full" / folder).mkdir(parents=True)
    for name in names:
        write_unipen(data / f"unipen_full/data/2/cea/{name}.dat", name, [("OK", "7")])
        words = [("OK", name.upper()), ("BAD", "SPOILED")]
        write_unipen(data / f"unipen_full/data/7/two/{name}.dat", f"hpb2-{name}", words)
    corpus = unipen_words.unipen_words()
    assert {word.text.lower() for word in corpus.test} == set(filter(is_tested, names))
    assert sorted(word.text.lower() for word in corpus.train + corpus.val + corpus.test) == names
    (stroke,) = corpus.train[0].content.load()
    assert stroke[0, 1] == pytest.approx(-1, abs=0.15), "y points down from the baseline"
    assert np.ptp(stroke[:, 0]) / np.ptp(stroke[:, 1]) == pytest.approx(4, rel=0.08), "a unit of y is two of x"
    assert "writer" not in corpus.train[0].writer
    (data / "unipen_full").rename(data / "gone")
    unipen_words._arrays.cache_clear()
    assert len(unipen_words.unipen_words().test) == len(corpus.test)


def test_the_latin_recipe_trains_on_training_splits_alone(data, monkeypatch):
    for name in ("copiste", "poilus"):
        for number, text in enumerate(["test", "validation", "unused or not", "l’été"]):
            write_page(data / name / f"sheet_000{number}.xml", [f"{text} {name}", "未知"])
    for name in ("cremma19", "peraire", "stanford"):
        write_page(data / name / "hand/page.xml", [name])
    write_page(data / "lectaurep/hand/page.xml", ["rue de Turin", "ruede Turin", "parAlbert"])
    german = Corpus("dhsd", [Sample("a", None, "Ulm")], [Sample("b", None, "Kiel")], [Sample("c", None, "Hof")])
    monkeypatch.setattr(latin, "dhsd", lambda: german)
    monkeypatch.setattr(latin, "word_frequencies", lambda *_: {"rue": 1.0})
    for name in ("drawn_lines", "latin_library", "LatinTexts", "pen_writing", "RealHands"):
        monkeypatch.setattr(latin, name, lambda *_: [])
    corpus = latin.latin()
    twice = ["l'été copiste", "l'été poilus", "unused or not poilus", "stanford", "Ulm"]
    assert sorted(line.text for line in corpus.train) == sorted(2 * twice + ["cremma19", "peraire", "rue de Turin"])
    assert {"validation copiste", "validation poilus", "Kiel"} <= {line.text for line in corpus.val}


def test_the_benchmarks_figures():
    assert word_error(["a b c", "d"], ["a x c", "d e"]) == 2 / 5
    assert sure_words([("so", 0.95), ("the", 0.99), ("cat", 0.5), ("sad", 0.9)], "the cat sat") == [False, True, False]
    assert loses_point("3856.", "38.56") and loses_point("1,23456", "1,234.56") and not loses_point("38,56", "38.56")
