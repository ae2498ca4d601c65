"""The template file, which describes a form once: its page and its fields."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from hwr_zoo.errors import InputError, nearest
from hwr_zoo.io import images
from hwr_zoo.io.finding import locate
from hwr_zoo.io.form_tables import SHEET_COLUMNS
from hwr_zoo.io.lexicons import read_lexicon
from hwr_zoo.io.text_files import read_text
from hwr_zoo.locations import atomic
from hwr_zoo.prediction import Box
from hwr_zoo.samples import decoded
from hwr_zoo.text import canonical, compose

_FIELD_KEYS = ("box", "pattern", "lexicon", "multiline", "checkbox")
_TRUTH_VALUES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_SMALLEST_SIDE = 4
_COLUMN = 2
_OVERHANG = 0.01
"""Of the page's longer side: how far a box that was drawn by hand may reach over the edge."""


@dataclass(frozen=True)
class Field:
    """`box` is in the pixels of the template's page. `words` are those of the file `lexicon`."""

    name: str
    box: Box
    pattern: str | None = None
    lexicon: str | None = None
    words: tuple[str, ...] = ()
    multiline: bool = False
    checkbox: bool = False

    @property
    def corners(self) -> np.ndarray:
        """[4, 2], clockwise from the top left."""
        return np.take(self.box, [[0, 1], [2, 1], [2, 3], [0, 3]]).astype(float)

    @property
    def is_column(self) -> bool:
        """Whether the box is so tall that Japanese would run down it."""
        return self.box[3] - self.box[1] > _COLUMN * (self.box[2] - self.box[0])


@dataclass(frozen=True, eq=False)
class Template:
    """`pixels` are those of `page`, a blank or filled-in copy of the form, or of its page `page_number`."""

    path: Path
    page: Path
    pixels: np.ndarray
    fields: tuple[Field, ...]
    page_number: int | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields)


