"""A loaded checkpoint, and the ways in which the server reads with it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from hwr_zoo import inference, pretrained
from hwr_zoo.core.checkpoints import load_model
from hwr_zoo.core.reader import Reader
from hwr_zoo.errors import InputError
from hwr_zoo.io import images
from hwr_zoo.layout.forms.reading import FormReader
from hwr_zoo.layout.forms.template import Template
from hwr_zoo.layout.reading import PageReader
from hwr_zoo.prediction import Prediction
from hwr_zoo.preprocessing.line_geometry import LineGeometry
from hwr_zoo.samples import Sample
from hwr_zoo.server.lines import Line, corners
from hwr_zoo.server.page import short_digest
from hwr_zoo.server.pictures import pixels_of
from hwr_zoo.writing import greyscale

ALTERNATIVES = 5


@dataclass(frozen=True)
class Settings:
    """What the command line says about reading."""

    checkpoint: str
    device: str = "cpu"
    language: str | None = None
    direction: str | None = None
    finder: str | None = None
    template: Path | None = None


class LoadedReader:
    """`key` differs whenever the readings may. Only one thread may read at a time."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.path = settings, pretrained.resolve(settings.checkpoint).resolve()
        self.name = self.path.parent.name if self.path.name == "model.ckpt" else self.path.stem
        model = load_model(settings.checkpoint, settings.device)
        self.model: Reader = inference.configured(model, settings.language, settings.direction)
        self._decoding = inference.decoding_for(self.model, ALTERNATIVES, True, None, False)
        detector = settings.finder and images.file_digest(pretrained.resolve(settings.finder))
        self.key = short_digest(images.file_digest(self.path), settings.language, settings.direction, detector)
        self._in_language: dict[str | None, Reader] = {None: self.model}
        self._form: tuple[Template, FormReader] | None = None

    def in_language(self, language: str | None) -> Reader:
        """Each is kept, as a language model is slow to build."""
        if language not in self._in_language:
            self._in_language[language] = inference.configured(self.model, language, None)
        return self._in_language[language]

    @cached_property
    def page_reader(self) -> PageReader:
        return inference.page_reader(self.model, self._decoding, self.settings.direction, self.settings.finder)

    def read(self, samples: list[Sample]) -> list[Prediction]:
        """Each as one line or character."""
        return [prediction for _, prediction in inference.read_stream(self.model, samples, self._decoding, False)]

    def find_lines(self, sample: Sample) -> list[Line]:
        """A page's lines. An image in which none is found may be a single word, and is then read as one."""
        if self.model.reads_lines:
            (page,) = inference.read_pages(self.page_reader, [sample])
            if page.error is not None:
                raise InputError(page.error)
            if page.blocks:
                return [Line.of(line, block=number) for number, block in enumerate(page.blocks) for line in block]
        whole = self._read_whole(sample)
        return [Line.of(whole)] if whole.text else []

    def read_fields(self, sample: Sample, template: Template, sheets: list[Sample]) -> list[Line]:
        """The first few `sheets` show what is the form's own print."""
        if self._form is None or self._form[0] is not template:
            direction, detector = self.settings.direction, self.settings.finder
            reader = inference.form_reader(self.model, template, ALTERNATIVES, False, direction, detector)
            reader.learn(sheets)
            self._form = template, reader
        if (sheet := self._form[1].read(sample)).error is not None:
            raise InputError(sheet.error)
        kinds = ["checkbox" if f.checkbox else "multiline" if f.multiline else "line" for f in template.fields]
        return [
            Line.of(field, block=number, kind=kind, id=f"field_{short_digest(field.field)}")
            for number, (field, kind) in enumerate(zip(sheet.predictions, kinds))
        ]

    def _read_whole(self, sample: Sample) -> Prediction:
        assert isinstance(sample.content, images.ImageFile)
        (prediction,), box = self.read([sample]), (0, 0, *sample.content.size)
        if prediction.error is not None:
            raise InputError(prediction.error)
        return replace(prediction, page=sample.page, box=box, outline=corners(box))

    def read_again(self, sample: Sample, lines: list[Line]) -> list[Prediction]:
        """The lines in their present places."""
        placed = [line for line in lines if line.reading.get("baseline")]
        fresh = dict(zip(placed, self.read_lines(sample, [line.geometry() for line in placed])))
        return [fresh[line] if line in fresh else self._read_whole(sample) for line in lines]

    def read_lines(self, sample: Sample, lines: list[LineGeometry]) -> list[Prediction]:
        if not lines:
            return []
        assert isinstance(sample.content, images.ImageFile)
        picture, ways = greyscale(pixels_of(sample.content)), list(self.page_reader.readers)
        lines = [line if line.column in ways else replace(line, column=ways[0]) for line in lines]
        return self.page_reader.read_lines(sample, picture, lines)
