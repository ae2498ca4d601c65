"""`scripts/results.py`: run everything that the manual reports, and print its tables."""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from hwr_zoo.cli.hydra_app import CONFIGS
from hwr_zoo.evaluation.markdown import markdown

_SYNTHETIC = {"names", "addresses", "alnum", "kanji"}
_OWN_SCORES = {
    "test/boundary_recall": "boundaries with a cut",
    "test/segment_recall": "segment recall",
    "test/coarse_accuracy": "coarse stage alone",
    "test/coarse_recall": "truth among its candidates",
}


def _percent(metrics: dict[str, float], *names: str, error: bool = False) -> str:
    value = next((metrics[name] for name in names if name in metrics), None)
    return "" if value is None else f"{100 * (1 - value if error else value):.2f}"


def _tables(runs: dict[str, str], folder: Path) -> str:
    scores, confidence = [], []
    for name, command in runs.items():
        if not (folder / name / "metrics.json").exists():
            continue
        metrics, data = (
            json.loads((folder / name / "metrics.json").read_text("utf-8")),
            command.split("data=")[1].split()[0],
        )
        model = folder / name / "model.ckpt"
        # Without validation, and in an exact search, dhsd is read with its lexicon alone.
        closed = data == "dhsd" and bool({"exact=true", "validate=false"} & set(command.split()))
        scores.append(
            [
                name,
                data + " (synthetic)" * (data in _SYNTHETIC),
                " / ".join(f"{metrics[key]:,}" for key in ("train/samples", "test/samples") if key in metrics),
                _percent(metrics, "test/open/accuracy", "test/accuracy") * (not closed),
                _percent(metrics, "test/open/cer", "test/cer") * ("test/text_recall" in metrics and not closed),
                _percent(metrics, "test/accuracy" if closed else "test/lexicon/accuracy", error=True),
                f"{metrics['train/seconds'] / 60:.1f}" if "train/seconds" in metrics else "",
                f"{model.stat().st_size / 1e6:.1f}" if model.exists() else "",
                "; ".join(f"{label} {_percent(metrics, key)}" for key, label in _OWN_SCORES.items() if key in metrics),
            ]
        )
        for way in ("open/", "lexicon/") if "test/open/cer" in metrics else ("",):
            others = (_percent(metrics, f"test/{way}{key}") for key in ("error_rejecting_fifth", "calibration_error"))
            confidence.append(
                [f"{name} {way[:-1]}".strip(), _percent(metrics, f"test/{way}accuracy", error=True), *others]
            )
    header = [
        "run",
        "data",
        "train / test samples",
        "accuracy",
        "character error",
        "error at lexicon 1,000",
        "minutes",
        "MB",
        "also",
    ]
    trust = ["run", "error", "error after rejecting the least sure fifth", "calibration error"]
    return f"### Default settings\n\n{markdown(header, scores)}\n### Confidence\n\n{markdown(trust, confidence)}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Rebuild the results. Finished runs are kept, and an interrupted one goes on."
    )
    parser.add_argument("--runs", type=Path, default=Path("runs/results"), help="where the runs go")
    parser.add_argument("--only", nargs="*", metavar="NAME", help="run just these; with no name, only print the tables")
    arguments = parser.parse_args()
    plan: Any = OmegaConf.to_container(OmegaConf.load(CONFIGS / "results.yaml"))
    jobs = plan["runs"] | {name: f"train experiment={name}" for name in plan["experiments"]}
    if unknown := set(arguments.only or ()) - set(jobs):
        parser.error(f"there is no run {', '.join(sorted(unknown))}; choose from {', '.join(jobs)}")
    failed = []
    for name in jobs if arguments.only is None else arguments.only:
        if not any((arguments.runs / name / file).exists() for file in ("metrics.json", "table.md")):
            program, *overrides = (word.format(runs=arguments.runs) for word in jobs[name].split())
            command = [
                sys.executable,
                "-c",
                f"from hwr_zoo.cli.{program} import main; main()",
                *overrides,
                f"run_dir={arguments.runs / name}",
            ]
            failed += [name] * bool(subprocess.run(command, stdout=sys.stderr).returncode)
    print(_tables(plan["runs"], arguments.runs))
    for name in plan["experiments"]:
        if (table := arguments.runs / name / "table.md").exists():
            print(f"### experiment={name}\n\n{table.read_text('utf-8')}")
    sys.exit(f"error: these runs failed: {', '.join(failed)}" if failed else 0)
