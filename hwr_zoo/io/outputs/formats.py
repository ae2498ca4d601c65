"""The formats by name. It imports nothing heavy, as the command line's help needs it."""

from typing import NamedTuple


class Format(NamedTuple):
    """A format has all results in `one_file`, or else a file for each input, in a folder."""

    suffix: str
    one_file: bool


FORMATS = {
    "text": Format(".txt", True),
    "jsonl": Format(".jsonl", True),
    "csv": Format(".csv", True),
    "xlsx": Format(".xlsx", True),
    "alto": Format(".xml", False),
    "page": Format(".xml", False),
    "overlay": Format(".png", False),
    "pdf": Format(".pdf", False),
}
