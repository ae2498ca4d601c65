"""Tuning on the confirmed lines, by `hwr-train` in a process of its own."""

import json
import logging
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from PIL import Image
from rapidfuzz.distance import Levenshtein

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io.images import ImageFile
from hwr_zoo.locations import atomic
from hwr_zoo.samples import Sample
from hwr_zoo.server.page import short_digest
from hwr_zoo.server.pictures import line_picture, pixels_of
from hwr_zoo.server.readers import LoadedReader
from hwr_zoo.server.workspace import Workspace

_log = logging.getLogger(__name__)
LEAST_LINES = 5
_SET_ASIDE_SHARE, _MOST_SET_ASIDE = 0.2, 100
_INHERITED = {"semi_cnf": ("energy", "hidden", "features")}
"""Options in which a model must agree with the one that it starts from."""
_HWR_TRAIN = (sys.executable, "-P", "-X", "utf8", "-c", "from hwr_zoo.cli.train import main; main()")
_PROGRESS_BAR = re.compile(r"(.+?): +\d+%\|.*\| *(\d+)/(\d+) \[[\d:]+<([\d:]+)?")


@dataclass(frozen=True)
class Progress:
    """`left` is the time that the stage still needs, such as 02:30."""

    stage: str
    done: int = 0
    total: int = 0
    left: str | None = None


