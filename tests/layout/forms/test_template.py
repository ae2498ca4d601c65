import pytest
from PIL import Image

from hwr_zoo.errors import InputError
from hwr_zoo.layout.forms.template import Field, load_template, save_template


@pytest.fixture
def template(tmp_path):
    page = Image.new("L", (600, 400), 255)
    page.save(tmp_path / "sheet.png"), page.save(tmp_path / "two.tif", save_all=True, append_images=[page.rotate(90)])
    (tmp_path / "towns.txt").write_text("Köln\nBonn\n", "utf-8")

    def load(fields, page="sheet.png", encoding="utf-8"):
        (tmp_path / "form.yaml").write_text(f"page: {page}\nfields:\n  {fields}\n", encoding)
        return load_template(tmp_path / "form.yaml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_fields_keep_their_order_and_their_names_stay_text(template, encoding):
    fields = r"""no: {box: [1, 2, 30.4, 40], pattern: '\d{3}'}
  01: {box: [0, 50, 603, 90], lexicon: towns.txt, multiline: yes}
  同意: {box: [5, 100, 25, 120], checkbox: true}"""
    assert template(fields, encoding=encoding).fields == (
        Field("no", (1, 2, 30, 40), r"\d{3}"),
        Field("01", (0, 50, 600, 90), lexicon="towns.txt", words=("Köln", "Bonn"), multiline=True),
        Field("同意", (5, 100, 25, 120), checkbox=True),
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("{box: [1, 2, 3]}", "four numbers"),
        ("{box: [50, 50, 20, 90]}", "holds nothing"),
        ("{box: [0, 0, 700, 50]}", "600 x 400"),
        ("{box: [0, 0, 50, 50], patern: a}", "did you mean pattern"),
        ("{box: [0, 0, 50, 50], pattern: '('}", "is invalid"),
        ("{box: [0, 0, 50, 50], lexicon: gone.txt}", "gone.txt"),
        ("{box: [0, 0, 50, 50], lexicon: towns.txt, pattern: a}", "not both"),
        ("{box: [0, 0, 50, 50], checkbox: true, multiline: true}", "yes or no"),
        ("{box: [0, 0, 50, 50], multiline: 3}", "true or false"),
        ("[0, 0, 50, 50]", "expected keys"),
    ],
)
def test_a_mistake_is_named_with_its_field(template, settings, cause):
    with pytest.raises(InputError, match=f"form.yaml: field 'town': .*{cause}"):
        template(f"town: {settings}")


@pytest.mark.parametrize(
    ("fields", "page", "cause"),
    [
        ("a: {box: [0, 0, 9, 9]}\n  a: {box: [9, 9, 20, 20]}", "sheet.png", "row 4: 'a' is there twice"),
        ('a: {box: [0, 0, 9, 9], pattern: "\\d+"}', "sheet.png", "row 3: .*single quotes"),
        ("source: {box: [0, 0, 9, 9]}", "sheet.png", "'source': needs another name"),
        ("", "sheet.png", "needs `fields`"),
        ("a: {box: [0, 0, 9, 9]}", "gone.png", "gone.png"),
        ("a: {box: [0, 0, 9, 9]}", "two.tif", "name one, as in two.tif#page=1"),
    ],
)
def test_other_mistakes(template, fields, page, cause):
    with pytest.raises(InputError, match=cause):
        template(fields, page)


def test_a_template_is_saved_only_if_it_loads(template, tmp_path):
    saved = save_template(tmp_path / "new.yaml", tmp_path / "two.tif", {"no": {"box": [0, 0, 9, 9]}}, 2)
    with pytest.raises(InputError, match="holds nothing"):
        save_template(saved.path, saved.page, {"a": {"box": [0, 0, 1, 1]}}, 2)
    assert (load_template(saved.path).names, load_template(saved.path).page_number) == (("no",), 2)
