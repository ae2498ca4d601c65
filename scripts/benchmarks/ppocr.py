"""PP-OCRv6 small's line reader under ONNX Runtime, from the files in the `rapidocr` package. A yardstick only."""

from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from typing import Any

import cv2
import numpy as np

_HEIGHT, _NARROWEST = 48, 320
"""It was trained on lines padded to this width at least, and reads short ones better so."""
_COLUMN_SHAPE = 1.5


def session(name: str) -> Any:
    """Opened by path, so that nothing is fetched. It gets as many threads as torch has."""
    import onnxruntime
    import torch

    try:
        path = distribution("rapidocr").locate_file(f"rapidocr/models/{name}.onnx")
    except PackageNotFoundError as error:
        raise ModuleNotFoundError(name="rapidocr") from error
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = torch.get_num_threads()
    return onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])


@cache
def _reader() -> tuple[Any, list[str]]:
    model = session("PP-OCRv6_rec_small")
    return model, ["", *model.get_modelmeta().custom_metadata_map["character"].splitlines(), " "]


def _read(line: np.ndarray) -> str:
    model, characters = _reader()
    if len(line) >= _COLUMN_SHAPE * line.shape[1]:
        line = np.rot90(line)
    width = max(1, round(line.shape[1] * _HEIGHT / len(line)))
    pixels = cv2.resize(np.ascontiguousarray(line), (width, _HEIGHT)).astype(np.float32) / 127.5 - 1
    pixels = np.pad(pixels.transpose(2, 0, 1), ((0, 0), (0, 0), (0, max(0, _NARROWEST - width))))
    best = model.run(None, {model.get_inputs()[0].name: pixels[None]})[0][0].argmax(1)
    return "".join(characters[symbol] for symbol in best[np.diff(best, prepend=0) != 0]).strip()


def read_lines(lines: list[np.ndarray]) -> list[str]:
    """BGR pictures, one by one: on a CPU, batches only add padding. A tall one is turned, as its pipeline does."""
    return [_read(line) for line in lines]
