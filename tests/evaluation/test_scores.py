from itertools import combinations

import numpy as np
import pytest
from PIL import Image

from hwr_zoo.evaluation import metrics, significance
from hwr_zoo.evaluation.report import report


def outcome(truth, text, confidence=0.5):
    return metrics.Outcome(truth, text, confidence, int(truth == text), "w", True, None)


def test_scores_worked_by_hand():
    scores = metrics.scores([outcome("abcd", "abd", 0.25), outcome("ab", "xaby", 0.25), outcome("ab", "ab", 0.95)])
    expected = {
        "accuracy": 1 / 3,
        "cer": 3 / 8,
        "wer": 2 / 3,
        "text_precision": 7 / 9,
        "text_recall": 7 / 8,
        "calibration_error": 0.55 / 3,
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected)
    assert metrics.rejection_curve(np.array([0.9, 0.1, 0.5]), np.array([True, True, False])) == pytest.approx(
        [1 / 3, 1 / 2, 0]
    )


def test_word_error_counts_lost_split_and_changed_words():
    outcomes = [outcome("the old red barn", "the o ld barn."), outcome("東京へ行く", "東京へ行く")]
    assert metrics.scores(outcomes)["wer"] == pytest.approx(3 / 8)
    page = report("", {}, outcomes, lambda index: (Image.new("RGB", (4, 4)), ""))
    assert "Word error" in page and "37.50%" in page


def test_error_at_a_smaller_lexicon_equals_enumeration():
    ranks = [1, 2, 4, 7]
    lost = [min(others) < rank for rank in ranks for others in combinations(set(range(1, 8)) - {rank}, 2)]
    assert significance.error_at_lexicon_size(ranks, 7, 3) == pytest.approx(np.mean(lost))


def test_labels_and_file_names_stay_text_in_the_report():
    page = report(
        "<i>", {"a": 1}, [outcome("<b>山", "<script>")], lambda index: (Image.new("RGB", (4, 4)), "<img>.png")
    )
    assert "&lt;script&gt;" in page and "山" in page and not any(tag in page for tag in ("<script", "<i>", "<img>"))


def test_the_threshold_is_the_lowest_that_keeps_the_error():
    rng = np.random.default_rng(0)
    confidences = rng.integers(20, size=300) / 20
    right = rng.random(300) < confidences**0.3
    for allowed in (0.05, 0.1, 0.3):
        passing = [threshold for threshold in confidences if 1 - right[confidences >= threshold].mean() <= allowed]
        assert metrics.lowest_threshold(confidences, right, allowed) == pytest.approx(min(passing), abs=2e-4)
    assert metrics.lowest_threshold(confidences, np.zeros(300, bool), 0.05) is None


def test_the_report_opens_with_the_decision_and_claims_no_certainty():
    page = report("", {}, [outcome("abcd", "abcd")] * 5, None)
    assert page.index("--min-confidence") < page.index("Worst samples") and "0.0% to 0.0%" not in page
