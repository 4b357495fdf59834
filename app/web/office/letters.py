"""Printing the letters that have collected, posting them, and those that come back."""

from sqlmodel import select
from starlette.responses import Response

from app.collection import arrears
from app.contracts.queries import locked_contract
from app.customers.models import Customer
from app.i18n import _
from app.platform.clock import local_date
from app.platform.models import Job, PrintBatch
from app.platform.post import letter_tasks, letters
from app.platform.storage.database import found
from app.platform.storage.paging import page_of
from app.service import post_room
from app.web import lists
from app.web.kit import fields
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office.post_lists import BATCHES

pages = Pages(Access.STAFF, OFFICE)
ADDRESS_LINES, ADDRESS_LINE_LENGTH = 6, 100


@pages.get("/aufgaben/letters/0")
def from_inbox(visit: Visit) -> Response:
    return visit.redirect(f"{OFFICE}/briefe")


@pages.get("/briefe")
def show(visit: Visit) -> Response:
    waiting, view = page_of(visit.ctx.db, letters.waiting(), 1), lists.view(visit, BATCHES)
    return visit.render("office/letters.html", waiting=waiting, view=view, most=letters.LETTERS_PER_BATCH)


lists.add_routes(pages, "/briefe", BATCHES, page=show)


@pages.post("/briefe", once=True, ahead=post_room.prepare_printing)
def collect(visit: Visit) -> Response:
    if post_room.collect(visit.ctx) is None:
        return visit.redirect(f"{OFFICE}/briefe", _("Diese Briefe haben sich erledigt."))
    notice = _("Der Stapel liegt bereit. Bitte drucken und versenden Sie ihn heute, und tragen Sie das dann ein.")
    return visit.redirect(f"{OFFICE}/briefe", notice)


@pages.get("/briefe/{batch_id:int}")
def download(visit: Visit, batch_id: int) -> Response:
    batch = _batch(visit, batch_id)
    return visit.file(letters.as_pdf(visit.ctx, batch), "application/pdf", f"Briefe-{batch.id}.pdf")


@pages.get("/aufgaben/posting/{batch_id:int}")
def posting_from_inbox(visit: Visit, batch_id: int) -> Response:
    return visit.redirect(f"{OFFICE}/briefe/{_batch(visit, batch_id).id}/post")


@pages.get("/briefe/{batch_id:int}/post")
def ask_for_posting(visit: Visit, batch_id: int) -> Response:
    batch = _batch(visit, batch_id)
    if batch.posted_date:
        return visit.redirect(f"{OFFICE}/briefe")
    visit.form.preset(posted=visit.ctx.today)
    printed, overtaken = local_date(batch.created_at), post_room.overtaken(visit.ctx, batch)
    is_old = printed < visit.ctx.today
    return visit.render("office/letter_posting.html", batch=batch, printed=printed, is_old=is_old, overtaken=overtaken)


@pages.post("/briefe/{batch_id:int}/post", once=True)
def post(visit: Visit, batch_id: int) -> Response:
    batch, day = _batch(visit, batch_id), fields.near_day(visit, "posted")
    visit.form.check()
    letters.post(visit.ctx, batch, day)
    return visit.redirect(f"{OFFICE}/briefe", _("Eingetragen. Die Fristen dieser Briefe laufen."))


@pages.post("/briefe/{batch_id:int}/verwerfen", page=ask_for_posting, once=True)
def discard(visit: Visit, batch_id: int) -> Response:
    letters.discard(visit.ctx, _batch(visit, batch_id))
    return visit.redirect(f"{OFFICE}/briefe", _("Die Briefe warten wieder auf den Druck."))


@pages.get("/briefe/{batch_id:int}/zurueck")
def show_posted(visit: Visit, batch_id: int) -> Response:
    batch = _batch(visit, batch_id)
    found(batch.posted_date)
    posted = [job for job in letters.letters_of(visit.ctx, batch) if job.state == "done"]
    options = sorted(((job.id, job.payload["to"], job.payload["subject"]) for job in posted), key=lambda each: each[1])
    return visit.render("office/letter_batch.html", batch=batch, options=options)


@pages.post("/briefe/{batch_id:int}/zurueck", once=True)
def came_back(visit: Visit, batch_id: int) -> Response:
    posted = {str(job.id): job for job in letters.letters_of(visit.ctx, _batch(visit, batch_id))}
    chosen = visit.form.choice("letter", posted)
    visit.form.check()
    letters.came_back(visit.ctx, posted[chosen])
    if contract_id := posted[chosen].contract_id:
        # A claim whose demand has not arrived is not late.
        arrears.review_order(visit.ctx, locked_contract(visit.ctx, contract_id))
    return visit.redirect(f"{OFFICE}/aufgaben/returned_letter/{chosen}")


@pages.get("/aufgaben/returned_letter/{job_id:int}")
def show_returned(visit: Visit, job_id: int) -> Response:
    ctx, job = visit.ctx, _returned(visit, job_id)
    customer = ctx.db.get(Customer, job.customer_id) if job.customer_id else None
    went_to = letters.addressee(ctx, job).address
    visit.form.preset(address="\n".join(post_room.known_address(ctx, job)))
    is_open, needless = letters.RETURNED.is_open(ctx, job.id), letter_tasks.is_needless(job)
    return visit.render(
        "office/letter_returned.html", job=job, customer=customer, went_to=went_to, open=is_open, needless=needless
    )


@pages.post("/aufgaben/returned_letter/{job_id:int}", once=True)
def send_again(visit: Visit, job_id: int) -> Response:
    job, form = _returned(visit, job_id), visit.form
    address = [line.strip() for line in form.long_text("address").splitlines() if line.strip()]
    form.check()
    if not 2 <= len(address) <= ADDRESS_LINES or max(map(len, address)) > ADDRESS_LINE_LENGTH:
        form.fail("address", _("Bitte schreiben Sie Name und Anschrift in 2 bis 6 Zeilen mit höchstens 100 Zeichen."))
    form.check()
    letters.send_again(visit.ctx, job, address)
    return visit.redirect(f"{OFFICE}/briefe", _("Die Briefe warten wieder auf den Druck."))


@pages.post("/aufgaben/returned_letter/{job_id:int}/ablegen", page=show_returned, once=True)
def give_up(visit: Visit, job_id: int) -> Response:
    letters.give_up(visit.ctx, _returned(visit, job_id))
    return visit.redirect(OFFICE, _("Erledigt."))


def _batch(visit: Visit, batch_id: int) -> PrintBatch:
    return found(visit.ctx.db.exec(select(PrintBatch).filter_by(id=batch_id, discarded=False)).first())


def _returned(visit: Visit, job_id: int) -> Job:
    return found(visit.ctx.db.exec(select(Job).where(Job.id == job_id, Job.state == "returned")).first())
