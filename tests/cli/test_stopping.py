import shutil
import signal

import pytest
from tiny import FIXTURES

from hwr_zoo import inference


@pytest.mark.parametrize("swallowed", [False, True], ids=["raised", "swallowed by compiled code"])
def test_ctrl_c_keeps_what_is_finished_and_the_run_goes_on_from_there(
    swallowed, predict_command, tmp_path, monkeypatch
):
    for name in "abc":
        shutil.copy(FIXTURES / "format2" / "letters_0.png", tmp_path / f"{name}.png")
    read_stream, read = inference.read_stream, []

    def interrupted(*arguments):
        for sample, prediction in read_stream(*arguments):
            read.append(sample.source[-5])
            try:
                if read == ["a", "b"]:
                    signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                if not swallowed:
                    raise
            yield sample, prediction

    monkeypatch.setattr(inference, "read_stream", interrupted)
    output = tmp_path / "out" / "rows.txt"
    arguments = FIXTURES / "format2" / "crnn.ckpt", *sorted(tmp_path.glob("*.png")), "--output", output
    assert predict_command(*arguments) == 130 and len(output.read_text("utf-8").splitlines()) == 1
    assert predict_command(*arguments, "--skip-existing") == 0 and read == ["a", "b", "b", "c"]
    assert [line.split("\t")[0][-5] for line in output.read_text("utf-8").splitlines()] == ["a", "b", "c"]
    assert list(output.parent.iterdir()) == [output]
