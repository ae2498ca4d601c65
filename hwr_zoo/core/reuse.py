"""Keeping what early stages have learnt, for any later run that would repeat them."""

import logging
from collections.abc import Callable

import torch

from hwr_zoo import processes
from hwr_zoo.core.reader import Reader
from hwr_zoo.core.stages import Stage
from hwr_zoo.digests import code_version, digest
from hwr_zoo.locations import atomic, cache_folder

_log = logging.getLogger(__name__)


def reusable(
    model: Reader, name: str, modules: tuple[str, ...], settings: object, stages: Callable[[], list[Stage]]
) -> list[Stage]:
    """`stages()`, or none if the cache has their result, which is then loaded into the model's `modules`.

    The `repr` of `settings` must show all that the result depends on, but for the seed and the code.
    """
    code = code_version(
        "preprocessing/*.py",
        "features/*.py",
        "ops/**/*.py",
        "synthesis/**/*.py",
        "networks/**/*.py",
        "core/*.py",
        "models/**/*.py",
    )
    key = f"{name}{settings!r}{model.extractor!r}{model.seed} {processes.world_size()}{code}"
    path = cache_folder() / "stages" / f"{digest(key.encode()).hex()}.pt"
    reused = model.derived.setdefault("reused", [])
    # A resumed run sticks to what it decided at first.
    if not model.epochs_done and all(processes.gathered([path.exists()])):
        _log.info("Reusing the %s that an earlier run trained with the same settings.", name)
        model.resize_to(state := torch.load(path, "cpu", weights_only=True))
        model.load_state_dict(state, strict=False)
        reused.append(name)
    if name in reused:
        return []
    planned = stages()
    earlier = planned[-1].after

    def keep(epoch: int) -> None:
        earlier(epoch)
        if epoch + 1 == planned[-1].epochs and processes.rank() == 0:
            with atomic(path) as temporary:
                torch.save(
                    {key: value for key, value in model.state_dict().items() if key.partition(".")[0] in modules},
                    temporary,
                )

    planned[-1].after = keep
    return planned
