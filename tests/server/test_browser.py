"""The page itself, in headless Chromium."""

import os
import re
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from serving import CHECKPOINT, SAMPLES, TEXTS, encoded, line_box, page_pixels, readings, serving, until

import hwr_zoo
from hwr_zoo.layout.forms.template import load_template
from hwr_zoo.server.corrections import read_corrections
from hwr_zoo.synthesis.letterforms.kanjivg import glyph_strokes

playwright = pytest.importorskip("playwright.sync_api", reason="needs the package playwright")
expect = playwright.expect
expect.set_options(timeout=180_000)

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
_QUIET = ("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update")
_DROP = """([name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


@pytest.fixture(scope="module")
def browser():
    if not (path := os.environ.get("HWR_BROWSER") or next(filter(None, map(shutil.which, _BROWSERS)), None)):
        pytest.skip("needs Chromium or Chrome on PATH, or named by HWR_BROWSER")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=_QUIET)


@pytest.fixture
def tab(browser):
    """Opens a tab on a server. No script may fail, and nothing may be asked of another address."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 960}), []
    context.set_default_timeout(180_000)

    def opened(client):
        page, address = context.new_page(), str(client.base_url)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on(
            "request", lambda asked: asked.url.removeprefix("blob:").startswith(address) or faults.append(asked.url)
        )
        page.goto(address)
        return page

    yield opened
    context.close()
    assert not faults


def saved(scans, name="letter.png"):
    return [line.text for line in read_corrections(scans / "corrections" / f"{name}.xml")]


def retype(page, text):
    page.keyboard.press("ControlOrMeta+A")
    page.keyboard.insert_text(text)


def drag(page, scan, box):
    """`box` is in the scan's pixels."""
    picture = page.locator(f"{scan} image")
    place, width = picture.bounding_box(), int(picture.get_attribute("width"))
    start, end = np.reshape(box, (2, 2)) * place["width"] / width + (place["x"], place["y"])
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=2)
    page.mouse.up()


def test_drop_correct_draw_reload_tune_and_download(tmp_path, tab):
    (scans := tmp_path / "手紙 (1), a=b").mkdir()
    with serving(scans) as client:
        page = tab(client)
        expect(page.get_by_text("Drop scans here")).to_be_visible()
        page.evaluate(_DROP, ["broken.png", list(b"no picture")])
        expect(page.locator("#messages")).to_contain_text("broken.png: not a PNG")
        page.evaluate(_DROP, ["letter.png", list(encoded(page_pixels()))])
        rows, texts = page.locator(".row"), page.locator(".row textarea")
        expect(texts.first).to_be_focused()
        assert [text.input_value() for text in texts.all()] == readings()

        retype(page, "ko kß")
        for key in ("Enter", "Enter", "Enter", "Alt+Delete", "Enter"):
            page.keyboard.press(key)
        expect(page.locator("#page-count")).to_have_text("4 of 5 confirmed")
        drag(page, "#scan", line_box(3))
        expect(rows).to_have_count(7)
        expect(page.locator(".row.active textarea")).to_have_value(TEXTS[0])
        page.keyboard.press("Enter")
        expect(page.locator("#page-count")).to_have_text("5 of 6 confirmed")
        assert saved(scans) == ["ko kß", *readings()[1:3], TEXTS[0], readings()[4]]

        page.reload()
        expect(texts.last).to_be_focused()
        expect(texts.first).to_have_value("ko kß")
        expect(page.locator(".row[data-state=deleted]")).to_have_count(1)
        assert page.locator(".row img").first.evaluate("picture => picture.decode().then(() => picture.naturalWidth)")

        before = client.lines(untuned := client.settled()["letter.png"])[-1]
        page.get_by_role("button", name="Tune", exact=True).click()
        page.get_by_role("button", name="Start tuning").click()
        expect(page.locator("#tuning-stage")).to_be_visible()
        expect(page.locator("#tuning-result:visible, #tuning-error:visible")).to_contain_text(
            re.compile(r"\d%.*\d%", re.S), timeout=900_000
        )
        checkpoint = Path(page.locator("#tuned-path").inner_text())
        tuned, (aside,) = hwr_zoo.load(checkpoint), client.state()["tuning"]["result"]["set_aside"]
        assert "ß" in tuned.model.alphabet or aside["truth"] == "ko kß"
        (picture,) = checkpoint.parent.glob("test/*.png")
        assert [aside["before"], aside["after"]] == [
            model.predict(picture)[0].text for model in (hwr_zoo.load(CHECKPOINT), tuned)
        ]
        after = client.lines(client.settled()["letter.png"])[-1]
        assert after["id"] == before["id"] and after["confidence"] != before["confidence"]
        page.keyboard.press("Escape")

        page.get_by_role("button", name="Download").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="CSV").click()
        assert download.value.suggested_filename == f"{scans.name}.csv"
        assert "ko kß" in download.value.path().read_text("utf-8")

    with serving(scans) as client:
        assert client.state()["tuning"]["result"]["in_use"]
        assert client.settled()["letter.png"]["read_by"] != untuned["read_by"]
        client.put("/app/model", json={"tuned": False})
        assert client.settled()["letter.png"]["read_by"] == untuned["read_by"]
        assert client.lines(untuned)[-1]["confidence"] != after["confidence"]


