"""The one error that users are meant to see."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, option or sample cannot be used. The message is one line that names it and the cause."""


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for."""
    return next(iter(difflib.get_close_matches(name, list(known), 1)), None)


def unknown_key(group: str, name: str, known: Iterable[str]) -> InputError:
    known = sorted(known)
    near = nearest(name, known)
    advice = f"Did you mean {group}.{near}?" if near else f"The keys there are {', '.join(known) or 'none'}"
    return InputError(f"there is no key {group}.{name}. {advice}")


def first_line(error: BaseException) -> str:
    """Another library's error as a short phrase."""
    text = getattr(error, "strerror", None) or str(error).strip()
    return text.splitlines()[0] if text else type(error).__name__
