import cv2
import numpy as np
import pytest
from omegaconf import OmegaConf
from PIL import Image
from sheets import TEXTS, holding, line, sheet

from hwr_zoo.data.corpora.files import files
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.data.outlined_pages import pages_by_part
from hwr_zoo.errors import InputError
from hwr_zoo.layout.crowding import holds_several_lines, may_hold_several_lines
from hwr_zoo.models.line_finder import LineFinder, load_finder
from hwr_zoo.runs.trainer import make_trainer
from hwr_zoo.synthesis.pages.composing import draw_page
from hwr_zoo.synthesis.pages.lines import character_strip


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
    places = holding(boxes, [own.centreline.mean(0) for own in lines])
    assert sorted(places) == list(range(len(TEXTS)))
    assert all(own.length > 0.85 * max(boxes[place, 2:] - boxes[place, :2]) for own, place in zip(lines, places))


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
    legible, printed = (lambda picture: 50 * "a"), (lambda picture: "")
    assert may_hold_several_lines(two) and holds_several_lines(two, legible) and not holds_several_lines(two, printed)
    assert not holds_several_lines(one, legible) and not holds_several_lines(line(TEXTS[0], vertical=True), legible)


def test_synthetic_pages_have_ink_where_their_lines_are():
    rng, block = np.random.default_rng(0), np.pad(np.full((24, 24), 255, np.uint8), 20)
    strip = character_strip("x" * 40, lambda _: block, False, rng)
    shades = []
    for page in (draw_page(lambda _: strip, [], rng) for _ in range(8)):
        for own in page.lines:
            if (own.centreline > 0).all() and (own.centreline < len(page.picture)).all():
                shades.append(np.median(own.straightened(page.picture, 3)) / np.percentile(page.picture, 95))
    assert len(shades) > 10 and np.mean(np.array(shades) < 0.7) > 0.9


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
    parts = pages_by_part(files(alto_pages(tmp_path, 12), val_share=0.4, test_share=0.4))
    pages = [page for own in parts.values() for page in own]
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
