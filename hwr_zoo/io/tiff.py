"""Which of a TIFF's frames are pages."""

from itertools import count

import numpy as np
from PIL import Image

_NEW_SUBFILE_TYPE, _SUBFILE_TYPE = 254, 255
_REDUCED_OR_MASK = 0b101
_OLD_REDUCED = 2
_THUMBNAIL_SIDE = 512
_LIKENESS = 0.8


def page_frames(image: Image.Image, most: int) -> list[int]:
    """The frames that are neither thumbnails nor masks. Counting stops once there are more than `most`."""
    frames: dict[int, tuple[int, int]] = {}
    for frame in count():
        try:
            image.seek(frame)
        except EOFError:
            break
        tags = image.tag_v2  # type: ignore[attr-defined]
        if not tags.get(_NEW_SUBFILE_TYPE, 0) & _REDUCED_OR_MASK and tags.get(_SUBFILE_TYPE) != _OLD_REDUCED:
            frames[frame] = image.size
        if len(frames) > most or frame > 4 * most:
            return list(range(frame + 1))

    def is_thumbnail(frame: int) -> bool:
        neighbours = (other for other in (frame - 1, frame + 1) if other in frames)
        return any(_could_shrink(frames[other], frames[frame]) and _alike(image, other, frame) for other in neighbours)

    return [frame for frame in frames if not is_thumbnail(frame)] or [0]


def _could_shrink(large: tuple[int, int], small: tuple[int, int]) -> bool:
    factor = max(small) / max(large)
    same_shape = all(abs(side * factor - shrunk) <= 1.5 for side, shrunk in zip(large, small))
    return factor <= 0.5 and max(small) <= _THUMBNAIL_SIDE and same_shape


def _alike(image: Image.Image, *frames: int) -> bool:
    """Not every program marks its thumbnails, and a small page is still a page, so the pixels decide."""
    views = []
    for frame in frames:
        image.seek(frame)
        grey = image.convert("F" if image.mode.startswith("I") else "L").convert("F")
        views.append(np.asarray(grey.resize((12, 12), Image.Resampling.BOX)).ravel())
    return all(view.std() > 0 for view in views) and np.corrcoef(views)[0, 1] > _LIKENESS
