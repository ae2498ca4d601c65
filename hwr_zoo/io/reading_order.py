"""The order in which a PAGE or ALTO file says that its lines are read."""

import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

_CUSTOM_INDEX = re.compile(r"readingOrder\s*\{[^}]*?index:\s*(\d+)")


def ordered_lines(root: Element, page: Element) -> list[Element]:
    """The page's `TextLine`s. What the `ReadingOrder` leaves out comes last, in the file's order."""
    listed = [name for order in root.iter("ReadingOrder") for name in _references(order)] or _chain(page)
    ranks = {name: rank for rank, name in enumerate(dict.fromkeys(listed))}
    ranked: list[tuple[float, Element]] = []
    waiting = [(math.inf, page)]
    while waiting:
        inherited, element = waiting.pop()
        rank = ranks.get(element.get("id") or element.get("ID") or "", inherited)
        if element.tag == "TextLine":
            ranked.append((rank, element))
        else:
            waiting += [(rank, child) for child in reversed(_by_index(element))]
    return [line for _, line in sorted(ranked, key=lambda pair: pair[0])]


def _index(element: Element) -> float:
    custom = _CUSTOM_INDEX.search(element.get("custom", ""))
    index = element.get("index", custom[1] if custom else "").strip()
    return int(index) if index.isdecimal() else math.inf


def _by_index(element: Element) -> list[Element]:
    return sorted(element, key=_index)


def _references(order: Element) -> Iterator[str]:
    waiting = [order]
    while waiting:
        element = waiting.pop()
        yield from (element.get("regionRef") or element.get("REF") or "").split()
        waiting += reversed(_by_index(element))


def _chain(page: Element) -> list[str]:
    """Older ALTO links each block to the next."""
    following = {block.get("ID", ""): block.get("IDNEXT", "") for block in page.iter("TextBlock")}
    linked, order = set(following.values()), []
    for name in [name for name in following if name not in linked]:
        while name in following:
            order.append(name)
            name = following.pop(name)
    return order
