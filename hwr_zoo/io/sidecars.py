"""Labels that lie in a small file beside each image."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hwr_zoo.errors import InputError
from hwr_zoo.io import notes
from hwr_zoo.io.columns import field_of
from hwr_zoo.io.entries import joined
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.tables import read_json_records
from hwr_zoo.io.text_files import read_text
from hwr_zoo.samples import Sample
from hwr_zoo.text import canonical, compose

TRANSCRIPT = ".gt.txt"
_ENDINGS = (TRANSCRIPT, ".txt", ".gt", ".lab", ".label", ".text", ".json")


def _stems(file: Path) -> list[str]:
    return list(dict.fromkeys((file.stem, file.name, file.name.split(".")[0])))


def beside(file: Path) -> Path | None:
    guesses = (
        file.with_name(stem + cased)
        for ending in _ENDINGS
        for stem in _stems(file)
        for cased in (ending, ending.upper())
    )
    return next((guess for guess in guesses if guess != file and guess.is_file()), None)


def ending_of(file: Path) -> str:
    return next((ending for ending in _ENDINGS if file.name.lower().endswith(ending)), "")


def paired(files: list[Path], others: list[Path]) -> dict[Path, Path]:
    """Each file's sidecar among `others`: beside it, or else in a parallel folder, as `labels/` is to `images/`."""
    if not others:
        return {}
    by_name = defaultdict(list)
    for other in others:
        by_name[compose(other.name).lower()].append(other)
    by_path = {(other.parent, name): other for name, namesakes in by_name.items() for other in namesakes}

    def names(file: Path) -> Iterator[str]:
        return (compose(stem).lower() + ending for ending in _ENDINGS for stem in _stems(file))

    pairs = {}
    for file in files:
        if found := next(filter(None, (by_path.get((file.parent, name)) for name in names(file))), None):
            pairs[file] = found
    with_files = {file.parent for file in files}
    claims = defaultdict(list)
    for file in (file for file in files if file not in pairs):
        if apart := [
            sidecar_file
            for name in names(file)
            for sidecar_file in by_name.get(name, [])
            if sidecar_file.parent not in with_files
        ]:
            distances = [
                len(set(enumerate(sidecar_file.parent.parts)) ^ set(enumerate(file.parent.parts)))
                for sidecar_file in apart
            ]
            nearest = [sidecar_file for sidecar_file, distance in zip(apart, distances) if distance == min(distances)]
            if len({sidecar_file.parent for sidecar_file in nearest}) == 1:
                claims[nearest[0]].append(file)
    return pairs | {claimants[0]: sidecar for sidecar, claimants in claims.items() if len(claimants) == 1}


def lines_of(sidecar: Path, options: ReadOptions) -> list[str]:
    text = read_text(sidecar, options.encoding)
    if ending_of(sidecar) == ".json":
        record = read_json_records(text, sidecar)[0][1]
        label = field_of("text", record, options, str(sidecar)) if isinstance(record, dict) else record
        if not isinstance(label, str):
            raise InputError(f"{sidecar}: lies beside an image, but has no text; name its key with data.text_column")
        text = label
    return [label for line in text.split("\n") if (label := canonical(joined(line)))]


def labelled(pages: list[Sample], sidecar: Path, options: ReadOptions) -> list[Sample]:
    """The pages of one file with the sidecar's text. Several pages take a line each."""
    lines = lines_of(sidecar, options)
    if len(pages) > 1 and len(lines) != len(pages):
        raise InputError(f"{sidecar}: has {len(lines)} line(s) for {len(pages)} pages or samples, which need one each")
    if len(lines) > len(pages):
        notes.warn("%s: has %s lines, which are taken as one; a sample should be a single line.", sidecar, len(lines))
    texts = lines if len(pages) > 1 else [" ".join(lines)]
    source = f"the {ending_of(sidecar)} file of each image"
    return [replace(page, text=text, label_source=source) for page, text in zip(pages, texts)]
