"""N-grams of characters in the ARPA format, as KenLM and SRILM write them and PyLaia uses them."""

import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io import notes
from hwr_zoo.io.text_files import MAX_FILE_BYTES, read_text
from hwr_zoo.ops.backoff import NGram, linked
from hwr_zoo.text import compose

_EDGE = 0
_SPACES = ("<space>", "<SPACE>", "<sp>", "▁", "|")
"""The first of these that a file has stands for the space."""
_UNKNOWN = ("<unk>", "<UNK>")
_UNKNOWN_PROBABILITY = 1e-4
"""That of all the characters that are out of vocabulary, if the file gives none."""
_LOWEST_LOG = -30.0
_GZIP_MARK, _KENLM_MARK = b"\x1f\x8b", b"mmap lm "
_DATA = re.compile(r"^[ \t]*\\data\\[ \t\r]*$", re.MULTILINE)
_COUNT, _SECTION = re.compile(r"ngram\s+(\d+)\s*=\s*(\d+)"), re.compile(r"\\(\d+)-grams:")

_Section = dict[tuple[str, ...], tuple[float, float]]
"""Each gram's probability and back-off weight, as logarithms to base 10."""


def language_text(path: Path) -> str:
    """The text of a file that may be compressed with gzip."""
    try:
        with path.open("rb") as file:
            head = file.read(len(_KENLM_MARK))
        if head.startswith(_GZIP_MARK):
            with gzip.open(path) as archive:
                if len(data := archive.read(MAX_FILE_BYTES + 1)) > MAX_FILE_BYTES:
                    raise InputError(f"{path}: unpacks to more than the limit of {MAX_FILE_BYTES >> 30} GiB")
            return data.decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: what it unpacks to is not UTF-8 text") from error
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: {first_line(error)}") from error
    if head == _KENLM_MARK:
        raise InputError(f"{path}: a binary KenLM model; give the ARPA file that it was built from")
    return read_text(path)


def is_arpa(path: Path, text: str) -> bool:
    """By its name or by its content, so that a damaged one is not taken for running text."""
    return ".arpa" in path.name.lower() or "\\1-grams:" in text or bool(_DATA.search(text))


def _rows(path: Path, text: str) -> Iterator[tuple[int, str]]:
    """The numbered rows between the marks of the start and the end, but for empty ones."""
    if not (start := _DATA.search(text)):
        raise InputError(f"{path}: not an ARPA file, as it has no row that says \\data\\")
    for number, row in enumerate(text[start.end() :].split("\n"), text.count("\n", 0, start.end()) + 1):
        # Only these part the fields: any other kind of space may be a token.
        if (row := row.replace("\t", " ").strip(" ")) == "\\end\\":
            return
        if row:
            yield number, row
    raise InputError(f"{path}: the ARPA file is cut off, as it has no row that says \\end\\")


def _entry(row: str, length: int) -> tuple[tuple[str, ...], tuple[float, float]]:
    fields = [field for field in row.split(" ") if field]
    if len(fields) - length not in (1, 2):
        raise ValueError
    probability, backoff = float(fields[0]), float(fields[-1]) if len(fields) > length + 1 else 0.0
    if not (probability <= 0 and backoff < -_LOWEST_LOG):
        raise ValueError
    return tuple(fields[1 : length + 1]), (probability, backoff)


def _sections(path: Path, text: str) -> list[_Section]:
    declared, sections = dict[int, int](), list[_Section]()
    for number, row in list(_rows(path, text)):
        if row[0] == "\\" and (heading := _SECTION.fullmatch(row)) and int(heading[1]) == len(sections) + 1:
            sections.append({})
        elif not sections and (count := _COUNT.fullmatch(row)):
            declared[int(count[1])] = int(count[2])
        elif not sections or row[0] == "\\":
            raise InputError(f"{path}, row {number}: expected \\{len(sections) + 1}-grams:, but found {row[:40]!r}")
        else:
            try:
                gram, weights = _entry(row, len(sections))
            except ValueError:
                wanted = f"a log probability, {len(sections)} token(s) and perhaps a back-off weight"
                raise InputError(f"{path}, row {number}: expected {wanted}, but found {row[:40]!r}") from None
            if sections[-1].setdefault(gram, weights) is not weights:
                raise InputError(f"{path}, row {number}: {' '.join(gram)!r} is listed twice")
    found = dict(enumerate(map(len, sections), 1))
    for length in sorted({1, *declared, *found}):
        if (said := declared.get(length, 0)) != (held := found.get(length, 0)) or (length == 1 and not held):
            raise InputError(f"{path}: its header counts {said} {length}-grams, and it holds {held}")
    return sections


def _code_points(path: Path, vocabulary: list[str]) -> dict[str, int]:
    """Of the tokens that a reader could write."""
    points = {"<s>": _EDGE, "</s>": _EDGE} | {token: ord(token) for token in vocabulary if len(token) == 1}
    for token in vocabulary:
        if token not in points and len(composed := compose(token)) == 1 and composed not in points:
            points[token] = ord(composed)
    if space := next((token for token in _SPACES if token in vocabulary), None):
        points[space] = ord(" ")
    words = [token for token in vocabulary if token not in points and not re.fullmatch("<.+>", token)]
    examples = ", ".join(map(repr, words[:3]))
    if 2 * len(words) > len(points) - 2:
        raise InputError(f"{path}: a model of words, such as {examples}; its tokens must be single characters")
    if words:
        notes.warn("%s: leaving out %d token(s) of several characters, such as %s.", path, len(words), examples)
    return points


def parse_arpa(path: Path, text: str) -> NGram:
    """Tokens are code points, and 0 both begins and ends a text. `path` is for the messages."""
    sections = _sections(path, text)
    unigrams = sections[0]
    points = _code_points(path, [token for (token,) in unigrams])
    if strangers := {
        token for section in sections[1:] for gram in section for token in gram if (token,) not in unigrams
    }:
        raise InputError(f"{path}: the token {min(strangers)!r} is in a longer gram, but not among the 1-grams")
    unknown = next((unigrams[token,][0] for token in _UNKNOWN if (token,) in unigrams), np.log10(_UNKNOWN_PROBABILITY))
    # As one token, the edge has the end's probability and the start's back-off weight.
    unigrams["</s>",] = unigrams.get(("</s>",), (unknown, 0.0))[0], unigrams.pop(("<s>",), (0.0, 0.0))[1]
    levels, weights = [], [np.array([[0.0, unknown]])]
    for length, section in enumerate(sections, 1):
        usable = [gram for gram in section if all(map(points.__contains__, gram)) and _edges_are_in_place(gram)]
        grams = np.array([points[token] for gram in usable for token in gram], np.int64).reshape(-1, length)
        order = np.lexsort(grams.T[::-1])
        levels.append(grams[order])
        weights.append(np.array([section[gram] for gram in usable]).reshape(-1, 2)[order])
    try:
        contexts, shorter = linked(levels)
    except KeyError as error:
        gram = "".join(map(chr, error.args[0])).replace("\0", "")
        raise InputError(f"{path}: holds the gram {gram!r}, but not the shorter one that it begins with") from None
    probability, backoff = 10 ** np.concatenate(weights).clip(_LOWEST_LOG).T
    tokens = np.concatenate([[0], *(grams[:, -1] for grams in levels)])
    return NGram(tokens, np.bincount(contexts[1:], minlength=len(tokens)), probability, backoff, shorter)


def _edges_are_in_place(gram: tuple[str, ...]) -> bool:
    """Some tools also count grams that run from one text into the next."""
    return "<s>" not in gram[1:] and "</s>" not in gram[:-1]
