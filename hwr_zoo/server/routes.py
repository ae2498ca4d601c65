"""The routes under `/app`, which serve the page's own script and may change in any release."""

import asyncio
from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, HTTPException, Response, UploadFile

from hwr_zoo.errors import InputError
from hwr_zoo.io.outputs.formats import FORMATS
from hwr_zoo.io.strokes import pen_sample
from hwr_zoo.prediction import Box
from hwr_zoo.server import downloads, pictures, suggestions
from hwr_zoo.server.guard import MAX_UPLOAD_BYTES
from hwr_zoo.server.lines import Line
from hwr_zoo.server.page import Conflict, Page, short_digest
from hwr_zoo.server.responses import Json
from hwr_zoo.server.tuning import Tuner
from hwr_zoo.server.workspace import Workspace

_LONGEST_TEXT = 10_000
_KEPT_BY_BROWSER = {"Cache-Control": "private, max-age=86400"}
"""For pictures, whose addresses change with the scan."""


def page_routes(workspace: Workspace, tuner: Tuner) -> APIRouter:
    router, folder = APIRouter(), workspace.folder

    async def named_page(page_id: str) -> Page:
        if (page := folder.pages.get(page_id)) is None:
            raise HTTPException(404, "the folder no longer has this page")
        return page

    NamedPage = Annotated[Page, Depends(named_page)]

    @router.get("/state")
    def state(known: str = "") -> Response:
        """All that the page polls for; nothing if it is still as `known`."""
        current = _state(workspace, tuner)
        version = short_digest(current)
        return Response(status_code=204) if version == known else Json(current | {"version": version})

    @router.post("/pages")
    def upload(file: UploadFile) -> Json:
        pages = folder.add(file.filename or "scan", file.file.read())
        workspace.prefer(pages[0])
        return Json([page.id for page in pages], 201)

    @router.get("/pages/{page_id}")
    def lines(page: NamedPage) -> Json:
        workspace.prefer(page)
        version, draft = page.summary.version, page.load()
        size = page.size(draft)
        return Json({"version": version, "scan": draft.scan[:16], "size": size, "lines": [*map(_line, draft.lines)]})

    @router.get("/pages/{page_id}/picture")
    def page_picture(page: NamedPage) -> Response:
        return Response(
            pictures.page_jpeg(pictures.pixels_of(page.file)), media_type="image/jpeg", headers=_KEPT_BY_BROWSER
        )

    @router.get("/pages/{page_id}/lines/{line_id}/picture")
    def line_picture(page: NamedPage, line_id: str) -> Response:
        if (line := page.load().line(line_id)) is None:
            raise HTTPException(404, "the page no longer has this line")
        return Response(
            pictures.line_jpeg(pictures.pixels_of(page.file), line), media_type="image/jpeg", headers=_KEPT_BY_BROWSER
        )

    @router.post("/pages/{page_id}/lines")
    def draw_line(page: NamedPage, box: Annotated[Box, Body(embed=True)]) -> Json:
        return Json(_line(workspace.add_line(page, box)), 201)

    @router.put("/pages/{page_id}/lines/{line_id}")
    def decide(
        page: NamedPage,
        line_id: str,
        revision: Annotated[str, Body()],
        text: Annotated[str | None, Body(max_length=_LONGEST_TEXT)] = None,
        deleted: Annotated[bool, Body()] = False,
    ) -> Json:
        try:
            return Json(_line(page.decide(line_id, revision, None if deleted else text, deleted)))
        except Conflict as conflict:
            return Json({"detail": str(conflict), "line": _line(conflict.line)}, 409)
        except LookupError as error:
            raise HTTPException(404, str(error)) from error

    @router.get("/download/{format_name}")
    def download(format_name: str, page: str | None = None) -> Response:
        if page is not None and page not in folder.pages:
            raise HTTPException(404, "the folder no longer has this page")
        return downloads.download(workspace, format_name, folder.pages[page] if page else None)

    return router


def model_routes(workspace: Workspace, tuner: Tuner) -> APIRouter:
    router = APIRouter()

    @router.post("/pad")
    async def read_pad(strokes: Annotated[list[list[tuple[float, float]]], Body(embed=True)]) -> Json:
        sample = pen_sample("pad", strokes)
        (prediction,) = await asyncio.wrap_future(workspace.submit(lambda: workspace.reader.read([sample])))
        if prediction.error is not None:
            raise InputError(prediction.error)
        return Json(prediction.to_dict())

    @router.post("/tuning", status_code=202)
    def start_tuning() -> None:
        tuner.start()

    @router.delete("/tuning")
    def stop_tuning() -> None:
        tuner.stop()

    @router.put("/model")
    def choose_model(tuned: Annotated[bool, Body(embed=True)]) -> None:
        tuner.choose(tuned)

    return router


def _line(line: Line) -> dict[str, Any]:
    reading = line.reading
    return {
        "id": line.id,
        "revision": line.revision,
        "confirmed": line.text,
        "deleted": line.deleted,
        "kind": line.kind,
        "column": bool(reading.get("vertical")) or line.geometry().column,
        "doubts": suggestions.doubts(reading),
        "replacements": suggestions.replacements(reading),
    } | {name: reading.get(name) for name in ("text", "confidence", "outline", "field", "printed", "warning")}


def _state(workspace: Workspace, tuner: Tuner) -> dict[str, Any]:
    folder, result = workspace.folder, tuner.result
    pages = [
        vars(page.summary) | {"id": page.id, "name": page.name, "waiting": workspace.is_waiting(page)}
        for page in folder.pages.values()
    ]
    return {
        "folder": folder.root.name,
        "corrections": str(folder.corrections),
        "checkpoint": workspace.start.name,
        "reads_lines": workspace.start.model.reads_lines,
        "is_form": folder.is_form,
        "template": workspace.form and workspace.form.key,
        "upload_limit": MAX_UPLOAD_BYTES,
        "formats": list(FORMATS),
        "pages": pages,
        "reading": (page := workspace.reading) and page.id,
        "tuning": {
            "obstacle": tuner.obstacle(),
            "progress": (progress := tuner.progress) and asdict(progress),
            "error": tuner.error,
            "result": result and result | {"checkpoint": str(tuner.checkpoint(result))},
        },
    }
