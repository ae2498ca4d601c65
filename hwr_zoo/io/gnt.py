"""CASIA's GNT files: one writer's isolated characters."""

import struct
from pathlib import Path

import numpy as np

from hwr_zoo.errors import InputError
from hwr_zoo.samples import Held, Sample


def read_gnt(path: Path) -> list[Sample]:
    data = np.asarray(np.memmap(path, np.uint8, "r"))
    samples: list[Sample] = []
    offset = 0
    while offset < len(data):
        source = f"{path}#{len(samples)}"
        size, code, width, height = struct.unpack("<I2sHH", data[offset : offset + 10].tobytes().ljust(10, b"\0"))
        if size != 10 + width * height or offset + size > len(data) or not width * height:
            raise InputError(f"{source}: the record at byte {offset} is cut off, or this is not a GNT file")
        try:
            label = code.strip(b"\0").decode("gb18030")
        except UnicodeDecodeError:
            label = ""  # Screening lists it as unlabelled.
        samples.append(Sample(source, Held(data[offset + 10 : offset + size].reshape(height, width)), label, path.stem))
        offset += size
    return samples
