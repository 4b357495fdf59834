"""The pages that only a rehearsal has: its clock, the comparison with the old system, and its mailbox."""

from sqlmodel import col, func, select
from sqlmodel.sql.expression import SelectOfScalar
from starlette.responses import Response

from app.access.models import Staff
from app.exchange import comparison, old_bills
from app.exchange.old_bills import OldBill
from app.exchange.report import Report
from app.formats import csv_out
from app.i18n import _
from app.platform.context import Portal
from app.platform.errors import Refused
from app.platform.post import caught_mail, documents
from app.platform.post.caught_mail import CaughtMail
from app.platform.rendering import formatting
from app.platform.storage.database import found
from app.platform.storage.paging import page_of, slice_of
from app.rehearsal import moving
from app.rules import typed
from app.web.kit.routing import FORM_BYTES, Access, Pages
from app.web.kit.visit import OFFICE, Visit

HOME = f"{OFFICE}/probe"
pages, admins_pages = Pages(Access.STAFF, HOME), Pages(Access.ADMIN, HOME)
PAGES = (pages, admins_pages)
MOST_SEARCH_WORDS = 5


@pages.get()
def home(visit: Visit) -> Response:
    ctx = visit.ctx
    if visit.request.method != "POST" or visit.path != f"{HOME}/uhr":
        visit.form.values.setdefault("stand_ins", "yes")
    return visit.render(
        "office/rehearsal.html",
        progress=moving.progress(ctx),
        year_billed_by=moving.year_billed_by(ctx),
        old_bills=ctx.db.exec(select(func.count()).select_from(OldBill)).one(),
        most_mb=old_bills.TABLE_BYTES // 10**6,
        report=visit.form.prepared.get("report"),
    )


@admins_pages.post("/uhr", page=home, once=True)
def move_clock(visit: Visit) -> Response:
    day = visit.form.need("day", typed.day)
    visit.form.check()
    moving.set_out(visit.ctx, day, with_stand_ins=visit.form.ticked("stand_ins"))
    return visit.redirect(HOME)


@admins_pages.post("/jahr", page=home, once=True)
def bill_the_year(visit: Visit) -> Response:
    moving.set_out(visit.ctx, moving.year_billed_by(visit.ctx), with_stand_ins=True)
    return visit.redirect(HOME)


@admins_pages.post("/halt", page=home)
def halt(visit: Visit) -> Response:
    moving.halt(visit.ctx)
    return visit.redirect(HOME, _("Die Uhr hält am {day}.", day=formatting.day(visit.ctx.today)))


@admins_pages.post("/tabelle", page=home, reads_only=True, max_bytes=old_bills.TABLE_BYTES + FORM_BYTES)
def upload(visit: Visit) -> Response:
    """Reading takes long and needs no lock, so only the storing has a transaction that writes."""
    report = visit.form.prepared["report"] = Report()
    try:
        bills = old_bills.read(visit.form.upload("file"), report)
    except (typed.Unreadable, Refused) as error:
        raise Refused(str(error), "file") from None
    portal: Portal = visit.request.app.state.portal
    with portal.transaction(visit.ctx.actor) as ctx:
        old_bills.replace_all(ctx, bills)
    if report.warnings or report.not_taken:
        return visit.render("office/rehearsal_table.html", report=report, count=len(bills))
    notice = _("Rechnungen des alten Systems eingelesen: {count}", count=formatting.number(len(bills)))
    return visit.redirect(f"{HOME}/vergleich", notice)


def _chosen(visit: Visit, result: comparison.Comparison) -> list[comparison.Difference]:
    kind = visit.query("art")
    return [each for each in result.differences if each.kind == kind or kind not in comparison.KINDS]


@pages.get("/vergleich")
def compare(visit: Visit) -> Response:
    result = comparison.compare(visit.ctx)
    if result is None:
        return visit.redirect(HOME)
    page = slice_of(_chosen(visit, result), visit.page_number)
    return visit.render("office/rehearsal_comparison.html", result=result, page=page)


@pages.get("/vergleich/tabelle")
def export(visit: Visit) -> Response:
    content = comparison.as_table(_chosen(visit, found(comparison.compare(visit.ctx))))
    return visit.file(content, csv_out.MEDIA_TYPE, "Abweichungen.csv", download=True)


def _readable(visit: Visit, search: str = "") -> SelectOfScalar[CaughtMail]:
    """A colleague's code would let a clerk set up that colleague's app, and become an admin."""
    query = caught_mail.newest_first(search)
    if visit.staff.role == "admin":
        return query
    return query.where(col(CaughtMail.recipient).not_in(select(Staff.email).where(Staff.id != visit.staff.id)))


@pages.get("/postfach")
def mailbox(visit: Visit) -> Response:
    search = " ".join(visit.query("q").split()[:MOST_SEARCH_WORDS])
    page = page_of(visit.ctx.db, _readable(visit, search), visit.page_number)
    return visit.render("office/rehearsal_mailbox.html", page=page, search=search)


def _mail(visit: Visit, mail_id: int) -> CaughtMail:
    return found(visit.ctx.db.exec(_readable(visit).where(CaughtMail.id == mail_id)).first())


@pages.get("/postfach/{mail_id:int}")
def show_mail(visit: Visit, mail_id: int) -> Response:
    mail = _mail(visit, mail_id)
    return visit.render("office/rehearsal_mail.html", mail=mail, files=caught_mail.attachments(visit.ctx, mail))


@pages.get("/postfach/{mail_id:int}/{document_id:int}")
def attachment(visit: Visit, mail_id: int, document_id: int) -> Response:
    files = caught_mail.attachments(visit.ctx, _mail(visit, mail_id))
    file = found(next((each for each in files if each.id == document_id), None))
    content = documents.content_of(visit.ctx, file)
    return visit.file(content, file.media_type, file.filename, download=file.kind == documents.UPLOAD)


@pages.get("/postfach/{mail_id:int}/termin")
def calendar_entry(visit: Visit, mail_id: int) -> Response:
    filename, entry = found(_mail(visit, mail_id).calendar)
    return visit.file(entry.encode(), "text/calendar", filename, download=True)
