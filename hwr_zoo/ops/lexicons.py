"""Every word of a lexicon scored at once, as tensor code. The beam searches in `cpu/` approximate these.

A lexicon is a prefix tree, so words share the work of their common beginnings.
"""

import numpy as np
import torch
from torch import Tensor

from hwr_zoo.ops.automata import Automaton
from hwr_zoo.ops.cpu.segment_search import search_with_retries
from hwr_zoo.ops.kernels import use_twin

Found = list[tuple[list[int], float]]


def segment_scores(spans: np.ndarray, scores: Tensor, tree: Automaton, collapse: bool) -> Tensor:
    """The log sum [states] over all the ways to read the line as each state's text, where that is a word.

    Segment r covers the positions `spans[r]` [segments, 2] and reads as symbol c with `scores[r, c]`, or as nothing
    with `scores[r, 0]`. With `collapse`, equal symbols in a row are one, as in CTC.
    """
    last, parents = (torch.as_tensor(array, dtype=torch.long).to(scores.device) for array in (tree.last, tree.parents))
    order = np.argsort(spans[:, 1], kind="stable")
    spans, scores = spans[order], scores[torch.as_tensor(order).to(scores.device)]
    kept, length = int(np.diff(spans).max()) + 1, int(spans[-1, 1])
    begins, firsts = torch.as_tensor(spans[:, 0] % kept).to(last), spans[:, 1].searchsorted(np.arange(length + 2))
    # For the last few positions: the paths whose last symbol is over, and those in which it may go on.
    over, going = scores.new_full((2, kept, len(last)), -torch.inf)
    over[0, 0] = 0
    is_root, repeats = last == 0, last == last[parents]
    for position in range(1, length + 1):
        leaving = slice(firsts[position], firsts[position + 1])
        was_over, was_going = over[begins[leaving]], going[begins[leaving]]
        either, symbol = was_over.logaddexp(was_going), scores[leaving, last].masked_fill(is_root, -torch.inf)
        entering = either[:, parents]
        if collapse:
            entering = torch.where(repeats, was_over[:, parents], entering).logaddexp(was_going)
        over[position % kept] = (either + scores[leaving, :1]).logsumexp(0)
        going[position % kept] = (entering + symbol).logsumexp(0)
    return over[length % kept].logaddexp(going[length % kept]) + torch.as_tensor(tree.final).to(scores)


def text_at(tree: Automaton, state: int) -> list[int]:
    text = []
    while state:
        text.append(int(tree.last[state]))
        state = tree.parents[state]
    return text[::-1]


def best_words(totals: Tensor, tree: Automaton, count: int) -> Found:
    """The texts of the `count` states with the best `totals` [states]. Only these leave the device."""
    best = zip(*(part.tolist() for part in totals.topk(min(count, len(totals)))))
    return [(text_at(tree, state), total) for total, state in best if total > -np.inf]


def best_texts(spans: np.ndarray, scores: Tensor, grammar: Automaton, exact: bool, collapse: bool, count: int) -> Found:
    """The `count` best texts that `grammar` allows, as `segment_scores` scores them. Patterns and n-grams have no
    tensor form, and are searched on the CPU."""
    if len(grammar.parents) and not use_twin(scores):
        return best_words(segment_scores(spans, scores, grammar, collapse), grammar, count)
    return search_with_retries(spans, scores.cpu().numpy(), grammar, exact, collapse, count)
