import csv

import pytest

from hwr_zoo.io.cells import guarded, quoted, unguarded

CHANGED = (
    "=1+1| +33 1|-5|@a|＝1|007|1-2|12.03.1957|1.50|3,10|12%|１２３|１．５|123456789012|1e5|12:30|3/4|1 000|"
    "(12)|$5|12 €|3 mars|Mar 3|12 févr. 2020|5 pm|1989年1月7日|令和3年4月1日|R3.4.1|TRUE|faux|#N/A|'007|'tis"
).split("|")
UNCHANGED = "0|7|1957|Paris|12 rue Haute|B12|mars|0001.png|山田|3丁目|a=b|no|Köln; Süd|l'été|5 Marks".split("|")


@pytest.mark.parametrize("separator", ",;\t")
def test_only_what_a_spreadsheet_would_change_is_guarded(separator):
    assert [guarded(text, separator) for text in CHANGED] == [f"'{text}" for text in CHANGED]
    assert [guarded(text, separator) for text in UNCHANGED] == UNCHANGED
    assert [unguarded(guarded(text, separator)) for text in CHANGED + UNCHANGED] == CHANGED + UNCHANGED


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("text", ["a;=1+1;", "a,=1+1,", "a\t@b", 'a;"=1', "a\n=1+1"])
def test_no_separator_finds_a_formula(text, separator):
    row = separator.join(["a.png", quoted(guarded(text, separator)), "1"])
    for taken in ",;\t":
        cells = [cell for cells in csv.reader(row.splitlines(True), delimiter=taken) for cell in cells]
        assert not any(cell.startswith(("=", "@")) for cell in cells)
    assert unguarded(next(csv.reader(row.splitlines(True), delimiter=separator))[1]) == text
