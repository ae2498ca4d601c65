"""Where characters begin and end, given the one point in each that CTC marks."""

import numpy as np

_OFF_CENTRE = 8.0
_UNEVEN = 2.0


def character_edges(image: np.ndarray, places: np.ndarray, text: str) -> list[int]:
    """The columns [characters + 1] that divide the strip `image`, for characters marked at the columns `places`.

    An edge should cross little ink and lie about halfway between two marks. A mark can be at either end of its
    character, so a letter or digit should also get about as much ink as the others.
    """
    ink = image.sum(0) / 255
    passed, solid = np.append(0, ink.cumsum()), [character.isalnum() for character in text]
    usual = passed[-1] / max(1, sum(solid)) + 1
    steps, earlier, costs = [], np.zeros(1, int), np.zeros(1)
    for index in range(len(text)):
        if index + 1 < len(text):
            left, right = places[index : index + 2]
            columns = np.arange(int(left), int(right) + 1).clip(0, len(ink) - 1)
            own = ink[columns] + _OFF_CENTRE * ((columns - (left + right) / 2) / (right - left + 1)) ** 2
        else:
            columns, own = np.array([len(ink)]), np.zeros(1)
        share = (passed[columns] - passed[earlier, None]).clip(0) / usual
        uneven = np.log(share + 0.05) ** 2 if solid[index] else share
        totals = np.where(columns >= earlier[:, None], costs[:, None] + _UNEVEN * uneven, np.inf)
        steps.append((earlier, totals.argmin(0)))
        earlier, costs = columns, totals.min(0) + own
    edges, choice = [len(ink)], 0
    for columns, best in reversed(steps):
        edges.append(int(columns[choice := best[choice]]))
    return edges[::-1]
