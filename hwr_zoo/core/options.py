"""Checking a model's options against their annotations."""

import types
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from hwr_zoo.errors import InputError, unknown_key

Count = Annotated[int, "a whole number of 1 or more", lambda value: value >= 1]
Whole = Annotated[int, "a whole number of 0 or more", lambda value: value >= 0]
Positive = Annotated[float, "a number above 0", lambda value: value > 0]
Amount = Annotated[float, "a number of 0 or more", lambda value: value >= 0]
Share = Annotated[float, "a number from 0 to 1", lambda value: 0 <= value <= 1]


def checked(kind: Any, values: dict[str, Any]) -> Any:
    """An instance of the dataclass `kind`, or an error that names the bad option."""
    hints = get_type_hints(kind, include_extras=True)
    for name, value in values.items():
        if name not in hints:
            raise unknown_key("model", name, hints)
        if not _fits(value, hints[name]):
            raise InputError(f"model.{name} is {value!r}, but must be {_describe(hints[name])}")
    return kind(**values)


def _fits(value: Any, hint: Any) -> bool:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _fits(value, arguments[0]) and arguments[2](value)
    if origin is Literal:
        return value in arguments
    if origin in (Union, types.UnionType):
        return any(_fits(value, argument) for argument in arguments)
    return type(value) is hint or (hint is float and type(value) is int)


def _describe(hint: Any) -> str:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return arguments[1]
    if origin is not None:
        return " or ".join(map(str if origin is Literal else _describe, arguments))
    return {bool: "true or false", float: "a number", str: "text"}.get(hint, "null")
