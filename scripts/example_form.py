"""Draws examples/form: a synthetic form, and sheets in synthetic Japanese hands. It needs fonts-ipafont-gothic."""

from pathlib import Path

import numpy as np
from benchmarks.drawn_forms import Form, camera, filled_in, scanner
from benchmarks.form_sheets import ink_of
from PIL import Image

from hwr_zoo.synthesis.engine.presets import kanjivg_hand
from hwr_zoo.synthesis.fixed_sets import written
from hwr_zoo.synthesis.letterforms.print_faces import installed_fonts

FOLDER = Path(__file__).parents[1] / "examples" / "form"
SHEETS: list[list[str | bool]] = [
    ["山田花子", "390-0811", "松本市", "2", "午後から参加します", True],
    ["森田真理", "630-8213", "奈良市", "10", "", False],
    ["中村太郎", "920-0962", "金沢市", "", "車で行きます\n資料を送ってください", True],
]


def application_form() -> Form:
    form = Form((148, 120), font=installed_fonts()["ipag.ttf"])
    form.text(12, 12, "見学会 参加申込書", 6)
    form.text(86, 13, "A synthetic form, for practice")
    rows = {"name": "氏名 Name", "postcode": "郵便番号 Postcode", "town": "市町村 Town", "guests": "人数 Guests"}
    for index, (name, label) in enumerate([*rows.items(), ("remarks", "備考 Remarks")]):
        top, bottom = 21 + 13 * index, 34 + 13 * index + 13 * (name == "remarks")
        form.frame((12, top, 45, bottom))
        form.frame((45, top, 136, bottom))
        form.text(14, top + 6.5, label)
        taken = 9 * (name == "postcode"), 0, 50 * (name == "guests"), 0
        form.add(name, "lines" if name == "remarks" else "words", (45, top, 136, bottom), taken)
    form.text(47, 40.5, "〒", 5)
    form.text(88, 66.5, "名", 5)
    form.check_box("agreed", 12, 105, "規約に同意します I agree to the terms")
    return form


def main() -> None:
    form, rng = application_form(), np.random.default_rng(0)
    (FOLDER / "scans").mkdir(parents=True, exist_ok=True)
    Image.fromarray(form.blank).convert("L").save(FOLDER / "blank.png", optimize=True)
    for number, (texts, imaging) in enumerate(zip(SHEETS, (scanner(150), scanner(100), camera)), 1):
        answers: dict[str, list[np.ndarray] | bool] = {}
        for name, text in zip(form.slots, texts):
            lines = text.splitlines() if isinstance(text, str) else []
            samples = [written(line, [line], f"example-{number}", kanjivg_hand(line)) for line in lines]
            answers[name] = text if isinstance(text, bool) else [ink_of(sample) for sample in samples]
        picture = imaging(filled_in(form, answers, rng), rng)[0]
        Image.fromarray(picture).save(FOLDER / "scans" / f"sheet{number}.jpg", quality=70)


if __name__ == "__main__":
    main()
