from hwr_zoo.cli.results import spliced
from hwr_zoo.evaluation.markdown import markdown


def page(*rows):
    return (
        f"Text.\n\n<!-- scores -->\n\n{markdown(['run', 'error'], rows)}\n<!-- end -->\n\n<!-- other -->x<!-- end -->\n"
    )


def test_rebuilding_some_runs_keeps_the_rows_of_the_others():
    before = page(["a", "1"], ["c open", "2"], ["c lexicon", "3"], ["d", "4"], ["gone", "5"])
    table = markdown(["run", "error"], [["b", "6"], ["d", "7"]])
    after = page(["a", "1"], ["b", "6"], ["c open", "2"], ["c lexicon", "3"], ["d", "7"])
    assert spliced(before, {"scores": table}, list("abcd")) == after
