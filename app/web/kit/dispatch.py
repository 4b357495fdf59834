"""Dispatching a page's request: one transaction in one thread, committed before the answer leaves."""

import json
from collections.abc import Awaitable, Callable
from functools import partial
from urllib.parse import urlencode

from sqlalchemy.exc import DBAPIError
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from app.access import sessions
from app.i18n import LANGUAGES, speaking
from app.platform.context import GUEST, Actor, Portal
from app.platform.errors import NotFound, Refused, TooOften
from app.platform.models import Submission
from app.platform.storage.database import found, insert_missing, lost_a_race
from app.platform.tokens import fingerprint
from app.service.task_care import AlreadyDecided
from app.web.kit import task_guard
from app.web.kit.bodies import may_be_large, read_form
from app.web.kit.forms import Form, Invalid
from app.web.kit.realms import realm, signed_in
from app.web.kit.routing import FORM_BYTES, Access, Handler, Route, call
from app.web.kit.visit import OFFICE, Unlocked, Visit, cookie_name

LARGEST_ID = 2**31 - 1


def endpoint(portal: Portal, route: Route, page: Handler | None) -> Callable[[Request], Awaitable[Response]]:
    """`page` shows the form again when the route refuses it."""

    async def answer(request: Request) -> Response:
        if (needs_no_query := route.options.get("needs_no_query")) and needs_no_query(portal, request):
            return _handle(portal, route, page, request, Form())
        posted = route.method == "POST"
        # Only someone who may use the route gets a large body read.
        large_and_closed = "max_bytes" in route.options and route.access is not Access.OPEN and may_be_large(request)
        if large_and_closed and (refusal := await run_in_threadpool(_stranger, portal, route, request)):
            return refusal
        form = await read_form(request, route.options.get("max_bytes", FORM_BYTES)) if posted else Form()
        try:
            return await run_in_threadpool(_handle_patiently, portal, route, page, request, form)
        finally:
            for upload in (upload for uploads in form.files.values() for upload in uploads):
                await upload.close()

    return answer


def _stranger(portal: Portal, route: Route, request: Request) -> Response | None:
    with portal.reading(GUEST) as ctx:
        visit = Visit(request, ctx, Form())
        if signed_in(visit) is None:
            return _to_sign_in(visit, realm(visit).path)
    return None


def spoken_language(request: Request, *, https: bool) -> str:
    return request.query_params.get("sprache") or request.cookies.get(cookie_name("language", https=https), "de")


def _handle_patiently(portal: Portal, route: Route, page: Handler | None, request: Request, form: Form) -> Response:
    untouched = form.copy()
    try:
        return _handle(portal, route, page, request, form)
    except DBAPIError as error:
        if not lost_a_race(error):
            raise
    return _handle(portal, route, page, request, untouched.copy())


def _handle(portal: Portal, route: Route, page: Handler | None, request: Request, form: Form) -> Response:
    writes = route.options.get("writes") or (route.method == "POST" and not route.options.get("reads_only"))
    transaction = portal.transaction if writes else portal.reading
    with speaking(spoken_language(request, https=portal.settings.https)), transaction(GUEST) as ctx:
        if prepare := route.options.get("prepare"):
            prepare(form)
        visit = Visit(request, ctx, form)
        if visit.query("sprache") in LANGUAGES:
            visit.set_cookie("language", visit.query("sprache"))
        try:
            response = _turned_away(visit, route) or _answer(visit, route, page)
        except NotFound:
            ctx.db.rollback()
            response = visit.render("errors/page.html", status=404, code=404)
    if isinstance(response, Unlocked):
        with speaking(spoken_language(request, https=portal.settings.https)), portal.reading(ctx.actor) as visit.ctx:
            response = response.make()
    for key in visit.idle_session_keys:
        with portal.transaction() as ctx:
            sessions.mark_seen(ctx, key)
    return visit.with_cookies(response)


def _turned_away(visit: Visit, route: Route) -> Response | None:
    if route.method == "POST" and not visit.sent_from_here():
        visit.trusted = False
        if not route.options.get("tokenless"):
            return visit.render("errors/page.html", status=403, code="form")
    if route.access in (Access.STAFF, Access.ADMIN):
        staff = visit.signed_in_staff
        if staff is None or (route.options.get("fresh") and not visit.is_fresh("staff")):
            return _to_sign_in(visit, f"{OFFICE}/anmelden")
        if route.access is Access.ADMIN and staff.role != "admin":
            return visit.render("errors/page.html", status=403, code=403)
        visit.ctx.actor = Actor("staff", staff.email)
    elif route.access is Access.CUSTOMER and (
        visit.signed_in_customer is None or (route.options.get("fresh") and not visit.is_fresh("customer"))
    ):
        return _to_sign_in(visit, "/anmelden")
    elif route.method == "POST" and visit.signed_in_customer:
        visit.ctx.actor = Actor("customer")
    return None


def _to_sign_in(visit: Visit, path: str) -> Response:
    url = visit.request.url
    back = f"{url.path}?{url.query}" if url.query else url.path
    if visit.by_htmx:
        # The sign-in must not be swapped into a part of the page, nor lead on to the address of such a part.
        return Response(headers={"HX-Refresh": "true"})
    return visit.redirect(f"{path}?{urlencode({'weiter': back})}")


def _answer(visit: Visit, route: Route, page: Handler | None) -> Response:
    parameters = visit.request.path_params
    if any(value > LARGEST_ID if isinstance(value, int) else "\0" in value for value in parameters.values()):
        raise NotFound
    if ahead := route.options.get("ahead"):
        visit.ctx.db.rollback()
        ahead(visit.request.app.state.portal)
    for_staff = route.access in (Access.STAFF, Access.ADMIN)
    handle: Callable[[], Response] = partial(route.handler, visit, **parameters)
    if for_staff:
        task_guard.show_tasks(visit)
        if route.method == "POST" and not route.options.get("reads_only"):
            handle = partial(task_guard.deciding, visit, handle)
    try:
        return _once(visit, handle) if route.options.get("once") and visit.form["_token"] else handle()
    except AlreadyDecided as refusal:
        visit.ctx.db.rollback()
        return task_guard.too_late(visit, refusal)
    except (Refused, Invalid) as refusal:
        if isinstance(refusal, Refused):
            visit.form.fail(refusal.field, refusal.message)
            visit.refusal_status = 429 if isinstance(refusal, TooOften) else 422
        if not getattr(refusal, "keep", False):
            visit.ctx.db.rollback()
    if page is None or page is route.handler:
        return visit.render("errors/page.html", code="refused")
    return call(page, visit, **parameters)


def _once(visit: Visit, handle: Callable[[], Response]) -> Response:
    db = visit.ctx.db
    key = fingerprint(json.dumps([visit.path, sorted(visit.form.values.items())]))
    if not insert_missing(db, Submission(key=key, created_at=visit.ctx.now)):
        return visit.redirect(found(db.get(Submission, key)).location)
    submission = found(db.get(Submission, key))
    try:
        response = handle()
    except Refused as refusal:
        if refusal.keep:
            db.delete(submission)
        raise
    if response.status_code == 303:
        submission.location = response.headers["location"]
    else:
        db.delete(submission)
    return response
