"""Zip and tar files, unpacked without trusting them."""

import codecs
import contextlib
import hashlib
import lzma
import os
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io import code_pages, notes
from hwr_zoo.locations import cache_folder

SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
MAX_UNPACKED_BYTES = 20 * 2**30
MAX_MEMBERS = 2_000_000
MAX_GROWTH = 500
"""How many times its own size an archive may unpack to, once that is over a GiB. No scans pack so well."""
_UTF8_NAME = 0x800
_EAST_ASIAN = ("cp932", "shift_jis", "gbk", "gb2312", "gb18030", "cp949", "euc_kr", "euc_jp", "big5", "cp950")
_BROKEN = (OSError, EOFError, RuntimeError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def members(path: Path, encoding: str | None = None) -> Iterator[tuple[PurePosixPath, IO[bytes]]]:
    """Each regular file's relative name and content. The whole listing is checked before the first is given:
    links, names that lead outside and sizes over the limits are refused."""
    try:
        yield from _zip_members(path, encoding) if _is_zip(path) else _tar_members(path, encoding)
    except _BROKEN as error:
        raise _broken(path, error) from error


def _is_zip(path: Path) -> bool:
    """A tar file whose last member is a workbook also ends like a zip file."""
    with path.open("rb") as file:
        return file.read(262)[257:] != b"ustar" and zipfile.is_zipfile(file)


def _broken(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: the archive is broken, cut off or locked ({first_line(error)})")


def _check_limits(path: Path, sizes: Iterable[int], count: int = 0) -> None:
    total, most = 0, max(2**30, MAX_GROWTH * path.stat().st_size)
    for number, size in enumerate(sizes, 1):
        if (total := total + size) > MAX_UNPACKED_BYTES or max(number, count) > MAX_MEMBERS:
            raise InputError(f"{path}: over the limit of {MAX_UNPACKED_BYTES >> 30} GiB or {MAX_MEMBERS:,} files")
        if total > most:
            raise InputError(f"{path}: over the limit of unpacking to {MAX_GROWTH} times its size; unpack it yourself")


def _stated_count(path: Path) -> int:
    """From a large zip file's last record, as listing millions of members would take long."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 98))
        record = file.read()
    return int.from_bytes(record[32:40], "little") if record.startswith(b"PK\6\6") else 0


def _zip_members(path: Path, encoding: str | None) -> Iterator[tuple[PurePosixPath, IO[bytes]]]:
    _check_limits(path, [0], _stated_count(path))
    with zipfile.ZipFile(path) as archive:
        files = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
        _check_limits(path, (member.file_size for member in files))
        # Without the flag a name is in the sender's encoding, which Python takes for code page 437.
        stored = [
            member.orig_filename.encode("utf-8" if member.flag_bits & _UTF8_NAME else "cp437") for member in files
        ]
        for name, member in zip(_names(path, stored, encoding), files):
            with archive.open(member) as file:
                yield name, file


def _tar_members(path: Path, encoding: str | None) -> Iterator[tuple[PurePosixPath, IO[bytes]]]:
    with tarfile.open(path, encoding="utf-8") as archive:
        _check_limits(path, (member.size for member in archive))
        files = [member for member in archive if not member.isdir()]
        if odd := next((member for member in files if not member.isfile()), None):
            raise InputError(f"{path}: the member {odd.name!r} is a link or device, not a file")
        stored = [member.name.encode("utf-8", "surrogateescape") for member in files]
        for name, member in zip(_names(path, stored, encoding), files):
            if file := archive.extractfile(member):
                yield name, file


def _names(path: Path, stored: list[bytes], encoding: str | None) -> list[PurePosixPath]:
    legacy = {name for name in stored if name.decode("utf-8", "ignore").encode() != name}
    code_page = _code_page(path, sorted(legacy), encoding) if legacy else "utf-8"
    names = []
    for raw_name in stored:
        text = raw_name.decode(code_page if raw_name in legacy else "utf-8", "replace")
        names.append(name := PurePosixPath(text.replace("\\", "/")))
        if not name.parts or name.is_absolute() or ".." in name.parts or ":" in name.parts[0] or "\0" in text:
            raise InputError(f"{path}: the member {text!r} would lie outside the archive's folder")
    return names


def _code_page(path: Path, names: list[bytes], encoding: str | None) -> str:
    """Windows writes names in its text encoding in East Asia, and in a DOS code page elsewhere."""
    with contextlib.suppress(LookupError):
        if encoding and (encoding.startswith("cp8") or codecs.lookup(encoding).name in _EAST_ASIAN):
            return encoding
    joined = b"\n".join(names)
    code_page = "cp932" if code_pages.likeliest(joined) == "cp932" and not code_pages.alternatives(joined) else "cp850"
    notes.warn(
        "%s: its file names are not Unicode; reading them as %s, which gives %s. Set the encoding if that is wrong.",
        *(path, code_page, names[0].decode(code_page)),
    )
    return code_page


def unpack(path: Path, folder: Path, encoding: str | None = None) -> None:
    """Fill `folder`, which must not hold the same names. If that fails, nothing is left behind."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".unpacking-") as scratch:
        (staged := Path(scratch) / "files").mkdir()
        for name, file in members(path, encoding):
            try:
                (staged / name).parent.mkdir(parents=True, exist_ok=True)
                with (staged / name).open("wb") as target:
                    shutil.copyfileobj(file, target)
            except _BROKEN as error:
                raise InputError(f"{path}: {name} cannot be unpacked, or is broken ({first_line(error)})") from error
        for entry in list(staged.iterdir()) if folder.exists() else [staged]:
            os.rename(entry, folder / entry.relative_to(staged))


_unpacked: dict[tuple, Path] = {}


def unpacked(path: Path, encoding: str | None = None) -> Path:
    """A folder in the cache that holds the archive's files."""
    status = path.stat()
    known = path.resolve(), status.st_mtime_ns, status.st_size, encoding, cache_folder()
    if known not in _unpacked:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, lambda: hashlib.sha256(f"names in {encoding}".encode()))
        _unpacked[known] = cache_folder() / "archives" / digest.hexdigest()[:32]
    if not (folder := _unpacked[known]).exists():
        try:
            unpack(path, folder, encoding)
        except OSError:
            if not folder.exists():  # Another process may have finished first.
                raise
    return folder
