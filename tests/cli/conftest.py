import logging
import sys

import pytest

from hwr_zoo.cli.predict import main


@pytest.fixture
def predict_command(monkeypatch):
    """Runs `hwr-predict` in this process, and gives its exit status or message."""
    for name in ("handlers", "propagate", "level"):
        monkeypatch.setattr(logging.getLogger("hwr_zoo"), name, getattr(logging.getLogger("hwr_zoo"), name))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hwr-predict", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code

    return run