class Tuner:
    """Every run starts from the checkpoint that was named, which has seen none of the lines set aside.

    `result` describes the last run that finished. It is kept, so that a server started anew goes on with that model.
    """

    def __init__(self, workspace: Workspace, overrides: Sequence[str] = ()) -> None:
        self._workspace, self._overrides = workspace, overrides
        self._runs = workspace.folder.work / "runs"
        self._record = self._runs / f"from-{workspace.start.key}.json"
        self._starting, self._stopped = threading.Lock(), False
        self._thread: threading.Thread | None = None
        self._process: subprocess.Popen[str] | None = None
        self.progress: Progress | None = None
        self.error: str | None = None
        self.result: dict[str, Any] | None = None
        if self._record.exists():
            self._resume()

    def _resume(self) -> None:
        try:
            self.result = result = json.loads(self._record.read_bytes())
            if result["in_use"]:
                self._workspace.use(self._load(result))
                _log.info("Reading with %s, which was tuned on this folder.", self._workspace.reader.path)
        except (ValueError, KeyError, TypeError) as error:
            _log.warning("warning: the model that was tuned on this folder is not used: %s", first_line(error))
            self.result = None

    def checkpoint(self, result: dict[str, Any]) -> Path:
        return self._runs / str(int(result["run"])) / "model.ckpt"

    def _load(self, result: dict[str, Any]) -> LoadedReader:
        return LoadedReader(replace(self._workspace.start.settings, checkpoint=str(self.checkpoint(result))))

    def _keep(self, result: dict[str, Any], reader: LoadedReader) -> None:
        result = result | {"in_use": reader is not self._workspace.start}
        with atomic(self._record) as temporary:
            temporary.write_text(json.dumps(result, indent=2), encoding="ascii")
        self._workspace.use(reader)
        self.result = result

    def choose(self, tuned: bool) -> None:
        """Read with the tuned model, or go back to the one that was named."""
        if self.result is None:
            raise InputError("no model has been tuned here yet")
        self._keep(self.result, self._load(self.result) if tuned else self._workspace.start)

    def obstacle(self) -> str | None:
        """Why tuning cannot start, if it cannot."""
        if not hasattr((model := self._workspace.start.model).options, "init"):
            return f"A {model.name} model cannot be tuned; crnn and semi_cnf models can."
        if (lines := sum(page.summary.samples for page in self._workspace.folder.pages.values())) < LEAST_LINES:
            return f"Confirm at least {LEAST_LINES} lines first; there are {lines}."
        return None

    def start(self) -> None:
        with self._starting:
            if obstacle := self.obstacle():
                raise InputError(obstacle)
            if self.progress is None:
                self.progress, self.error, self._stopped = Progress("cutting out the lines"), None, False
                self._thread = threading.Thread(target=self._tune_guarded, name="tuning", daemon=True)
                self._thread.start()

    def stop(self) -> None:
        with self._starting:
            self._stopped = True
            if self._process is not None:
                self._process.kill()
        if self._thread is not None:
            self._thread.join()

    def _tune_guarded(self) -> None:
        run = next(folder for number in count(1) if not (folder := self._runs / str(number)).exists())
        try:
            self._tune(run)
        except Exception as error:
            if self._stopped:
                shutil.rmtree(run, ignore_errors=True)
            else:
                self.error = first_line(error)
                _log.error("error: tuning failed: %s", self.error, exc_info=not isinstance(error, InputError | OSError))
        self.progress = None

    def _tune(self, run: Path) -> None:
        training, set_aside = self._export(run)
        self._train(run)
        self.progress = Progress("reading the lines set aside")
        result: dict[str, Any] = {"run": int(run.name), "trained_on": len(training)}
        start, tuned = self._workspace.start, self._load(result)
        readings = self._workspace.submit(lambda: (start.read(set_aside), tuned.read(set_aside))).result()
        lines = [
            {"truth": sample.text, "before": before.text, "after": after.text}
            for sample, before, after in zip(set_aside, *readings)
        ]
        for when in ("before", "after"):
            edits = sum(Levenshtein.distance(line["truth"], line[when]) for line in lines)
            result[when] = edits / sum(len(line["truth"]) for line in lines)
        self._keep(result | {"set_aside": lines}, tuned)
        _log.info("The tuned model is %s", tuned.path)

    def _export(self, run: Path) -> tuple[list[Sample], list[Sample]]:
        """Each confirmed line as the reader sees it, so that a turned page or a tilted line is learnt upright."""
        pages = [page for page in self._workspace.folder.pages.values() if page.summary.samples]
        lines = [(page, line) for page in pages for line in page.load().lines if line.is_sample]
        # Ranked by name, so that later runs set much the same lines aside.
        ranked = sorted((short_digest(page.id, line.id) for page, line in lines))
        aside = set(ranked[: min(_MOST_SET_ASIDE, max(1, round(_SET_ASIDE_SHARE * len(lines))))])
        splits: dict[str, list[Sample]] = {"train": [], "test": []}
        for page, line in lines:
            split = "test" if (name := short_digest(page.id, line.id)) in aside else "train"
            (path := run / split / f"{name}.png").parent.mkdir(parents=True, exist_ok=True)
            Image.fromarray(line_picture(pixels_of(page.file), line)).save(path, compress_level=1)
            path.with_suffix(".gt.txt").write_text(line.text or "", encoding="utf-8")
            splits[split].append(Sample(str(path), ImageFile(path), line.text or ""))
        return splits["train"], splits["test"]

    def _arguments(self) -> list[str]:
        start = self._workspace.start
        model = start.model
        return [
            f"model={model.name}",
            f"model.init={start.path}",
            *(f"model.{name}={json.dumps(getattr(model.options, name))}" for name in _INHERITED.get(model.name, ())),
            "data=files",
            "data.train=train",
            "data.test=test",
            f"data.vertical={bool(model.derived.get('vertical'))}",
            f"trainer={'gpu' if start.settings.device.startswith('cuda') else 'cpu'}",
            "run_dir=.",
            *self._overrides,
        ]

    def _train(self, run: Path) -> None:
        self.progress, last_words = Progress("starting"), "training stopped"
        with self._starting:
            if self._stopped:
                raise InputError("stopped")
            self._process = process = subprocess.Popen(
                [*_HWR_TRAIN, *self._arguments()],
                cwd=run,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
            )
        with process, (run / "train.log").open("w", encoding="utf-8", buffering=1) as log:
            for message in filter(str.strip, process.stderr or ()):
                if bar := _PROGRESS_BAR.match(message):
                    self.progress = Progress(bar[1], int(bar[2]), int(bar[3]), bar[4])
                else:
                    log.write(message)
                    last_words = message.strip().removeprefix("error: ")
        if process.returncode:
            raise InputError(f"{last_words} (see {run / 'train.log'})")
