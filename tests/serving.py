"""A live `hwr-serve` on a free loopback port, and small pages for it."""

import io
import socket
import threading
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import httpx
import numpy as np
import uvicorn
from PIL import Image

import hwr_zoo
from hwr_zoo.server.app import make_app
from hwr_zoo.server.guard import Access
from hwr_zoo.server.readers import Settings

FIXTURES = Path(__file__).parent / "fixtures"
SAMPLES = FIXTURES / "format2"
CHECKPOINT = str(SAMPLES / "crnn.ckpt")
"""A tiny reader of the letters a, k, m, o, s and t."""
TEXTS = ("ko ks", "ak mk", "so t")
LINES, _PITCH, _LEFT, _TOP = 6, 110, 60, 40


@cache
def page_pixels(lines=LINES, first=0, script="letters"):
    page = np.full((2 * _TOP + LINES * _PITCH, 520), 255, np.uint8)
    for number in range(lines):
        line = np.asarray(Image.open(SAMPLES / f"{script}_{(first + number) % len(TEXTS)}.png").convert("L"))
        page[_TOP + number * _PITCH :, _LEFT:][: line.shape[0], : line.shape[1]] = line
    return page


@cache
def readings():
    """What `hwr-predict --page` makes of `page_pixels()`. So tiny a reader slips now and then."""
    return [line.text for line in hwr_zoo.load(CHECKPOINT).predict(page_pixels(), page=True)]


def line_box(number):
    return [_LEFT + 15, _TOP + number * _PITCH + 10, _LEFT + 275, _TOP + number * _PITCH + 78]


def encoded(*pictures, kind="PNG"):
    first, *others = map(Image.fromarray, pictures)
    first.save(file := io.BytesIO(), kind, **({"save_all": True, "append_images": others} if others else {}))
    return file.getvalue()


def until(condition, seconds=180):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return value


class Client(httpx.Client):
    def __init__(self, address):
        super().__init__(base_url=address, trust_env=False, verify=False, timeout=180)

    def state(self):
        return self.get("/app/state").json()

    def settled(self):
        """The pages by their names, once all have been read."""
        until(lambda: not any(page["waiting"] for page in self.state()["pages"]))
        return {page["name"]: page for page in self.state()["pages"]}

    def lines(self, page):
        return self.get(f"/app/pages/{page['id']}").json()["lines"]

    def decide(self, page, line, **decision):
        return self.put(f"/app/pages/{page['id']}/lines/{line['id']}", json={"revision": line["revision"], **decision})


@contextmanager
def serving(folder, checkpoint=CHECKPOINT, access=None, overrides=("model.epochs=2",), **settings):
    """Whatever `access` says, it listens on loopback."""
    app = make_app(Settings(str(checkpoint), **settings), folder, access or Access(), overrides)
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        (thread := threading.Thread(target=server.run, args=[[listener]])).start()
        try:
            with Client(f"http://127.0.0.1:{listener.getsockname()[1]}") as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()
