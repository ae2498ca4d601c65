"""What the readers tell the user, without saying the same for each of a thousand files."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SHOWN = 3
_log = logging.getLogger(__name__)
_said: ContextVar[Counter[tuple[int, str]] | None] = ContextVar("said", default=None)


def inform(template: str, *values: object) -> None:
    _note(logging.INFO, template, values)


def warn(template: str, *values: object) -> None:
    _note(logging.WARNING, template, values)


def _note(level: int, template: str, values: tuple[object, ...]) -> None:
    said = _said.get()
    if said is not None:
        said[level, template] += 1
    if said is None or said[level, template] <= _SHOWN:
        _log.log(level, template, *values)


@contextmanager
def gathered() -> Iterator[None]:
    """Within this, only the first few notes of a kind are logged, and the rest are counted."""
    if _said.get() is not None:
        yield
        return
    token = _said.set(said := Counter[tuple[int, str]]())
    try:
        yield
    finally:
        _said.reset(token)
        for (level, template), count in said.items():
            if count > _SHOWN:
                _log.log(level, "%d more of the kind: %s", count - _SHOWN, template.replace("%s", "…"))
