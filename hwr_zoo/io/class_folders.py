"""Folder names as labels, and when they must not be taken for that."""

import re
from pathlib import Path

from hwr_zoo.errors import InputError
from hwr_zoo.io.columns import part_called
from hwr_zoo.io.kinds import TABLE_SUFFIXES
from hwr_zoo.io.text_files import read_bytes
from hwr_zoo.text import canonical

LABEL_SOURCE = "the folders' names"
_DATA_SUFFIXES = TABLE_SUFFIXES | set(
    ".xml .parquet .arrow .feather .pkl .pickle .npy .npz .mat .h5 .hdf5 "
    ".db .sqlite .mdb .numbers .fods .box .hocr".split()
)
_LABEL_WORDS = re.compile("label|truth|transcri|annot|class|words|lines|(^|[^a-z])gt([^a-z]|$)")
_ABOUT_THE_SET = re.compile("readme|licen[cs]e|copying|citation|changelog|dataset_info|checksum|sums$|md5|sha\\d")
_MOST_SEARCHED_BYTES = 2**27


def class_name(file: Path, root: Path) -> str:
    name = "" if file.parent == root else file.parent.name
    code = re.fullmatch(r"[Uu]\+(10[0-9A-Fa-f]{4}|[0-9A-Fa-f]{4,5})", name)
    return canonical(chr(int(code[1], 16)) if code else name)


def check_classes(folder: Path, files: list[Path], unread: list[Path], faults: dict[Path, InputError]) -> None:
    """Refuse to label `files` by their folders if the labels could be in one of the `unread` files."""
    stems, classes = {file.stem for file in files}, {file.parent.name for file in files}
    for other in unread:
        if _could_hold_labels(other, stems, classes, len(files)):
            fault = str(faults.get(other) or f"{other}: is no manifest that can be read")
            raise InputError(
                f"{fault}. It may hold the labels of {folder}; if the folders' names do, add data.labels=folders"
            )
    if len(classes) == 1 or all(re.fullmatch("[A-Za-z]+", name) and part_called(name) for name in classes):
        raise InputError(f"{folder}: its files have no labels; add a manifest or .gt.txt files, or a folder per class")


def _could_hold_labels(other: Path, stems: set[str], classes: set[str], count: int) -> bool:
    name = other.name.lower()
    if _ABOUT_THE_SET.search(name):
        return False
    if other.suffix.lower() in _DATA_SUFFIXES or _LABEL_WORDS.search(name) or name.split(".")[0] in stems:
        return True
    if not other.is_file() or other.stat().st_size > _MOST_SEARCHED_BYTES:
        return False
    text = read_bytes(other).replace(b"\0", b"").decode("utf-8", "replace")
    lines = [line for line in text.splitlines() if line.strip()]
    named = set(re.findall(r"[\w+-]+", text))
    leading = {re.split(r"[\s,;:=]", line.strip())[0] for line in lines}
    by_name = len(named & stems) > max(1, len(stems) / 2) or len(leading & classes) > max(1, len(classes) / 2)
    return by_name or (len(lines) == count > 2) or any(piece in stems for piece in re.split("[_.-]", other.stem)[1:])
