"""Declaring pages. A route cannot exist without a rule for who may use it."""

import enum
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypedDict, TypeVar, Unpack

from starlette.responses import Response

from app.contracts.queries import contract_by_number, own_contract
from app.platform.database import found, lock
from app.web.visit import OFFICE, Visit

FORM_BYTES = 100_000

Handler = Callable[..., Response]
H = TypeVar("H", bound=Handler)


class Access(enum.Enum):
    OPEN = enum.auto()
    CUSTOMER = enum.auto()
    STAFF = enum.auto()
    ADMIN = enum.auto()


def open_to(access: Access, endpoint: Callable[..., Any]) -> Callable[..., Any]:
    """Write the rule on the endpoint, where the test that walks every route looks for it."""
    vars(endpoint)["access"] = access
    return endpoint


class Options(TypedDict, total=False):
    """
    once: sending the same form again only repeats the redirect.
    declaration: taken even without a valid form token, then as a stranger's.
    page: the page that shows this form's errors, where that is not the one at the same path.
    reads_only: a POST that stores nothing, and so waits for no writer.
    max_bytes: the size limit of the request's body.
    """

    once: bool
    declaration: bool
    page: Handler
    reads_only: bool
    max_bytes: int


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    access: Access
    handler: Handler
    options: Options


@dataclass
class Pages:
    """Routes under one prefix and one access rule. A handler takes the `Visit` and the path's parameters."""

    access: Access
    prefix: str = ""
    routes: list[Route] = field(default_factory=list)

    def get(self, path: str = "", **options: Unpack[Options]) -> Callable[[H], H]:
        return self._declare("GET", path, options)

    def post(self, path: str = "", **options: Unpack[Options]) -> Callable[[H], H]:
        return self._declare("POST", path, options)

    def _declare(self, method: str, path: str, options: Options) -> Callable[[H], H]:
        def register(handler: H) -> H:
            self._add(method, self.prefix + path, handler, options)
            return handler

        return register

    def _add(self, method: str, path: str, handler: Handler, options: Options) -> None:
        self.routes.append(Route(method, path, self.access, handler, options))


class ContractPages(Pages):
    """Pages of one contract: for its customer under /konto, and for staff on their behalf under /verwaltung.

    A handler takes the `Visit` and the `contract`, which is locked for a POST.
    """

    def __init__(self, prefix: str = "", *, staff_only: bool = False) -> None:
        super().__init__(Access.STAFF if staff_only else Access.CUSTOMER, prefix)

    def _add(self, method: str, path: str, handler: Handler, options: Options) -> None:
        if "page" in options:
            options = {**options, "page": _with_contract(options["page"])}
        for access, area in {self.access: "/konto", Access.STAFF: OFFICE}.items():
            self.routes.append(
                Route(method, f"{area}/vertraege/{{number}}{path}", access, _with_contract(handler), options)
            )


def _with_contract(handler: Handler) -> Handler:
    @wraps(handler)
    def load(visit: Visit, number: str, **parameters: Any) -> Response:
        ctx = visit.ctx
        contract = (
            found(contract_by_number(ctx, number)) if visit.in_office else own_contract(ctx, visit.customer.id, number)
        )
        if visit.request.method == "POST":
            lock(ctx.db, contract)
        return handler(visit, contract, **parameters)

    return load
