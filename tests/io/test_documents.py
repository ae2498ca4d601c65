"""Files of several pages, and the newer image formats."""

import io
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pikepdf
import pillow_heif
import pytest
from PIL import Image, TiffImagePlugin

from hwr_zoo.errors import InputError
from hwr_zoo.io import images
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.reading import read_samples

BLOCKS = np.random.default_rng(0).integers(0, 2, (3, 8, 13), np.uint8) * 255
PAGES = [np.kron(blocks, np.ones((8, 8), np.uint8)) for blocks in BLOCKS]


def save(path, pages=PAGES, **options):
    first, *others = (Image.fromarray(page).convert("1") for page in pages)
    first.save(path, save_all=True, append_images=others, **options)
    return path


def drawn_pdf(side=72, trailer=""):
    """A black square in the page's lower left corner."""
    objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 {side} {side}]/Contents 4 0 R>>",
        "<</Length 14>>stream\n0 0 36 36 re f\nendstream",
    ]
    body = "".join(f"{number} 0 obj\n{content}\nendobj\n" for number, content in enumerate(objects, 1))
    return f"%PDF-1.4\n{body}trailer\n<</Root 1 0 R{trailer}>>\n%%EOF".encode()


@pytest.mark.parametrize("suffix", ["pdf", "tif"])
def test_each_page_is_a_sample_with_the_scans_own_pixels(suffix, tmp_path):
    path = save(tmp_path / f"a.{suffix}", dpi=(300, 300))
    for samples in read_samples(path), images.samples_from_bytes(path.read_bytes(), str(path)):
        assert [(s.page, s.source) for s in samples] == [(n, f"{path}#page={n}") for n in (1, 2, 3)]
        with ThreadPoolExecutor(3) as pool:
            assert np.array_equal(list(pool.map(lambda sample: sample.content.load(), samples)), PAGES)
        assert len({sample.content.fingerprint() for sample in samples}) == 3 and samples[1].content.dpi == 300
    assert read_samples(path)[1].content.size == read_samples(path)[1].content.original().size == (104, 64)


def test_pages_take_their_labels_from_rows_or_from_a_transcripts_lines(tmp_path):
    path = save(tmp_path / "a.tif")
    (tmp_path / "a.gt.txt").write_text("one\ntwo\nthree\n")
    assert [sample.text for sample in read_samples(path)] == ["one", "two", "three"]
    (tmp_path / "rows.csv").write_text("path,page,text\na.tif,3,c\na.tif#page=2,,b\na.tif,,a\n")
    third, second, unnamed = read_samples(tmp_path / "rows.csv")
    assert np.array_equal([second.content.load(), third.content.load()], PAGES[1:])
    with pytest.raises(InputError, match="several pages"):
        unnamed.content.load()


@pytest.mark.parametrize("tags", [{254: 1}, {}], ids=["marked", "unmarked"])
@pytest.mark.parametrize("place", [0, 1])
def test_a_thumbnail_is_no_page_but_a_small_page_is(tags, place, tmp_path):
    def read(small):
        frames = [(PAGES[0], {})]
        frames.insert(place, small)
        with TiffImagePlugin.AppendingTiffWriter(tmp_path / "a.tif", True) as file:
            for pixels, frame_tags in frames:
                Image.fromarray(pixels).save(file, "TIFF", tiffinfo=frame_tags)
                file.newFrame()
        return [sample.content.load() for sample in read_samples(tmp_path / "a.tif")]

    assert np.array_equal(read((PAGES[0][::4, ::4], tags)), PAGES[:1])
    assert len(read((PAGES[1][::4, ::4], {}))) == 2


def test_a_drawn_page_is_rendered_and_a_huge_one_refused():
    page = images.decode_image(drawn_pdf())
    assert page.shape == (200, 200) and page[101:, :99].max() == 0 and page[:99].min() == 255
    with pytest.raises(InputError, match="limit of 50,000,000 pixels"):
        images.decode_image(drawn_pdf(14_000))


