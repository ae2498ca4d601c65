"""Results as blocks, lines and words with their places: what ALTO, PAGE and PDF have in common."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hwr_zoo.io.images import ImageFile
from hwr_zoo.io.outputs.page_result import PageResult, Result
from hwr_zoo.io.pages import PageLine, baseline_of, is_column, outline_of
from hwr_zoo.io.reading_order import ordered_lines
from hwr_zoo.io.regions import Region, box_around, writing_direction
from hwr_zoo.io.text_files import read_xml
from hwr_zoo.prediction import Character, Prediction
from hwr_zoo.samples import Sample
from hwr_zoo.words import word_spans

_BASELINE = 0.75
"""Of a line's height, from its top, where nothing else says where it stands."""
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, eq=False)
class Token:
    """What stands between spaces. Other tools put a space between any two, so Japanese is not split further."""

    text: str
    corners: np.ndarray
    confidence: float | None
    characters: list[Character]
    space_before: Character | None


@dataclass(frozen=True, eq=False)
class Line:
    """`outline` and `baseline` are [points, 2]. `confidence` is None for a text that was kept, and not read."""

    name: str
    outline: np.ndarray
    baseline: np.ndarray
    vertical: bool | None
    tokens: list[Token]
    confidence: float | None

    @property
    def text(self) -> str:
        return " ".join(token.text for token in self.tokens)

    @property
    def is_sideways(self) -> bool:
        """Whether it runs down the picture although it is no column."""
        direction = writing_direction(self.outline)
        return self.vertical is False and direction is not None and direction[1] > abs(direction[0])


@dataclass(frozen=True, eq=False)
class Block:
    """`label` names a form's field."""

    name: str
    outline: np.ndarray
    lines: list[Line]
    label: str | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    """Places are in pixels as they were read. `scale` is those to one of the stored image's, or of the document's."""

    image: Path | None
    name: str
    page: int
    size: np.ndarray
    scale: tuple[float, float] = (1.0, 1.0)
    blocks: list[Block] = field(default_factory=list)


