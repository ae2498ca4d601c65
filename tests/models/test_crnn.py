import numpy as np
import pytest
import tiny

import hwr_zoo
from hwr_zoo.decoding.character_edges import character_edges
from hwr_zoo.recognizer import Recognizer


def test_marks_at_the_very_start_of_their_characters_still_give_whole_boxes():
    image = np.zeros((56, 80), np.uint8)
    image[14:42, 4:26] = image[14:42, 30:50] = image[40:42, 54:56] = image[14:42, 60:78] = 255
    edges = character_edges(image, np.array([-2.0, 31, 55, 61]), "ab.c")
    assert edges[0] == 0 and 26 <= edges[1] <= 30 and 50 <= edges[2] <= 54 and 56 <= edges[3] <= 60 and edges[4] == 80


def test_fine_tuning_adds_a_character_and_keeps_the_others(trained):
    old, folder = trained("crnn")
    corpus = tiny.lines("akmosB", 40, spaces=True)
    model = tiny.fit("crnn", corpus, init=str(folder), epochs=30)
    assert model.alphabet == hwr_zoo.load(folder).model.alphabet + "B"
    for tested, letter in ((corpus, "B"), (old, "k")):
        samples = [sample for sample in tested.test if letter in sample.text and "t" not in sample.text]
        predictions = Recognizer(model).predict([sample.content.load() for sample in samples])
        assert np.mean([p.text == sample.text for p, sample in zip(predictions, samples)]) > 0.5


@pytest.mark.parametrize(("start", "options", "cause"), [("cnn", {}, "holds a cnn"), ("crnn", {"width": 9}, "width=8")])
def test_fine_tuning_refuses_a_model_that_does_not_fit(start, options, cause, trained):
    with pytest.raises(hwr_zoo.InputError, match=cause):
        tiny.fit("crnn", trained("crnn")[0], init=str(trained(start)[1]), **options)
