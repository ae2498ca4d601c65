"""What a checkpoint holds, and the version of that form. `checkpoints` opens them."""

from pathlib import Path
from typing import Any, ClassVar

import pytorch_lightning
import torch

from hwr_zoo.core.staged import StagedModule
from hwr_zoo.errors import InputError
from hwr_zoo.locations import atomic

FORMAT_VERSION = 3
_READABLE = (1, 2, FORMAT_VERSION)
"""Format 1 lacks some of the confidence's terms, which `Calibration` fills in. Formats 1 and 2 name no steps, which
`compat.pipelines` infers."""


class Saving(StagedModule):
    name: ClassVar[str]

    @property
    def _header(self) -> dict[str, Any]:
        return {"format": FORMAT_VERSION, "model": self.name}

    def save(self, path: Path) -> None:
        """Write what inference needs, atomically."""
        checkpoint = {
            "hwr_zoo": self._header,
            "pytorch-lightning_version": pytorch_lightning.__version__,
            "hparams_name": "kwargs",
            "hyper_parameters": dict(self.hparams),
            "state_dict": {name: value.cpu() for name, value in self.state_dict().items()},
        }
        with atomic(path) as temporary:
            torch.save(checkpoint, temporary)

    @staticmethod
    def check_format(checkpoint: dict[str, Any]) -> None:
        if (version := checkpoint.get("hwr_zoo", {}).get("format")) not in _READABLE:
            raise InputError(
                f"has checkpoint format {version}, but this release reads up to {FORMAT_VERSION}; upgrade hwr_zoo"
            )

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint["hwr_zoo"] = self._header

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.check_format(checkpoint)
        super().on_load_checkpoint(checkpoint)
