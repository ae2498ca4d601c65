"""The tables that experiments print, as Markdown. With several seeds a cell has their mean and standard deviation."""

import json
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.evaluation import metrics
from hwr_zoo.evaluation.markdown import markdown
from hwr_zoo.evaluation.significance import error_at_lexicon_size, wilcoxon
from hwr_zoo.io.reading import read_samples
from hwr_zoo.locations import data_folder
from hwr_zoo.runs.folders import write_json
from hwr_zoo.runs.training import Run
from hwr_zoo.samples import Corpus
from hwr_zoo.text import folded

_BATCH = 64


def _seeds(run: Run) -> tuple[Run, ...]:
    return run, *run.repeats


def _percent(shares: Sequence[float], decimals: int = 2) -> str:
    spread = f" ± {100 * np.std(shares, ddof=1):.{decimals}f}" if len(shares) > 1 else ""
    return f"{100 * np.mean(shares):.{decimals}f}{spread}" if shares else ""


def _kept(run: Run, name: str, compute: Callable[[], list]) -> list:
    """A further result of a run. It is kept in `scores.json`, so that printing a table again costs nothing."""
    path = run.folder / "scores.json"
    kept = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    if name not in kept:
        write_json(path, kept := kept | {name: compute()})
    return kept[name]


def _candidates(run: Run, corpus: Corpus, part: str, decoding: Decoding) -> list[tuple[str, list[str]]]:
    """Each sample's label, and the texts that the run's model reads in it."""
    model = load_model(run.folder)
    examples = HandwritingData(corpus).examples(part, model.extractor)
    batches = (model.features_of(examples[start : start + _BATCH]) for start in range(0, len(examples), _BATCH))
    readings = (reading.texts for batch in batches for reading in model.readings(batch, decoding))
    return [(example.text, texts) for example, texts in zip(examples, readings)]


def _score(run: Run, metric: str) -> float | None:
    """One of the run's metrics; or a text score of its validation part, as in `val/cer`, or of the lines in a file
    under HWR_DATA, as in `ja_wild/horizontal.csv/cer`. Those are scored after NFKC and without spaces."""
    source, _, name = metric.rpartition("/")
    if metric in run.metrics or source in ("train", "test"):
        return run.metrics.get(metric)

    def read() -> list[tuple[str, list[str]]]:
        corpus = run.corpus if source == "val" else Corpus(source, val=read_samples(data_folder() / source))
        return _candidates(run, corpus, "val", Decoding(1))

    form = str if source == "val" else folded
    pairs = [(form(truth), form("".join(texts[:1]))) for truth, texts in _kept(run, source, read)]
    return metrics.scores([metrics.Outcome(*pair, 0.0, 0, "", True, None) for pair in pairs])[name]


def metrics_table(runs: dict[str, Run], columns: dict[str, str], paper: dict[str, str] | None = None) -> str:
    """`columns` maps a heading to a metric, shown in percent. `paper` gives the paper's own figures for a variant."""
    rows = []
    for name, run in runs.items():
        scores = ([_score(seed, metric) for seed in _seeds(run)] for metric in columns.values())
        cells = (_percent([score for score in column if score is not None]) for column in scores)
        rows.append([name, *cells, *([str(paper.get(name, ""))] if paper else [])])
    return markdown(["variant", *columns, *(["paper, on its own data"] if paper else [])], rows)


def _predictions(run: Run) -> list[dict]:
    return [json.loads(line) for line in (run.folder / "predictions.jsonl").read_text(encoding="utf-8").splitlines()]


def class_table(runs: dict[str, Run], paper: dict[str, str] | None = None) -> str:
    """Accuracy over all, then for each class with the seeds pooled."""
    rows, classes = [], sorted({sample.text for run in runs.values() for sample in run.corpus.test})
    for name, run in runs.items():
        predictions = [prediction for seed in _seeds(run) for prediction in _predictions(seed)]
        shares = [
            _percent([np.mean([p["text"] == label for p in predictions if p["truth"] == label] or [0])], 1)
            for label in classes
        ]
        overall = _percent([seed.metrics["test/accuracy"] for seed in _seeds(run)])
        rows.append([name, overall, *shares, str((paper or {}).get(name, ""))])
    return markdown(["variant", "all", *classes, "paper, on its own data"], rows)


def _ranks(run: Run, part: str) -> list[int]:
    """The truth's rank among all the part's words. One that cannot be read at all comes last."""
    words = tuple(run.corpus.lexicon_of(part))

    def rank() -> list[int]:
        found = _candidates(run, run.corpus, part, Decoding(len(words), words, exact=True, closed=True))
        return [texts.index(truth) + 1 if truth in texts else len(words) for truth, texts in found]

    return _kept(run, f"{part} ranks", rank)


def _error(run: Run, part: str, size: int | None) -> float:
    full = len(run.corpus.lexicon_of(part))
    return error_at_lexicon_size(_ranks(run, part), full, min(size or full, full))


def lexicon_table(
    runs: dict[str, Run], sizes: list[int], paper: dict[str, str] | None = None, split: str = "test"
) -> str:
    """Error on `split` by lexicon size. Variants are named `model_G...`; each is set against the cim and the stm of
    its G, by the reduction of error and by Wilcoxon's p on the ranks, which are averaged over the seeds.

    A star marks each model's best variant on the validation part.
    """

    @cache
    def mean_error(name: str, part: str) -> float:
        return float(np.mean([_error(seed, part, None) for seed in _seeds(runs[name])]))

    def against(name: str, kind: str) -> str:
        baseline = f"{kind}_{name.split('_')[1]}"
        if baseline not in runs or baseline == name or name.startswith("cim") or not mean_error(baseline, split):
            return ""
        ranks = (np.mean([_ranks(seed, split) for seed in _seeds(runs[one])], 0).tolist() for one in (name, baseline))
        return f"{1 - mean_error(name, split) / mean_error(baseline, split):+.0%}, p = {wilcoxon(*ranks):.2f}"

    rows, validated = [], all(run.corpus.val and run.corpus.lexicon_of("val") for run in runs.values())
    for name, run in runs.items():
        kin = [other for other in runs if other.split("_")[0] == name.split("_")[0]]
        star = " \\*" * (validated and name == min(kin, key=partial(mean_error, part="val")))
        cells = [_percent([_error(seed, split, size) for seed in _seeds(run)]) for size in sizes]
        cells += [against(name, "cim"), against(name, "stm"), *([str(paper.get(name, ""))] if paper else [])]
        rows.append([name + star, _percent([mean_error(name, "val")] if validated else []), *cells])
    headings = ["variant", "validation", *map(str, sizes), "against cim", "against stm"]
    return markdown([*headings, "paper at 1000, on its own data"] if paper else headings, rows)
