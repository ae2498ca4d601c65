"""Which stretches of a line are print, and which of those a reading leaves out."""

import numpy as np

from hwr_zoo.compiled import kernel

_SUREST = 7.0
"""No one character's logit counts for more."""
_DOUBT = 2.0
"""Taken from each character's logit: print that is kept can be seen, and handwriting that is dropped cannot."""
_SWITCH = 4.0
"""The cost, in nats, of going from print to handwriting or back."""
_LEAST_FILLING = 0.55
"""Print that fills less of its crop, with no handwriting beside it, is the caption of an empty field."""


def print_runs(printed: np.ndarray, written: np.ndarray) -> np.ndarray:
    """Which frames are print, from their `printed` logits and the probability that each is `written` on."""
    evidence = (written * (printed.clip(-_SUREST, _SUREST) - _DOUBT)).astype(np.float64)
    runs = np.zeros(len(evidence), np.bool_)
    _best_runs(evidence, runs)
    return runs


@kernel
def _best_runs(evidence: np.ndarray, runs: np.ndarray) -> None:
    """Viterbi over two states, of which only the difference in score matters."""
    leads, lead = np.empty(len(evidence)), 0.0
    for frame in range(len(evidence)):
        lead = leads[frame] = min(max(lead, -_SWITCH), _SWITCH) + evidence[frame]
    state = lead > 0
    for frame in range(len(evidence) - 1, -1, -1):
        if abs(leads[frame]) > _SWITCH:
            state = leads[frame] > 0
        runs[frame] = state


def is_caption(runs: np.ndarray, written: np.ndarray, crop_frames: float) -> bool:
    """Whether the print is there for the sake of handwriting, in a crop as long as `crop_frames`."""
    if written[~runs].sum() > 0.5:
        return True
    places = np.flatnonzero(runs & (written > 0.5))
    if len(places) < 2:
        return False
    extent = np.ptp(places) * len(places) / (len(places) - 1)
    return bool(extent < _LEAST_FILLING * crop_frames)


def with_spaces(runs: np.ndarray, characters: dict[int, str]) -> np.ndarray:
    """`runs` and the spaces that leaving them out would put at an end of the text, or two in a row. No text has such
    a space, so the search would read a stray sign in its place.

    `characters` has the likeliest character of each frame that may hold one, in order.
    """
    extended, open_space, in_word = runs.copy(), None, False
    for frame, character in characters.items():
        if runs[frame]:
            continue
        if character != " ":
            open_space = None
        elif in_word:
            open_space = frame
        elif open_space is None or runs[open_space:frame].any():
            extended[frame] = True
        in_word = character != " "
    if open_space is not None:
        extended[open_space:] = True
    return extended
