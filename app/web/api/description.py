"""Puts the API into the app, with its OpenAPI document."""

from functools import cache
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from starlette.responses import JSONResponse, Response

from app.exchange.shapes import Problem
from app.platform.context import Portal
from app.web.api import billed_quarter_hours, dispatch, exchange_prices, quarter_hours, resources  # noqa: F401
from app.web.kit.routing import Access, open_to


def add_to(app: FastAPI, portal: Portal) -> None:
    @cache
    def document() -> dict[str, Any]:
        described = get_openapi(title="Stromportal", version="1", routes=app.routes)
        described["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        described["components"]["schemas"]["Problem"] = Problem.model_json_schema()
        content = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
        for path in described["paths"].values():
            for operation in path.values():
                operation["responses"]["4XX"]["content"] = content
        return described

    def openapi() -> Response:
        return JSONResponse(document())

    dispatch.add_operations(app, portal)
    app.add_api_route(f"{dispatch.PREFIX}/openapi.json", open_to(Access.OPEN, openapi), include_in_schema=False)
