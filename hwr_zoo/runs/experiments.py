"""`experiment=`: several variants of one config, and the table that compares them."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from hwr_zoo.errors import InputError
from hwr_zoo.runs.configs import load_corpus, target_of
from hwr_zoo.runs.folders import choice, write_text
from hwr_zoo.runs.training import Run, train


def _seeds(config: Any) -> int:
    if type(seeds := config.get("seeds", 1)) is not int or seeds < 1:
        raise InputError(f"seeds is {seeds!r}, but must be a whole number of 1 or more")
    return seeds


def run_experiment(config: DictConfig) -> str:
    """Train each variant with each seed in a folder of its own, skipping finished ones, and give the table as Markdown.

    There is no table yet if `max_time` has stopped a run.
    """
    folder = Path(str(config.run_dir or Path("runs") / choice("experiment"))).expanduser()
    corpus_of = lru_cache(_seeds(config))(lambda data: load_corpus(OmegaConf.create(data)))  # type: ignore[arg-type]
    runs = {}
    for name, changes in config.variants.items():
        seeds: list[Run] = []
        for seed in range(config.seed, config.seed + _seeds(OmegaConf.merge(config, changes or {}))):
            place = folder / (f"{name}_seed{seed}" if seeds else str(name))
            variant = OmegaConf.merge(config, {"seed": seed}, changes or {}, {"run_dir": str(place)})
            assert isinstance(variant, DictConfig)
            seeds.append(train(variant, lambda data: corpus_of(OmegaConf.to_yaml(data, resolve=True))))
            if not seeds[-1].finished:
                return ""
        runs[str(name)] = seeds[0]._replace(repeats=tuple(seeds[1:]))
    tabulate, arguments = target_of(config.table)
    synthetic = "\nThe writing is synthetic.\n" if any(run.corpus.synthetic for run in runs.values()) else ""
    write_text(folder / "table.md", table := tabulate(runs, **arguments) + synthetic)
    return table
