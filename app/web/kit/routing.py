"""Declaring pages. A route cannot exist without a rule for who may use it."""

import enum
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypedDict, TypeVar, Unpack

from starlette.requests import Request
from starlette.responses import Response

from app.contracts.models import Contract
from app.contracts.queries import contract_by_number, locked_own_contract, own_contract
from app.customers.models import Customer
from app.platform.context import Portal
from app.platform.storage.database import Row, found, lock
from app.web.kit.forms import Form
from app.web.kit.visit import OFFICE, Visit

FORM_BYTES = 100_000

Handler = Callable[..., Response]
H = TypeVar("H", bound=Handler)


class Access(enum.Enum):
    OPEN = enum.auto()
    CUSTOMER = enum.auto()
    STAFF = enum.auto()
    ADMIN = enum.auto()
    TOKEN = enum.auto()
    OPERATOR = enum.auto()


def open_to(access: Access, endpoint: Callable[..., Any]) -> Callable[..., Any]:
    """Write the rule on the endpoint, where the test that walks every route looks for it."""
    vars(endpoint)["access"] = access
    return endpoint


class Options(TypedDict, total=False):
    """
    once: sending the same form again only repeats the redirect.
    tokenless: taken even without a valid form token, then as a stranger's.
    page: the page that shows this form's errors, where that is not the one at the same path.
    writes: a GET that stores something.
    fresh: the person must have signed in just now. Staff acting for a customer need not.
    reads_only: a POST that stores nothing, and so waits for no writer.
    prepare: slow work on the form that needs no database; it runs before the transaction.
    ahead: long work in transactions of its own. It runs before the request's, for whoever may use the route.
    needs_no_query: where this is true of a request, it is answered without the cost of a thread.
    max_bytes: the size limit of the request's body.
    """

    once: bool
    tokenless: bool
    page: Handler
    writes: bool
    fresh: bool
    reads_only: bool
    prepare: Callable[[Form], None]
    ahead: Callable[[Portal], None]
    needs_no_query: Callable[[Portal, Request], bool]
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
    """Routes under one prefix and one access rule. A handler takes the `Visit` and the path's parameters.

    With `billing`, they exist only for a supplier who bills that way.
    """

    access: Access
    prefix: str = ""
    billing: str | None = None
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


class _OnBehalf(Pages):
    """Pages that a customer uses, and that staff use on the customer's behalf under another address."""

    customers_path: str
    staffs_path: str

    def __init__(self, prefix: str = "", *, staff_only: bool = False, billing: str | None = None) -> None:
        super().__init__(Access.STAFF if staff_only else Access.CUSTOMER, prefix, billing)

    def _subject(self, visit: Visit, parameters: dict[str, Any]) -> Row:
        """What the page is about; takes its own parameter out of `parameters`."""
        raise NotImplementedError

    def _add(self, method: str, path: str, handler: Handler, options: Options) -> None:
        if "page" in options:
            options = {**options, "page": self._with_subject(options["page"])}
        loading = self._with_subject(handler)
        if self.access is Access.CUSTOMER:
            self.routes.append(Route(method, self.customers_path + path, Access.CUSTOMER, loading, options))
        self.routes.append(Route(method, self.staffs_path + path, Access.STAFF, loading, {**options, "fresh": False}))

    def _with_subject(self, handler: Handler) -> Handler:
        def load(visit: Visit, **parameters: Any) -> Response:
            subject = self._subject(visit, parameters)
            if visit.request.method == "POST":
                lock(visit.ctx.db, subject)
            return call(handler, visit, subject, **parameters)

        return load


class ContractPages(_OnBehalf):
    """A handler takes the `Visit` and the `Contract`, which is locked for a POST."""

    customers_path = "/konto/vertraege/{number}"
    staffs_path = f"{OFFICE}/vertraege/{{number}}"

    def _subject(self, visit: Visit, parameters: dict[str, Any]) -> Contract:
        number = parameters.pop("number")
        if visit.in_office:
            return found(contract_by_number(visit.ctx, number))
        find = locked_own_contract if visit.request.method == "POST" else own_contract
        return find(visit.ctx, visit.customer.id, number)


class CustomerPages(_OnBehalf):
    """A handler takes the `Visit` and the `Customer`, who is locked for a POST."""

    customers_path = "/konto/daten"
    staffs_path = f"{OFFICE}/kunden/{{customer_id:int}}"

    def _subject(self, visit: Visit, parameters: dict[str, Any]) -> Customer:
        return found(visit.ctx.db.get(Customer, parameters.pop("customer_id"))) if visit.in_office else visit.customer


def call(handler: Handler, *arguments: Any, **parameters: Any) -> Response:
    """Call with the path's parameters that it takes: a page may have fewer than the form whose errors it shows."""
    code = handler.__code__
    if not code.co_flags & inspect.CO_VARKEYWORDS:
        parameters = {name: value for name, value in parameters.items() if name in code.co_varnames[: code.co_argcount]}
    return handler(*arguments, **parameters)
