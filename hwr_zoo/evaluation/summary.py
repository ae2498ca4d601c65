"""Many runs' scores, side by side."""

import json
from pathlib import Path

from hwr_zoo.evaluation.markdown import markdown

_SYNTHETIC = {"names", "addresses", "alnum", "kanji"}
_METHOD_SCORES = {
    "test/boundary_recall": "boundaries with a cut",
    "test/segment_recall": "segment recall",
    "test/coarse_accuracy": "coarse stage alone",
    "test/coarse_recall": "truth among its candidates",
}


def _percent(metrics: dict[str, float], *names: str, error: bool = False) -> str:
    value = next((metrics[name] for name in names if name in metrics), None)
    return "" if value is None else f"{100 * (1 - value if error else value):.2f}"


def summary_tables(runs: dict[str, str], folder: Path) -> dict[str, str]:
    """The finished runs' tables, by title. `runs` maps the names of folders in `folder` to their commands."""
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
        open_lines = "test/text_recall" in metrics and not closed
        scores.append(
            [
                name,
                f"{data} (synthetic)" if data in _SYNTHETIC else data,
                " / ".join(f"{metrics[key]:,}" for key in ("train/samples", "test/samples") if key in metrics),
                "" if closed else _percent(metrics, "test/open/accuracy", "test/accuracy"),
                _percent(metrics, "test/open/cer", "test/cer") if open_lines else "",
                _percent(metrics, "test/open/wer", "test/wer") if open_lines else "",
                _percent(metrics, "test/accuracy" if closed else "test/lexicon/accuracy", error=True),
                f"{metrics['train/seconds'] / 60:.1f}" if "train/seconds" in metrics else "",
                f"{model.stat().st_size / 1e6:.1f}" if model.exists() else "",
                "; ".join(
                    f"{label} {_percent(metrics, key)}" for key, label in _METHOD_SCORES.items() if key in metrics
                ),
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
        "word error",
        "error at lexicon 1,000",
        "minutes",
        "MB",
        "also",
    ]
    trust = ["run", "error", "error after rejecting the least sure fifth", "calibration error"]
    return {"default settings": markdown(header, scores), "confidence": markdown(trust, confidence)} if scores else {}
