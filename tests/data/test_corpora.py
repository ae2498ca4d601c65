import hashlib
import shutil
import threading
import zipfile
from collections import Counter
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import cv2
import numpy as np
import pytest

from hwr_zoo.data.corpora import dhsd, tomoe
from hwr_zoo.data.corpora.addresses import addresses
from hwr_zoo.data.corpora.alnum import alnum
from hwr_zoo.data.corpora.emnist import emnist
from hwr_zoo.data.corpora.kanji import HIRAGANA, LEVEL_1_KANJI
from hwr_zoo.data.corpora.kkanji import kkanji
from hwr_zoo.data.corpora.names import names, names_tomoe
from hwr_zoo.data.corpora.pendigits import pendigits
from hwr_zoo.data.corpora.unipen import unipen
from hwr_zoo.errors import InputError


def test_names_keep_writers_and_names_apart_and_a_fifth_of_neighbours_touch():
    corpus = names(300, 20, 100, characters=150)
    for field in ("text", "writer"):
        assert not {getattr(s, field) for s in corpus.train} & {getattr(s, field) for s in corpus.val + corpus.test}
    assert not set(corpus.language) & {sample.text for sample in corpus.test}
    touching = []
    for sample in corpus.train:
        _, _, stats, _ = cv2.connectedComponentsWithStats((sample.content.load() < 128).astype(np.uint8))
        starts, ends, boxes = stats[1:, 0], stats[1:, 0] + stats[1:, 2], sample.boxes()
        # One blot that begins left of the second character and ends right of the first.
        touching += [
            ((starts < after[0] - 1) & (ends > before[2] + 1)).any() for before, after in zip(boxes, boxes[1:])
        ]
    assert np.mean(touching) >= 0.2
    assert np.array_equal(corpus.test[3].content.load(), names(300, 20, 100, characters=150).test[3].content.load())


def test_etl9b_classes():
    assert (len(HIRAGANA), len(set(LEVEL_1_KANJI))) == (71, 2965)


def test_a_few_classes_of_kkanji_are_split_alike(shared):
    shared("kkanji")
    corpus = kkanji(samples=30, classes=3)
    counts = [Counter(sample.text for sample in split) for split in (corpus.train, corpus.val, corpus.test)]
    assert counts == [dict.fromkeys(counts[0], size) for size in (30, 10, 40)] and len(counts[0]) == 3
    with pytest.raises(InputError, match="needs data.samples"):
        kkanji(classes=3)


def test_addresses_are_about_as_long_as_the_papers():
    corpus = addresses(5, 5, 100)
    assert 20 < np.mean([len(sample.text) for sample in corpus.test]) < 26
    assert len(corpus.test[0].boxes()) == len(corpus.test[0].text)


@pytest.mark.parametrize(
    ("folder", "recipe", "sizes"),
    [
        ("dhsd", dhsd.dhsd, (4318 + 609, 619)),
        ("emnist", partial(emnist, capitals=True), (11_319, 20_027)),
        ("kkanji", kkanji, (29_391, 29_033)),
        ("pendigits", pendigits, (7494, 3498)),
        ("unipen", unipen, (10_728, 5225)),
        ("emnist", partial(alnum, 5, 5, 5), (10, 5)),
        ("tomoe", partial(names_tomoe, 5, 5), (5, 5)),
    ],
)
def test_public_splits(folder, recipe, sizes, shared):
    shared(folder)
    corpus = recipe()
    assert (len(corpus.train + corpus.val), len(corpus.test)) == sizes and corpus.val
    assert not {sample.writer for sample in corpus.train} & {sample.writer for sample in corpus.val} - {""}
    assert len(corpus.test[0].content.load())


def test_a_draw_from_unipen_keeps_the_writers_apart(shared):
    shared("unipen")
    corpus = unipen(2000)
    assert len(corpus.train) == len(corpus.test) == 2000 and len({sample.text for sample in corpus.train}) == 10
    assert not {sample.writer for sample in corpus.train} & {sample.writer for sample in corpus.test}


class Host(SimpleHTTPRequestHandler):
    """Like some real hosts, it refuses Python's own User-Agent."""

    def do_GET(self):
        self.send_error(403) if "Python" in self.headers["User-Agent"] else super().do_GET()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A folder served on the loopback address, and an empty HWR_DATA."""
    (served := tmp_path / "served").mkdir()
    monkeypatch.setenv("HWR_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(Host, directory=served)) as http:
        threading.Thread(target=http.serve_forever, daemon=True).start()
        yield served, f"http://127.0.0.1:{http.server_port}"
        http.shutdown()


def test_a_download_is_checked_and_moved_whole(server, tmp_path, monkeypatch):
    (served, address), entry = server, "一\n:1\n2 (1 5) (9 5) \n".encode()
    monkeypatch.setattr(tomoe, "_URL", f"{address}/all.tdic")
    with pytest.raises(InputError, match=r"404.*put all.tdic in .*tomoe"):
        tomoe.tomoe()
    (served / "all.tdic").write_bytes(entry)
    with pytest.raises(InputError, match="checksum"):
        tomoe.tomoe()
    assert not list((tmp_path / "data").iterdir())
    monkeypatch.setattr(tomoe, "_CHECKSUM", hashlib.sha256(entry).hexdigest())
    assert [sample.text for sample in tomoe.tomoe().test] == ["一"]


def test_dhsd_checks_each_file_of_its_archive(server, tmp_path, monkeypatch):
    served, address = server
    (root := tmp_path / "source" / "DHSD-abc" / "german_hw_data").mkdir(parents=True)
    (root / "a.png").write_bytes(b"picture")
    (root.parent / "data.csv").write_bytes(table := b"file_name,text,writer_id\ngerman_hw_data/a.png,Ulm,1\n")
    (root.parent / "checksums.sha256").write_bytes(
        listing := f"{hashlib.sha256(table).hexdigest()}  data.csv\n".encode()
    )
    monkeypatch.setattr(dhsd, "_URL", f"{address}/a.zip")
    monkeypatch.setattr(dhsd, "_CHECKSUM", hashlib.sha256(listing).hexdigest())
    shutil.make_archive(served / "a", "zip", tmp_path / "source")
    assert [sample.text for sample in dhsd.dhsd().train] == ["Ulm"]
    shutil.rmtree(tmp_path / "data")
    (root.parent / "data.csv").write_bytes(table + b"x")
    shutil.make_archive(served / "a", "zip", tmp_path / "source")
    with pytest.raises(InputError, match="data.csv does not match"):
        dhsd.dhsd()


def test_unipen_keeps_its_section_of_the_archive_and_counts_the_digits(server, tmp_path, monkeypatch):
    served, address = server
    with zipfile.ZipFile(served / "a.zip", "w") as archive:
        for section in ("1a", "1b"):
            archive.writestr(f"top/data/{section}/w.dat", '.INCLUDE abc/w.dat\n.SEGMENT CHARACTER 0 ? "1"\n')
        archive.writestr("top/include/abc/w.dat", ".PEN_DOWN\n0 9\n0 0\n")
    monkeypatch.setattr("hwr_zoo.data.corpora.unipen._URL", f"{address}/a.zip")
    with pytest.raises(InputError, match="holds 1 digits, but section 1a has 15,953"):
        unipen()
    assert [path.name for path in (tmp_path / "data/unipen/data").iterdir()] == ["1a"]
