"""Synthetic form lines, drawn around a line of writing or around nothing."""

import cv2
import numpy as np

RULED = (
    "rule",
    "dashed rule",
    "dotted rule",
    "crossing rule",
    "frame",
    "tilted frame",
    "dashed frame",
    "comb",
    "dashed comb",
    "boxes",
    "ticks",
    "grey squares",
    "blue squares",
    "black edge",
)
KINDS = (*RULED, "seal")
_FINER = 3
_MOST_TILT = 3.0
_BLUE, _RED, _GREY = (130, 170, 225), (215, 45, 35), (165, 165, 165)


class _Form:
    """A sheet that is drawn on at `_FINER` times the size, in the picture's coordinates."""

    def __init__(self, shape: tuple[int, ...], pen: float, colour: tuple[int, int, int]) -> None:
        self.pixels = np.full((_FINER * shape[0], _FINER * shape[1], 3), 255, np.uint8)
        self.pen, self.colour = pen, colour

    def line(self, x0: float, y0: float, x1: float, y1: float, dash: float = 0, gap: float = 0) -> None:
        """Level or upright."""
        length = x1 - x0 + y1 - y0
        for start in np.arange(0, length, dash + gap) if dash else [0]:
            shares = np.array([start, min(start + dash, length) if dash else length])[:, None] / length
            ends = np.array([x0, y0]) + shares * (x1 - x0, y1 - y0)
            side = self.pen / 2 * np.array([x0 == x1 or not dash, y0 == y1 or not dash])
            first, last = np.round(_FINER * (ends + (-side, side))).astype(int).tolist()
            cv2.rectangle(self.pixels, first, (last[0] - 1, last[1] - 1), self.colour, cv2.FILLED)

    def frame(self, x0: float, y0: float, x1: float, y1: float, dash: float = 0, gap: float = 0) -> None:
        for ends in ((x0, y0, x1, y0), (x0, y1, x1, y1), (x0, y0, x0, y1), (x1, y0, x1, y1)):
            self.line(*ends, dash, gap)

    def seal(self, centre: np.ndarray, radius: float, rng: np.random.Generator) -> None:
        pen = round(_FINER * self.pen)
        cv2.circle(self.pixels, np.round(_FINER * centre).astype(int).tolist(), round(_FINER * radius), _RED, pen)
        for ends in centre + radius * rng.uniform(-0.6, 0.6, (9, 2, 2)):
            cv2.line(self.pixels, *np.round(_FINER * ends).astype(int).tolist(), _RED, pen)

    def scanned(self, degrees: float) -> np.ndarray:
        height, width = self.pixels.shape[:2]
        turn = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1)
        turned = cv2.warpAffine(self.pixels, turn, (width, height), borderMode=cv2.BORDER_REFLECT)
        return cv2.resize(turned, (width // _FINER, height // _FINER), interpolation=cv2.INTER_AREA)


def in_field(writing: np.ndarray, kind: str | None, seed: int, empty: bool = False) -> np.ndarray:
    """The grey line `writing`, on white, in a field of this `kind`, as RGB. The same `seed` gives the same place.

    Walls and ticks are evenly spaced whatever the writing does, so they often cross it. With `empty`, the
    field is sized for the writing but has none.
    """
    rng = np.random.default_rng(seed)
    rows, columns = np.nonzero(writing < (int(writing.min()) + int(np.median(writing))) / 2)
    size = max(20.0, float(np.ptp(np.percentile(rows, (1, 99)))))
    margin, spare = round(0.6 * size), round(max(rng.uniform(0.3, 2) * size, 5 * size - np.ptp(columns)))
    writing = np.clip(writing * (255 / np.median(writing)), 0, 255)
    page = np.pad(writing, ((margin, margin), (margin, margin + spare)), constant_values=255)
    x0, x1 = margin + columns.min() - 0.25 * size, margin + columns.max() + spare
    top, base = margin + np.percentile(rows, (1, 99))
    y0, y1 = top - rng.uniform(0.1, 0.35) * size, base + rng.uniform(0.05, 0.3) * size
    pen, shade = rng.uniform(1, max(1.5, size / 22)), int(rng.integers(0, 90))
    form = _Form(page.shape, pen, {"blue squares": _BLUE, "grey squares": _GREY}.get(kind or "", (shade,) * 3))
    dashes = rng.uniform(3, 6) * pen, rng.uniform(2, 3.5) * pen
    walls = np.linspace(x0, x1, round((x1 - x0) / (size * rng.uniform(1, 1.4))) + 1)
    degrees = rng.uniform(-0.5, 0.5)
    if kind in ("rule", "ticks"):
        form.line(x0, y1, x1, y1)
    if kind in ("frame", "tilted frame", "comb", "dashed comb"):
        form.frame(x0, y0, x1, y1)
    match kind:
        case "dashed rule":
            form.line(x0, y1, x1, y1, *dashes)
        case "dotted rule":
            form.line(x0, y1, x1, y1, 1.2 * pen, 2.5 * pen)
        case "crossing rule":
            form.line(x0, base - 0.15 * size, x1, base - 0.15 * size)
        case "tilted frame":
            # No steeper than keeps the frame on the picture.
            degrees = rng.choice([-1, 1]) * min(rng.uniform(1, _MOST_TILT), np.degrees(size / (x1 - x0)))
        case "dashed frame":
            form.frame(x0, y0, x1, y1, *dashes)
        case "comb" | "dashed comb":
            for x in walls[1:-1]:
                form.line(x, y0, x, y1, *(dashes if kind == "dashed comb" else ()))
        case "boxes":
            for left, right in zip(walls, walls[1:]):
                form.frame(left, y0, right - 0.15 * size, y1)
        case "ticks":
            for x in walls:
                form.line(x, y1 - 0.3 * size, x, y1)
        case "grey squares" | "blue squares":
            step = size * rng.uniform(0.35, 0.8)
            for x in np.arange(rng.uniform(0, step), page.shape[1], step):
                form.line(x, 0, x, len(page))
            for y in np.arange(rng.uniform(0, step), len(page), step):
                form.line(0, y, page.shape[1], y)
        case "black edge":
            np.rot90(form.pixels, seed % 4)[: round(_FINER * margin * rng.uniform(0.4, 0.8))] = shade // 3
        case "seal":
            form.seal(np.array([margin + columns.max() + 0.3 * size, (top + base) / 2]), 0.6 * size, rng)
    return (form.scanned(degrees) * (1 if empty else page[..., None] / 255)).round().astype(np.uint8)
