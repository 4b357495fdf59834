"""Collects the pages. Each module under public/, account/ and office/ declares its own."""

import importlib
import pkgutil
from collections.abc import Iterable, Iterator
from functools import cache
from types import ModuleType

from fastapi import FastAPI
from starlette import routing
from starlette.convertors import IntegerConvertor, register_url_convertor

from app.platform.context import Portal
from app.web import account, office, public
from app.web.kit.dispatch import endpoint
from app.web.kit.route_index import RouteIndex
from app.web.kit.routing import Pages, Route, open_to
from app.web.kit.visit import OFFICE
from app.web.office.navigation import Navigation


class _Id(IntegerConvertor):
    """A longer number matches no route. Starlette's own would hand any length to `int`, which fails."""

    regex = "[0-9]{1,10}"


register_url_convertor("int", _Id())


@cache
def _page_modules() -> list[ModuleType]:
    return [
        importlib.import_module(module.name)
        for package in (public, account, office)
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]


def declared_pages() -> Iterator[Pages]:
    for module in _page_modules():
        yield from (each for each in vars(module).values() if isinstance(each, Pages))


def _order_of_trying(route: Route) -> tuple[bool, bool, list[bool]]:
    """What a whole town asks for comes first, and a fixed path before one with a parameter in the same place."""
    return route.path != "/", route.path.startswith(OFFICE), [part.startswith("{") for part in route.path.split("/")]


def add_pages(app: FastAPI, portal: Portal, pages: Iterable[Pages]) -> None:
    app.state.navigation = Navigation(app)
    wanted = {id(each): each for each in pages if each.billing in (None, portal.supplier.billing)}
    routes: list[Route] = [route for each in wanted.values() for route in each.routes]
    shown_at = {route.path: route.handler for route in routes if route.method == "GET"}
    first = len(app.routes)
    for route in sorted(routes, key=_order_of_trying):
        answer = endpoint(portal, route, route.options.get("page") or shown_at.get(route.path))
        methods = ["GET", "HEAD"] if route.method == "GET" else ["POST"]
        app.add_route(route.path, open_to(route.access, answer), methods=methods, include_in_schema=False)
    added = [each for each in app.routes[first:] if isinstance(each, routing.Route)]
    app.router.middleware_stack = RouteIndex(added, otherwise=app.router.middleware_stack)
