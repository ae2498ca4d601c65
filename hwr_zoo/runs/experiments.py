"""`experiment=`: several variants of one config, and the table that compares them."""

from pathlib import Path

from omegaconf import DictConfig, OmegaConf

from hwr_zoo.runs.configs import target_of
from hwr_zoo.runs.folders import choice, write_text
from hwr_zoo.runs.training import train


def run_experiment(config: DictConfig) -> str:
    """Train each variant in a folder of its own, skipping finished ones, and give the table as Markdown.

    There is no table yet if `max_time` has stopped a variant.
    """
    folder = Path(str(config.run_dir or Path("runs") / choice("experiment"))).expanduser()
    runs = {}
    for name, changes in config.variants.items():
        variant = OmegaConf.merge(config, changes or {}, {"run_dir": str(folder / str(name))})
        assert isinstance(variant, DictConfig)
        runs[str(name)] = train(variant)
        if not runs[str(name)].finished:
            return ""
    tabulate, arguments = target_of(config.table)
    synthetic = "\nThe writing is synthetic.\n" if any(run.corpus.synthetic for run in runs.values()) else ""
    write_text(folder / "table.md", table := tabulate(runs, **arguments) + synthetic)
    return table
