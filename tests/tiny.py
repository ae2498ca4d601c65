"""Small synthetic corpora and quick settings for every model."""

from pathlib import Path

import numpy as np
from omegaconf import OmegaConf
from PIL import Image

from hwr_zoo.data.corpora.files import files
from hwr_zoo.data.module import HandwritingData
from hwr_zoo.models import model_class
from hwr_zoo.runs.trainer import make_trainer
from hwr_zoo.samples import Corpus, Held, Sample
from hwr_zoo.synthesis.engine.presets import kanjivg_hand
from hwr_zoo.synthesis.fixed_sets import draw_texts, write_part
from hwr_zoo.synthesis.letterforms.kanjivg import glyph_strokes

KANJI, LETTERS = "山川田中本木村上", "akmost"
QUICK = {
    "semi_cnf": {
        "classifier": "glyphs",
        "glyphs": 3000,
        "width": 16,
        "depth": 0,
        "lattice_epochs": 2,
        "line_epochs": 9,
    },
    "context_hmm": {"gaussians": 3, "subset": 2, "copies": 0, "dimensions": 16},
    "crnn": {"width": 8, "hidden": 32, "epochs": 30, "learning_rate": 0.02, "distortion": 0.3},
    "directional_hmm": {"codes": 24, "copies": 1, "epochs": 2},
    "elman": {"steps": 15, "rounds": 2, "copies": 1},
    "cnn": {"width": 8, "depth": 0, "epochs": 2},
    "global_dp": {"points": 12},
}
FIXTURES = Path(__file__).parent / "fixtures"
BRIEF = {
    "crnn": {"network": "deep", "width": 4, "hidden": 16, "epochs": None, "steps": 4},
    "semi_cnf": {"init": str(FIXTURES / "format2" / "crnn_deep_letters.ckpt"), "steps": 4},
    "line_finder": {"steps": 4},
}
"""A few steps of each network that is too slow to be taught from nothing in every test."""


def lines(alphabet=KANJI, train=60, spaces=False, vertical=False, **fields):
    def draw(rng):
        letters = "".join(rng.choice(list(alphabet), rng.integers(3, 6)))
        return [f"{letters[:2]} {letters[2:]}" if spaces and rng.random() < 0.5 else letters]

    sizes = {"train": train, "val": 8, "test": 16}
    hand = kanjivg_hand(alphabet)
    parts = [
        write_part("tiny", part, draw_texts("tiny", part, size, draw), hand, vertical) for part, size in sizes.items()
    ]
    return Corpus("tiny", *parts, vertical=vertical, lines=True, **fields)


def strokes(character, rng, noise=0.02):
    return [100 * (stroke + rng.normal(0, noise, 2)) for stroke in glyph_strokes(character)[0]]


def characters(classes=KANJI, train=6):
    rng = np.random.default_rng(0)
    parts = [
        [
            Sample(f"{part}/{name}{n}", Held(strokes(name, rng)), name, f"{part}{n}", pen=True)
            for n in range(size)
            for name in classes
        ]
        for part, size in (("train", train), ("val", 1), ("test", 2))
    ]
    return Corpus("tiny", *parts)


def corpus_for(name):
    if name == "semi_cnf":
        return lines(alphabet=KANJI, train=40)
    return lines(LETTERS, 100, spaces=True) if model_class(name).reads_lines else characters()


def outlined_pages(folder):
    """Two pages of three lines, as ALTO files."""
    folder.mkdir(exist_ok=True)
    for number, samples in enumerate(np.reshape(lines(LETTERS, 6).train, (2, 3))):
        page, boxes = Image.new("L", (500, 400), 255), ""
        for top, sample in zip((20, 140, 260), samples):
            page.paste(picture := Image.fromarray(sample.content.load()), (20, top))
            boxes += f'<TextLine HPOS="20" VPOS="{top}" WIDTH="{picture.width}" HEIGHT="{picture.height}"/>'
        page.save(folder / f"{number}.png")
        (folder / f"{number}.xml").write_text(
            f"<alto><Description><MeasurementUnit>pixel</MeasurementUnit><fileName>{number}.png</fileName>"
            f'</Description><Layout><Page WIDTH="500" HEIGHT="400">{boxes}</Page></Layout></alto>'
        )
    return files(str(folder / "0.xml"), str(folder / "1.xml"), test_share=0)


def brief_corpus(name, folder):
    if name == "line_finder":
        return outlined_pages(folder)
    corpus = lines(LETTERS, 8)
    corpus.val, corpus.test = corpus.val[:2], corpus.test[:2]
    return corpus


def fit(name, corpus, folder=None, callbacks=(), trainer=None, settings=QUICK, **options):
    model = model_class(name)(**settings[name] | options)
    trainer = make_trainer(trainer or OmegaConf.create({"accelerator": "cpu", "devices": 1}), folder)
    trainer.callbacks += callbacks
    trainer.fit(model, datamodule=HandwritingData(corpus))
    return model.eval()
