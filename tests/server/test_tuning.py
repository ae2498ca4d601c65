"""Tuning that cannot start, fails or is stopped. The browser's tests have a whole run."""

import pytest
from serving import FIXTURES, serving, until


@pytest.mark.parametrize(("checkpoint", "cause"), [("cnn.ckpt", "cannot be tuned"), ("crnn.ckpt", "at least 5")])
def test_tuning_says_why_it_cannot_start(tmp_path, checkpoint, cause):
    with serving(tmp_path, FIXTURES / "format2" / checkpoint) as client:
        answer = client.post("/app/tuning")
    assert answer.status_code == 422 and cause in answer.json()["detail"]


def test_a_run_that_is_stopped_or_fails_leaves_the_reader_as_it_was(scans):
    with serving(scans, overrides=["model.epocs=2"]) as client:
        for line in client.lines(page := client.settled()["letter.png"]):
            client.decide(page, line, text="ko")
        client.post("/app/tuning").raise_for_status()
        client.delete("/app/tuning")
        assert not any(client.state()["tuning"].values()) and not list(scans.glob(".hwr-serve/runs/*"))
        client.post("/app/tuning").raise_for_status()
        error = until(lambda: client.state()["tuning"]["error"])
        assert "epocs" in error and "train.log" in error
        assert client.settled()["letter.png"]["read_by"] == page["read_by"]
