"""Printing the letters that have collected."""

from sqlmodel import col, select
from starlette.responses import Response

from app.i18n import _
from app.platform import letters
from app.platform.database import found
from app.platform.models import PrintBatch
from app.platform.paging import page_of
from app.web.routing import Access, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)


@pages.get("/aufgaben/letters/0")
def from_inbox(visit: Visit) -> Response:
    return visit.redirect(f"{OFFICE}/briefe")


@pages.get("/briefe")
def show(visit: Visit) -> Response:
    db = visit.ctx.db
    batches = page_of(db, select(PrintBatch).order_by(col(PrintBatch.id).desc()), visit.page_number)
    return visit.render(
        "office/letters.html", waiting=page_of(db, letters.waiting(), 1), page=batches, most=letters.LETTERS_PER_BATCH
    )


@pages.post("/briefe", once=True)
def collect(visit: Visit) -> Response:
    letters.collect(visit.ctx)
    return visit.redirect(f"{OFFICE}/briefe", _("Der Stapel liegt bereit. Bitte drucken und versenden Sie ihn heute."))


@pages.get("/briefe/{batch_id:int}")
def download(visit: Visit, batch_id: int) -> Response:
    batch = found(visit.ctx.db.get(PrintBatch, batch_id))
    return visit.file(letters.as_pdf(visit.ctx, batch), "application/pdf", f"Briefe-{batch.id}.pdf")
