from types import SimpleNamespace

import numpy as np
import pytest

from hwr_zoo.errors import InputError
from hwr_zoo.inference import read_pages
from hwr_zoo.io.outputs.page_result import PageResult
from hwr_zoo.prediction import Prediction
from hwr_zoo.samples import Held, Sample


def lines_kept(printed, only):
    blocks = [[Prediction("page", "a", line=number, printed=flag)] for number, flag in enumerate(printed, 1)]
    reader = SimpleNamespace(read=lambda sample, picture: PageResult(sample, picture, blocks))
    (page,) = read_pages(reader, [Sample("page", Held(np.zeros((9, 9), np.uint8)))], only)
    return [(line.line, line.printed) for (line,) in page.blocks]


def test_only_keeps_one_kind_of_line_under_its_number():
    assert lines_kept([True, False, True], "print") == [(1, True), (3, True)]
    assert lines_kept([True, False, True], "handwriting") == [(2, False)]
    assert len(lines_kept([True, False, True], None)) == 3


def test_a_model_that_cannot_tell_print_says_so():
    assert lines_kept([None], None) == [(1, False)]
    with pytest.raises(InputError, match="cannot tell print from handwriting"):
        lines_kept([None], "handwriting")
    with pytest.raises(InputError, match="must be handwriting or print"):
        lines_kept([True], "typed")
