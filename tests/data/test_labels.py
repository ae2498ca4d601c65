import logging

import numpy as np
import pytest

from hwr_zoo.data.labels import announce_labels, refuse_right_to_left
from hwr_zoo.errors import InputError
from hwr_zoo.samples import Corpus, Held, Sample
from hwr_zoo.text import canonical


def samples(texts, label_source="column 'text' of a.csv"):
    return [Sample(f"{n}.png", Held(np.zeros((1, 1))), text, label_source=label_source) for n, text in enumerate(texts)]


def test_the_source_and_three_examples_are_stated(caplog):
    with caplog.at_level(logging.INFO):
        announce_labels(Corpus("c", samples(["Ulm", "SÃO", "1 2", "007"])), lines=True)
    assert caplog.messages == [
        "4 train label(s) from column 'text' of a.csv, such as 'Ulm' (0.png), 'SÃO' (1.png), '1 2' (2.png)."
    ]


@pytest.mark.parametrize(
    ("given", "doubt"),
    [
        (samples(["book"] * 4), "the same label"),
        (samples(["a", "b"] * 10), "only 2 different"),
        (samples(["ok", "err", "ok"]), "a status"),
        (samples(["a.png", "b.png"]), "file names"),
        (samples(['{"gt": "a"}', '{"gt": "b"}']), "JSON"),
        (samples(["0 0.5 0.5 0.2 0.1", "1 0.5 0.4 0.2 0.1"]), "coordinates"),
        (samples(["U l m e n", "K ö l n"]), "a space between"),
        (samples(["Ulm", "KÃ¶ln"]), "encoding"),
        (samples(["Ulm", "#NAME?"]), "spreadsheet"),
        (samples(["anna", "ben"], "the folders' names"), "names of folders"),
    ],
)
def test_labels_that_look_like_something_else_are_doubted(given, doubt, caplog):
    announce_labels(Corpus("c", given), lines=True)
    assert doubt in caplog.text


@pytest.mark.parametrize("word", ["שלום", "سلام"])
def test_right_to_left_labels_are_refused(word):
    with pytest.raises(InputError, match="1.png: 1 training label.*right-to-left"):
        refuse_right_to_left(samples(["א = 1", word]))


def test_joiners_are_kept_only_where_they_change_the_writing():
    assert (canonical("Auf\u200clage"), canonical("क्\u200dष")) == ("Auflage", "क्\u200dष")
