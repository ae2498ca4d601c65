"""What a manifest says, whatever its form, and the labels' conventions."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hwr_zoo.io import notes
from hwr_zoo.text import compose

_SPACE_TOKEN = re.compile(r"<space>|<sp>|\{space\}", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Entry:
    """A row. `text` is None where the manifest only lists files. `outline` [points, 2] is the line on the page,
    and `angle` is as in `Region`."""

    row: str
    file: str
    text: str | None
    label_source: str = ""
    writer: str = ""
    part: str = ""
    folder: str = ""
    page: str = ""
    outline: np.ndarray | None = None
    angle: float = 0.0


def _tokens(text: str) -> list[str] | None:
    tokens = [" " if _SPACE_TOKEN.fullmatch(token) else token for token in compose(text).split()]
    return tokens if all(len(token) == 1 for token in tokens) else None


def joined(text: str) -> str:
    """PyLaia's `a b <space> c` as `ab c`; any other text as it is."""
    return "".join(tokens) if _SPACE_TOKEN.search(text) and (tokens := _tokens(text)) else text


def with_tokens_joined(entries: list[Entry], path: Path, headless: bool) -> list[Entry]:
    """Undo PyLaia's tokens. Without a `<space>` to prove them, they are believed only in PyLaia's own kind of table."""
    texts = [entry.text or "" for entry in entries]
    if any(joined(text) != text for text in texts):
        texts = ["".join(" " if _SPACE_TOKEN.fullmatch(token) else token for token in text.split()) for text in texts]
    elif (
        headless
        and all(_tokens(text) is not None for text in texts)
        and 2 * sum(t.count(" ") > 1 for t in texts) > len(texts)
    ):
        texts = [text.replace(" ", "") for text in texts]
    else:
        return entries
    notes.inform("%s: the texts are tokenised, as for PyLaia; joining them, as in %s.", path, repr(texts[0]))
    return [replace(entry, text=text) for entry, text in zip(entries, texts)]
