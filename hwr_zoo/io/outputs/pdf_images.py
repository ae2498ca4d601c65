"""An image as a page of a PDF, with every pixel as it was."""

import io

import numpy as np
import pikepdf
from pikepdf import Name
from PIL import ExifTags, Image, TiffImagePlugin

from hwr_zoo.io.images import ImageBytes

_POINTS_PER_INCH = 72
A4 = (595, 842)
_LEAST_SCAN_DPI = 100
"""Cameras and screens state 72 or 96, which says nothing of the paper's size."""
_LARGEST_SIDE = 14_400
_JPEG_QUALITY, _JPEG_SIDE = 95, 65_000
_COLOUR_SPACES = {"1": Name.DeviceGray, "L": Name.DeviceGray, "RGB": Name.DeviceRGB}
# By EXIF orientation: how the stored image's unit square lies on the page's.
_ORIENTATIONS = {
    1: (1, 0, 0, 1, 0, 0),
    2: (-1, 0, 0, 1, 1, 0),
    3: (-1, 0, 0, -1, 1, 1),
    4: (1, 0, 0, -1, 0, 1),
    5: (0, -1, -1, 0, 1, 1),
    6: (0, -1, 1, 0, 0, 1),
    7: (0, 1, 1, 0, 0, 0),
    8: (0, 1, -1, 0, 1, 0),
}


def add_scan(document: pikepdf.Pdf, source: ImageBytes | np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Append a page that shows `source`, which was read at `size`. Gives the map that `io.pdf.placement` would."""
    dpi = round(source.dpi or 0, 1) if isinstance(source, ImageBytes) else 0
    scale = min(_POINTS_PER_INCH / dpi, _LARGEST_SIDE / max(size)) if dpi >= _LEAST_SCAN_DPI else A4[1] / max(size)
    width, height = (max(3, side * scale) for side in size)
    image, orientation = _image(document, source)
    page = document.add_blank_page(page_size=(width, height))
    name, turn = page.add_resource(image, Name.XObject, Name.Scan), " ".join(map(str, _ORIENTATIONS[orientation]))
    page.contents_add(f"q {width:.4f} 0 0 {height:.4f} 0 0 cm {turn} cm {name} Do Q".encode())
    return np.array([[width, 0, 0], [0, -height, height], [0, 0, 1]])


def _image(document: pikepdf.Pdf, source: ImageBytes | np.ndarray) -> tuple[pikepdf.Stream, int]:
    """The image, and its EXIF orientation."""
    if not isinstance(source, ImageBytes):
        return _lossless(document, Image.fromarray(source)), 1
    if source.data.startswith(b"\xff\xd8"):
        with Image.open(io.BytesIO(source.data)) as jpeg:
            if jpeg.mode in _COLOUR_SPACES:
                orientation = jpeg.getexif().get(ExifTags.Base.Orientation, 1)
                stream = _stream(document, source.data, jpeg, Filter=Name.DCTDecode)
                return stream, orientation if orientation in _ORIENTATIONS else 1
    image = source.original()
    if image.mode != "1" and _is_lossy(source) and max(image.size) <= _JPEG_SIDE:
        image.save(packed := io.BytesIO(), "JPEG", quality=_JPEG_QUALITY)
        return _stream(document, packed.getvalue(), image, Filter=Name.DCTDecode), 1
    return _lossless(document, image), 1


def _is_lossy(source: ImageBytes) -> bool:
    """A photograph in a format that PDF lacks would grow tenfold if it were stored without loss."""
    if source.data.startswith((b"II", b"MM")):
        with Image.open(io.BytesIO(source.data)) as tiff:
            tiff.seek(source.frame or 0)
            return "jpeg" in tiff.info.get("compression", "")
    return source.data[4:8] in (b"ftyp", b"jP  ") or source.data.startswith(b"\xff") or b"VP8 " in source.data[:64]


def _lossless(document: pikepdf.Pdf, image: Image.Image) -> pikepdf.Stream:
    packed = io.BytesIO()
    if image.mode == "1":
        # A copy has none of a TIFF's own tags.
        bare = Image.frombytes("1", image.size, image.tobytes())
        bare.save(packed, "TIFF", compression="group4", strip_size=(image.width + 7) // 8 * image.height)
        with Image.open(packed) as tiff:
            tags = tiff.tag_v2  # type: ignore[attr-defined]
            start, length = tags[TiffImagePlugin.STRIPOFFSETS][0], tags[TiffImagePlugin.STRIPBYTECOUNTS][0]
        fax = pikepdf.Dictionary(K=-1, Columns=image.width, Rows=image.height, BlackIs1=True)
        return _stream(
            document, packed.getvalue()[start : start + length], image, Filter=Name.CCITTFaxDecode, DecodeParms=fax
        )
    image.save(packed, "PNG")
    rows = pikepdf.Dictionary(Predictor=15, Colors=len(image.mode), Columns=image.width)
    return _stream(document, _png_data(packed.getvalue()), image, Filter=Name.FlateDecode, DecodeParms=rows)


def _png_data(png: bytes) -> bytes:
    """The content of the IDAT chunks, which PDF takes as it is."""
    at, chunks = 8, []
    while at < len(png):
        length = int.from_bytes(png[at : at + 4])
        if png[at + 4 : at + 8] == b"IDAT":
            chunks.append(png[at + 8 : at + 8 + length])
        at += length + 12
    return b"".join(chunks)


def _stream(document: pikepdf.Pdf, data: bytes, image: Image.Image, **coding: object) -> pikepdf.Stream:
    return document.make_stream(
        data,
        Type=Name.XObject,
        Subtype=Name.Image,
        Width=image.width,
        Height=image.height,
        ColorSpace=_COLOUR_SPACES[image.mode],
        BitsPerComponent=1 if image.mode == "1" else 8,
        **coding,
    )
