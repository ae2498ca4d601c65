"""What a file is, by its first bytes and its name."""

import re
from enum import Enum, auto
from pathlib import Path

from hwr_zoo.io import archives, etl, images, sheets
from hwr_zoo.io.text_files import MAX_FILE_BYTES

TABLE_SUFFIXES = frozenset({".csv", ".tsv", ".tab", ".json", ".jsonl", ".ndjson"}) | sheets.SUFFIXES
_HEAD_BYTES = 2**16
_UNIPEN_HEADER = re.compile(rb"^[ \t]{0,8}\.(VERSION|COORD|INCLUDE|DATA_SOURCE|COMMENT)\b", re.MULTILINE)
_UNIPEN_DATA = re.compile(rb"(?:^|\r)[ \t]{0,8}\.(PEN_DOWN|SEGMENT)\b", re.MULTILINE)
_STROKES = re.compile(rb'^\s*[\[{].*"(strokes|traces|ink)"\s*:\s*\[|^\s*\[\s*\[\s*[\[{]', re.DOTALL)


class Kind(Enum):
    IMAGE = auto()
    LAYOUT = auto()
    """PAGE or ALTO."""
    UNIPEN = auto()
    SAMPLES = auto()
    """Another file that holds samples of its own."""
    TEXT = auto()
    """Text or a workbook, which may be a manifest or a label."""
    OTHER = auto()


def kind_of(path: Path) -> Kind:
    """For the files of a folder. A broken file is of the kind that its name says, so that it is reported."""
    name, suffix = path.name.lower(), path.suffix.lower()
    if suffix in images.SUFFIXES:
        return Kind.IMAGE
    if suffix in (".gnt", ".inkml") or (etl.NAME.match(name) and not suffix) or ("images" in name and "idx" in name):
        return Kind.SAMPLES
    if name.endswith(".gt.txt") or suffix in sheets.SUFFIXES:
        return Kind.TEXT
    if name.endswith(archives.SUFFIXES) or not path.is_file():
        return Kind.OTHER
    try:
        return _kind_by_content(path)
    except OSError:
        return Kind.OTHER


def _kind_by_content(path: Path) -> Kind:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if images.is_image(head):
        return Kind.IMAGE
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if root := re.match(rb"\s*(?:<[?!].*?>\s*)*?<(?:\w+:)?(alto|PcGts|ink)\b", text, re.DOTALL):
        return Kind.SAMPLES if root[1] == b"ink" else Kind.LAYOUT
    if _UNIPEN_DATA.search(text) or path.suffix.lower() in (".unp", ".unipen"):
        return Kind.UNIPEN
    if len(head) == _HEAD_BYTES and _UNIPEN_HEADER.search(text) and path.stat().st_size <= MAX_FILE_BYTES:
        return Kind.UNIPEN if _UNIPEN_DATA.search(path.read_bytes().replace(b"\0", b"")) else Kind.OTHER
    if _STROKES.search(text):
        return Kind.SAMPLES
    binary = re.search(rb"[\1-\10\16-\31]", text[:1024]) and not head.startswith((b"\xff\xfe", b"\xfe\xff"))
    return Kind.OTHER if binary and path.suffix.lower() not in TABLE_SUFFIXES | {".txt"} else Kind.TEXT
