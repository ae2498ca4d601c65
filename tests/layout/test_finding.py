import cv2
import numpy as np
import pytest
from omegaconf import OmegaConf
from PIL import Image
from sheets import TEXTS, holding, line, sheet

from hwr_zoo.data.corpora.files import files
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.data.outlined_pages import pages_by_split
from hwr_zoo.errors import InputError
from hwr_zoo.layout.crowding import holds_several_lines, may_hold_several_lines
from hwr_zoo.models.line_finder import LineFinder, load_finder, search, views
from hwr_zoo.models.line_finder.tracing import Probabilities
from hwr_zoo.models.line_finder.training_samples import training_sample
from hwr_zoo.prediction import Prediction
from hwr_zoo.preprocessing.line_geometry import LineGeometry, Trace
from hwr_zoo.runs.trainer import make_trainer
from hwr_zoo.synthesis.pages.composing import draw_page
from hwr_zoo.synthesis.pages.lines import Specimen
from hwr_zoo.synthesis.pages.outlines import OutlinedPage


@pytest.fixture(scope="module")
def finder():
    return load_finder()


@pytest.mark.parametrize(
    ("degrees", "scale", "vertical"), [(0, 1, False), (10, 3, False), (90, 0.4, False), (0, 1, True)]
)
def test_the_shipped_finder_finds_each_line_once(finder, degrees, scale, vertical):
    page, boxes = sheet(vertical=vertical)
    matrix = cv2.getRotationMatrix2D((450, 450), degrees, 1) * scale
    page = cv2.warpAffine(cv2.blur(page, (2, 2)), matrix, (int(900 * scale),) * 2, borderValue=90)
    lines = [trace.geometry.moved(cv2.invertAffineTransform(matrix)) for trace in finder.find(page)]
    places = holding(boxes, [found.centreline.mean(0) for found in lines])
    assert sorted(places) == list(range(len(TEXTS)))
    assert all(one.length > 0.85 * max(boxes[place, 2:] - boxes[place, :2]) for one, place in zip(lines, places))


def test_paper_without_writing_has_no_lines(finder):
    rng = np.random.default_rng(0)
    squared = np.full((700, 500), 230, np.uint8)
    squared[::25], squared[:, ::25] = 160, 160
    stained = cv2.blur(cv2.circle(np.full((700, 500), 220, np.uint8), (200, 300), 60, 120, -1), (9, 9))
    noise = rng.normal(200, 6, (700, 500)).astype(np.uint8)
    for page in (squared, stained, noise, np.zeros((1, 1), np.uint8), np.full((3, 4000), 255, np.uint8)):
        assert not finder.find(page)


def test_several_lines_are_told_from_one_with_pieces_of_its_neighbours():
    page, boxes = sheet(pitch=56)
    two, one = page[70:200, 40:600], page[boxes[1, 1] - 18 : boxes[1, 3] + 18, 40:600]
    written, typed = (Prediction("", 50 * "a", printed=printed) for printed in (False, True))
    legible, illegible = (lambda picture: written), (lambda picture: Prediction(""))
    assert may_hold_several_lines(two) and holds_several_lines(two, legible) and not holds_several_lines(two, illegible)
    captioned = iter([typed, written])
    assert holds_several_lines(two, lambda _: typed) and not holds_several_lines(two, lambda _: next(captioned))
    assert not holds_several_lines(one, legible) and not holds_several_lines(line(TEXTS[0], vertical=True), legible)


def test_synthetic_pages_have_ink_where_their_lines_are():
    rng, ink = np.random.default_rng(0), np.tile(np.pad(np.full((24, 24), 255, np.uint8), ((10, 10), (2, 2))), 40)
    blocks = Specimen(ink, 28 * np.arange(40)[:, None] + (2, 25), square=True)
    shades = []
    for page in (draw_page(lambda *_: blocks, [], rng) for _ in range(20)):
        for geometry in page.lines:
            if (geometry.centreline > 0).all() and (geometry.centreline < len(page.picture)).all():
                shade = np.min if geometry.length < 0.65 * geometry.height else np.median  # A ditto mark is thin.
                shades.append(shade(geometry.straightened(page.picture, 3)) / np.percentile(page.picture, 95))
    assert len(shades) > 100 and np.mean(np.array(shades) < 0.8) > 0.95


