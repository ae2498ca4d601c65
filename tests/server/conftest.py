import pytest
from serving import encoded, page_pixels, serving


@pytest.fixture
def scans(tmp_path):
    (folder := tmp_path / "scans").mkdir()
    (folder / "letter.png").write_bytes(encoded(page_pixels()))
    return folder


@pytest.fixture
def client(scans):
    with serving(scans) as client:
        yield client
