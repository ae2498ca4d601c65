"""The one error that users are meant to see."""


class InputError(ValueError):
    """A file, option or sample cannot be used. The message is one line that names it and the cause."""


def first_line(error: BaseException) -> str:
    """Another library's error as a short phrase."""
    text = getattr(error, "strerror", None) or str(error).strip()
    return text.splitlines()[0] if text else type(error).__name__
