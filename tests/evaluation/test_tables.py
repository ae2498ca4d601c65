import json

import pytest

from hwr_zoo.runs.tables import lexicon_table
from hwr_zoo.runs.training import Run
from hwr_zoo.samples import Corpus, Sample


@pytest.mark.parametrize(("split", "error", "reduction"), [("val", "25.00", "+50%"), ("test", "75.00", "-200%")])
def test_the_lexicon_table_reports_the_split_that_is_asked_for(split, error, reduction, tmp_path):
    words = ["ab", "cd", "ef", "gh"]
    samples = [Sample(word, None, word) for word in words]
    corpus, runs = Corpus("words", samples, samples, samples, lexicon=words, lines=True), {}
    for name, val, test in (("cim_G2", [1, 1, 2, 3], [1, 1, 1, 2]), ("stm_G2", [1, 1, 1, 2], [1, 2, 2, 4])):
        (folder := tmp_path / name).mkdir()
        (folder / "scores.json").write_text(json.dumps({"val ranks": val, "test ranks": test}))
        runs[name] = Run(folder, {}, corpus)
    cells = lexicon_table(runs, [4], split=split).strip().splitlines()[-1].split(" | ")
    assert cells[2] == error and cells[3].startswith(reduction)
