"""`POST /api/predict`, and what the server refuses."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from serving import CHECKPOINT, SAMPLES, TEXTS, encoded, page_pixels, serving

import hwr_zoo
from hwr_zoo.server import guard

LINE = (SAMPLES / "letters_0.png").read_bytes()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("served")


@pytest.fixture(scope="module")
def client(folder):
    with serving(folder) as client:
        yield client


def predict(client, name, data, headers=None, **parameters):
    return client.post("/api/predict", files={"file": (name, data)}, params=parameters, headers=headers)


@pytest.mark.parametrize(
    ("name", "data", "options"),
    [
        ("名前 1.png", LINE, {}),
        ("line.png", LINE, {"pattern": "[as]+", "language": "none"}),
        ("book.tif", encoded(page_pixels(2), page_pixels(1), kind="TIFF"), {"page": True}),
        ("pen.json", json.dumps({"strokes": [[[0, 0], [0, 60]], [[-20, 20], [20, 20]]]}).encode(), {}),
        ("pen.inkml", b"<ink><trace>0 0, 0 60</trace><trace>-20 20, 20 20</trace></ink>", {}),
    ],
    ids=["line", "pattern", "pages", "json", "inkml"],
)
def test_the_answer_is_what_jsonl_would_print(client, tmp_path, monkeypatch, name, data, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(data)
    expected = [result.to_dict() for result in hwr_zoo.load(CHECKPOINT).predict([name], **options)]
    assert expected and not any("error" in result for result in expected)
    assert predict(client, name, data, **options).json() == json.loads(json.dumps(expected))


def test_twenty_requests_at_once_each_get_their_own_answer(client):
    def answer(number):
        data = (SAMPLES / f"letters_{number % 3}.png").read_bytes()
        (result,) = predict(client, f"{number}.png", data, **({"pattern": "o+"} if number % 4 == 0 else {})).json()
        return result["source"], result.get("free_text", result["text"]), "free_text" in result

    with ThreadPoolExecutor(20) as pool:
        assert list(pool.map(answer, range(20))) == [(f"{n}.png", TEXTS[n % 3], n % 4 == 0) for n in range(20)]


@pytest.mark.parametrize(
    ("name", "data", "options", "cause"),
    [
        ("a.png", b"", {}, "a.png: the file is empty"),
        ("a.png", LINE[:400], {}, "a.png: the image is broken"),
        ("a.png", LINE[:400], {"page": True}, "a.png: the image is broken"),
        ("a.pdf", b"%PDF-1.4\n", {}, "a.pdf: the PDF is broken"),
        ("a.csv", f"path,text\n{SAMPLES / 'letters_0.png'},a\n".encode(), {}, "a.csv: not a PNG"),
        ("a.json", json.dumps([{"path": str(SAMPLES / "letters_0.png")}]).encode(), {}, "a.json: there are no strokes"),
        ("a.inkml", b"<ink>", {}, "a.inkml"),
        ("a.png", LINE, {"pattern": "(a"}, "pattern"),
        ("a.png", LINE, {"language": __file__}, "language's code"),
        ("a.png", LINE, {"page": "perhaps"}, "page: "),
    ],
    ids=range(10),
)
def test_bad_input_is_refused_with_its_cause(client, name, data, options, cause):
    answer = predict(client, name, data, **options)
    assert answer.status_code == 422 and cause in answer.json()["detail"]


def test_the_description_has_the_route_and_every_key_of_its_answer(client):
    description = client.get("/openapi.json").json()
    assert list(description["paths"]) == ["/api/predict"]
    names = {parameter["name"] for parameter in description["paths"]["/api/predict"]["post"]["parameters"]}
    assert names == {"page", "language", "pattern"}
    line, _ = predict(client, "page.png", encoded(page_pixels(2)), page=True).json()
    assert line.keys() <= description["components"]["schemas"]["Prediction"]["properties"].keys()
    assert client.get("/docs").status_code == client.get("/redoc").status_code == 404


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.example"}, 400),
        ({"Host": "localhost.other.example:8765"}, 400),
        ({"Host": "192.0.2.1"}, 400),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
        ({"Host": "[::1]:9000"}, 200),
    ],
    ids=str,
)
def test_other_sites_are_refused(client, headers, status):
    assert predict(client, "a.png", LINE, headers).status_code == status
    assert client.get("/app/state", headers=headers).status_code == status


def test_beyond_loopback_every_request_needs_the_token(tmp_path):
    with serving(tmp_path, access=guard.Access("0.0.0.0", "sesame")) as client:
        bearer = {"Authorization": "Bearer sesame"}
        for path in ("/", "/?token=wrong", "/?token=é", "/app/state", "/openapi.json", "/static/main.js"):
            assert client.get(path).status_code == 401
        assert predict(client, "a.png", LINE, {"Authorization": "Bearer wrong"}).status_code == 401
        assert predict(client, "a.png", LINE, bearer | {"Host": "192.0.2.1:8765"}).status_code == 200
        assert predict(client, "a.png", LINE, bearer | {"Host": "other.example"}).status_code == 400
        assert client.get("/?token=sesame", follow_redirects=True).url.query == b""
        assert client.get("/app/state").status_code == 200


def test_a_large_upload_is_refused_before_it_is_sent(client):
    head = "POST /api/predict HTTP/1.1\r\nHost: localhost\r\nContent-Type: multipart/form-data; boundary=b\r\n"
    with socket.create_connection((client.base_url.host, client.base_url.port), timeout=30) as connection:
        connection.sendall(f"{head}Content-Length: {guard.MAX_UPLOAD_BYTES + 1}\r\n\r\n".encode())
        assert connection.recv(1000).startswith(b"HTTP/1.1 413")


def test_an_upload_that_states_no_length_has_the_same_limit(client, monkeypatch):
    monkeypatch.setattr(guard, "MAX_UPLOAD_BYTES", 10**6)
    parts = [b'--b\r\nContent-Disposition: form-data; name="file"; filename="a.png"\r\n\r\n', bytes(10**6)]
    answer = client.post(
        "/api/predict", content=iter(parts), headers={"Content-Type": "multipart/form-data; boundary=b"}
    )
    assert answer.status_code == 413 and "1 MB" in answer.json()["detail"]


@pytest.mark.parametrize("path", ["/static/..%2Fapp.py", "/static/%2E%2E/app.py", "/app/pages/..%2F..%2Fa.png/picture"])
def test_no_address_names_a_file(client, path):
    assert client.get(path).status_code == 404
