"""Zip and tar files, unpacked without trusting them."""

import contextlib
import hashlib
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from hwr_zoo.data.locations import cache_folder
from hwr_zoo.errors import InputError, first_line

SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
MAX_UNPACKED_BYTES = 20 * 2**30
MAX_MEMBERS = 2_000_000


def members(path: Path) -> Iterator[tuple[PurePosixPath, IO[bytes]]]:
    """Each regular file's relative name and content. Links, and names that lead outside, are refused."""
    total = 0
    try:
        for count, (name, size, file) in enumerate(
            _zip_members(path) if zipfile.is_zipfile(path) else _tar_members(path)
        ):
            relative = PurePosixPath(name.replace("\\", "/"))
            if relative.is_absolute() or ".." in relative.parts or ":" in relative.parts[0]:
                raise InputError(f"{path}: the member {name!r} would lie outside the archive's folder")
            if (total := total + size) > MAX_UNPACKED_BYTES or count >= MAX_MEMBERS:
                raise InputError(f"{path}: over the limit of {MAX_UNPACKED_BYTES >> 30} GiB or {MAX_MEMBERS:,} files")
            yield relative, file
    except _BROKEN as error:
        raise _broken(path, error) from error


_BROKEN = (OSError, EOFError, RuntimeError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def _broken(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: the archive is broken, cut off or locked ({first_line(error)})")


def _zip_members(path: Path) -> Iterator[tuple[str, int, IO[bytes]]]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = member.filename
            # Without the UTF-8 flag a name is in the sender's encoding, which Python takes for code page 437.
            for encoding in () if member.flag_bits & 0x800 else ("cp932", "utf-8"):
                with contextlib.suppress(UnicodeError):
                    name = member.filename.encode("cp437").decode(encoding)
            if not member.is_dir():
                yield name, member.file_size, archive.open(member)


def _tar_members(path: Path) -> Iterator[tuple[str, int, IO[bytes]]]:
    with tarfile.open(path) as archive:
        for member in archive:
            if member.isfile() and (file := archive.extractfile(member)):
                yield member.name, member.size, file
            elif not member.isdir():
                raise InputError(f"{path}: the member {member.name!r} is a link or device, not a file")


def unpack(path: Path, folder: Path) -> None:
    for name, file in members(path):
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("wb") as target:
                shutil.copyfileobj(file, target)
        except _BROKEN as error:
            raise _broken(path, error) from error


def unpacked(path: Path) -> Path:
    """A folder in the cache that holds the archive's files."""
    with path.open("rb") as file:
        folder = cache_folder() / "archives" / hashlib.file_digest(file, "sha256").hexdigest()[:32]
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            (staged := Path(scratch) / "files").mkdir()
            unpack(path, staged)
            with contextlib.suppress(OSError):  # Another process may have finished first.
                staged.rename(folder)
    return folder
