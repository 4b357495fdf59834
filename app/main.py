"""Puts the portal together."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, nullcontext

from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware

from app.platform import rehearsal
from app.platform.clock import Clock, system_clock
from app.platform.context import Portal
from app.platform.storage.connections import KEPT_STATEMENTS, connect
from app.platform.storage.database import insert_missing
from app.platform.storage.migrate import migrate
from app.settings import Settings
from app.supplier.loading import load
from app.web import rehearsal_pages, site
from app.web.api import description
from app.web.kit.assets import Assets
from app.web.kit.routing import Pages
from app.web.serving import monitoring, static_routes
from app.web.serving.failures import failure_page
from app.web.serving.headers import SecurityHeaders
from app.web.serving.rehearsal_answers import RehearsalAnswers
from app.web.serving.throttling import Debts, Throttle
from app.worker import Worker


def open_portal(settings: Settings, clock: Clock = system_clock, *, kept_statements: int = KEPT_STATEMENTS) -> Portal:
    """Read the supplier file and bring the database up to date."""
    supplier = load(settings.supplier_source)
    engine = connect(settings.database, kept_statements=kept_statements)
    try:
        rehearsal.require_fitting(engine, settings)
    except rehearsal.WrongDatabase:
        engine.dispose()
        raise
    migrate(engine)
    portal = Portal(settings, supplier, engine, clock)
    if settings.rehearsal:
        with portal.transaction() as ctx:
            insert_missing(ctx.db, rehearsal.Rehearsal(started_at=ctx.now))
    return portal


def create_app(
    portal: Portal, *, worker: Worker | None = None, more_pages: Iterable[Pages] = (), processes: int = 1
) -> FastAPI:
    """So many `processes` may be forked to serve it. They share its metrics and its limit on requests."""

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        with worker.running() if worker else nullcontext():
            yield

    app = FastAPI(lifespan=lifespan, openapi_url=None)
    app.state.portal = portal
    app.state.assets = Assets(portal.supplier)
    app.state.demo = None
    static_routes.add_to(app)
    if portal.settings.rehearsal:
        more_pages = [*more_pages, *rehearsal_pages.PAGES]
        # Added first, so that it sees a PDF before that is compressed.
        app.add_middleware(RehearsalAnswers)
    site.add_pages(app, portal, [*site.declared_pages(), *more_pages])
    description.add_to(app, portal)
    app.add_exception_handler(HTTPException, failure_page)
    app.add_exception_handler(Exception, failure_page)
    app.add_middleware(GZipMiddleware, minimum_size=1000, compresslevel=3)
    app.add_middleware(Throttle, per_minute=portal.settings.requests_per_minute, debts=Debts())
    app.add_middleware(SecurityHeaders, https=portal.settings.https)
    monitoring.add_to(app, portal, processes)
    return app
