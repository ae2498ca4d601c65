"""The web application, put together."""

import mimetypes
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

import hwr_zoo
from hwr_zoo.server.api import api
from hwr_zoo.server.guard import Access, Guard
from hwr_zoo.server.readers import Settings
from hwr_zoo.server.responses import explain_failures
from hwr_zoo.server.routes import model_routes, page_routes
from hwr_zoo.server.template_routes import template_routes
from hwr_zoo.server.tuning import Tuner
from hwr_zoo.server.workspace import Workspace

_STATIC = Path(__file__).with_name("static")


def make_app(settings: Settings, folder: Path, access: Access, tuning_overrides: Sequence[str] = ()) -> FastAPI:
    """Loads the model. Reading begins when the application is served. `tuning_overrides` go to `hwr-train`."""
    workspace = Workspace(settings, folder)
    tuner = Tuner(workspace, tuning_overrides)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        workspace.open()
        yield
        tuner.stop()
        workspace.close()

    # FastAPI's own pages about the API would load their scripts from the network.
    app = FastAPI(title="hwr-serve", version=hwr_zoo.__version__, lifespan=lifespan, docs_url=None, redoc_url=None)
    app.add_middleware(Guard, access=access)
    explain_failures(app)
    app.include_router(api(workspace))
    routers = [page_routes(workspace, tuner), model_routes(workspace, tuner)]
    if workspace.form is not None:
        routers.append(template_routes(workspace, workspace.form))
    for router in routers:
        app.include_router(router, prefix="/app", include_in_schema=False)
    # Windows may have scripts registered as plain text, which browsers refuse to run as modules.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/static", StaticFiles(directory=_STATIC))

    @app.get("/", include_in_schema=False)
    async def home() -> FileResponse:
        return FileResponse(_STATIC / "index.html")

    # A result has its `details` among its own keys.
    result = app.openapi()["components"]["schemas"]["Prediction"]
    del result["properties"]["details"]
    result["description"] = "A line's reading, or its `source` and `error`. Boxes are x0, y0, x1, y1 in pixels."
    return app
