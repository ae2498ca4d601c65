"""Fetching a public corpus that is missing."""

import hashlib
import http.client
import tempfile
import urllib.request
from collections.abc import Callable
from pathlib import Path

from tqdm import tqdm

from hwr_zoo.errors import InputError, first_line
from hwr_zoo.io.images import SUFFIXES
from hwr_zoo.locations import data_folder

_REPOSITORIES = {
    "copiste": ("banq-dcn/Copiste-d-un-jour", "a3636d2e151b4312973cfb88438a0c4ccd1eb523"),
    "poilus": ("HTR-United/CREMMA-AN-TestamentsDePoilus", "8ffa4a8cd40f691d68f188e2ed1c6458bf2d6ec9"),
    "peraire": ("alix-tz/peraire-ground-truth", "61b321ed05fc1d40e6c6e4351fd2162fd5bff478"),
    "lectaurep": ("HTR-United/lectaurep-repertoires", "3d1c86cf5389265a1ce8b620301d36b4709eb435"),
    "cremma19": ("HTR-United/CREMMA-MSS-19", "d8f466de72561cd989f957d75a6743c5d8f0a262"),
    "stanford": (
        "PSL-Chartes-HTR-Students/HN2021-Memorials_Jane_Lathrop_Stanford",
        "9266adbc8aea6564b4b8447bcbe205ae1c1e87f2",
    ),
}
"""Corpora of scanned pages are large, so the user decides when to get them."""


def transcribed_pages(name: str) -> list[Path]:
    """The ALTO files of a corpus under `HWR_DATA`, but those whose scan was not published.

    If there are none, the error says how to get them.
    """
    folder = data_folder() / name
    files = sorted(folder.rglob("*"))
    scans = {path.stem for path in files if path.suffix.lower() in SUFFIXES}
    if paths := [path for path in files if path.suffix == ".xml" and path.stem in scans]:
        return paths
    repository, commit = _REPOSITORIES[name]
    raise InputError(
        f"{folder} holds no ALTO files with their scans: run `git clone https://github.com/{repository} {folder}` "
        f"and check out {commit}, or point HWR_DATA at the folder that holds {name}/"
    )


def corpus_folder(name: str, files: list[str], fetch: Callable[[Path, Path], None], origin: str) -> Path:
    """The corpus's folder under `HWR_DATA`. If it lacks `files`, `fetch(scratch, target)` fills a new one.

    Nothing is moved into place until `fetch` has returned, so a corpus is never there by half.
    """
    folder = data_folder() / name
    if all((folder / file).exists() for file in files):
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".download-") as scratch:
            (target := Path(scratch) / name).mkdir()
            fetch(Path(scratch), target)
            if folder.exists():
                for entry in target.iterdir():
                    entry.replace(folder / entry.name)
            else:
                target.rename(folder)
    except (OSError, InputError, http.client.HTTPException) as error:
        raise InputError(
            f"{name} could not be downloaded ({first_line(error)}). Get it from {origin} and put "
            f"{', '.join(files)} in {folder}, or point HWR_DATA at the folder that holds {name}/"
        ) from error
    return folder


def download(url: str, path: Path, checksum: str | None = None) -> Path:
    """`checksum` is an MD5 or SHA-256 digest in hexadecimal."""
    # Some hosts refuse Python's own User-Agent.
    request = urllib.request.Request(url, headers={"User-Agent": "hwr-zoo"})
    with urllib.request.urlopen(request, timeout=30) as response, path.open("wb") as file:
        size = int(response.headers.get("Content-Length") or 0)
        with tqdm(total=size or None, desc=path.name, unit="B", unit_scale=True) as progress:
            while chunk := response.read(2**16):
                progress.update(file.write(chunk))
    if size and path.stat().st_size != size:
        raise InputError(f"{url} was cut off")
    if checksum:
        verify(path, checksum)
    return path


def verify(path: Path, checksum: str) -> None:
    with path.open("rb") as file:
        if hashlib.file_digest(file, "md5" if len(checksum) == 32 else "sha256").hexdigest() != checksum:
            raise InputError(f"{path.name} does not match its checksum")
