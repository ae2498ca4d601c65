import numpy as np
import pytest

from hwr_zoo.decoding.recombination import Edit, edited, edits


@pytest.mark.parametrize("seed", range(20))
def test_all_edits_together_give_the_other_text(seed):
    rng = np.random.default_rng(seed)
    text = tuple(rng.integers(1, 6, 30).tolist())
    other = tuple(symbol for old in text for symbol in ([old] if rng.random() < 0.85 else [9] * rng.integers(3)))
    assert edited(text, edits(text, other)) == other


def test_differences_far_apart_are_separate_and_the_earlier_of_two_overlapping_edits_wins():
    text, other = tuple(b"the cot sot on a mot"), tuple(b"the cat sat on a mat")
    assert [edit.start for edit in edits(text, other)] == [5, 9, 18]
    overlapping = [Edit(9, 10, tuple(b"i")), *edits(text, other)]
    assert bytes(edited(text, overlapping)) == b"the cat sit on a mat"
