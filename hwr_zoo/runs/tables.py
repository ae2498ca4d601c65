"""The tables that experiments print, as Markdown."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np

from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.core.decoding import Decoding
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.evaluation.markdown import markdown
from hwr_zoo.evaluation.significance import error_at_lexicon_size, wilcoxon
from hwr_zoo.runs.folders import write_json
from hwr_zoo.runs.training import Run


def metrics_table(runs: dict[str, Run], columns: dict[str, str], paper: dict[str, str] | None = None) -> str:
    """`columns` maps a heading to a metric, shown in percent. `paper` gives the paper's own figures for a variant."""
    rows = [
        [name, *(f"{100 * run.metrics[metric]:.2f}" if metric in run.metrics else "" for metric in columns.values())]
        + [f"{run.metrics['train/seconds']:.0f}", *([str(paper.get(name, ""))] if paper else [])]
        for name, run in runs.items()
    ]
    return markdown(["variant", *columns, "seconds", *(["paper, on its own data"] if paper else [])], rows)


def _predictions(run: Run) -> list[dict]:
    return [json.loads(line) for line in (run.folder / "predictions.jsonl").read_text(encoding="utf-8").splitlines()]


def class_table(runs: dict[str, Run], paper: dict[str, str] | None = None) -> str:
    """Accuracy over all, then for each class."""
    rows, classes = [], sorted({sample.text for run in runs.values() for sample in run.corpus.test})
    for name, run in runs.items():
        predictions = _predictions(run)
        counts, right = (
            Counter(p["truth"] for p in predictions),
            Counter(p["truth"] for p in predictions if p["truth"] == p["text"]),
        )
        shares = [f"{100 * right[own] / max(1, counts[own]):.1f}" for own in classes]
        rows.append([name, f"{100 * run.metrics['test/accuracy']:.2f}", *shares, str((paper or {}).get(name, ""))])
    return markdown(["variant", "all", *classes, "paper, on its own data"], rows)


def _ranks(run: Run) -> list[int]:
    """The truth's rank. Where it did not come first, its exact score is set against all words in a beam
    four times as wide.
    """
    if (path := run.folder / "ranks.json").exists():
        return json.loads(path.read_text(encoding="utf-8"))
    model, words = load_model(run.folder), tuple(run.corpus.lexicon_of("test"))
    model.options = replace(model.options, beam=4 * model.options.beam)
    examples = HandwritingData(run.corpus).examples("test", model.extractor)
    missed = [index for index, prediction in enumerate(_predictions(run)) if prediction["text"] != prediction["truth"]]
    rivals = model.readings([examples[index].features() for index in missed], Decoding(len(words), words))
    ranks = [1] * len(examples)
    for index, reading in zip(missed, rivals):
        example, ranks[index] = examples[index], len(words)
        if not model.unknown_characters(example.text):
            (truth,) = model.readings([example.features()], Decoding(1, (example.text,), exact=True))
            if truth.texts:
                others = reading.scores[[text != example.text for text in reading.texts]]
                ranks[index] = 1 + int((others > truth.scores[0]).sum())
    write_json(path, ranks)
    return ranks


def lexicon_table(runs: dict[str, Run], sizes: list[int], paper: dict[str, str] | None = None) -> str:
    """Error in percent by lexicon size. Variants are named `model_G...`; each is set against the cim and
    the stm of its G
    by the reduction of error and by Wilcoxon's p."""
    ranks, rows = {name: _ranks(run) for name, run in runs.items()}, []
    for name, own in ranks.items():
        full = len(runs[name].corpus.lexicon_of("test"))
        cells = [f"{100 * error_at_lexicon_size(own, full, min(size, full)):.2f}" for size in sizes]
        for baseline in (f"{kind}_{name.split('_')[1]}" for kind in ("cim", "stm")):
            errors = [np.mean(np.array(ranks.get(one, own)) > 1) for one in (baseline, name)]
            compared = baseline in ranks and baseline != name and not name.startswith("cim") and errors[0] > 0
            cells.append(
                f"{1 - errors[1] / errors[0]:+.0%}, p = {wilcoxon(own, ranks[baseline]):.2f}" if compared else ""
            )
        rows.append([name, *cells, f"{runs[name].metrics['train/seconds']:.0f}", str((paper or {}).get(name, ""))])
    return markdown(
        ["variant", *map(str, sizes), "against cim", "against stm", "seconds", "paper at 1000, on its own data"], rows
    )