def test_keys_input_methods_and_a_second_tab(scans, tab):
    markup = "<img src=x onerror=alert(1)>"
    (scans / f"z{markup}.png").write_bytes(encoded(page_pixels(3, script="kanji")))
    with serving(scans) as client:
        pages = client.settled()
        page, other = tab(client), tab(client)
        active = page.locator(".row.active textarea")
        expect(other.locator(".row textarea").first).to_be_focused()
        retype(other, "mine")

        expect(active).to_be_focused()
        retype(page, markup)
        input_method = page.context.new_cdp_session(page)
        input_method.send("Input.imeSetComposition", {"text": "やま", "selectionStart": 2, "selectionEnd": 2})
        input_method.send("Input.dispatchKeyEvent", {"type": "rawKeyDown", "key": "Enter", "windowsVirtualKeyCode": 13})
        input_method.send("Input.insertText", {"text": "山"})
        # Safari's Enter comes once the composition has ended.
        input_method.send(
            "Input.dispatchKeyEvent", {"type": "rawKeyDown", "key": "Enter", "windowsVirtualKeyCode": 229}
        )
        expect(page.get_by_label("Line 1")).to_be_focused()
        assert saved(scans) == []
        page.keyboard.press("Enter")
        expect(other.locator("#page-count")).to_have_text("1 of 6 confirmed")

        other.keyboard.press("Enter")
        expect(other.locator(".row.active .error")).to_contain_text(f"another tab has confirmed “{markup}山”")
        assert saved(scans) == [f"{markup}山"]
        other.keyboard.press("Enter")
        expect(page.get_by_label("Line 1")).to_have_value("mine")
        other.close()

        page.get_by_label("Order").select_option("folder")
        expect(page.locator("#page-name")).to_have_text(f"z{markup}.png")
        least = min(client.lines(pages[f"z{markup}.png"]), key=lambda line: line["confidence"])
        expect(page.locator(".row textarea").first).to_be_focused()
        expect(active).to_have_value(least["text"])
        page.keyboard.press("Tab")
        selected = active.evaluate("text => text.value.slice(text.selectionStart, text.selectionEnd)")
        assert selected == page.locator(".row.active mark").first.text_content()
        for key in ("End", "Alt+ArrowDown"):
            page.keyboard.press(key)
        start, end, word = least["replacements"][0].values()
        expect(page.locator("mark.aimed")).to_have_text(least["text"][start:end])
        page.keyboard.press("Enter")
        expect(active).to_have_value(least["text"][:start] + word + least["text"][end:])
        page.keyboard.press("Escape")
        expect(active).to_have_value(least["text"])
        page.keyboard.press("PageUp")
        expect(page.locator("#page-name")).to_have_text("letter.png")
        assert page.locator("img[src=x]").count() == 0

        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_pad_is_read_as_one_writes(tmp_path, tab):
    with serving(tmp_path, SAMPLES / "global_dp.ckpt") as client:
        page = tab(client)
        expect(page.locator("#pad")).to_be_visible()
        place, candidates = page.locator("#pad").bounding_box(), page.locator("#pad-readings .text")
        for character in "山川":
            for stroke in glyph_strokes(character)[0]:
                first, *rest = 200 * stroke[np.linspace(0, len(stroke) - 1, 5).astype(int)] + (
                    place["x"] + 120,
                    place["y"] + 110,
                )
                page.mouse.move(*first)
                page.mouse.down()
                for point in rest:
                    page.mouse.move(*point)
                page.mouse.up()
            expect(candidates.first).to_have_text(character)
            assert candidates.count() > 1
            page.get_by_role("button", name="Clear").click()
            expect(candidates).to_have_count(0)


def test_a_template_is_drawn_and_its_sheets_are_checked(tmp_path, tab):
    (scans := tmp_path / "scans").mkdir()
    sheet, boxes = page_pixels(2).copy(), [[50, 30, 400, 140], [50, 145, 400, 255], [60, 300, 100, 340]]
    for x0, y0, x1, y1 in boxes:
        cv2.rectangle(sheet, (x0, y0), (x1, y1), 0, 2)
    for row, caption in enumerate(["I agree to the terms", "Return this form by post", "Office use only: 27 B"]):
        cv2.putText(sheet, caption, (120, 330 + 120 * row), cv2.FONT_HERSHEY_SIMPLEX, 0.8, 0, 2)
    (scans / "letter.png").write_bytes(encoded(sheet))
    with serving(scans, template=tmp_path / "form.yaml") as client:
        page = tab(client)
        expect(page.get_by_text("There are no fields yet")).to_be_visible()
        for box, name in zip(boxes, ["name", "town", "agreed"]):
            drag(page, "#template-scan", box)
            page.keyboard.insert_text(name)
        page.get_by_label("Kind").last.select_option("checkbox")
        page.get_by_label("Pattern").first.fill("(")
        page.get_by_role("button", name="Save and read").click()
        expect(page.locator("#template-error")).to_contain_text("field 'name'")
        page.get_by_label("Pattern").first.fill("[a-z ]+")
        page.get_by_role("button", name="Save and read").click()

        expect(page.locator("#lines").get_by_label("name")).to_be_focused()
        template = load_template(tmp_path / "form.yaml")
        assert np.abs(np.subtract([field.box for field in template.fields], boxes)).max() <= 1
        page.keyboard.press("Enter")
        retype(page, "Zörbig")
        for key in ("Enter", "Space", "Enter"):
            page.keyboard.press(key)
        until(lambda: saved(scans) == [TEXTS[0], "Zörbig", "yes"])
        header, row = client.get("/app/download/csv").text.splitlines()
        assert "name,town,agreed" in header and f"{TEXTS[0]},Zörbig,yes" in row

        described = client.get("/app/template").json()
        assert client.put("/app/template", json=described | {"key": "stale"}).status_code == 409
        described["fields"][1]["lexicon"] = __file__
        assert "in the folder" in client.put("/app/template", json=described).json()["detail"]
