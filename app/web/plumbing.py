"""Routes that touch no database: static files and liveness."""

from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

from app.web.assets import Assets
from app.web.routing import Access, open_to


async def static_file(request: Request) -> Response:
    assets: Assets = request.app.state.assets
    asset = assets.files.get(request.path_params.get("name") or request.url.path[1:])
    if asset is None:
        raise HTTPException(404)
    return asset.response(request)


async def liveness() -> Response:
    return PlainTextResponse("ok")


def add_to(app: FastAPI) -> None:
    for path, answer in (("/static/{name:path}", static_file), ("/robots.txt", static_file), ("/healthz", liveness)):
        app.add_api_route(path, open_to(Access.OPEN, answer), methods=["GET", "HEAD"], include_in_schema=False)
