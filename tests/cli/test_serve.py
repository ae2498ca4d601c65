"""`hwr-serve` as a process."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from serving import CHECKPOINT, Client, encoded, page_pixels, serving

from hwr_zoo.cli.serve import main

SCRIPT = Path(__file__).parents[2] / "scripts/serve.py"


def test_killing_the_server_loses_nothing(tmp_path):
    (tmp_path / "letter.png").write_bytes(encoded(page_pixels(3, first=1)))
    command = [sys.executable, SCRIPT, CHECKPOINT, tmp_path, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | {"HWR_TOKEN": ""}) as process:
        try:
            assert (address := process.stdout.readline().strip()).startswith("http://127.0.0.1:")
            with Client(address) as client:
                lines = client.lines(page := client.settled()["letter.png"])
                client.decide(page, lines[0], deleted=True)
                client.decide(page, lines[1], text="kept")
        finally:
            process.kill()
    with serving(tmp_path) as client:
        lines = client.lines(client.settled()["letter.png"])
    assert [(line["deleted"], line["confirmed"]) for line in lines] == [(True, None), (False, "kept"), (False, None)]


def refusal(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["hwr-serve", *map(str, arguments)])
    with pytest.raises(SystemExit) as stopped:
        main()
    return stopped.value.code


def test_what_keeps_it_from_starting_is_one_line(tmp_path, monkeypatch):
    assert "no such folder" in refusal(monkeypatch, CHECKPOINT, tmp_path / "missing", "--port", 0)
    assert "shipped readers" in refusal(monkeypatch, "latn", tmp_path, "--port", 0)
    (template := tmp_path / "form.yaml").write_text("feilds: {}")
    assert "did you mean fields" in refusal(monkeypatch, CHECKPOINT, tmp_path, "--port", 0, "--template", template)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in refusal(monkeypatch, CHECKPOINT, tmp_path, "--port", taken.getsockname()[1])
