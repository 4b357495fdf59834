"""Finding a page among hundreds without asking each route in turn."""

from collections import defaultdict
from collections.abc import Iterable

from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send


class RouteIndex:
    """Tries only the routes with the request's method and first part, in their order. `otherwise` gets the rest."""

    def __init__(self, routes: Iterable[Route], otherwise: ASGIApp) -> None:
        self._otherwise = otherwise
        self._routes: dict[tuple[str, str], list[Route]] = defaultdict(list)
        for route in routes:
            for method in route.methods or ():
                self._routes[method, _first_part(route.path)].append(route)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not scope.get("root_path"):
            path = scope["path"]
            for route in self._routes.get((scope["method"], _first_part(path)), ()):
                if route.path_regex.match(path):
                    scope.update(route.matches(scope)[1])
                    await route.handle(scope, receive, send)
                    return
        await self._otherwise(scope, receive, send)


def _first_part(path: str) -> str:
    return path[1:].partition("/")[0]