def test_a_training_sample_marks_cores_on_the_ink_whichever_way_the_page_is_turned():
    picture, levels = np.full((600, 600), 255, np.uint8), range(40, 600, 80)
    for y in levels:
        picture[y - 8 : y + 8, 50:550] = 0
    page = OutlinedPage(picture, [LineGeometry(np.array([[50.0, y], [549, y]]), 28) for y in levels], complete=True)
    rng = np.random.default_rng(0)
    samples = [training_sample(lambda _: page, rng) for _ in range(30)]
    across = [sample for sample in samples if sample.core.any()]
    on_ink = [np.sign(sample.picture[::2, ::2][sample.core > 0]).mean() for sample in across]
    assert np.median(on_ink) > 0.8 and any(sample.crosswise.any() for sample in samples)
    assert {turn for sample in across for turn in np.unique(sample.turn[sample.core > 0])} == {0, 2}


def test_tiles_join_without_seams(monkeypatch):
    def detect(contrast):
        cells = cv2.blur(contrast, (31, 31))[::2, ::2]
        return Probabilities(cells, cells, cells, np.stack(4 * [cells]))

    page = np.random.default_rng(0).integers(0, 255, (700, 900), np.uint8)
    whole = views.view(detect, page, 1, 0)[0]
    monkeypatch.setattr(views, "_TILE", 256)
    np.testing.assert_allclose(np.vstack(views.view(detect, page, 1, 0)[0].turn), np.vstack(whole.turn), atol=1e-5)


def alto_pages(folder, count):
    for number in range(count):
        page, boxes = sheet(TEXTS[number % 2 :])
        Image.fromarray(page[:520]).save(folder / f"{number}.png")
        lines = "".join(
            f'<TextLine HPOS="{x0}" VPOS="{y0}" WIDTH="{x1 - x0}" HEIGHT="{y1 - y0}"/>' for x0, y0, x1, y1 in boxes
        )
        (folder / f"{number}.xml").write_text(
            f"<alto><Description><MeasurementUnit>pixel</MeasurementUnit><fileName>{number}.png</fileName>"
            f'</Description><Layout><Page WIDTH="900" HEIGHT="520">{lines}</Page></Layout></alto>'
        )
    return [str(path) for path in sorted(folder.glob("*.xml"))]


def test_no_page_lies_in_two_parts(tmp_path):
    parts = pages_by_split(files(alto_pages(tmp_path, 12), val_share=0.4, test_share=0.4))
    pages = [page for split in parts.values() for page in split]
    assert len({page.file for page in pages}) == len(pages) == 12 and all(parts.values())
    assert sorted(len(page.lines) for page in pages) == [4] * 6 + [5] * 6


def test_a_finder_is_fine_tuned_on_alto_files_without_texts(finder, tmp_path):
    first, second = alto_pages(tmp_path, 2)
    model = LineFinder(init="line_finder", steps=2, learning_rate=1e-4)
    trainer = make_trainer(OmegaConf.create({"accelerator": "cpu", "devices": 1}), tmp_path / "run")
    trainer.fit(model, datamodule=HandwritingData(corpus := files(first, second, test_share=0)))
    model.save(tmp_path / "model.ckpt")
    tuned = load_finder(tmp_path)
    assert not tuned.network.fine.weight.equal(finder.network.fine.weight)
    assert tuned.page_scores(corpus, "val")["val/f1"] == model.derived["validation"]["val/f1"] == 1


def test_line_images_are_refused_as_training_data(tmp_path):
    Image.fromarray(line(TEXTS[0])).save(tmp_path / "a.png")
    (tmp_path / "a.gt.txt").write_text(TEXTS[0], encoding="utf-8")
    with pytest.raises(InputError, match="PAGE or ALTO"):
        LineFinder.check_fit(files(tmp_path))


def test_a_line_seen_from_afar_gives_way_to_the_same_line_seen_closely():
    def seen(scale, *lines):
        traces = [
            Trace(LineGeometry(np.array([[x0, y], [x1, y]], float), height), 0.8, np.eye(4)[0])
            for x0, x1, y, height in lines
        ]
        return search._Pass(scale, traces, np.zeros((0, 2)))

    for close, afar in (
        ([(100, 700, 200, 24)], (80, 720, 200, 80)),
        ([(100, 700, 190, 12), (100, 700, 206, 12)], (100, 700, 198, 36)),
    ):
        kept = search._best([seen(1 / 3, afar), seen(1.0, *close)], (400, 800), 1.0)
        assert [trace.geometry.height for trace in kept] == [line[3] for line in close]
