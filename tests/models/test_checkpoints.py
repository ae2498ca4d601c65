import os

import pytest
import torch
from tiny import FIXTURES
from torch.utils.serialization import config as serialization_config

import hwr_zoo


class MakesAFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_a_checkpoint_cannot_run_code(tmp_path):
    torch.save({"hwr_zoo": MakesAFolder(tmp_path / "made")}, tmp_path / "bad.ckpt")
    with pytest.raises(hwr_zoo.InputError, match="could run code"):
        hwr_zoo.load(tmp_path / "bad.ckpt")
    assert not (tmp_path / "made").exists()


def test_cut_off_foreign_and_newer_checkpoints_are_named_as_such(trained, tmp_path):
    good = trained("cnn")[1] / "model.ckpt"
    (tmp_path / "cut.ckpt").write_bytes(good.read_bytes()[:5000])
    (tmp_path / "text.ckpt").write_text("hello")
    torch.save({"state_dict": {}}, tmp_path / "foreign.ckpt")
    torch.save(torch.load(good) | {"hwr_zoo": {"format": 99, "model": "cnn"}}, tmp_path / "newer.ckpt")
    torch.save(torch.load(good) | {"state_dict": {}}, tmp_path / "hollow.ckpt")
    causes = {
        "cut": "cut off",
        "text": "not an hwr_zoo",
        "foreign": "not an hwr_zoo",
        "newer": "upgrade",
        "hollow": "damaged",
        "gone": "No such",
    }
    for name, cause in causes.items():
        with pytest.raises(hwr_zoo.InputError, match=f"{name}.ckpt: .*{cause}"):
            hwr_zoo.load(tmp_path / f"{name}.ckpt")


def test_the_host_programs_torch_settings_do_not_matter():
    checkpoint, line = FIXTURES / "format2" / "crnn_deep_letters.ckpt", FIXTURES / "format2" / "letters_0.png"
    (expected,) = hwr_zoo.load(checkpoint).predict(line)
    with serialization_config.patch("load.mmap", True), torch.inference_mode():
        recognizer = hwr_zoo.load(checkpoint)
        assert recognizer.predict(line) == [expected]
    assert not any(weight.is_inference() for weight in recognizer.model.parameters())
