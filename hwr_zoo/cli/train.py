"""`hwr-train`."""

import json

from omegaconf import DictConfig

from hwr_zoo.cli import hydra_app


def _train(config: DictConfig) -> None:
    from hwr_zoo.runs.experiments import run_experiment
    from hwr_zoo.runs.folders import is_first_process
    from hwr_zoo.runs.training import train

    if config.variants:
        result = run_experiment(config)
    else:
        result = json.dumps(run.metrics, indent=2) if (run := train(config)).finished else ""
    if result and is_first_process():
        print(result)


def main() -> None:
    hydra_app.run("train", _train)
