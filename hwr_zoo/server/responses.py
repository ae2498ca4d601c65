"""Answers as JSON, and every expected failure as a status with its cause under `detail`."""

import json
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from hwr_zoo.errors import InputError, first_line


class Json(JSONResponse):
    def render(self, content: Any) -> bytes:
        """A file's name need not be valid Unicode. Its stray bytes are written as JSON's escapes."""
        return json.dumps(content, ensure_ascii=False, separators=(",", ":")).encode(errors="backslashreplace")


def explain_failures(app: FastAPI) -> None:
    @app.exception_handler(InputError)
    async def bad_input(request: Request, error: InputError) -> Json:
        return Json({"detail": str(error)}, 422)

    @app.exception_handler(RequestValidationError)
    async def bad_request(request: Request, error: RequestValidationError) -> Json:
        return Json({"detail": "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())}, 422)

    @app.exception_handler(OSError)
    async def bad_disk(request: Request, error: OSError) -> Json:
        return Json({"detail": f"{error.filename or 'the disk'}: {first_line(error)}"}, 500)
