"""`experiment=`: several variants of one config, and the table that compares them."""

from pathlib import Path

from omegaconf import DictConfig, OmegaConf

from hwr_zoo.runs.configs import target_of
from hwr_zoo.runs.folders import choice, write_text
from hwr_zoo.runs.training import Run, train


def run_experiment(config: DictConfig) -> str:
    """Train each variant in a folder of its own, skipping finished ones, and give the table as Markdown."""
    folder = Path(str(config.run_dir or Path("runs") / choice("experiment"))).expanduser()
    runs = {}
    for name, changes in config.variants.items():
        variant = OmegaConf.merge(config, changes or {}, {"run_dir": str(folder / str(name))})
        assert isinstance(variant, DictConfig)
        runs[str(name)] = train(variant)
    tabulate, arguments = target_of(config.table)
    synthetic = "\nThe writing is synthetic.\n" if any(run.corpus.synthetic for run in runs.values()) else ""
    write_text(folder / "table.md", table := tabulate(runs, **arguments) + synthetic)
    return table


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *rows))


def metrics_table(runs: dict[str, Run], columns: dict[str, str], paper: dict[str, str] | None = None) -> str:
    """`columns` maps a heading to a metric. `paper` gives the paper's own figures for a variant, as text."""
    rows = [
        [name, *(f"{100 * run.metrics[metric]:.2f}" if metric in run.metrics else "" for metric in columns.values())]
        + [f"{run.metrics['train/seconds']:.0f}", *([str(paper.get(name, ""))] if paper else [])]
        for name, run in runs.items()
    ]
    return markdown(["variant", *columns, "seconds", *(["paper, on its own data"] if paper else [])], rows)
