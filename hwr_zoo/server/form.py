"""The template of `--template`, which may be drawn in the browser, or edited in its file while the server runs."""

import logging
import os
import threading
import zlib
from pathlib import Path
from typing import Any

from hwr_zoo.errors import InputError
from hwr_zoo.layout.forms.template import Template, load_template, save_template
from hwr_zoo.server.folder import Folder
from hwr_zoo.server.page import Page, Stamp, short_digest, stamp_of

_log = logging.getLogger(__name__)


class StaleTemplate(Exception):
    """The template has changed since it was shown."""


class Form:
    """`template` is None until its file exists. `key` changes with it."""

    def __init__(self, path: Path, folder: Folder) -> None:
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no such folder")
        self.path, self._folder, self._lock = path, folder, threading.Lock()
        self._stamp: Stamp = None
        self.template: Template | None = None
        self.key = ""
        self._load()

    def _load(self) -> None:
        if (stamp := stamp_of(self.path)) not in (None, self._stamp):
            self._stamp = stamp
            template = load_template(self.path)
            key = short_digest(template.fields, template.pixels.shape, zlib.crc32(template.pixels.tobytes()))
            self.template, self.key = template, key

    def refresh(self) -> None:
        with self._lock:
            try:
                self._load()
            except InputError as error:
                _log.error("error: %s; the earlier template stays in use.", error)

    def lexicons(self) -> list[str]:
        """The files that the browser may name: the folder's text files, and those that the template has already."""
        inside = [path for path in sorted(self._folder.root.glob("[!.]*.txt")) if self._folder.holds(path)]
        named = [field.lexicon for field in self.template.fields if field.lexicon] if self.template else []
        beside = self.path.parent.resolve()
        return list(dict.fromkeys(named + [Path(os.path.relpath(path, beside)).as_posix() for path in inside]))

    def save(self, key: str, page: Page | None, fields: dict[str, dict[str, Any]]) -> None:
        """The fields lie on `page`, or without one on the template's own. `key` is the one that the caller saw."""
        self.refresh()
        with self._lock:
            if key != self.key:
                raise StaleTemplate(f"{self.path.name} was changed elsewhere; reload the page to see it")
            for name, field in fields.items():
                if field["lexicon"] and field["lexicon"] not in self.lexicons():
                    raise InputError(f"field {name!r}: its lexicon must be a .txt file in the folder")
            if page is not None:
                picture, number = page.file.path, None if page.file.frame is None else page.sample.page
            elif self.template is not None:
                picture, number = self.template.page, self.template.page_number
            else:
                raise InputError("there is no page to draw on")
            save_template(self.path.resolve(), picture.resolve(), fields, number)
            self._load()
