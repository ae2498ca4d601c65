"""ETL6 and ETL9B with the papers' splits. AIST gives them out on request, so they are never downloaded."""

from collections import Counter

from hwr_zoo.data.splits import split_off
from hwr_zoo.errors import InputError
from hwr_zoo.io.etl import NAME, read_etl
from hwr_zoo.locations import data_folder
from hwr_zoo.samples import Corpus, Sample


def _read(name: str, kind: str, expected: str) -> list[list[Sample]]:
    folder = data_folder() / name
    named = {path: NAME.match(path.name) for path in sorted(folder.rglob("*")) if path.is_file() and not path.suffix}
    paths = [path for path, match in named.items() if match and match[1].upper() == kind]
    if not paths:
        raise InputError(
            f"{name} cannot be downloaded: get it from AIST's ETL Character Database and put {expected} in {folder}"
        )
    return [read_etl(path, kind) for path in paths]


def etl6(train_per_class: int = 600) -> Corpus:
    """The 26 capitals: the first 600 of each for training and validation, the rest for the test."""
    seen: Counter[str] = Counter()
    train: list[Sample] = []
    test: list[Sample] = []
    for samples in _read("etl6", "6", "ETL6C_01 to ETL6C_12"):
        for sample in samples:
            if "A" <= sample.text <= "Z":
                seen[sample.text] += 1
                (train if seen[sample.text] <= train_per_class else test).append(sample)
    return Corpus("etl6", *split_off(train, 0.1, "validation"), test)


def etl9b() -> Corpus:
    """The first file's 40 sets train and the second's test. One set of the third validates, if it is there."""
    train, *others = _read("etl9b", "9B", "ETL9B_1 and ETL9B_2")
    if not others:
        raise InputError(f"{data_folder() / 'etl9b'}: ETL9B_2, the test part, is missing")
    if len(others) > 1:
        return Corpus("etl9b", train, others[1][:3036], others[0])
    return Corpus("etl9b", *split_off(train, 0.025, "validation"), others[0])
