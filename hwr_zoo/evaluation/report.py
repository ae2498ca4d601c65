"""`report.html`: one self-contained page about a test."""

import base64
import io
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from html import escape

import numpy as np
from PIL import Image
from rapidfuzz.distance import Levenshtein

from hwr_zoo.evaluation.metrics import Outcome, lowest_threshold, rejection_curve
from hwr_zoo.evaluation.significance import ratio_interval, wilson_interval

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em; color: #222 }
table { border-collapse: collapse } th { text-align: left }
td, th { padding: .2em 1.2em .2em 0; border-bottom: 1px solid #ddd; white-space: pre-wrap }
figure { display: inline-block; vertical-align: top; margin: 0 1.5em 1.5em 0; max-width: 100%; overflow-wrap: anywhere }
img { max-width: 100%; max-height: 20em; border: 1px solid #ccc } small { color: #666 } svg text { font-size: 12px }
"""
_WORST = 24
_ALLOWED_ERRORS = 0.001, 0.01, 0.05
_FEWEST_FOR_SPREAD = 3
_WITH_INTERVAL = "{:.2%} ({:.1%} to {:.1%})"
_KEY = "<p><small>Boxes are the characters as read, red where unsure. Any orange lines are possible cuts.</small></p>"


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{row('th', header)}{''.join(row('td', cells) for cells in rows)}</table>"


def _score_names(outcomes: Sequence[Outcome]) -> list[str]:
    names = ["Samples", "Not read exactly", "Character error"]
    return [*names, "Word error"] if outcomes[0].is_line else names


def _error_rate(counts: Sequence[tuple[int, int]]) -> str:
    """From each sample's number of edits and its length."""
    edits, lengths = np.array(counts).T
    # The spread of samples that have no errors, or hardly any, would claim too much.
    few = np.count_nonzero(edits) < _FEWEST_FOR_SPREAD and edits.sum() <= lengths.sum()
    interval = wilson_interval(edits.sum(), lengths.sum()) if few else ratio_interval(edits, lengths)
    return _WITH_INTERVAL.format(edits.sum() / lengths.sum(), *interval)


def _summary(outcomes: Sequence[Outcome]) -> list[object]:
    """The cells under `_score_names`."""
    wrong = sum(not outcome.right for outcome in outcomes)
    cells = [
        len(outcomes),
        _WITH_INTERVAL.format(wrong / len(outcomes), *wilson_interval(wrong, len(outcomes))),
        _error_rate([(outcome.edits, len(outcome.truth)) for outcome in outcomes]),
    ]
    if outcomes[0].is_line:
        cells.append(_error_rate([(outcome.word_edits, outcome.true_words) for outcome in outcomes]))
    return cells


def _acceptance(outcomes: Sequence[Outcome]) -> str:
    confidences, right = np.array([o.confidence for o in outcomes]), np.array([o.right for o in outcomes])
    rows = []
    for allowed in _ALLOWED_ERRORS:
        if (threshold := lowest_threshold(confidences, right, allowed)) is None:
            rows.append([f"{allowed:.1%}", "nothing", "", ""])
            continue
        count, wrong = int((accepted := confidences >= threshold).sum()), int((accepted & ~right).sum())
        found = f"{wrong} of {count:,}; up to {wilson_interval(wrong, count)[1]:.1%} on more such writing"
        rows.append([f"{allowed:.1%}", f"{count / len(right):.0%}", f"{threshold:g}", found])
    return _table(["Error allowed", "Accepted unchecked", "--min-confidence", "Wrong among those"], rows)


def _writers(outcomes: Sequence[Outcome]) -> str:
    writers = defaultdict(list)
    for outcome in outcomes:
        writers[outcome.writer].append(outcome)
    if len(writers) < 2:
        return ""
    ranked = sorted(writers, key=lambda name: -np.mean([o.edits / len(o.truth) for o in writers[name]]))
    table = _table(["Writer", *_score_names(outcomes)], [[name, *_summary(writers[name])] for name in ranked])
    return f"<details><summary>{len(writers)} writers, the hardest first</summary>{table}</details>"


def _confusions(outcomes: Sequence[Outcome]) -> list[tuple[str, str, int]]:
    counts: Counter[tuple[str, str]] = Counter()
    for truth, text in ((o.truth, o.text) for o in outcomes if not o.right and not o.is_line):
        counts[truth, text] += 1
    for truth, text in ((o.truth, o.text) for o in outcomes if o.is_line):
        for tag, at, to in ((e.tag, e.src_pos, e.dest_pos) for e in Levenshtein.editops(truth, text)):
            counts["" if tag == "insert" else truth[at], "" if tag == "delete" else text[to]] += 1
    names = {"": "(nothing)", " ": "(space)"}
    return [(names.get(truth, truth), names.get(text, text), count) for (truth, text), count in counts.most_common(15)]


def _rejection(outcomes: Sequence[Outcome]) -> str:
    confidences = np.array([outcome.confidence for outcome in outcomes])
    errors = rejection_curve(confidences, np.array([outcome.right for outcome in outcomes]))
    shown = np.unique(np.linspace(0, 0.9 * (len(errors) - 1), 200).astype(int))
    top = max(float(errors[shown].max()), 0.005)
    points = " ".join(f"{60 + 460 * n / len(errors):.1f},{190 - 175 * errors[n] / top:.1f}" for n in shown)
    labels = [
        f'<text x="{52 + 46 * tenth}" y="208">{tenth}0%</text>'.replace(">00%", ">0%") for tenth in range(0, 10, 2)
    ]
    labels += [
        f'<text x="54" y="{194 - 175 * share}" text-anchor="end">{top * share:.1%}</text>' for share in (0, 0.5, 1)
    ]
    ordered = np.sort(confidences)
    counts = [int(share * len(errors)) for share in (0, 0.05, 0.1, 0.2, 0.3, 0.5)]
    rows = [(f"{n / len(errors):.0%}", f"{ordered[n]:.4f}", f"{errors[n]:.2%}") for n in counts]
    return (
        '<svg viewBox="0 0 520 230" width="520" role="img" aria-label="Error against the share rejected">'
        f'<path d="M60 10V190H500" fill="none" stroke="#888"/>{"".join(labels)}<text x="240" y="226">rejected</text>'
        f'<polyline points="{points}" fill="none" stroke="#0072b2" stroke-width="2"/></svg>'
        + _table(["Rejected", "--min-confidence", "Error in the rest"], rows)
    )


def _figure(picture: Image.Image, source: str, outcome: Outcome) -> str:
    picture.save(data := io.BytesIO(), "PNG")
    return (
        f'<figure><img alt="" src="data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"><figcaption>'
        f"truth: <b>{escape(outcome.truth)}</b><br>read: <b>{escape(outcome.text)}</b> ({outcome.confidence:.2f})<br>"
        f"<small>{escape(source)}</small></figcaption></figure>"
    )


def report(
    title: str,
    scores: dict[str, float],
    outcomes: Sequence[Outcome],
    illustrate: Callable[[int], tuple[Image.Image, str]],
    notes: Sequence[str] = (),
) -> str:
    """`illustrate` gives the picture and the source of the sample at an index of `outcomes`."""
    wrong = [index for index, outcome in enumerate(outcomes) if not outcome.right]
    wrong.sort(key=lambda index: (-outcomes[index].edits / len(outcomes[index].truth), -outcomes[index].confidence))
    worst = [_figure(*illustrate(index), outcomes[index]) for index in wrong[:_WORST]]
    figures = _table(["Name", "Value"], [(name, f"{value:.4g}") for name, value in scores.items()])
    key = _KEY if outcomes[0].is_line else ""
    sections = {
        "Error": _table(_score_names(outcomes), [_summary(outcomes)])
        + "<p><small>In brackets: 95% intervals over samples. Other writers may fall outside them.</small></p>",
        "What can be accepted unchecked": _acceptance(outcomes)
        + "<p><small>The thresholds are chosen on these same samples, so allow for the upper bound.</small></p>",
        "Worst samples": key + "".join(worst) if worst else "<p>None.</p>",
        "Error against rejection": _rejection(outcomes),
        "Commonest confusions": _table(["Truth", "Read as", "Times"], _confusions(outcomes)),
        "More": f"{_writers(outcomes)}<details><summary>All figures</summary>{figures}</details>",
    }
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title><style>{_STYLE}</style>'
        f"<h1>{escape(title)}</h1>{''.join(f'<p>{escape(note)}</p>' for note in notes)}"
        + "".join(f"<h2>{heading}</h2>{body}" for heading, body in sections.items())
        + "</html>"
    )
