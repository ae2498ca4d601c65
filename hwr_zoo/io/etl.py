"""The fixed-length records of ETL6, ETL8B, ETL9B and ETL9G."""

import hashlib
import re
import unicodedata
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.io import notes
from hwr_zoo.samples import Deferred, Sample
from hwr_zoo.writing import Picture


class _Layout(NamedTuple):
    record: int
    image_at: int
    width: int
    height: int
    bits: int
    dummies: int


_LAYOUTS = {
    "6": _Layout(2052, 32, 64, 63, 4, 0),
    "8B": _Layout(512, 8, 64, 63, 1, 1),
    "9B": _Layout(576, 8, 64, 63, 1, 1),
    "9G": _Layout(8199, 64, 128, 127, 4, 0),
}
NAME = re.compile(r"ETL-?(8B|8G|9B|9G|[1-7])(?!.*INFO)", re.IGNORECASE)
_LOOK_ALIKES = {"6": "ETL1 and ETL7", "9G": "ETL8G"}
_ETL8G_IMAGE_AT = 60


def etl_kind(path: Path) -> str | None:
    """The set that a file belongs to, by its name or else by the one layout that its size and codes fit."""
    if named := NAME.match(path.name):
        return _supported(named[1].upper(), path)
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(3 * 8199)
    fitting = []
    for kind, layout in _LAYOUTS.items():
        starts = range(layout.dummies * layout.record, min(size, 3 * layout.record), layout.record)
        if starts and size % layout.record == 0 and all(_label(head[at : at + 8], kind) for at in starts):
            fitting.append(kind)
    if len(fitting) != 1 or b"\0" not in head:
        return None
    kind, layout = fitting[0], _LAYOUTS[fitting[0]]
    if named := NAME.match(path.absolute().parent.name):
        _supported(named[1].upper(), path)
    elif kind == "9G" and any(
        any(head[at + _ETL8G_IMAGE_AT : at + layout.image_at]) for at in range(0, len(head), layout.record)
    ):
        _supported("8G", path)
    elif kind in _LOOK_ALIKES:
        notes.warn("%s: taken for ETL%s by its size; that would misread %s.", path, kind, _LOOK_ALIKES[kind])
    return kind


def _supported(kind: str, path: Path) -> str:
    if kind not in _LAYOUTS:
        raise InputError(f"{path}: ETL{kind} files are not read, only ETL6, ETL8B, ETL9B and ETL9G")
    return kind


def _label(header: bytes, kind: str) -> str:
    try:
        if kind == "6":
            label = unicodedata.normalize("NFKC", header[6:7].decode("shift_jis").replace("\\", "¥"))
            return label if label.isprintable() else ""
        return bytes(byte | 0x80 for byte in header[2:4]).decode("euc_jp") if max(header[2:4]) < 0x7F else ""
    except UnicodeDecodeError:
        return ""


def _picture(record: np.ndarray, layout: _Layout) -> Picture:
    packed = np.array(record[layout.image_at : layout.image_at + layout.width * layout.height * layout.bits // 8])
    ink = np.unpackbits(packed) * 255 if layout.bits == 1 else np.stack([packed >> 4, packed & 15], 1) * 17
    return 255 - ink.reshape(layout.height, layout.width)


def read_etl(path: Path, kind: str) -> list[Sample]:
    """One sample a record. Its writer is the sheet's number, which is the nearest thing that the files hold."""
    layout, size = _LAYOUTS[kind], path.stat().st_size
    if not size or size % layout.record:
        raise InputError(f"{path}: cut off, as {size} bytes are no whole number of {layout.record}-byte records")
    records = np.asarray(np.memmap(path, np.uint8, "r")).reshape(-1, layout.record)
    samples = []
    for index in range(layout.dummies, len(records)):
        record = records[index]
        header = record[:8].tobytes()
        sheet = int.from_bytes(header[4:6] if kind == "6" else header[:2], "big")
        content = Deferred(
            hashlib.blake2b(record.tobytes(), digest_size=16).hexdigest(), partial(_picture, record, layout)
        )
        samples.append(Sample(f"{path}#{index}", content, _label(header, kind).strip(), str(sheet)))
    return samples
