import gzip
import io
import shutil
import struct
import tarfile
import zipfile
import zlib

import numpy as np
import pytest
from PIL import Image

from hwr_zoo.errors import InputError
from hwr_zoo.io import archives
from hwr_zoo.io.images import decode_image
from hwr_zoo.io.reading import read_samples

PICTURES = np.random.default_rng(0).integers(0, 16, (2, 63, 64), np.uint8) * 17
LABELS = ["亜", "唖"]


def contents(path):
    samples = read_samples(path)
    return [sample.text for sample in samples], np.stack([sample.content.load() for sample in samples]).tolist()


@pytest.mark.parametrize("layout", ["transcripts", "classes", "manifest"])
@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
def test_folders_and_archives(layout, packing, tmp_path):
    (root := tmp_path / "set" / "inner").mkdir(parents=True)
    (root / "README.txt").write_text("Scanned in May.")
    (root / ".hidden.png").write_text("not an image")
    for number, (label, picture) in enumerate(zip(LABELS, PICTURES)):
        (folder := root / (label if number else f"U+{ord(label):04X}") if layout == "classes" else root).mkdir(
            exist_ok=True
        )
        Image.fromarray(picture).save(folder / f"{number}.bin.png")
        if layout == "transcripts":
            (root / f"{number}.gt.txt").write_text(label + "\r\n", encoding="utf-8-sig")
    if layout == "manifest":
        (root / "labels.csv").write_text("path,text\n0.bin.png,亜\n1.bin.png,唖\n", encoding="utf-8")
    path = tmp_path / shutil.make_archive(tmp_path / "packed", packing, root.parent) if packing else root.parent
    assert contents(path) == (LABELS, PICTURES.tolist())


def test_archives_cannot_write_outside_their_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("../out.png", b"x")
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        link = tarfile.TarInfo("link")
        link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path)
        archive.addfile(link)
    (tmp_path / "cut.zip").write_bytes((tmp_path / "a.zip").read_bytes()[:40])
    for name, cause in (("a.zip", "outside"), ("a.tar", "link"), ("cut.zip", "broken")):
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            read_samples(tmp_path / name)


