"""Checkpoints that commits 4eec4cd (format 1) and e193a41 (format 2) saved, with what they read from them."""

import json
from pathlib import Path

import numpy as np
import pytest
import tiny
import torch

import hwr_zoo
from hwr_zoo.core.checkpoints import load_model

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASED = [
    pytest.param(folder, name, readings, id=f"{folder.name}-{name}")
    for folder in (FIXTURES / "format1", FIXTURES / "format2")
    for name, readings in json.loads((folder / "readings.json").read_text(encoding="utf-8")).items()
]


@pytest.mark.parametrize(("folder", "name", "readings"), RELEASED)
def test_a_released_checkpoint_opens_whole_and_reads_as_it_did(folder, name, readings, tmp_path, monkeypatch):
    # The readings were made in 32 bits.
    monkeypatch.setattr("hwr_zoo.core.encoder_reader.has_fast_bfloat16", lambda device: False)
    recognizer = hwr_zoo.load(folder / f"{name}.ckpt")
    state = recognizer.model.state_dict()
    for key, value in torch.load(folder / f"{name}.ckpt")["state_dict"].items():
        torch.testing.assert_close(state[key], value, rtol=0, atol=0, equal_nan=True)
    recognizer.save(tmp_path / "again.ckpt")
    inputs = [folder / case["input"] if isinstance(case["input"], str) else case["input"] for case in readings]
    for reader in (recognizer, hwr_zoo.load(tmp_path / "again.ckpt")):
        for prediction, expected in zip(reader.predict(inputs, top=3), readings, strict=True):
            assert prediction.text == expected["text"]
            assert prediction.confidence == pytest.approx(expected["confidence"], abs=0.01)
            assert (prediction.characters and [list(c.box) for c in prediction.characters]) == expected["boxes"]


def test_a_released_detector_finds_the_lines_that_it_did():
    folder = FIXTURES / "format2"
    expected = [np.mean(outline, 0) for outline in json.loads((folder / "outlines.json").read_text())]
    lines = hwr_zoo.load(folder / "crnn.ckpt").predict(
        [folder / "page.png"], page=True, finder=folder / "line_finder.ckpt"
    )
    assert lines and all(np.abs(np.mean(line.outline, 0)[1] - np.array(expected)[:, 1]).min() < 12 for line in lines)


def test_tuning_keeps_a_second_opinion():
    earlier = load_model(path := tiny.FIXTURES / "format2" / "crnn_deep_kanji.ckpt")
    tuned = tiny.fit("crnn", tiny.lines(train=4), settings={"crnn": {"init": str(path), "steps": 2}})
    torch.testing.assert_close(tuned.second_opinion.state_dict(), earlier.second_opinion.state_dict())