def test_locked_broken_and_overlong_files_are_named_and_the_rest_are_read(tmp_path, monkeypatch):
    key = "<" + "ab" * 32 + ">"
    (tmp_path / "a.pdf").write_bytes(drawn_pdf(trailer=f"/Encrypt<</Filter/Standard/V 1/R 2/P -4/O{key}/U{key}>>"))
    (tmp_path / "b.pdf").write_bytes(drawn_pdf()[:30])
    save(tmp_path / "c.pdf"), save(tmp_path / "d.tif"), save(tmp_path / "e.pdf", PAGES[:2])
    monkeypatch.setattr(images, "MAX_PAGES", 2)
    *bad, first, second = read_samples(tmp_path, ReadOptions(labelled=False))
    for sample, cause in zip(
        bad, ["a.pdf.*encrypted", "b.pdf.*broken", "c.pdf.*2 pages", "d.tif.*2 pages"], strict=True
    ):
        with pytest.raises(InputError, match=cause):
            sample.content.load()
    assert np.array_equal([first.content.load(), second.content.load()], PAGES[:2])


@pytest.mark.parametrize("form", ["HEIF", "AVIF", "JPEG2000", "JPEG", "TIFF"])
def test_formats_are_known_by_content_and_turned_upright(form, tmp_path):
    pillow_heif.register_heif_opener()
    image, exif = Image.fromarray(PAGES[0]).convert("RGB"), Image.Exif()
    if form != "JPEG2000":
        image, exif[0x0112] = image.transpose(Image.Transpose.ROTATE_90), 6
    image.save(tmp_path / "no suffix", form, quality=95, exif=exif.tobytes()) if form != "TIFF" else image.save(
        tmp_path / "no suffix", form, exif=exif
    )
    (sample,) = read_samples(tmp_path, ReadOptions(labelled=False))
    assert sample.content.size == (104, 64) and np.array_equal(sample.content.load() > 127, PAGES[0] > 127)


def test_format_libraries_are_imported_only_when_needed():
    Image.fromarray(PAGES[0]).save(png := io.BytesIO(), "PNG")
    program = """
import sys
from hwr_zoo.io import images, reading
images.decode_image(sys.stdin.buffer.read())
print(sorted({"pypdfium2", "pikepdf", "pillow_heif", "python_calamine", "torch"} & set(sys.modules)))"""
    assert subprocess.check_output([sys.executable, "-c", program], input=png.getvalue()).strip() == b"[]"


def test_a_layered_scan_is_drawn_at_the_resolution_of_its_mask(tmp_path):
    with pikepdf.open(save(tmp_path / "coarse.pdf", [np.zeros((16, 26), np.uint8)], dpi=(75, 75))) as document:
        mask = document.make_stream(np.packbits(PAGES[0] > 0).tobytes(), Width=104, Height=64, ImageMask=True)
        mask.Subtype, document.pages[0].Resources.XObject.image.Mask = pikepdf.Name.Image, mask
        document.save(path := tmp_path / "layered.pdf")
    file = images.ImageFile(path)
    assert file.dpi == 300 and np.array_equal(file.load() > 127, PAGES[0] > 127)


def test_a_pdfs_own_unit_is_honoured():
    page = images.ImageBytes(drawn_pdf().replace(b"/MediaBox", b"/UserUnit 3/MediaBox"))
    assert page.dpi == 200 and page.load().shape == (600, 600) and page.load()[301:, :299].max() == 0


@pytest.mark.parametrize(("suffix", "orientation"), [("tif", 1), ("tif", 6), ("png", 1), ("jpg", 6), ("pdf", 1)])
def test_a_fax_keeps_its_true_shape(suffix, orientation, tmp_path):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(PAGES[0][::2]).save(path := tmp_path / f"a.{suffix}", dpi=(200, 100), exif=exif)
    file, upright = images.ImageFile(path), np.rot90(PAGES[0], -1 if orientation == 6 else 0)
    assert file.size == upright.shape[::-1] and round(file.dpi) == 200
    assert np.mean((file.load() > 127) == (upright > 127)) > 0.99


def test_loading_leaves_the_programs_warnings_alone(tmp_path, monkeypatch):
    filters, seen, convert = list(warnings.filters), [], images.from_pillow
    monkeypatch.setattr(images, "from_pillow", lambda image: seen.append(list(warnings.filters)) or convert(image))
    images.ImageFile(save(tmp_path / "a.tif", PAGES[:1])).load()
    assert seen == [filters]


def test_a_layout_of_one_page_hides_none_of_the_others(tmp_path):
    save(tmp_path / "a.tif")
    line = '<TextLine HPOS="0" VPOS="0" WIDTH="50" HEIGHT="20"/>'
    (tmp_path / "a.xml").write_text(f'<alto><Page WIDTH="104" HEIGHT="64" PHYSICAL_IMG_NR="2">{line}</Page></alto>')
    assert sorted(sample.page for sample in read_samples(tmp_path, ReadOptions(labelled=False))) == [1, 2, 3]
