import io
import shutil
import subprocess

import numpy as np
import pikepdf
import pypdfium2
import pytest
from PIL import Image
from results import JAPANESE, LATIN, SIDE, lines_of, page_of, written

from hwr_zoo.io.images import ImageFile, page_samples
from hwr_zoo.io.outputs.page_result import PageResult

NOISE = np.kron(np.random.default_rng(0).integers(0, 256, (6, 9, 3), np.uint8), np.ones((8, 8, 1), np.uint8))


def by_pdfium(path, page=0):
    text = pypdfium2.PdfDocument(path)[page].get_textpage().get_text_range()
    return [line.strip() for line in text.splitlines() if line.strip()]


def by_poppler(path):
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext")
    text = subprocess.check_output(["pdftotext", "-enc", "UTF-8", path, "-"]).decode()
    return [line.strip() for line in text.splitlines() if line.strip()]


def searchable(path, lines=(), page=0):
    (result,) = written([page_of(page_samples(path)[page], lines)], "pdf", path.parent / "out")
    return result


def paper(path, **options):
    Image.new("L", (SIDE, SIDE), 250).save(path, dpi=(144, 144), **options)
    return path


@pytest.mark.parametrize("extract", [by_pdfium, by_poppler])
@pytest.mark.parametrize("degrees", [-4, 90, 180, 272])
@pytest.mark.parametrize(
    ("texts", "vertical"), [(LATIN, False), (JAPANESE, False), (JAPANESE, True)], ids=["latin", "japanese", "columns"]
)
def test_viewers_give_the_lines_in_order(texts, vertical, degrees, extract, tmp_path):
    lines = extract(searchable(paper(tmp_path / "a.png"), lines_of(texts, vertical, degrees)))
    runs_upwards = degrees == (180 if vertical else 90)  # Poppler gives such lines whole, but the last first.
    assert lines == texts or (extract is by_poppler and runs_upwards and lines == texts[::-1])


@pytest.mark.parametrize("vertical", [False, True])
def test_a_word_is_found_where_it_was_written(vertical, tmp_path):
    lines = lines_of(JAPANESE, vertical)
    page = pypdfium2.PdfDocument(searchable(paper(tmp_path / "a.png"), lines))[0]
    text = page.get_textpage()
    x, y = np.reshape(text.get_charbox(text.search("海").get_next()[0]), (2, 2)).mean(0)
    x0, y0, x1, y1 = lines[3].characters[5].box
    assert page.get_size() == (300, 300) and x0 < 2 * x < x1 and y0 < SIDE - 2 * y < y1


@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("a.png", "RGB", {}),
        ("a.png", "L", {}),
        ("a.tif", "1", {"compression": "group4"}),
        ("a.bmp", "P", {}),
        *(("a.jpg", "RGB", {"orientation": number}) for number in range(1, 9)),
    ],
)
def test_an_image_keeps_its_pixels(name, mode, options, tmp_path):
    exif = Image.Exif()
    exif.update({0x0112: options["orientation"]} if "orientation" in options else {})
    Image.fromarray(NOISE).convert(mode).save(path := tmp_path / name, dpi=(144, 144), exif=exif, **options)
    result = searchable(path)
    difference = np.abs(ImageFile(result).load().astype(int) - ImageFile(path).load())
    if name == "a.jpg":
        assert path.read_bytes() in result.read_bytes() and difference.mean() < 2
    else:
        assert difference.max() == 0 and (b"CCITTFaxDecode" in result.read_bytes()) == (mode == "1")


def letter(path, rotation=0, **options):
    """Two scanned pages, with typed text where the first of `LATIN` lies, and all that a reader may add."""
    paper(path, save_all=True, append_images=[Image.new("1", (SIDE, SIDE), 1)])
    with pikepdf.open(io.BytesIO(path.read_bytes())) as document:
        page = document.pages[0]
        font = pikepdf.Dictionary(Type=pikepdf.Name.Font, Subtype=pikepdf.Name.Type1, BaseFont=pikepdf.Name.Courier)
        name = page.add_resource(font, pikepdf.Name.Font)
        page.contents_add(f"BT {name} 11.6 Tf 40 248 Td (Dear Anne, we arrived in Paris) Tj ET".encode())
        page.contents_add(b"2 0 0 2 9 9 cm q 3 0 0 3 0 0 cm")
        page.Annots = [pikepdf.Dictionary(Subtype=pikepdf.Name.Text, Rect=[5, 5, 20, 20], Contents="a comment")]
        document.pages[1].Rotate, document.pages[1].CropBox = rotation, [20, 40, 280, 300]
        document.docinfo.Title = "A letter"
        with document.open_outline() as outline:
            outline.root.append(pikepdf.OutlineItem("Second", 1))
        document.save(path, **options)
    return path


@pytest.mark.parametrize(
    "options", [{}, {"encryption": pikepdf.Encryption(owner="key", user="")}], ids=["open", "restricted"]
)
def test_a_pdf_keeps_all_that_it_had_and_gains_only_new_text(options, tmp_path):
    first, second = page_samples(path := letter(tmp_path / "a.pdf", **options))
    page = page_of(first, lines_of(LATIN))
    page = PageResult(first, np.zeros((SIDE, SIDE), np.uint8), page.blocks)
    (result,) = written([page, PageResult(second, error="torn")], "pdf", tmp_path / "out")
    assert by_pdfium(result) == by_poppler(result) == ["Dear Anne, we arrived in Paris", *LATIN[1:]]
    with pikepdf.open(path) as before, pikepdf.open(result) as after:
        assert after.docinfo.Title == "A letter" and after.Root.Outlines.First.Title == "Second"
        assert after.pages[0].Annots[0].Contents == "a comment" and after.is_encrypted == bool(options)
        for old, new in zip(before.pages, after.pages, strict=True):
            assert old.Resources.XObject.image.read_raw_bytes() == new.Resources.XObject.image.read_raw_bytes()
    assert all(np.array_equal(ImageFile(path, frame).load(), ImageFile(result, frame).load()) for frame in (0, 1))


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_text_follows_a_cropped_and_rotated_page_and_is_added_once(rotation, tmp_path):
    def read(path):
        sample = page_samples(path)[1]
        page = PageResult(sample, np.zeros((SIDE, SIDE), np.uint8), page_of(sample, lines_of(LATIN, degrees=4)).blocks)
        return written([page], "pdf", tmp_path / "out")[0]

    result = read(read(letter(tmp_path / "a.pdf", rotation)))
    assert by_pdfium(result, 1) == LATIN
    page = pypdfium2.PdfDocument(result)[1]
    text = page.get_textpage()
    middle = np.reshape(text.get_charbox(text.search("soon").get_next()[0]), (2, 2)).mean(0)
    x, y = pypdfium2.PdfPosConv(page, (0, 0, SIDE, SIDE, 0)).to_bitmap(*middle)
    x0, y0, x1, y1 = lines_of(LATIN, degrees=4)[3].box
    assert x0 < x < x1 and y0 < y < y1


def test_a_page_that_failed_still_shows_its_scan(tmp_path):
    first, second = page_samples(paper(tmp_path / "a.tif", save_all=True, append_images=[Image.fromarray(NOISE)]))
    (result,) = written(
        [page_of(first, lines_of(LATIN)), PageResult(second, error="too dark")], "pdf", tmp_path / "out"
    )
    assert np.array_equal(ImageFile(result, 1).pixels(), NOISE)
    assert written([PageResult(first, error="a"), PageResult(second, error="b")], "pdf", tmp_path / "out") == []
