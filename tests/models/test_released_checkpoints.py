"""Checkpoints that commit 4eec4cd saved (format 1), with what it read from them."""

import json
from pathlib import Path

import pytest
import torch

import hwr_zoo

FOLDER = Path(__file__).parents[1] / "fixtures" / "format1"
READINGS = json.loads((FOLDER / "readings.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", READINGS)
def test_a_released_checkpoint_opens_whole_and_reads_as_it_did(name, tmp_path):
    recognizer = hwr_zoo.load(FOLDER / f"{name}.ckpt")
    state = recognizer.model.state_dict()
    for key, value in torch.load(FOLDER / f"{name}.ckpt")["state_dict"].items():
        torch.testing.assert_close(state[key], value, rtol=0, atol=0, equal_nan=True)
    recognizer.save(tmp_path / "again.ckpt")
    inputs = [FOLDER / own["input"] if isinstance(own["input"], str) else own["input"] for own in READINGS[name]]
    for reader in (recognizer, hwr_zoo.load(tmp_path / "again.ckpt")):
        for prediction, expected in zip(reader.predict(inputs, top=3), READINGS[name], strict=True):
            assert prediction.text == expected["text"]
            assert prediction.confidence == pytest.approx(expected["confidence"], abs=0.01)
            assert (prediction.characters and [list(own.box) for own in prediction.characters]) == expected["boxes"]