class _TextLoader(yaml.BaseLoader):
    """Every value stays text, so that a field may be called `no` or `01`."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"{key.value!r} is there twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        mapping = super().construct_mapping(node, deep)
        return mapping.pop("<<") | mapping if isinstance(mapping.get("<<"), dict) else mapping


def load_template(path: str | os.PathLike[str]) -> Template:
    text = read_text(path := Path(path))
    try:
        return _template(yaml.load(text, _TextLoader), path)
    except yaml.MarkedYAMLError as error:
        row = error.problem_mark.line if error.problem_mark else 0
        line = "".join(text.split("\n")[row : row + 1]).strip()
        advice = "; put a pattern or a path in single quotes" if "\\" in line else ""
        raise InputError(f"{path}, row {row + 1}: {error.problem}, in {line[:80]!r}{advice}") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not a YAML file") from error


def save_template(
    path: Path, page: Path, fields: Mapping[str, Mapping[str, Any]], page_number: int | None = None
) -> Template:
    """Write a template, unless it has a mistake. `fields` is as in the file."""
    place = f"#page={page_number}" if page_number else ""
    content = {
        "page": Path(os.path.relpath(page, path.parent)).as_posix() + place,
        "fields": {name: {key: value for key, value in field.items() if value} for name, field in fields.items()},
    }
    text = yaml.safe_dump(content, allow_unicode=True, default_flow_style=None, sort_keys=False)
    template = _template(yaml.load(text, _TextLoader), path)
    with atomic(path) as temporary:
        temporary.write_text(text, "utf-8")
    return template


def _template(content: Any, path: Path) -> Template:
    try:
        _check_keys(content, ("page", "fields"))
        if not isinstance(name := content.get("page"), str) or not name.strip():
            raise InputError("needs `page`, the picture of a blank or filled-in copy of the form")
        if not isinstance(described := content.get("fields"), dict) or not described:
            raise InputError("needs `fields`, each on a line such as `name: {box: [x0, y0, x1, y1]}`")
        page, number, pixels = _page(path.parent, name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    fields: list[Field] = []
    for name, settings in described.items():
        try:
            field = _field(canonical(name), settings, path.parent, pixels.shape[1], pixels.shape[0])
            if field.name in (other.name for other in fields):
                raise InputError("another field has the same name, but for spaces or invisible marks")
        except InputError as error:
            raise InputError(f"{path}: field {name!r}: {error}") from error
        fields.append(field)
    return Template(path, page, pixels, tuple(fields), number)


def _check_keys(content: Any, known: tuple[str, ...]) -> None:
    if not isinstance(content, dict):
        raise InputError(f"expected keys such as `{known[0]}: ...`, not {content!r:.60}")
    for key in content:
        if key not in known:
            advice = f"did you mean {near}?" if (near := nearest(key, known)) else f"the keys are {', '.join(known)}"
            raise InputError(f"there is no key {key!r}; {advice}")


def _page(folder: Path, name: str) -> tuple[Path, int | None, np.ndarray]:
    name, _, number = name.partition("#page=")
    pages = images.page_samples(page := locate(folder, os.path.expanduser(name)))
    if len(pages) > 1 and not number:
        raise InputError(f"{page} has {len(pages)} pages; name one, as in {name}#page=1")
    if number and not (number.isdecimal() and 1 <= int(number) <= len(pages)):
        raise InputError(f"{page} has no page {number}")
    return page, int(number) if number else None, np.asarray(decoded(pages[int(number or 1) - 1].content))


def _field(name: str, settings: Any, folder: Path, width: int, height: int) -> Field:
    if not name or name in SHEET_COLUMNS:
        raise InputError(f"needs another name, as the results have the columns {', '.join(SHEET_COLUMNS)}")
    _check_keys(settings, _FIELD_KEYS)
    settings = {key: value for key, value in settings.items() if value not in ("", "null", "~")}
    box = _box(settings.get("box"), width, height)
    pattern, lexicon = _text(settings, "pattern"), _text(settings, "lexicon")
    multiline, checkbox = _flag(settings, "multiline"), _flag(settings, "checkbox")
    if pattern and lexicon:
        raise InputError("give a lexicon or a pattern, not both")
    if checkbox and (pattern or lexicon or multiline):
        raise InputError("a check box reads as yes or no, and so takes no pattern, lexicon or multiline")
    try:
        re.compile(pattern or "")
    except re.error as error:
        raise InputError(f"the pattern {pattern!r} is invalid: {error}") from error
    words = read_lexicon(locate(folder, os.path.expanduser(lexicon))) if lexicon else []
    return Field(name, box, pattern and compose(pattern), lexicon, tuple(words), multiline, checkbox)


def _text(settings: dict[str, Any], key: str) -> str | None:
    if not isinstance(value := settings.get(key), str | None):
        wanted = "a file's name" if key == "lexicon" else "in single quotes"
        raise InputError(f"{key} is {value!r:.60}, but must be {wanted}")
    return value


def _flag(settings: dict[str, Any], key: str) -> bool:
    if (value := str(settings.get(key, "false")).lower()) not in _TRUTH_VALUES:
        raise InputError(f"{key} is {settings[key]!r}, but must be true or false")
    return _TRUTH_VALUES[value]


def _box(value: Any, width: int, height: int) -> Box:
    try:
        numbers = [float(number) for number in value] if isinstance(value, list) else []
    except (TypeError, ValueError):
        numbers = []
    if len(numbers) != 4 or not all(map(math.isfinite, numbers)):
        raise InputError("needs a box of four numbers, as in `box: [x0, y0, x1, y1]`")
    x0, y0, x1, y1 = box = [round(number) for number in numbers]
    if max(-x0, -y0, x1 - width, y1 - height) > _OVERHANG * max(width, height):
        raise InputError(f"the box {box} reaches outside the page, which is {width} x {height} pixels")
    x0, y0, x1, y1 = max(x0, 0), max(y0, 0), min(x1, width), min(y1, height)
    if min(x1 - x0, y1 - y0) < _SMALLEST_SIDE:
        raise InputError(f"the box {box} holds nothing; give its top left and bottom right corners, in pixels")
    return x0, y0, x1, y1
