"""The routes of the view in which a form's fields are drawn."""

from typing import Annotated

from fastapi import APIRouter, Body, HTTPException, Response
from pydantic import BaseModel

from hwr_zoo.errors import InputError
from hwr_zoo.prediction import Box
from hwr_zoo.server import pictures
from hwr_zoo.server.form import Form, StaleTemplate
from hwr_zoo.server.responses import Json
from hwr_zoo.server.workspace import Workspace


class DrawnField(BaseModel):
    name: str
    box: Box
    pattern: str | None = None
    lexicon: str | None = None
    multiline: bool = False
    checkbox: bool = False


def template_routes(workspace: Workspace, form: Form) -> APIRouter:
    router = APIRouter()

    @router.get("/template")
    def described() -> Json:
        form.refresh()
        template = form.template
        fields = template.fields if template else ()
        return Json(
            {
                "name": form.path.name,
                "key": form.key,
                "size": template and template.pixels.shape[1::-1],
                "fields": [{name: getattr(field, name) for name in DrawnField.model_fields} for field in fields],
                "lexicons": form.lexicons(),
            }
        )

    @router.get("/template/picture")
    def picture() -> Response:
        if form.template is None:
            raise HTTPException(404, "there is no template yet")
        return Response(pictures.page_jpeg(form.template.pixels), media_type="image/jpeg")

    @router.put("/template")
    def save(key: Annotated[str, Body()], fields: list[DrawnField], page: Annotated[str | None, Body()] = None) -> Json:
        if page is not None and page not in workspace.folder.pages:
            raise HTTPException(404, "the folder no longer has this page")
        named = {field.name: field.model_dump(mode="json", exclude={"name"}) for field in fields}
        if len(named) < len(fields):
            raise InputError("two fields have the same name")
        try:
            form.save(key, workspace.folder.pages[page] if page else None, named)
        except StaleTemplate as error:
            raise HTTPException(409, str(error)) from error
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{form.path.resolve()}: ")) from error
        return described()

    return router
