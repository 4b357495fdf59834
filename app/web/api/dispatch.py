"""Dispatching an API request: its token, its one transaction, its idempotency key, and problem details."""

import hashlib
import inspect
import logging
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from functools import cache
from http import HTTPStatus
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, FastAPI, Header, Request
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.routing import BaseRoute

from app.exchange import tokens
from app.exchange.models import KeptAnswer
from app.exchange.shapes import Problem
from app.i18n import speaking
from app.platform.context import Actor, Context, Portal
from app.platform.errors import NotFound, Refused
from app.platform.long_jobs import Stuck
from app.platform.storage.database import found, insert_missing
from app.platform.tokens import fingerprint
from app.web.api import json_limits
from app.web.kit.bodies import limited
from app.web.kit.routing import Access, open_to

PREFIX = "/api/v1"
# A PDF of 10 MB in Base64
BODY_BYTES = 14_000_000
IdempotencyKey = Annotated[
    str | None, Header(min_length=1, max_length=200, description="Sent again within a week, it repeats the answer.")
]
H = TypeVar("H", bound=Callable[..., Any])

log = logging.getLogger(__name__)


class Invalid(Exception):
    def __init__(self, errors: list[dict[str, str]]) -> None:
        self.errors = errors


@dataclass(frozen=True)
class Operation:
    method: str
    path: str
    scope: str
    status: int
    handler: Callable[..., Any]
    before: Callable[[Portal], object] | None
    in_steps: Callable[..., Any] | None = None


OPERATIONS: list[Operation] = []


def operation(
    method: str,
    path: str,
    scope: str,
    *,
    status: int = 200,
    before: Callable[[Portal], object] | None = None,
    in_steps: Callable[..., Any] | None = None,
) -> Callable[[H], H]:
    """The handler takes a `Context`, then its parameters as FastAPI declares them.

    `in_steps` takes the portal, the actor and those parameters. It answers in the handler's place what is too much
    for one transaction, and otherwise gives None.
    """
    assert scope in tokens.SCOPES

    def register(handler: H) -> H:
        OPERATIONS.append(Operation(method, path, scope, status, handler, before, in_steps))
        return handler

    return register


def problem(status: int, detail: str, errors: list[dict[str, str]] | None = None) -> Response:
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=errors or [])
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return Response(body.model_dump_json(), status, headers, "application/problem+json")


class _GuardedRoute(APIRoute):
    """Checks the token before any of the body is read."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, scope = super().get_route_handler(), vars(self.endpoint)["scope"]

        async def guarded(request: Request) -> Response:
            try:
                request.state.token = await run_in_threadpool(_authenticate, request, scope)
                request = limited(request, BODY_BYTES)
                body = await request.body()
                request.state.digest = hashlib.sha256(body).hexdigest()
                if body:
                    await run_in_threadpool(json_limits.check, body)
                return await handle(request)
            except RequestValidationError as error:
                # A number that no row can have
                if any(each["loc"][0] == "path" and str(each["input"]).isdecimal() for each in error.errors()):
                    return problem(404, "There is no such thing.")
                errors = [
                    {"pointer": "/".join(map(str, each["loc"]))[:200], "detail": each["msg"]}
                    for each in error.errors()[:100]
                ]
                return problem(422, "The request is not valid.", errors)
            except Invalid as error:
                return problem(422, "The request is not valid.", error.errors)
            except Refused as refusal:
                return problem(409, refusal.message)
            except Stuck:
                log.exception("a request met a long job that is stuck")
                return problem(503, "A long job is stuck, and staff have a task. Send the request again later.")
            except NotFound:
                return problem(404, "There is no such thing.")

        return guarded


def _authenticate(request: Request, scope: str) -> tuple[int, str]:
    scheme, _space, secret = request.headers.get("authorization", "").partition(" ")
    with request.app.state.portal.reading() as ctx:
        token = tokens.token_for(ctx, secret.strip()) if scheme.lower() == "bearer" else None
        if token is None:
            raise HTTPException(401, "Send a valid token as `Authorization: Bearer …`.")
        if scope not in token.scopes:
            raise HTTPException(403, f"This token lacks the scope {scope}.")
        return token.id, token.name


def _endpoint(declared: Operation) -> Callable[..., Response]:
    writes = declared.method != "GET"

    def answer(request: Request, idempotency_key: str | None = None, **parameters: Any) -> Response:
        portal, (token_id, name) = request.app.state.portal, request.state.token
        if declared.before:
            declared.before(portal)
        actor, key, result = Actor("api", name), idempotency_key and f"{token_id}:{idempotency_key}", None
        if declared.in_steps and not (key and _is_answered(portal, key)):
            with speaking("en"):
                result = declared.in_steps(portal, actor, **parameters)
        with speaking("en"), (portal.transaction if writes else portal.reading)(actor) as ctx:
            kept = _kept_answer(ctx, request, key) if key else None
            if kept and kept.body:
                return Response(kept.body, declared.status, {"Idempotent-Replayed": "true"}, "application/json")
            result = declared.handler(ctx, **parameters) if result is None else result
            if isinstance(result, Response):
                return result
            body = result.model_dump_json(by_alias=True)
            if kept:
                kept.body = body
            return Response(body, declared.status, media_type="application/json")

    signature, keyword = inspect.signature(declared.handler), inspect.Parameter.KEYWORD_ONLY
    parameters = [
        inspect.Parameter("request", keyword, annotation=Request),
        *(each.replace(kind=keyword) for each in list(signature.parameters.values())[1:]),
        *([inspect.Parameter("idempotency_key", keyword, default=None, annotation=IdempotencyKey)] if writes else []),
    ]
    vars(answer).update(scope=declared.scope, __signature__=signature.replace(parameters=parameters))
    return answer


def _is_answered(portal: Portal, key: str) -> bool:
    with portal.reading() as ctx:
        return ctx.db.get(KeptAnswer, fingerprint(key)) is not None


def _kept_answer(ctx: Context, request: Request, key: str) -> KeptAnswer:
    """It commits with the work, so a failed request may be sent again. A twin that arrives meanwhile waits here."""
    digest = fingerprint(f"{request.method} {request.url.path} {request.state.digest}")
    insert_missing(ctx.db, KeptAnswer(key=fingerprint(key), request_digest=digest, created_at=ctx.now))
    kept = found(ctx.db.get(KeptAnswer, fingerprint(key)))
    if kept.request_digest != digest:
        raise HTTPException(422, "This Idempotency-Key was used for another request.")
    return kept


def add_operations(app: FastAPI, portal: Portal) -> None:
    app.state.portal = portal
    app.router.routes.extend(_routes(tuple(OPERATIONS)))


@cache
def _routes(operations: tuple[Operation, ...]) -> list[BaseRoute]:
    """Slow to build, and the same for every portal."""
    router = APIRouter()
    for each in operations:
        router.add_api_route(
            PREFIX + each.path,
            open_to(Access.TOKEN, _endpoint(each)),
            methods=[each.method],
            status_code=each.status,
            name=each.handler.__name__,
            operation_id=each.handler.__name__,
            description=f"{inspect.getdoc(each.handler) or ''}\n\nNeeds the scope `{each.scope}`.".strip(),
            tags=[each.scope.partition(":")[0]],
            responses={"4XX": {"description": "Problem details"}},
            openapi_extra={"security": [{"token": [each.scope]}]},
            route_class_override=_GuardedRoute,
        )
    return router.routes
