import numpy as np
import pytest
import tiny
from image_forms import FORMS
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import hwr_zoo
from hwr_zoo.data.corpora.names import names
from hwr_zoo.models.semi_cnf import SemiCNF
from hwr_zoo.recognizer import Recognizer
from hwr_zoo.synthesis.engine.presets import kanjivg_hand
from hwr_zoo.synthesis.fixed_sets import written


@pytest.fixture(scope="module")
def clean_line(trained):
    return written("a clean line", ["山田木村"], "neat", kanjivg_hand(tiny.KANJI)).content.load()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_an_image_reads_as_the_clean_one(form, trained, clean_line, tmp_path):
    (tmp_path / "line").write_bytes(FORMS[form](clean_line))
    path = (tmp_path / "line").rename(tmp_path / "line.png")
    assert [p.text for p in hwr_zoo.load(trained("semi_cnf")[1]).predict([clean_line, path])] == ["山田木村"] * 2


def test_tensorboard_has_losses_scores_and_pictures(trained):
    tags = EventAccumulator(str(trained("semi_cnf")[1] / "tensorboard")).Reload().Tags()
    wanted = {
        "lattice/loss",
        *(f"val/{kind}_{score}" for kind in ("text", "segment") for score in ("precision", "recall")),
    }
    assert wanted <= set(tags["scalars"]) and tags["images"]


@pytest.mark.parametrize(
    ("options", "form_lines"), [({}, True), ({"form": "paper"}, False), ({"supervision": "full"}, False)]
)
def test_only_the_encoder_form_learns_names_among_form_lines(options, form_lines):
    corpus = names(12, 2, 2, characters=150)
    chosen = SemiCNF(**options).training_part(corpus)
    assert [sample.text for sample in chosen] == [sample.text for sample in corpus.train]
    plain = [np.array_equal(one.content.load(), other.content.load()) for one, other in zip(chosen, corpus.plain_train)]
    assert any(plain) and all(plain) != form_lines


def test_a_second_run_reuses_the_classifier(trained):
    model = tiny.fit("semi_cnf", trained("semi_cnf")[0], energy="crf", lattice_epochs=40)
    assert model.derived["reused"] == ["classifier"] and model.derived["validation"]["val/cer"] < 0.25


def test_learns_letters_and_spaces_from_transcripts_alone():
    corpus = tiny.lines(tiny.LETTERS, 100, spaces=True)
    model = tiny.fit("semi_cnf", corpus, classifier="auto", lattice_epochs=30)
    texts = [p.text for p in Recognizer(model).predict([sample.content.load() for sample in corpus.test])]
    assert model.derived["route"] == "lines" and model.derived["validation"]["val/cer"] < 0.3
    assert np.mean([(" " in text) == (" " in sample.text) for text, sample in zip(texts, corpus.test)]) > 0.7
    with pytest.raises(hwr_zoo.InputError, match="no character boundaries"):
        corpus.train[0].__dict__["boxes"] = None
        tiny.fit("semi_cnf", corpus, supervision="full")


def test_vertical_lines():
    scores = tiny.fit("semi_cnf", tiny.lines(train=40, vertical=True)).derived["validation"]
    assert scores["val/cer"] < 0.25 and scores["val/segment_recall"] > 0.6


def test_fine_tuning_adds_a_character_and_keeps_the_others(trained):
    old, folder = trained("semi_cnf")
    corpus = tiny.lines("山川田森", 40)
    recognizer = Recognizer(tiny.fit("semi_cnf", corpus, init=str(folder / "model.ckpt"), line_epochs=None))
    for tested in (corpus, old):
        predictions = recognizer.predict([sample.content.load() for sample in tested.test])
        assert np.mean([p.text == sample.text for p, sample in zip(predictions, tested.test)]) > 0.4
