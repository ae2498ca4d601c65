"""Bytes to text, in the one place that decides encodings."""

import codecs
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io import code_pages, notes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MAX_FILE_BYTES = 2**31


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES >> 30} GiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {first_line(error)}") from error


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text with plain line feeds. A byte-order mark outranks `encoding`."""
    return _decode(read_bytes(path), path, encoding)


def _decode(data: bytes, path: Path, encoding: str | None) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _detect(data, path)
    try:
        text = data.decode(encoding)
    except LookupError as error:
        raise InputError(f"{path}: there is no encoding called {encoding!r}") from error
    except UnicodeDecodeError as error:
        row = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, row {row}: not valid {encoding}; name the encoding, or save as UTF-8") from error
    if "\0" in text:
        row = text.partition("\0")[0].count("\n") + 1
        raise InputError(f"{path}: not a text file, as row {row} has a NUL character")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _detect(data: bytes, path: Path) -> str:
    # Without its mark, UTF-16 has a zero in each line end; a stray NUL is no sign of it.
    if b"\0" in data and 2 * data.count(0) >= data.count(b"\n"):
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    lenient = data.decode("utf-8", "replace")
    broken = lenient.count("\ufffd") - data.count("\ufffd".encode())
    # Mostly valid UTF-8 is damaged UTF-8, which another encoding would silently garble.
    if not broken or len(re.findall("[^\0-\x7f\ufffd]", lenient)) > 2 * broken:
        return "utf-8"
    if alternatives := code_pages.alternatives(data):
        readings = " or ".join(f"{name} ({sample})" for name, sample in alternatives.items())
        row = next(number for number, line in enumerate(data.split(b"\n"), 1) if not line.isascii())
        raise InputError(
            f"{path}, row {row}: not Unicode, and may be {readings} or another code page; "
            "name the encoding, or save as UTF-8"
        )
    encoding = code_pages.likeliest(data)
    text = data.decode(encoding, "replace")
    if (at := code_pages.garbled_at(text, encoding)) is not None:
        row = text[:at].count("\n") + 1
        raise InputError(
            f"{path}, row {row}: not Unicode, Shift-JIS or Windows-1252; name the encoding, or save as UTF-8"
        )
    sample = re.findall("[A-Za-z]{0,10}[^\0-\x7f]{1,10}[A-Za-z]{0,10}", text[: 2**20])[:1]
    notes.warn(
        "%s is not Unicode: reading it as %s, as in %s. Set the encoding if that is wrong.",
        path,
        encoding,
        "".join(sample),
    )
    return encoding


def read_xml(path: Path, encoding: str | None = None, keep_foreign: bool = False) -> Element:
    """The root, with all namespaces dropped or, to `keep_foreign` ones, only its own. Entities are refused."""
    data = read_bytes(path)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", data)
    text = _decode(data, path, encoding or (declared[1].decode() if declared and b"16" not in declared[1] else None))
    try:
        root = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException as error:
        raise InputError(f"{path}: XML entities are not expanded; write the text out") from error
    except ParseError as error:
        raise InputError(f"{path}: broken XML: {error}") from error
    namespace = "".join(root.tag.rpartition("}")[:2])

    def plain(name: str) -> str:
        return name.removeprefix(namespace) if keep_foreign else name.rpartition("}")[2]

    for element in root.iter():
        element.tag = plain(element.tag)
        element.attrib = {plain(name): value for name, value in element.attrib.items()}
    return root
