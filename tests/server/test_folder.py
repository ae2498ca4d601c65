"""Which files are pages, and uploads."""

import os

import pytest
from serving import encoded, page_pixels, until

from hwr_zoo.errors import InputError
from hwr_zoo.server.folder import Folder

PAGE, OTHER = encoded(page_pixels(1)), encoded(page_pixels(2))


def test_pages_are_in_natural_order_and_none_lies_outside(tmp_path):
    (root := tmp_path / "scans").joinpath("box").mkdir(parents=True)
    for name in ("p10.png", "p2.PNG", "box/a.png", ".hidden.png", "notes.txt", "../outside.png"):
        (root / name).write_bytes(PAGE)
    (root / "book.tif").write_bytes(encoded(page_pixels(1), page_pixels(2), kind="TIFF"))
    (root / "link.png").symlink_to(tmp_path / "outside.png")
    (root / "linked").symlink_to(tmp_path)
    (folder := Folder(root)).rescan()
    names = [page.name for page in folder.pages.values()]
    assert names == ["book.tif#page=1", "book.tif#page=2", "box/a.png", "p2.PNG", "p10.png"]


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../a.png", "a.png"),
        ("C:\\scans\\手紙.png", "手紙.png"),
        (".hwr-serve", "hwr-serve.png"),
        ("..", "scan.png"),
        ("page.html", "page.html.png"),
        ("nul.png", "_nul.png"),
        ("a\0<b>.png", "a__b_.png"),
        ("字" * 200 + ".png", "字" * 66 + ".png"),
    ],
    ids=range(8),
)
def test_an_upload_lands_in_the_folder_under_a_plain_name(tmp_path, given, kept):
    (page,) = Folder(tmp_path).add(given, PAGE)
    assert page.name == kept and (tmp_path / kept).read_bytes() == PAGE


def test_an_upload_replaces_nothing_and_is_not_kept_twice(tmp_path):
    folder = Folder(tmp_path)
    assert [folder.add("a.png", data)[0].name for data in (PAGE, OTHER, OTHER, PAGE)] == [
        "a.png",
        "a-2.png",
        "a-2.png",
        "a.png",
    ]
    with pytest.raises(InputError, match="b.png: the image is broken"):
        folder.add("b.png", PAGE[:300])
    assert sorted(os.listdir(tmp_path)) == [".hwr-serve", "a-2.png", "a.png"]


def test_a_file_that_is_still_being_copied_fails_alone_and_is_read_once_whole(scans, client):
    (scans / "a.png").write_bytes(OTHER[:300])
    until(lambda: "a.png" in client.settled())
    pages = client.settled()
    assert "broken" in pages["a.png"]["error"] and pages["letter.png"]["lines"] == 6
    (scans / "a.png").write_bytes(OTHER)
    until(lambda: client.settled()["a.png"]["lines"] == 2)
