"""Routes that touch no database: static files and liveness."""

from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

from app.web.kit.assets import Assets
from app.web.kit.routing import Access, open_to


async def static_file(request: Request) -> Response:
    assets: Assets = request.app.state.assets
    asset = assets.files.get(request.path_params.get("name") or request.url.path[1:])
    if asset is None:
        raise HTTPException(404)
    return asset.response(request)


async def liveness() -> Response:
    return PlainTextResponse("ok")


def add_to(app: FastAPI) -> None:
    # A service worker reaches only as far as its own address, so it sits at the root.
    for path in ("/static/{name:path}", "/robots.txt", "/service-worker.js"):
        app.add_api_route(path, open_to(Access.OPEN, static_file), methods=["GET", "HEAD"], include_in_schema=False)
    app.add_api_route("/healthz", open_to(Access.OPEN, liveness), methods=["GET", "HEAD"], include_in_schema=False)
