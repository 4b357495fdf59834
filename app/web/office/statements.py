"""Uploading bank statements, and the payments that wait for a person."""

from sqlmodel import col, select
from starlette.responses import Response

from app.collection import matching, statements
from app.collection.models import BankLine
from app.contracts.queries import contract_by_id
from app.formats.statements.reading import STATEMENT_BYTES, read_files
from app.i18n import _
from app.platform.database import found
from app.platform.paging import page_of
from app.rules import typed
from app.web import fields
from app.web.forms import Form
from app.web.routing import FORM_BYTES, Access, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE, billing="internal")


def read_upload(form: Form) -> None:
    try:
        form.prepared["file"] = read_files(form.upload("file").read())
    except typed.Unreadable as error:
        form.fail("file", str(error))


@pages.get("/bank")
def show(visit: Visit) -> Response:
    query = select(BankLine).order_by(col(BankLine.id).desc())
    return visit.render("office/statements.html", page=page_of(visit.ctx.db, query, visit.page_number))


@pages.post("/bank", max_bytes=STATEMENT_BYTES + FORM_BYTES, prepare=read_upload)
def upload(visit: Visit) -> Response:
    visit.form.check()
    outcome = statements.book(visit.ctx, visit.form.prepared["file"], confirmed=visit.form.ticked("confirmed"))
    notice = _(
        "Zugeordnet: {matched}. Zu prüfen: {waiting}. Schon bekannt: {known}. Andere Umsätze: {other}.",
        **{name: outcome[name] for name in statements.OUTCOMES},
    )
    return visit.redirect(f"{OFFICE}/bank", notice)


@pages.get("/aufgaben/payment/{line_id:int}")
def show_line(visit: Visit, line_id: int) -> Response:
    ctx = visit.ctx
    line = found(ctx.db.get(BankLine, line_id))
    return visit.render(
        "office/bank_line.html",
        line=line,
        contract=contract_by_id(ctx, line.contract_id) if line.contract_id else None,
        suggestions=matching.suggestions(ctx, line) if line.state == "waiting" else [],
    )


@pages.post("/aufgaben/payment/{line_id:int}", once=True)
def assign(visit: Visit, line_id: int) -> Response:
    ctx = visit.ctx
    line, contract = found(ctx.db.get(BankLine, line_id)), fields.contract_or_none(visit)
    matching.assign(ctx, line, contract)
    return visit.redirect(OFFICE, _("Gebucht.") if contract else _("Erledigt."))
