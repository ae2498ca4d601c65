"""What a file cannot always say about itself."""

from dataclasses import dataclass

from hwr_zoo.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """Each is detected when left at its default."""

    encoding: str | None = None
    path_column: str | None = None
    text_column: str | None = None
    writer_column: str | None = None
    y_axis: str = "auto"
    level: str | None = None
    labelled: bool = True
    labels: str | None = None

    def __post_init__(self) -> None:
        if self.y_axis not in ("auto", "up", "down"):
            raise InputError(f"y_axis is {self.y_axis!r}, but must be auto, up or down")
        if self.labels not in (None, "folders"):
            raise InputError(f"data.labels is {self.labels!r}, but must be folders or null")
