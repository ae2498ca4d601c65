"""Pages on which writing is easily lost or made up, read by the shipped `japanese` and detector."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein
from sheets import TEXTS, holding, sheet

from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.inference import page_reader
from hwr_zoo.layout.missed_ink import missed_ink
from hwr_zoo.layout.reading import PageReader
from hwr_zoo.prediction import Character, Prediction, Word
from hwr_zoo.preprocessing.line_geometry import LineGeometry, Trace
from hwr_zoo.samples import Held, Sample

SHORT = TEXTS[0], TEXTS[4]


@pytest.fixture(scope="module")
def reader():
    return page_reader(load_model("japanese"), Decoding(1), None, None)


def read(reader, picture):
    picture = np.ascontiguousarray(picture, np.uint8)
    return reader.read(Sample("page", Held(picture)), picture)


def reads_as(page, texts):
    found = [result.text for result in page.predictions]
    return len(found) == len(texts) and Levenshtein.normalized_distance("|".join(found), "|".join(texts)) < 0.15


def traces_of(boxes):
    middles = [np.array([[x0, (y0 + y1) / 2], [x1, (y0 + y1) / 2]]) for x0, y0, x1, y1 in boxes]
    return [Trace(LineGeometry(middle, 48), 1.0, np.eye(4)[0]) for middle in middles]


def faded(picture, strength):
    return 255 - strength * (255 - picture)


def test_a_page_is_turned_even_if_the_detector_is_sure_that_it_is_upright(reader):
    page, boxes = sheet(TEXTS[:3])
    traces = traces_of(899 - boxes[:, [2, 3, 0, 1]])
    assert reads_as(read(replace(reader, find=lambda _: traces), np.rot90(page, 2)), TEXTS[:3])


def test_show_through_is_left_out_and_faint_writing_is_not(reader):
    front, back = sheet(SHORT, pitch=160)[0][:450], np.roll(sheet(TEXTS[1:3], pitch=160)[0][:450, ::-1], 80, 0)
    assert reads_as(read(reader, front * faded(back, 0.12) / 255), SHORT)
    assert not read(reader, faded(back, 0.12)).predictions
    assert reads_as(read(reader, faded(front, 0.2)), SHORT)


def test_show_through_that_the_detector_takes_for_lines_is_left_out_too(reader):
    page, boxes = sheet(TEXTS[:3])
    traces = traces_of(np.abs((899, 0, 899, 0) - boxes[:, [2, 1, 0, 3]]))
    result = read(replace(reader, find=lambda _: traces), faded(page[:, ::-1], 0.12))
    assert not result.predictions and not result.warnings


def test_the_lines_of_a_facing_page_are_left_out_with_a_warning(reader):
    sliver = np.roll(sheet(TEXTS[:3])[0][:400, 280:440], 30, 0)
    result = read(reader, np.hstack([sliver, np.full((400, 25), 130), sheet(TEXTS[2:])[0][:400]]))
    (warning,) = result.warnings
    assert reads_as(result, TEXTS[2:]) and "facing page" in warning.message and warning.box[2] < 190


def test_every_line_of_a_very_tall_picture_is_found(reader):
    page, boxes = sheet(SHORT)
    tall = np.full((40_000, 900), 255, np.uint8)  # Longer than OpenCV can warp.
    tall[:900] = tall[-900:] = page
    middles = [trace.geometry.centreline.mean(0) for trace in reader.find(tall)]
    assert sorted(holding(np.vstack([boxes, boxes + np.array([0, 39_100] * 2)]), middles)) == [0, 1, 2, 3]


@pytest.mark.parametrize("strength", [1, 0.17])
def test_writing_that_the_detector_misses_gets_a_warning_with_its_place(reader, strength):
    page, boxes = sheet(TEXTS[:3])
    result = read(replace(reader, find=lambda _: traces_of(boxes[:2])), faded(page, strength))
    assert result.warnings and "not read" in result.predictions[1].warning and not result.predictions[0].warning
    assert {*holding(boxes, [np.reshape(warning.box, (2, 2)).mean(0) for warning in result.warnings])} == {2}


def test_ruling_specks_and_blots_are_not_missed_writing():
    page, boxes = sheet(SHORT)
    page[400::40], page[:, 30], page[610:613, 100:800:90] = 60, 60, 0
    cv2.circle(page, (500, 740), 25, 0, -1)
    assert not missed_ink(page, [trace.geometry for trace in traces_of(boxes)])


def test_a_page_that_reads_as_nonsense_says_so_and_a_good_one_does_not(reader):
    rng, scribbles = np.random.default_rng(0), np.full((400, 900), 255, np.uint8)
    page, boxes = sheet(TEXTS[:3])
    for x0, y0, x1, y1 in boxes:
        for x in range(x0, x1 - 40, 44):
            cv2.polylines(scribbles, [rng.integers((x, y0 + 8), (x + 38, y1 - 8), (9, 2), np.int32)], False, 0, 2)
    reader = replace(reader, find=lambda _: traces_of(boxes))
    result = read(reader, scribbles)
    assert "nonsense" in result.warnings[0].message and all("nonsense" in line.warning for line in result.predictions)
    assert not read(reader, page).warnings


@pytest.mark.parametrize(("confidence", "lines"), [(0.001, 1), (0.99, 2)])
def test_a_pale_line_is_dropped_only_if_it_is_illegible_and_then_with_a_warning(confidence, lines):
    page = np.full((200, 400), 255, np.uint8)
    page[40:60, 20:380:12], page[140:160, 20:380:12] = 0, 220
    traces = traces_of([(20, 40, 380, 60), (20, 140, 380, 160)])
    reading = Prediction("", "a" * 9, characters=9 * [Character("a", (0, 0, 1, 1), confidence)])
    result = read(PageReader(lambda _: traces, {False: lambda samples, _: len(samples) * [reading]}), page)
    assert len(result.predictions) == lines and result.predictions[0].box[3] < 100
    assert [warning.box[1] > 100 for warning in result.warnings] == (2 - lines) * [True]


def test_a_lone_stroke_that_is_found_but_reads_as_nothing_gets_a_warning():
    page = np.full((200, 400), 255, np.uint8)
    page[80:120, 199:202] = 0
    traces = traces_of([(185, 80, 215, 120)])
    result = read(PageReader(lambda _: traces, {False: lambda samples, _: len(samples) * [Prediction("", "")]}), page)
    (warning,) = result.warnings
    assert "not read" in warning.message and warning.box[0] < 200 < warning.box[2]


@pytest.mark.parametrize(("confidence", "nonsense"), [(0.5, True), (0.85, True), (0.95, False)])
def test_a_page_that_reads_as_well_upside_down_is_nonsense_unless_its_characters_are_sure(confidence, nonsense):
    page = np.full((200, 1200), 255, np.uint8)
    page[80:120, 20:1180:12] = 0
    traces, box = traces_of([(20, 80, 1180, 120)]), (0, 0, 1, 1)
    reading = Prediction("", "a" * 20, characters=20 * [Character("a", box, confidence)], words=[Word("a", box, 0.5)])
    result = read(PageReader(lambda _: traces, {False: lambda samples, _: len(samples) * [reading]}), page)
    assert any("nonsense" in warning.message for warning in result.warnings) == nonsense


@pytest.mark.parametrize(("in_mirror", "nonsense"), [(0.95, True), (0.8, False)])
def test_a_page_that_reads_clearly_better_in_a_mirror_is_nonsense(in_mirror, nonsense):
    page = np.full((200, 1200), 255, np.uint8)
    page[80:120, 20:1180:12], page[80:100, 20:200] = 0, 0

    def reading(sample):
        picture = np.asarray(sample.content.load())
        rows, columns = np.nonzero(cv2.erode((picture < 128).astype(np.uint8), np.ones((7, 7))))
        block_is_left, block_is_up = columns.mean() < picture.shape[1] / 2, rows.mean() < len(picture) / 2
        confidence = 0.8 if block_is_left else in_mirror if block_is_up else 0.3
        return Prediction("", "a" * 20, characters=20 * [Character("a", (0, 0, 1, 1), confidence)])

    traces = traces_of([(20, 80, 1180, 120)])
    result = read(PageReader(lambda _: traces, {False: lambda samples, _: list(map(reading, samples))}), page)
    assert any("nonsense" in warning.message for warning in result.warnings) == nonsense
