import logging
from dataclasses import dataclass

import numpy as np
import pytest

from hwr_zoo.data.cache import FeatureCache
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.data.splits import split_off
from hwr_zoo.errors import InputError
from hwr_zoo.io.images import ImageFile
from hwr_zoo.samples import Corpus, Held, Sample

CALLS = []


@dataclass(frozen=True)
class Times:
    factor: int

    def __call__(self, writing):
        CALLS.append(writing)
        return {"value": writing * self.factor} if writing.any() else {}


def sample(value, text="a", writer=""):
    return Sample(f"sample {value}", Held(np.array([[value]])), text, writer)


def test_features_are_keyed_by_content_and_settings():
    CALLS.clear()
    for factor, value, calls in ((2, 901, 1), (2, 901, 1), (3, 901, 2), (2, 902, 3)):
        cache = FeatureCache(Times(factor))
        assert cache[cache.add([sample(value)], "")[0]]["value"] == factor * value and len(CALLS) == calls


def test_a_few_bad_samples_are_skipped_and_listed_and_many_stop_the_run(tmp_path):
    (tmp_path / "broken.png").write_text("x")
    bad = [
        sample(0),
        sample(1, ""),
        sample(2, "long"),
        *(Sample(n, ImageFile(tmp_path / n), "a") for n in ("gone.png", "broken.png")),
    ]

    def examples(part, good):
        data = HandwritingData(Corpus("c", **{part: bad + [sample(5)] * good}), problem_list=tmp_path / "problems.tsv")
        return data.examples(part, Times(1), lambda features, text: "too narrow" if len(text) > 1 else None)

    assert len(examples("train", 100)) == 100
    rows = (tmp_path / "problems.tsv").read_text().splitlines()[1:]
    assert len(rows) == 5 and all(
        cause in row for row, cause in zip(rows, ["no writing", "empty", "narrow", "No such", "not a PNG"])
    )
    assert len(examples("test", 100)) == 102
    with pytest.raises(InputError, match="5 of 25 train samples"):
        examples("train", 20)


def test_splits_go_by_writer_or_spare_rare_classes(caplog):
    with caplog.at_level(logging.INFO):
        kept, taken = split_off([sample(n, writer=str(n % 10)) for n in range(100)], 0.2, "test")
    assert len(taken) == 20 and not {s.writer for s in kept} & {s.writer for s in taken} and "by writer" in caplog.text
    kept, taken = split_off([sample(n, "abc"[min(n, 2)]) for n in range(10)], 0.45, "test")
    assert {s.text for s in taken} == {"c"} and {s.text for s in kept} == set("abc")


def test_samples_without_a_writer_stay_in_training():
    kept, taken = split_off([sample(n, writer=str(n % 10) if n else "") for n in range(100)], 0.2, "test")
    assert taken and not {s.writer for s in kept} & {s.writer for s in taken} and kept[0].writer == ""
