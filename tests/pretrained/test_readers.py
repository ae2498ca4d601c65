"""The shipped readers, on real lines where HWR_DATA has them."""

from pathlib import Path

import numpy as np
import pytest
import tiny
from benchmarks.readers import forward_passes
from benchmarks.real_lines import JAPANESE, LATIN, character_error
from PIL import Image, ImageDraw, ImageFont
from sheets import TEXTS, line

import hwr_zoo
from hwr_zoo import pretrained
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.evaluation import metrics
from hwr_zoo.recognizer import Recognizer

TRIALS = {trial.name: trial for trial in JAPANESE + LATIN}
RARE = "丕"


@pytest.fixture(scope="module")
def readers():
    return {name: hwr_zoo.load(name) for name in pretrained.READERS}


def test_the_weights_are_small_and_each_has_a_card():
    files = list(Path(pretrained.__file__).parent.glob("*.ckpt"))
    megabytes = {path.stem: path.stat().st_size / 1e6 for path in files}
    assert sum(megabytes.values()) <= 40
    for path in files:
        card = path.with_suffix(".md").read_text("utf-8")
        assert f"{megabytes[path.stem]:.1f} MB" in card and "hwr-train experiment=" in card


@pytest.mark.parametrize(
    ("reader", "folder", "trial", "published"),
    [
        ("japanese", "ja_wild", "ja_wild horizontal (validation)", 0.075),
        ("japanese", "ja_wild", "ja_wild vertical (validation)", 0.148),
        ("latin", "copiste", "copiste, by outline", 0.084),
        ("latin", "dhsd", "dhsd, --language de", 0.026),
        ("latin", "form_names", "form_names (validation)", 0.056),
    ],
)
def test_real_lines(readers, shared, reader, folder, trial, published):
    shared(folder)
    _, load, scored, language = TRIALS[trial]
    samples = (samples := load())[:: max(1, len(samples) // 100)]
    read = readers[reader].predict([sample.content.load() for sample in samples], language=language)
    texts, truths = ([scored(one.text) for one in group] for group in (read, samples))
    assert character_error(texts, truths) < 1.2 * published
    assert all("".join(character.text for character in result.characters) == result.text for result in read)
    assert sum(text != truth for text, truth, result in zip(texts, truths, read) if result.confidence >= 0.9) <= 4


def test_the_confidence_is_fitted(readers):
    for reader in readers.values():
        assert reader.model.confidence_caveat(Decoding()) is None
        assert reader.model.confidence_caveat(Decoding(1, ("a", "b"))) is None


def test_lexicon_pattern_and_alignment(readers):
    japanese, picture = readers["japanese"], line(TEXTS[0])
    (listed,), (absent,) = (japanese.predict(picture, lexicon=words) for words in (TEXTS, TEXTS[1:]))
    assert listed.text == TEXTS[0] and listed.confidence > 0.5 and absent.confidence < 0.1
    assert absent.free_text == japanese.predict(picture)[0].text
    fitting, shorter = (japanese.predict(line(TEXTS[2]), pattern=f".{{{len(TEXTS[2]) - n}}}")[0].text for n in (0, 1))
    assert fitting == TEXTS[2] and len(shorter) == len(TEXTS[2]) - 1
    middles = [sum(character.box[::2]) / 2 for character in japanese.align(picture, TEXTS[:1])[0].characters]
    assert len(middles) == len(TEXTS[0]) and np.all(np.diff(middles) > 0) and middles[-1] < picture.shape[1]


def test_a_box_holds_its_whole_character(readers):
    samples = tiny.lines(train=0).test
    read = readers["japanese"].predict([sample.content.load() for sample in samples])
    assert metrics.scores([metrics.outcome(*pair) for pair in zip(samples, read)])["segment_recall"] > 0.7


def test_a_column_is_noticed_and_a_direction_can_be_forced(readers):
    samples = tiny.lines(train=0, vertical=True).test
    pictures, truths = [sample.content.load() for sample in samples], [sample.text for sample in samples]
    noticed, forced = (
        character_error([result.text for result in readers["japanese"].predict(pictures, direction=way)], truths)
        for way in (None, "horizontal")
    )
    assert noticed < 0.15 and forced > 0.6


@pytest.mark.parametrize("name", ["latin", "crnn", "context_hmm"])
def test_a_language_of_ones_own_changes_a_copy_alone(readers, trained, name, tmp_path):
    model = (readers.get(name) or hwr_zoo.load(trained(name)[1])).model
    (text := tmp_path / "text.txt").write_text("".join(f"{'kkt ' * n}kkt\n" for n in range(9)), "utf-8")
    odd = model.encode("kkt kkt")
    before, changed = model.language_score(odd), model.with_settings(str(text))
    assert changed.language_score(odd) > before + 2 and model.language_score(odd) == before
    assert Recognizer(changed).predict(trained("crnn")[0].test[0].content.load())[0].text
    with pytest.raises(hwr_zoo.InputError, match="no such text file"):
        model.with_settings("klingon")


def test_each_shipped_language_likes_its_own_words_best(readers):
    model, phrases = readers["latin"].model, {"en": "which they would", "fr": "les jeunes gens", "de": "nicht für sich"}
    for code, phrase in phrases.items():
        assert (
            max(phrases, key=lambda language: model.with_settings(language).language_score(model.encode(phrase)))
            == code
        )


def test_tuning_latin_adds_characters_and_keeps_the_rest():
    corpus = tiny.lines("ak山川", 24)
    model = tiny.fit("crnn", corpus, init="latin", width=None, hidden=None, epochs=None, learning_rate=0.004)
    assert model.alphabet.endswith("山川") and model.derived["validation"]["val/cer"] < 0.25
    samples = tiny.lines(tiny.LETTERS, 0).test
    read = Recognizer(model).predict([sample.content.load() for sample in samples], language="none")
    assert character_error([result.text for result in read], [sample.text for sample in samples]) < 0.5


def test_japanese_lines_start_from_the_shipped_classifier():
    corpus = tiny.lines(train=24, alphabet=tiny.KANJI)
    model = tiny.fit("semi_cnf", corpus, glyphs=None, width=48, depth=1)
    assert [stage.name for stage, epoch in model._schedule if not epoch] == ["lattice", "calibration"]
    assert model.derived["validation"]["val/cer"] < 0.15


def test_tuning_japanese_learns_a_character_that_it_lacks(readers, tmp_path):
    assert readers["japanese"].model.unknown_characters(RARE) == RARE
    corpus = tiny.lines(f"山川{RARE}", 24)
    tiny.fit("semi_cnf", corpus, settings={"semi_cnf": {"steps": 25}}).save(tmp_path / "tuned.ckpt")
    tuned = hwr_zoo.load(tmp_path / "tuned.ckpt")
    read = tuned.predict([sample.content.load() for sample in corpus.test])
    assert character_error([result.text for result in read], [sample.text for sample in corpus.test]) < 0.15
    others = tuned.predict([line(text) for text in TEXTS])
    assert character_error([result.text for result in others], list(TEXTS)) < 0.05


def test_the_japanese_encoder_can_be_tuned_by_ctc_alone():
    corpus = tiny.lines(train=4)
    model = tiny.fit("crnn", corpus, settings={"crnn": {"init": "japanese", "steps": 1}})
    assert model.name == "crnn" and model.derived["validation"]["val/cer"] < 0.15


def test_a_caption_is_left_out_whether_it_stands_above_or_beside(readers):
    def printed(text, scale):
        picture = np.full((round(46 * scale), 620), 255, np.uint8)
        font = ImageFont.load_default(round(34 * scale))
        ImageDraw.Draw(image := Image.fromarray(picture)).text((12, 0), text, 0, font)
        return np.asarray(image)

    writing = line(TEXTS[3])
    row = np.pad(writing, ((0, 0), (0, 620 - writing.shape[1])), constant_values=255)
    above = np.pad(np.vstack([printed("Please write the title of your essay here", 0.8), row]), 14, constant_values=255)
    beside = np.hstack([np.pad(printed("Name:", 1)[:, :140], ((6, 4), (0, 0)), constant_values=255), writing])
    assert [result.text for result in readers["japanese"].predict([above, beside])] == 2 * [TEXTS[3]]


def test_strokes_that_look_like_form_lines_are_read(readers):
    level, box = [[(0, 50), (100, 49)]], [[(0, 0), (0, 90)], [(0, 0), (100, 0), (100, 90)], [(0, 90), (100, 90)]]
    assert all(result.text for result in readers["japanese"].predict([level, box], y_axis="down"))


@pytest.mark.parametrize("name", ["japanese", "latin"])
def test_both_precisions_read_alike_whatever_this_processor_has(name, monkeypatch):
    picture = line(TEXTS[0]) if name == "japanese" else tiny.lines(tiny.LETTERS, 0).test[0].content.load()
    results = []
    for bfloat16 in (False, True):
        monkeypatch.setattr("hwr_zoo.core.encoder_reader.has_fast_bfloat16", lambda device, answer=bfloat16: answer)
        results += hwr_zoo.load(name).predict(picture)
    plain, halved = results
    assert plain.text == halved.text != "" and halved.confidence == pytest.approx(plain.confidence, abs=0.1)


@pytest.mark.parametrize("name", ["japanese", "japanese_semi_cnf_paper"])
def test_the_benchmark_finds_the_network_of_either_form(name):
    reader, line = hwr_zoo.load(name), Path(__file__).parents[2] / "docs" / "sample.png"
    assert forward_passes(reader, line)() and not forward_passes(reader, [])()
