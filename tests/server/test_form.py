"""The template that the browser draws."""

from serving import encoded, page_pixels

from hwr_zoo.layout.forms.template import load_template
from hwr_zoo.server.folder import Folder
from hwr_zoo.server.form import Form


def test_a_template_stays_on_the_page_of_a_document_that_it_was_drawn_on(tmp_path):
    (tmp_path / "book.tif").write_bytes(encoded(page_pixels(1), page_pixels(2), kind="TIFF"))
    (folder := Folder(tmp_path, is_form=True)).rescan()
    form, (_, second) = Form(tmp_path / "form.yaml", folder), folder.pages.values()
    for page, name in ((second, "name"), (None, "renamed")):
        form.save(form.key, page, {name: {"box": [10, 10, 200, 60], "lexicon": None}})
        template = load_template(form.path)
        assert (template.names, template.page_number) == ((name,), 2)
