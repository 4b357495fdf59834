"""The demo's own pages: one-click sign-in, the mailbox and the clock."""

from email.message import EmailMessage

from markupsafe import Markup
from starlette.responses import Response

from app.access.staff import staff_by_email
from app.customers.queries import customer_by_email
from app.demo.mailbox import html_body
from app.demo.setup import Demo
from app.demo.stage import ADMIN, CLERK
from app.i18n import _
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.platform.storage.database import found
from app.platform.storage.paging import slice_of
from app.rules import typed
from app.rules.periods import Span
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.OPEN, "/demo")

JUMPS = (Span(1, "day"), Span(1, "week"), Span(1, "month"), Span(1, "year"))
LONGEST_JUMP = Span(15, "year")


def _demo(visit: Visit) -> Demo:
    demo: Demo = visit.request.app.state.demo
    return demo


@pages.get()
def home(visit: Visit) -> Response:
    jumps = {jump: jump.after(visit.ctx.today) for jump in JUMPS}
    return visit.render("demo/home.html", households=_demo(visit).households, clerk=CLERK, admin=ADMIN, jumps=jumps)


@pages.post("/anmelden", page=home)
def sign_in(visit: Visit) -> Response:
    if member := staff_by_email(visit.ctx, visit.form["email"]):
        visit.sign_in(member)
        return visit.redirect(OFFICE)
    customer = customer_by_email(visit.ctx, visit.form["email"])
    if customer is None:
        raise Refused(_("Dieses Konto gibt es nicht mehr."))
    visit.sign_in(customer)
    return visit.redirect("/konto")


@pages.post("/uhr", page=home, reads_only=True)
def advance(visit: Visit) -> Response:
    today, day = visit.ctx.today, visit.form.need("day", typed.day)
    visit.form.check()
    if not today < day <= LONGEST_JUMP.after(today):
        raise Refused(_("Die Uhr lässt sich nur vorstellen, um höchstens 15 Jahre."), "day")
    _demo(visit).go_to(day)
    return visit.redirect("/demo", _("Heute ist der {day}. Der Tageslauf ist erledigt.", day=formatting.day(day)))


@pages.get("/postfach")
def mailbox(visit: Visit) -> Response:
    mails = sorted(enumerate(_demo(visit).mailbox.mails), key=lambda each: (each[1]["Date"].datetime, each[0]))[::-1]
    return visit.render("demo/mailbox.html", page=slice_of(mails, visit.page_number))


@pages.get("/postfach/{number:int}")
def mail(visit: Visit, number: int) -> Response:
    message = _mail(visit, number)
    files = [part.get_filename() for part in message.iter_attachments()]
    return visit.render("demo/mail.html", mail=message, number=number, body=Markup(html_body(message)), files=files)


@pages.get("/postfach/{number:int}/{position:int}")
def attachment(visit: Visit, number: int, position: int) -> Response:
    part = found(dict(enumerate(_mail(visit, number).iter_attachments())).get(position))
    return visit.file(part.get_content(), part.get_content_type(), part.get_filename() or "")


def _mail(visit: Visit, number: int) -> EmailMessage:
    return found(dict(enumerate(_demo(visit).mailbox.mails)).get(number))
