"""IDX, the format of MNIST and EMNIST."""

import gzip
import io
import math
import struct
import zlib
from pathlib import Path

import numpy as np

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.text_files import MAX_FILE_BYTES, read_bytes, read_text
from hwr_zoo.samples import Held, Sample


def _array(path: Path, dimensions: int) -> np.ndarray:
    data = read_bytes(path)
    file = gzip.open(io.BytesIO(data)) if data.startswith(b"\x1f\x8b") else io.BytesIO(data)  # noqa: SIM115
    try:
        magic, *shape = struct.unpack(f">{1 + dimensions}I", file.read(4 + 4 * dimensions))
        if magic != 0x800 + dimensions or math.prod(shape) > MAX_FILE_BYTES:
            raise InputError(f"{path}: not an IDX file of bytes in {dimensions} dimension(s), under 2 GiB")
        return np.frombuffer(file.read(math.prod(shape)), np.uint8).reshape(shape)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, struct.error, zlib.error) as error:
        raise InputError(f"{path}: the IDX file is cut off or broken ({first_line(error)})") from error


def read_idx(path: Path, options: ReadOptions) -> list[Sample]:
    """The images at `path`, labelled from the `labels` file beside it and its `mapping.txt`, if there is one."""
    pictures = _array(path, 3)
    if path.name.lower().startswith("emnist"):
        pictures = pictures.transpose(0, 2, 1)
    labels = [""] * len(pictures)
    if options.labelled:
        name = path.name.replace("images", "labels").replace("idx3", "idx1").removesuffix(".gz")
        label_path = next((p for p in (path.with_name(name), path.with_name(f"{name}.gz")) if p.exists()), None)
        if label_path is None or label_path == path:
            raise InputError(f"{path}: its labels should be beside it, in {name}")
        names = _class_names(path)
        labels = [names.get(number, str(number)) for number in _array(label_path, 1).tolist()]
        if len(labels) != len(pictures):
            raise InputError(f"{label_path}: has {len(labels)} labels for {len(pictures)} images")
    return [Sample(f"{path}#{index}", Held(pictures[index]), label) for index, label in enumerate(labels)]


def _class_names(path: Path) -> dict[int, str]:
    for mapping in sorted(path.parent.glob("*mapping.txt")):
        if path.name.startswith(mapping.name.removesuffix("mapping.txt")):
            try:
                rows = [line.split() for line in read_text(mapping).split("\n") if line.strip()]
                return {int(row[0]): chr(int(row[1])) for row in rows}
            except (ValueError, IndexError) as error:
                raise InputError(f"{mapping}: each row must be a class number and a code point") from error
    return {}