@pytest.mark.parametrize("packing", ["zip", "gztar"])
@pytest.mark.parametrize(("limit", "value"), [("MAX_UNPACKED_BYTES", 250), ("MAX_MEMBERS", 2)])
def test_an_archive_over_a_limit_is_refused_before_any_member_is_read(packing, limit, value, tmp_path, monkeypatch):
    (tmp_path / "set").mkdir()
    for name in "abc":
        (tmp_path / "set" / name).write_bytes(bytes(100))
    path = tmp_path / shutil.make_archive(tmp_path / "packed", packing, tmp_path / "set")
    monkeypatch.setenv("HWR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(archives, limit, value)
    for attempt in (lambda: next(archives.members(path)), lambda: read_samples(path)):
        with pytest.raises(InputError, match="over the limit"):
            attempt()
    assert not list((tmp_path / "cache").glob("*/*"))


@pytest.mark.parametrize("suffix", ["", ".gz"])
def test_idx(suffix, tmp_path):
    pack = gzip.compress if suffix else bytes
    images = tmp_path / f"t-images-idx3-ubyte{suffix}"
    images.write_bytes(pack(struct.pack(">4I", 0x803, 2, 63, 64) + PICTURES.tobytes()))
    (tmp_path / f"t-labels-idx1-ubyte{suffix}").write_bytes(pack(struct.pack(">2I", 0x801, 2) + b"\7\0"))
    assert contents(images) == contents(tmp_path) == (["7", "0"], PICTURES.tolist())
    images.write_bytes(images.read_bytes()[:-900])
    with pytest.raises(InputError, match="cut off"):
        read_samples(images)


def etl_file(kind, labels, pictures):
    """Records to the published layouts, and the pictures that they should give."""
    size, at, bits = {"6": (2052, 32, 4), "8B": (512, 8, 1), "9B": (576, 8, 1), "9G": (8199, 64, 4)}[kind]
    pictures = np.pad(pictures, ((0, 0), (0, 64), (0, 64))) if kind == "9G" else pictures
    pictures = pictures // 128 * 255 if bits == 1 else pictures
    data = bytes(size) if bits == 1 else b""
    for label, ink in zip(labels, 255 - pictures.reshape(len(pictures), -1)):
        header = (
            b"\0\1A \0\5" + label.encode()
            if kind == "6"
            else b"\0\5" + bytes(byte & 0x7F for byte in label.encode("euc_jp"))
        )
        pixels = np.packbits(ink > 0) if bits == 1 else ink[::2] // 17 * 16 + ink[1::2] // 17
        data += (header.ljust(at, b"\0") + pixels.tobytes()).ljust(size, b"\0")
    return data, pictures.tolist()


@pytest.mark.parametrize("kind", ["6", "8B", "9B", "9G"])
@pytest.mark.parametrize("named", [True, False])
def test_etl(kind, named, tmp_path):
    labels = ["A", "7"] if kind == "6" else LABELS
    data, pictures = etl_file(kind, labels, PICTURES)
    (path := tmp_path / (f"ETL{kind}_1" if named else "renamed")).write_bytes(data)
    assert contents(path) == (labels, pictures)
    path.write_bytes(data[:-5])
    with pytest.raises(InputError, match="cut off" if named else "renamed"):
        read_samples(path)


@pytest.mark.parametrize(
    ("name", "like"), [("ETL7LC_1", "6"), ("ETL1C_01", "6"), ("ETL8G_01", "9G"), ("ETL8G/a", "9G")]
)
def test_other_etl_sets_are_refused_by_name(name, like, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(etl_file(like, "AB" if like == "6" else LABELS, PICTURES)[0])
    with pytest.raises(InputError, match=f"{name[:4]}G? files are not read"):
        read_samples(tmp_path / name)


def test_etl_recipes_follow_the_papers(tmp_path, monkeypatch):
    from hwr_zoo.data.corpora.etl import etl6, etl9b

    monkeypatch.setenv("HWR_DATA", str(tmp_path))
    with pytest.raises(InputError, match="ETL9B_1 and ETL9B_2 in"):
        etl9b()
    for name, kind, labels in (
        ("etl6/ETL6C_01", "6", "AB7" * 8),
        *((f"etl9b/ETL9B_{n}", "9B", "亜唖" * n) for n in (1, 2, 3)),
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(etl_file(kind, labels, PICTURES[[0] * len(labels)])[0])
    capitals, kanji = etl6(train_per_class=5), etl9b()
    assert (len(capitals.train + capitals.val), len(capitals.test), len(kanji.train), len(kanji.test)) == (10, 6, 2, 4)


def test_gnt(tmp_path):
    data = b"".join(
        struct.pack("<I2sHH", 10 + 63 * 64, c.encode("gbk"), 64, 63) + p.tobytes() for c, p in zip("啊阿", PICTURES)
    )
    (path := tmp_path / "001.gnt").write_bytes(data)
    assert contents(path) == (["啊", "阿"], PICTURES.tolist())
    path.write_bytes(data[:-1])
    with pytest.raises(InputError, match="001.gnt#1.*cut off"):
        read_samples(path)


def test_a_page_line_is_cut_by_its_polygon(tmp_path):
    page = np.full((50, 80), 200, np.uint8)
    page[12, 12] = page[28, 58] = 0
    Image.fromarray(page).save(tmp_path / "p.png")
    line = (
        '<TextLine id="l"><Coords points="10,10 60,10 10,30"/><TextEquiv><Unicode>a b</Unicode></TextEquiv></TextLine>'
    )
    (tmp_path / "p.xml").write_text(
        f'<PcGts><Page imageFilename="C:\\x\\p.png" imageWidth="80" imageHeight="50">{line}</Page></PcGts>'
    )
    (sample,) = read_samples(tmp_path)
    assert (sample.text, sample.origin, np.argwhere(sample.content.load() == 0).tolist()) == ("a b", (10, 10), [[2, 2]])


def test_alto_and_page_samples_give_the_same_lines(shared):
    alto, page = (read_samples(shared(f"../formats/alto_page/0001.{kind}.xml")) for kind in ("alto", "page"))
    assert len(alto) > 2 and [s.text for s in alto] == [s.text for s in page]
    assert all(np.array_equal(a.content.load(), p.content.load()) for a, p in zip(alto, page))
    assert len(read_samples(shared("../formats/alto_page"))) == len(alto)


def test_xml_entities_are_not_expanded(tmp_path):
    (tmp_path / "a.xml").write_text('<!DOCTYPE ink [<!ENTITY a "b">]><ink>&a;</ink>')
    with pytest.raises(InputError, match="entities"):
        read_samples(tmp_path / "a.xml")


def test_huge_broken_and_many_paged_images_are_refused():
    Image.fromarray(PICTURES[0]).save(png := io.BytesIO(), "PNG")
    Image.fromarray(PICTURES[0]).save(
        tiff := io.BytesIO(), "TIFF", save_all=True, append_images=[Image.new("L", (4, 4))]
    )
    data = png.getvalue()
    header = b"IHDR" + struct.pack(">II", 13_000, 13_000) + data[24:29]
    huge = data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]
    for bad, cause in (
        (huge, "limit"),
        (data[:200], "broken"),
        (b"text", "not a PNG"),
        (tiff.getvalue(), "several pages"),
    ):
        with pytest.raises(InputError, match=cause):
            decode_image(bad)
