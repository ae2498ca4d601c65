"""The shipped weights, each beside its card, and finding them by name."""

import os
from pathlib import Path

from hwr_zoo.errors import InputError

READERS = ("japanese", "latin")
_ALIASES = {"japanese_semi_cnf": "japanese"}
_FOLDER = Path(__file__).parent


def locate(name: str) -> Path:
    """The shipped checkpoint of that name."""
    if not (path := _FOLDER / f"{_ALIASES.get(name, name)}.ckpt").is_file():
        raise InputError(f"{path}: this shipped model is missing; install hwr_zoo again")
    return path


def resolve(name: str | os.PathLike[str]) -> Path:
    """The checkpoint that a user means. A file or a run folder wins over a shipped model of the same name."""
    path = Path(name)
    if (path / "model.ckpt").exists():
        return path / "model.ckpt"
    if path.is_file():
        return path
    if os.fspath(name) in (*READERS, *_ALIASES, *(shipped.stem for shipped in _FOLDER.glob("*.ckpt"))):
        return locate(os.fspath(name))
    cause = "the folder holds no model.ckpt" if path.is_dir() else "No such file or run folder"
    raise InputError(f"{path}: {cause}; the shipped readers are {' and '.join(READERS)}")
