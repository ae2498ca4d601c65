"""`hwr-evaluate`."""

import json

from omegaconf import DictConfig

from hwr_zoo.cli import hydra_app


def _evaluate(config: DictConfig) -> None:
    from hwr_zoo.runs.folders import is_first_process
    from hwr_zoo.runs.testing import evaluate

    metrics = evaluate(config)
    if is_first_process():
        print(json.dumps(metrics, indent=2))


def main() -> None:
    hydra_app.run("evaluate", _evaluate)
