"""The twin of `ops.ctc.log_likelihoods`, in scaled probabilities, which need no logarithm for each cell."""

import numpy as np

from hwr_zoo.compiled import kernel


@kernel
def log_likelihoods(chances: np.ndarray, symbols: np.ndarray, ends: np.ndarray, totals: np.ndarray) -> None:
    """Fill `totals` [texts] from `chances` [frames, symbols]. Text n is `symbols[ends[n]:ends[n + 1]]`.

    A text whose paths underflow beside its own beginnings' gets -inf.
    """
    for text in range(len(totals)):
        first, length = ends[text], ends[text + 1] - ends[text]
        # The paths that have read so many characters, and are in the blank after them or still in the last.
        over, going = np.zeros(length + 1), np.zeros(length + 1)
        over[0], shrink, total = 1.0, 1.0, 0.0
        for frame in range(len(chances)):
            mass = 0.0
            for read in range(min(length, frame + 1), -1, -1):
                was_going = going[read]
                if read:
                    symbol, entering = symbols[first + read - 1], over[read - 1]
                    if read > 1 and symbol != symbols[first + read - 2]:
                        entering += going[read - 1]
                    going[read] = (was_going + entering) * (shrink * chances[frame, symbol])
                over[read] = (over[read] + was_going) * (shrink * chances[frame, 0])
                mass += over[read] + going[read]
                # Subnormal numbers are slow.
                if over[read] + going[read] < 1e-250:
                    over[read] = going[read] = 0.0
            total -= np.log(shrink)
            shrink = 1 / (mass + 1e-30)
        totals[text] = total + np.log(over[length] + going[length])
