"""For the operator: a log line and a count for each request, readiness, and metrics."""

import logging
import time

from fastapi import FastAPI, Request
from sqlalchemy.exc import SQLAlchemyError
from sqlmodel import col, func, select
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.auditing import last_audit
from app.platform.context import Portal
from app.platform.limits import network_of
from app.platform.models import DailyRun, Job, Task
from app.platform.tokens import same, seal
from app.web.kit.routing import Access, open_to
from app.web.serving.tallies import Tallies

log = logging.getLogger(__name__)
_METHODS = ("GET", "HEAD", "POST", "PUT")


class Observer:
    """Notes the route's pattern, never the address: that may hold a token or a search."""

    def __init__(self, app: ASGIApp, *, portal: Portal, tallies: Tallies) -> None:
        self.app, self.portal, self.tallies = app, portal, tallies
        self._paths: dict[object, str] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, status = time.perf_counter(), 500

        async def noting(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self.app(scope, receive, noting)
        finally:
            if scope["type"] == "http":
                self._note(scope, status, time.perf_counter() - started)

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        self._paths = self._paths or {each.endpoint: each.path for each in reversed(scope["app"].routes)}
        route = self._paths.get(scope.get("endpoint"), "-")
        key = (scope["method"] if scope["method"] in _METHODS else "other", route, status)
        self.tallies.add(key, seconds)
        facts = {"method": key[0], "route": route, "status": status, "ms": round(1000 * seconds)}
        if status >= 400:
            # Tells one client's failures from another's for a day, without naming the address.
            network = network_of((scope.get("client") or ("",))[0])
            facts["client"] = seal(self.portal.settings, "log", str(self.portal.clock().date()), network)[:8]
        log.info("request", extra={"facts": facts})


def _portal_for_operator(request: Request) -> Portal:
    portal: Portal = request.app.state.portal
    token = portal.settings.operator_token.get_secret_value()
    if not (token and same(request.headers.get("authorization", ""), f"Bearer {token}")):
        raise HTTPException(404)
    return portal


def readiness(request: Request) -> Response:
    try:
        with _portal_for_operator(request).reading() as ctx:
            ctx.db.exec(select(DailyRun).limit(1)).all()
    except SQLAlchemyError:
        return PlainTextResponse("the database does not answer", 503)
    return PlainTextResponse("ready")


def metrics(request: Request) -> Response:
    """In Prometheus's text format."""
    with _portal_for_operator(request).reading() as ctx:
        # A job that was never tried is late from its due time; one that failed, from when it was made.
        waiting = select(func.count(), func.min(Job.due_at)).where(Job.state == "waiting", Job.kind != "letter")
        count, oldest_due = ctx.db.exec(waiting).one()
        oldest_tried = ctx.db.exec(
            select(func.min(Job.created_at)).where(Job.state == "waiting", Job.attempts > 0)
        ).one()
        last_run = ctx.db.exec(select(func.max(DailyRun.finished_at))).one()
        overdue = select(func.count()).where(col(Task.done_at).is_(None), Task.due_date < ctx.today)
        audited = last_audit.read(ctx)
        gauges = {
            "outbox_waiting": count,
            "outbox_age_seconds": (ctx.now - min(filter(None, (ctx.now, oldest_due, oldest_tried)))).total_seconds(),
            "outbox_failed": ctx.db.exec(select(func.count()).where(Job.state == "failed")).one(),
            "last_daily_run_timestamp_seconds": last_run.timestamp() if last_run else 0,
            "overdue_tasks": ctx.db.exec(overdue).one(),
            "audit_findings": audited.findings,
            "last_audit_timestamp_seconds": audited.at.timestamp() if audited.at else 0,
        }
    lines = [f"# TYPE stromportal_{name} gauge\nstromportal_{name} {value:.0f}" for name, value in gauges.items()]
    tallies: Tallies = request.app.state.tallies
    for name, values in (("requests_total", tallies.requests), ("request_seconds_total", tallies.seconds)):
        lines.append(f"# TYPE stromportal_{name} counter")
        lines += [
            f'stromportal_{name}{{method="{method}",route="{route}",status="{status}"}} {round(value, 4)}'
            for (method, route, status), value in list(values.items())
        ]
    return PlainTextResponse("\n".join(lines) + "\n")


def add_to(app: FastAPI, portal: Portal, processes: int = 1) -> None:
    app.state.tallies = Tallies(processes=processes)
    app.add_middleware(Observer, portal=portal, tallies=app.state.tallies)
    for path, endpoint in (("/readyz", readiness), ("/metrics", metrics)):
        app.add_route(path, open_to(Access.OPERATOR, endpoint), include_in_schema=False)
