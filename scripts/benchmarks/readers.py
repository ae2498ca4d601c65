"""Trained models at work. Each benchmark takes a checkpoint."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import torch
from PIL import Image

from benchmarks.scaling import line_lengths
from benchmarks.starting import one_image
from benchmarks.timing import Row, agree, timed
from hwr_zoo import load
from hwr_zoo.core.encoder_reader import EncoderReader
from hwr_zoo.data.corpora.dhsd import dhsd
from hwr_zoo.data.corpora.names import names
from hwr_zoo.data.corpora.pendigits import pendigits
from hwr_zoo.decoding.readings import Decoding
from hwr_zoo.networks.frozen_encoder import FrozenEncoder
from hwr_zoo.networks.glyph_cnn import GlyphCNN
from hwr_zoo.ops import dp_matching as dp
from hwr_zoo.recognizer import Recognizer


def forward_passes(recognizer: Recognizer, source: Any) -> Callable[[], list[Any]]:
    """A function that repeats the calls of the network that reading `source` makes, and nothing else."""
    network = FrozenEncoder if isinstance(recognizer.model, EncoderReader) else GlyphCNN
    forward: Any = network.__call__
    with patch.object(network, "__call__", autospec=True, side_effect=forward) as recorded:
        recognizer.predict(source)
    return lambda: [forward(*call.args, **call.kwargs) for call in recorded.call_args_list]


def name_lines(checkpoint: Path) -> Iterator[Row]:
    recognizer = load(checkpoint)
    pictures = [np.asarray(sample.content.load()) for sample in names(1, 96, 1).val]
    with tempfile.TemporaryDirectory() as folder, torch.no_grad():
        for number, picture in enumerate(pictures):
            Image.fromarray(picture).save(f"{folder}/{number}.png")
        seconds, network = timed(lambda: recognizer.predict(folder))[0], timed(forward_passes(recognizer, folder))[0]
        yield Row(
            "reading name lines, file to text",
            "the network's forward passes alone",
            seconds,
            network,
            note=f"{len(pictures) / seconds:.0f} lines a second",
        )
        yield from one_image(checkpoint, f"{folder}/0.png")
    height = max(map(len, pictures))
    padded = [
        np.pad(picture, (((height - len(picture)) // 2, (height - len(picture) + 1) // 2), (0, 0)), constant_values=255)
        for picture in pictures[:5]
    ]
    yield line_lengths(recognizer, np.hstack(padded))


def crnn_lines(checkpoint: Path) -> Iterator[Row]:
    yield line_lengths(load(checkpoint), np.asarray(dhsd().val[0].content.load()))


def lexicon_sizes(checkpoint: Path) -> Iterator[Row]:
    model, corpus, rng = load(checkpoint).model, dhsd(), np.random.default_rng(0)
    samples, small = corpus.val[::6], corpus.lexicon_of("val")
    words, large = [sample.text for sample in corpus.train], dict.fromkeys(small)
    while len(large) < 100_000:
        # The start of one real name joined to the end of another.
        first, second = (words[index] for index in rng.integers(len(words), size=2))
        large[" ".join((first[: rng.integers(2, 9)] + second[-rng.integers(3, 10) :]).split())] = None
    features = [model.extractor(sample.content.load()) for sample in samples]
    seconds = [
        timed(partial(model.readings, features, Decoding(lexicon=tuple(lexicon))))[0] for lexicon in (small, large)
    ]
    yield Row(
        "decoding with 1,000 words",
        "100,000 words",
        seconds[0],
        seconds[1],
        note=f"{len(samples) / seconds[0]:.0f} words a second",
    )
    closed = timed(partial(model.readings, features, Decoding(lexicon=tuple(small), closed=True)))[0]
    note = f"{len(samples) / closed:.0f} words a second"
    yield Row("the same, with no free reading to notice unlisted words", "with it", closed, seconds[0], note=note)


def pen_search(checkpoint: Path) -> Iterator[Row]:
    from dtaidistance import dtw_ndim

    model: Any = load(checkpoint).model
    queries = torch.from_numpy(
        np.stack([model.extractor(sample.content.load())["points"][0] for sample in pendigits().test[::70]])
    )
    references, chain, costs = (
        model.references,
        model.chains[0].tolist(),
        dp.Costs(model.derived["alpha"], model.options.warp_penalty, model.options.band),
    )
    seconds, found = timed(
        lambda: dp.nearest(
            queries, references, model.classes_of, torch.zeros(len(queries), len(references)), chain, costs, 2
        )
    )
    agree(
        found[:8].amin(1),
        [dp.distances(query.expand_as(references), references, chain, costs).min() for query in queries[:8]],
        1e-4,
    )
    series, count = torch.cat([queries, references]).double().numpy(), len(queries)
    theirs = timed(
        lambda: dtw_ndim.distance_matrix_fast(
            series, 2, block=((0, count), (count, len(series))), compact=True, parallel=True
        )
    )[0]
    yield Row(
        f"exact search of {len(references):,} references",
        "dtaidistance's DTW",
        seconds,
        theirs,
        note=f"{count / seconds:.0f} queries a second",
    )
