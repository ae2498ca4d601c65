"""From a method's reading to a prediction with confidences."""

from dataclasses import replace

from hwr_zoo.core.confidence import Calibration
from hwr_zoo.core.evidence import agreement, within_words
from hwr_zoo.decoding.readings import Decoding, Reading
from hwr_zoo.prediction import Alternative, Character, Prediction, Word
from hwr_zoo.samples import Sample
from hwr_zoo.words import word_spans

SCORED_CANDIDATES = 10
"""A run reports how often the truth is among the first ten."""


def prediction(
    sample: Sample, reading: Reading, decoding: Decoding, calibration: Calibration, is_line: bool
) -> Prediction:
    if (free := reading.free) is None:
        return _judged(sample, reading, decoding, calibration, is_line)
    if free.texts[:1] == [""]:
        # An empty field is empty whatever the list.
        reading, decoding = free, Decoding(decoding.top)
    free_text = free.texts[0] if free.texts else ""
    return replace(_judged(sample, reading, decoding, calibration, is_line), free_text=free_text)


def _judged(
    sample: Sample, reading: Reading, decoding: Decoding, calibration: Calibration, is_line: bool
) -> Prediction:
    characters: list[Character] | None = [] if is_line else None
    words: list[Word] | None = [] if is_line else None
    if not reading.texts:
        return Prediction(sample.source, "", float(reading.blank), [Alternative("", 1.0)], characters, words=words)
    best, (shares, confidence) = reading.texts[0], calibration.judge(reading, decoding)
    alternatives = [Alternative(text, float(share)) for text, share in zip(reading.texts[: decoding.top], shares)]
    if reading.boxes:
        x, y = sample.origin
        certainties = reading.certainties or agreement(reading.texts, shares, confidence)
        spans, chances = word_spans(best), [confidence]
        if len(spans) != 1:
            # A line cannot be right unless each of its words is.
            chances = [max(confidence, chance) for chance in calibration.judge_words(reading, decoding, certainties)]
            certainties = within_words(certainties, spans, chances)
        characters = [
            Character(text, (x0 + x, y0 + y, x1 + x, y1 + y), certainty)
            for text, (x0, y0, x1, y1), certainty in zip(best, reading.boxes, certainties)
        ]
        words = [_word(characters[start:stop], chance) for (start, stop), chance in zip(spans, chances)]
    printed, details = reading.printed if decoding.print == "keep" else None, dict(reading.details)
    return Prediction(sample.source, best, confidence, alternatives, characters, details, words=words, printed=printed)


def _word(characters: list[Character], confidence: float) -> Word:
    x0, y0, x1, y1 = zip(*(character.box for character in characters))
    return Word("".join(character.text for character in characters), (min(x0), min(y0), max(x1), max(y1)), confidence)
