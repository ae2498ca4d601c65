"""`POST /api/predict`, the route for programs."""

import asyncio
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import APIRouter, File, Query, UploadFile
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from hwr_zoo import inference
from hwr_zoo.errors import InputError
from hwr_zoo.io import images
from hwr_zoo.io.inkml import read_inkml
from hwr_zoo.io.options import ReadOptions
from hwr_zoo.io.strokes import read_json_strokes
from hwr_zoo.io.tables import read_json_records
from hwr_zoo.io.text_files import read_text, read_xml
from hwr_zoo.prediction import Prediction
from hwr_zoo.samples import Sample
from hwr_zoo.server.guard import MAX_UPLOAD_BYTES
from hwr_zoo.server.readers import ALTERNATIVES, LoadedReader
from hwr_zoo.server.responses import Json
from hwr_zoo.server.workspace import Workspace

_LANGUAGE = re.compile("[a-z]{2}|none")
"""The command line also takes a file here. A request may name none."""
_LONGEST_PATTERN = 1000


class Refusal(BaseModel):
    detail: str


_ANSWERS: dict[int | str, dict[str, Any]] = {
    200: {"model": list[Prediction], "description": "What `hwr-predict --format jsonl` would print, as a list."},
    400: {"model": Refusal, "description": "The Host header is foreign, or the body is not valid multipart."},
    401: {"model": Refusal, "description": "The server needs its token, as `Authorization: Bearer TOKEN`."},
    403: {"model": Refusal, "description": "The request comes from another site."},
    413: {"model": Refusal, "description": f"The request is over {MAX_UPLOAD_BYTES // 10**6} MB."},
    422: {"model": Refusal, "description": "The file or a parameter cannot be used; `detail` names the cause."},
}


def api(workspace: Workspace) -> APIRouter:
    router = APIRouter()

    @router.post("/api/predict", responses=_ANSWERS, operation_id="predict", summary="Read handwriting")
    async def predict(
        file: Annotated[UploadFile, File(description="An image, a PDF, or pen strokes as InkML or JSON.")],
        page: Annotated[bool, Query(description="Each image is a whole page: find its lines.")] = False,
        language: Annotated[str | None, Query(description="A language's code, such as `fr`, or `none`.")] = None,
        pattern: Annotated[
            str | None, Query(max_length=_LONGEST_PATTERN, description="Read only texts that match this expression.")
        ] = None,
    ) -> Json:
        """One result for each image or page of the file or, with `page`, for each line. The file is not kept."""
        name = file.filename or "file"
        if language is not None and not _LANGUAGE.fullmatch(language):
            raise InputError("language must be a language's code, such as fr, or none")
        samples = await run_in_threadpool(_samples, name, await file.read())
        read = await asyncio.wrap_future(workspace.submit(partial(_way, workspace.reader, page, language, pattern)))
        results: list[Prediction] = []
        for sample in samples:  # One at a time, so that a long document holds up no other request.
            results += await asyncio.wrap_future(workspace.submit(partial(read, sample)))
        if results and all(result.error is not None for result in results):
            raise InputError(f"{name}: {results[0].error}")
        return Json([result.to_dict() for result in results])

    return router


def _way(
    reader: LoadedReader, page: bool, language: str | None, pattern: str | None
) -> Callable[[Sample], list[Prediction]]:
    model, settings = reader.in_language(language), reader.settings
    decoding = inference.decoding_for(model, ALTERNATIVES, True, pattern, False)
    if not page:
        return lambda sample: [prediction for _, prediction in inference.read_stream(model, [sample], decoding)]
    usual = language is None and pattern is None
    pages = reader.page_reader if usual else inference.page_reader(model, decoding, settings.direction, settings.finder)
    return lambda sample: next(inference.read_pages(pages, [sample])).predictions


def _samples(name: str, data: bytes) -> list[Sample]:
    """Only formats that stand alone are taken. A manifest, ALTO or UNIPEN file could name others on this machine."""
    if name.lower().endswith((".inkml", ".json", ".jsonl")) and not images.is_image(data[: images.HEAD_BYTES]):
        return _pen_samples(name, data)
    try:
        return images.samples_from_bytes(data, name)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _pen_samples(name: str, data: bytes) -> list[Sample]:
    options = ReadOptions(labelled=False)
    with TemporaryDirectory() as folder:
        (path := Path(folder, "strokes")).write_bytes(data)
        try:
            if name.lower().endswith(".inkml"):
                samples = read_inkml(read_xml(path), path, options)
            else:
                samples = read_json_strokes(read_json_records(read_text(path), path), path, options)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from error
    if not samples:
        raise InputError(f"{name}: holds no strokes")
    return [replace(sample, source=sample.source.replace(str(path), name)) for sample in samples]
