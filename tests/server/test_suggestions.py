"""Doubtful words, and alternatives word by word."""

import random

import pytest

from hwr_zoo.server.suggestions import doubts, replacements


def offered(text, *others, score=0.1, **more):
    reading = {"text": text, "alternatives": [{"text": each, "score": score} for each in (text, *others)], **more}
    return [tuple(span.values()) for span in replacements(reading)]


@pytest.mark.parametrize(
    ("text", "others", "expected"),
    [
        ("ab cd ef", ["ab cd Ef", "Ab cd Ef"], [(6, 8, "Ef"), (0, 2, "Ab")]),
        ("ab cd ef", ["abcd ef", "ab cd e f"], [(0, 5, "abcd"), (6, 8, "e f")]),
        ("𠮷田の川辺", ["吉田の山辺"], [(0, 3, "吉田"), (4, 6, "山辺")]),
        ("", ["a", ""], [(0, 0, "a")]),
    ],
)
def test_alternatives_are_offered_word_by_word_and_once(text, others, expected):
    assert offered(text, *others) == expected


def test_a_hopeless_alternative_is_not_offered():
    assert offered("ab", "a", score=1e-5) == []


def test_a_lexicon_s_entries_are_offered_whole():
    assert offered("Bad Ems", "Bud Elm", free_text="Bad Em") == [(0, 7, "Bud Elm")]


def test_all_of_an_alternative_s_replacements_together_give_it():
    generator = random.Random(0)
    for _ in range(200):
        text, other = ("".join(generator.choices("ab 山の", k=generator.randint(1, 8))) for _ in range(2))
        changed = text
        for start, end, new in reversed(offered(text, other)):
            changed = changed[:start] + new + changed[end:]
        assert changed == other


def test_unsure_words_are_doubted_or_else_the_whole_text():
    words = [{"confidence": confidence} for confidence in (0.9, 0.5, 0.99)]
    assert doubts({"text": "𠮷田 ab ab", "words": words}) == [{"start": 4, "end": 6, "text": "ab"}]
    assert doubts({"text": "山", "confidence": 0.5}) == [{"start": 0, "end": 1, "text": "山"}]
    assert doubts({"text": "山", "confidence": 0.9}) == doubts({"text": "", "confidence": 0.0}) == []
