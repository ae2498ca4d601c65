"""One name in the configs for several classes, each with its own network."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from hwr_zoo.compat.pipelines import inferred_pipeline
from hwr_zoo.core.line_reader import LineReader
from hwr_zoo.core.stages import Stage
from hwr_zoo.errors import InputError
from hwr_zoo.samples import Corpus

_MEMBERS: dict[tuple[str, str], Any] = {}


class Family(LineReader[Any]):
    """A subclass that sets `network_name` is a member of the family with its `name`. A model becomes the member that
    its checkpoint records, or the one that `choose_network` picks once the data is known."""

    network_name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "network_name" in vars(cls):
            _MEMBERS[cls.name, cls.network_name] = cls

    def __new__(cls, derived: Mapping[str, Any] | None = None, **options: Any) -> Self:
        if not derived:
            return super().__new__(cls)
        network = (derived.get("pipeline") or inferred_pipeline(cls.name, derived, None))["network"]["name"]
        if (cls.name, network) not in _MEMBERS:
            raise InputError(f"has a network, {network!r}, that this release lacks; upgrade hwr_zoo")
        return super().__new__(_MEMBERS[cls.name, network])

    def choose_network(self, corpus: Corpus) -> str:
        raise NotImplementedError

    def plan(self) -> list[Stage]:
        if not self.derived:
            self.__class__ = _MEMBERS[self.name, self.choose_network(self.data.corpus)]
        return super().plan()
