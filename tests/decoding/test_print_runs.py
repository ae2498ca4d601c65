import numpy as np
import pytest

from hwr_zoo.decoding.print_runs import with_spaces


@pytest.mark.parametrize(
    ("line", "kept"), [("NO: ab c", "ab c"), ("NO:  ab", "ab"), ("ab KG", "ab"), ("ab OF c", "ab c"), ("aXb", "ab")]
)
def test_print_takes_the_spaces_that_would_be_left_over(line, kept):
    runs = np.array([not (character.islower() or character == " ") for character in line])
    left_out = with_spaces(runs, dict(enumerate(line)))
    assert "".join(character for character, gone in zip(line, left_out) if not gone) == kept
