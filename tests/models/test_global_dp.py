import numpy as np
import pytest
import tiny
import torch

import hwr_zoo
from hwr_zoo.models.global_dp.voting import class_scores
from hwr_zoo.samples import Corpus, Held, Sample


@pytest.fixture
def recognizer(trained):
    return hwr_zoo.load(trained("global_dp")[1])


def written(character, seed=5):
    return tiny.strokes(character, np.random.default_rng(seed))


def test_shift_scale_and_repeated_points_change_nothing(recognizer):
    strokes = written("木")
    plain, *others = recognizer.predict([strokes, [37.5 * s - 1e4 for s in strokes], [s.repeat(3, 0) for s in strokes]])
    for other in others:
        assert (other.text, other.details["alignment"]) == ("木", plain.details["alignment"])
        assert other.confidence == pytest.approx(plain.confidence, abs=1e-4)


def test_stroke_order_and_y_direction(recognizer):
    first, second, third = written("川")
    assert recognizer.predict([[third, first, second]])[0].text == "川"
    assert recognizer.predict([[stroke * (1, -1) for stroke in written("上")]], y_axis="up")[0].text == "上"


def test_odd_traces_give_a_result_or_a_clear_error(recognizer):
    dot, empty, broken, picture = recognizer.predict([[[(3, 4)]], [], [[(0, 0), (np.nan, 1)]], np.eye(9)])
    assert dot.text and np.isfinite(dot.confidence) and (empty.text, empty.error) == ("", None)
    assert "finite" in broken.error and "not images" in picture.error


def test_exact_search_finds_what_a_shortlist_of_everything_does(recognizer):
    from dataclasses import replace

    inputs = [tiny.strokes(name, np.random.default_rng(1), noise=0.15) for name in tiny.KANJI]
    recognizer.model.derived["vote"] = 0.0
    recognizer.model.options = replace(recognizer.model.options, shortlist=1)
    exact = recognizer.predict(inputs, top=2, exact=True)
    recognizer.model.options = replace(recognizer.model.options, shortlist=10**6)
    for one, other in zip(exact, recognizer.predict(inputs, top=2)):
        assert [a.text for a in one.alternatives] == [a.text for a in other.alternatives]
        assert one.details["reference"] == other.details["reference"]


def test_a_new_class_is_added_without_training(recognizer, tmp_path):
    recognizer.add_references([written("の", 1), written("の", 2)], ["no", "no"])
    recognizer.save(tmp_path / "more.ckpt")
    assert [p.text for p in hwr_zoo.load(tmp_path / "more.ckpt").predict([written("の"), written("山")])] == [
        "no",
        "山",
    ]


@pytest.mark.parametrize(
    "options", [{"chains": "per_class"}, {"matching": "dtw"}, {"matching": "euclidean", "shortlist": None}]
)
def test_variants(options):
    assert tiny.fit("global_dp", tiny.characters(), **options).derived["validation"]["val/accuracy"] > 0.8


def test_votes_agree_with_a_plain_sum_and_count_a_repeated_pair_once():
    totals, labels = torch.tensor([[10.0, 10.5, 10.6, 10.5, 30.0]]), torch.tensor([[0, 1, 1, 1, 2]])
    matches = torch.tensor([[7, 3, 5, 3, 0]])
    voted = class_scores(totals, matches, labels, 4, 0.1)[0]
    assert voted.tolist() == pytest.approx([-10, np.logaddexp(-10.5, -10.6), -30, -np.inf])
    assert class_scores(totals, matches, labels, 4, 0.0)[0].tolist() == [-10, -10.5, -30, -np.inf]


def test_size_tells_apart_what_differs_in_nothing_else(recognizer):
    rng = np.random.default_rng(0)
    kinds = {"c": ("c", 1.0), "C": ("c", 2.0), "o": ("o", 1.0), "O": ("o", 2.0)}

    def write(name):
        shape, size = kinds[name]
        size *= rng.uniform(0.85, 1.15)
        return [size * stroke + rng.normal(0, size, stroke.shape) for stroke in tiny.strokes(shape, rng)]

    parts = (
        [
            Sample(f"{part}{n}{name}", Held(write(name)), name, f"{part}{n}", pen=True)
            for n in range(8)
            for name in kinds
        ]
        for part in ("train", "val")
    )
    corpus = Corpus("cases", *parts)
    assert tiny.fit("global_dp", corpus).derived["validation"]["val/accuracy"] > 0.9
    assert tiny.fit("global_dp", corpus, size_weight=0.0).derived["validation"]["val/accuracy"] < 0.75
    assert recognizer.model.derived["size_weight"] == 0