def xml_text(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def page_layout(page: PageResult) -> Layout:
    """The lines that were found on a page, in reading order; or a sheet's fields, each as a block."""
    layout = _empty_layout(page.sample, np.array(page.picture.shape[1::-1]))
    for predictions in page.blocks:
        if predictions and predictions[0].field is not None:
            layout.blocks.extend(_field_block(reading, number) for number, reading in enumerate(predictions, 1))
        elif predictions:
            first = sum(len(block.lines) for block in layout.blocks) + 1
            lines = [
                line_of(reading, f"line_{reading.line or number}", np.array(reading.outline), reading.baseline)
                for number, reading in enumerate(predictions, first)
            ]
            outline = box_around(np.concatenate([line.outline for line in lines]))
            layout.blocks.append(Block(f"block_{len(layout.blocks) + 1}", outline, lines))
    return layout


def _field_block(reading: Prediction, number: int) -> Block:
    """A check box, like an empty field, has no line."""
    outlines, texts = reading.details.get("lines", [reading.outline]), reading.text.split("\n")
    if outlines and len(outlines) != len(texts):
        outlines, texts = [reading.outline], [" ".join(texts)]
    block, start = Block(f"field_{number}", np.array(reading.outline), [], reading.field), 0
    words = iter(reading.words or [])
    for index, (text, outline) in enumerate(zip(texts, outlines), 1):
        characters = (reading.characters or [])[start : start + len(text)]
        part = replace(
            reading, text=text, characters=characters, words=[word for _, word in zip(word_spans(text), words)]
        )
        start += len(text) + 1
        if text:
            block.lines.append(line_of(part, f"{block.name}_line_{index}", np.array(outline)))
    return block


def lines_layout(results: list[Result]) -> Layout:
    """For one image that was read as a line, or for the lines of a PAGE or ALTO file."""
    sample, reading = results[0]
    if isinstance(sample.content, PageLine):
        return _document_layout(results, sample.content)
    writing = sample.content.page() if isinstance(sample.content, Region) else sample.content.load()
    size = np.array(writing.shape[::-1]) if isinstance(writing, np.ndarray) else np.vstack([(0, 0), *writing]).max(0)
    whole = box_around(np.array([(0, 0), size]))
    line = line_of(reading, "line", sample.content.polygon if isinstance(sample.content, Region) else whole)
    return replace(_empty_layout(sample, size), blocks=[Block("block", whole, [line])])


def _empty_layout(sample: Sample, size: np.ndarray) -> Layout:
    file = (
        ImageFile(sample.content.image, sample.content.frame) if isinstance(sample.content, Region) else sample.content
    )
    if isinstance(file, ImageFile):
        return Layout(file.path.absolute(), file.path.name, sample.page, size, file.stretch)
    return Layout(None, Path(PageResult(sample).file).name, sample.page, size)


def _document_layout(results: list[Result], first: PageLine) -> Layout:
    """The file's text regions and lines, with their names, outlines and baselines, in reading order."""
    root, source = read_xml(first.document), str(first.document)
    elements = list(root.iter("TextLine"))
    read = {elements[sample.content.number]: (sample, reading) for sample, reading in results}  # type: ignore[attr-defined]
    page = next(page for page in root.iter("Page") if elements[first.number] in page.iter("TextLine"))
    ranks = {line: rank for rank, line in enumerate(ordered_lines(root, page))}
    regions = {
        region: sorted((line for line in region.findall("TextLine") if line in read), key=ranks.__getitem__)
        for region in page.iter()
        if region.tag in ("TextRegion", "TextBlock") or region.find("TextLine") is not None
    }
    size = np.array(first.page_size if all(first.page_size) else first.page().shape[::-1])
    layout = Layout(first.image.absolute(), first.image.name, results[0][0].page, size, first.scale)
    for region in sorted(regions, key=lambda region: min(map(ranks.__getitem__, regions[region]), default=len(ranks))):
        name, lines = _name(region, f"block_{len(layout.blocks) + 1}"), []
        for number, element in enumerate(regions[region], 1):
            line = document_line(*read[element], _name(element, f"{name}_{number}"))
            lines.append(
                replace(line, baseline=baseline_of(element, source) * first.scale, vertical=is_column(element))
            )
        outline = outline_of(region, source) * first.scale
        corners = np.concatenate([np.zeros((0, 2)), *(line.outline for line in lines)])
        layout.blocks.append(Block(name, outline if len(outline) or not len(corners) else box_around(corners), lines))
    return layout


def _name(element: Element, default: str) -> str:
    name = re.sub(r"[^\w.-]", "_", element.get("id") or element.get("ID") or default)
    return name if re.match(r"[^\W\d]", name) else f"{element.tag}_{name}"


def document_line(sample: Sample, reading: Prediction, name: str) -> Line:
    """A line that failed keeps the text that it had."""
    assert isinstance(sample.content, Region)
    if reading.error is None:
        return line_of(reading, name, sample.content.polygon)
    line = line_of(Prediction("", sample.text), name, sample.content.polygon)
    return replace(line, confidence=None, tokens=[replace(token, confidence=None) for token in line.tokens])


def line_of(reading: Prediction, name: str, outline: np.ndarray, baseline: object = None) -> Line:
    start, end, foot_of_end, foot = corners = line_corners(outline)
    if baseline is None:
        depth = 0.5 if reading.vertical else _BASELINE
        baseline = [start + depth * (foot - start), end + depth * (foot_of_end - end)]
    return Line(name, outline, np.array(baseline), reading.vertical, _tokens(reading, corners), reading.confidence)


def line_corners(outline: np.ndarray) -> np.ndarray:
    """[4, 2]: the start and the end of a line's top, and the end and the start of its bottom."""
    if writing_direction(outline) is not None:
        return outline[[0, len(outline) // 2 - 1, len(outline) // 2, -1]].astype(float)
    return box_around(outline).astype(float) if len(outline) else np.zeros((4, 2))


def _tokens(reading: Prediction, corners: np.ndarray) -> list[Token]:
    """A corrected text no longer has its characters' boxes, and then its words are spread evenly along the line."""
    text, characters, words = reading.text, reading.characters or [], reading.words or []
    characters = characters if [character.text for character in characters] == list(text) else []
    spans = word_spans(text)
    words = words if [word.text for word in words] == [text[start:stop] for start, stop in spans] else []
    tokens = []
    for match in re.finditer(r"\S+", text):
        start, stop = match.span()
        if spelling := characters[start:stop]:
            points = np.reshape([character.box for character in spelling], (-1, 2))
        else:
            shares = np.array([[start], [stop]]) / len(text)
            points = np.vstack([corners[a] + shares * (corners[b] - corners[a]) for a, b in ((0, 1), (3, 2))])
        confidences = [word.confidence for word, (at, _) in zip(words, spans) if start <= at < stop]
        confidences = confidences or [character.confidence for character in spelling] or [reading.confidence]
        space = characters[start - 1] if characters and start else None
        tokens.append(Token(xml_text(match[0]), box_around(points), float(np.prod(confidences)), spelling, space))
    return tokens
