"""Uploading bank statements, and the payments that wait for a person."""

from starlette.responses import Response

from app.collection import booking_steps, bookings, matching, rejects, statement_jobs
from app.collection.models import BankLine
from app.contracts.queries import contract_by_id, contract_by_number, contracts_by_id
from app.formats.statements.reading import STATEMENT_BYTES
from app.i18n import N_, _
from app.platform.models import LongJob
from app.platform.storage.database import found
from app.platform.storage.paging import page_of
from app.rules import typed
from app.web import lists
from app.web.kit import fields
from app.web.kit.forms import Form
from app.web.kit.routing import FORM_BYTES, Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office import long_job_pages
from app.web.office.money_lists import BANK_LINES

pages = Pages(Access.STAFF, OFFICE, billing="internal")
FIRST_SHARES, MOST_SHARES, SHOWN_ENTRIES = 3, 96, 100


def read_upload(form: Form) -> None:
    try:
        form.prepared["file"] = statement_jobs.Upload.of(_name_of(form), form.upload("file").read())
    except typed.Unreadable as error:
        form.fail("file", str(error))


def _name_of(form: Form) -> str:
    return next((typed.line(each.filename or "")[:100] for each in form.files.get("file", [])), "")


@pages.get("/bank")
def show(visit: Visit) -> Response:
    return visit.render(
        "office/statements.html",
        view=lists.view(visit, BANK_LINES),
        jobs=long_job_pages.open_jobs(visit.ctx, statement_jobs.WORK),
        refused=statement_jobs.last_refused(visit.ctx),
    )


lists.add_routes(pages, "/bank", BANK_LINES, page=show)


@pages.post("/bank", max_bytes=STATEMENT_BYTES + FORM_BYTES, prepare=read_upload)
def upload(visit: Visit) -> Response:
    visit.form.check()
    taken = statement_jobs.take_upload(visit.ctx, visit.form.prepared["file"], confirmed=visit.form.ticked("confirmed"))
    return visit.redirect(long_job_pages.url_of(taken)) if isinstance(taken, LongJob) else _imported(visit, taken)


def _imported(visit: Visit, result: statement_jobs.Result) -> Response:
    outcome, left_out, most = statement_jobs.outcome_of(result), result["not_taken"], statement_jobs.SHOWN_NOT_TAKEN
    notice = _(
        "Zugeordnet: {matched}. Zu prüfen: {waiting}. Schon bekannt: {known}. Andere Umsätze: {other}.", **outcome
    )
    if outcome["rejected"] or result["is_report"]:
        notice += " " + _("Ablehnungen der Bank: {count}.", count=outcome["rejected"])
    if left_out:
        notice += f" {_('Nicht gelesen')}: {'; '.join(left_out[:most])}" + (" …" if left_out[most:] else ".")
    return visit.redirect(f"{OFFICE}/bank", notice)


@long_job_pages.leads_on(statement_jobs.WORK, back=("/bank", N_("Bankauszüge")))
def show_result(visit: Visit, job: LongJob) -> Response:
    return (
        visit.redirect(job.result["then"], _("Gespeichert.")) if "then" in job.result else _imported(visit, job.result)
    )


def carry_out(visit: Visit, steps: list[booking_steps.Step], *, title: str, then: str) -> Response:
    """Leads to the page `then`, by way of a long job's if there is much to book."""
    job = statement_jobs.carry_out(visit.ctx, steps, title=title, then=then)
    return visit.redirect(long_job_pages.url_of(job)) if job else visit.redirect(then, _("Gespeichert."))


@pages.get("/aufgaben/payment/{line_id:int}")
def show_line(visit: Visit, line_id: int) -> Response:
    ctx = visit.ctx
    line = found(ctx.db.get(BankLine, line_id))
    entries = [entry for _booking, entry in bookings.of_line(ctx, line, SHOWN_ENTRIES)]
    return visit.render(
        "office/bank_line.html",
        line=line,
        twin=ctx.db.get(BankLine, line.twin_id) if line.twin_id else None,
        entries=entries,
        contracts=contracts_by_id(ctx, (entry.contract_id for entry in entries)),
        contract=contract_by_id(ctx, line.contract_id) if line.contract_id else None,
        suggestions=matching.suggestions(ctx, line) if line.state == "waiting" else [],
    )


@pages.post("/aufgaben/payment/{line_id:int}", once=True)
def assign(visit: Visit, line_id: int) -> Response:
    ctx = visit.ctx
    line, contract = found(ctx.db.get(BankLine, line_id)), fields.contract_or_none(visit)
    matching.assign(ctx, line, contract)
    rejects.close_answered(ctx)
    return visit.redirect(OFFICE, _("Gebucht.") if contract else _("Erledigt."))


@pages.post("/aufgaben/payment/{line_id:int}/vergleich", page=show_line, once=True)
def compare(visit: Visit, line_id: int) -> Response:
    line, verdict = found(visit.ctx.db.get(BankLine, line_id)), visit.form.choice("verdict", ("same", "another"))
    visit.form.check()
    return _book_sum(visit, line, matching.begin_deciding_twin(visit.ctx, line, same=verdict == "same"))


@pages.post("/aufgaben/payment/{line_id:int}/aufheben", page=show_line, once=True)
def undo(visit: Visit, line_id: int) -> Response:
    line, reason = found(visit.ctx.db.get(BankLine, line_id)), visit.form.text("reason")
    visit.form.check()
    steps = booking_steps.of_undoing(visit.ctx, line, reason)
    return carry_out(visit, steps, title=_("Zuordnung aufheben"), then=f"{OFFICE}/aufgaben/payment/{line.id}")


@pages.post("/aufgaben/payment/{line_id:int}/erneut", page=show_line, once=True)
def match_again(visit: Visit, line_id: int) -> Response:
    line = found(visit.ctx.db.get(BankLine, line_id))
    return _book_sum(visit, line, matching.begin_matching_again(visit.ctx, line))


def _book_sum(visit: Visit, line: BankLine, whole: matching.Sum | None) -> Response:
    steps = [*booking_steps.of_sum(visit.ctx, whole), booking_steps.End()]
    return carry_out(visit, steps, title=_("Zahlung zuordnen"), then=f"{OFFICE}/aufgaben/payment/{line.id}")


def _rows(form: Form) -> int:
    shown = next((count for count in range(FIRST_SHARES, MOST_SHARES + 1) if str(count) == form["rows"]), FIRST_SHARES)
    return min(shown * 2, MOST_SHARES) if form.ticked("more") else shown


@pages.get("/aufgaben/payment/{line_id:int}/aufteilen")
def ask_shares(visit: Visit, line_id: int) -> Response:
    line = found(visit.ctx.db.get(BankLine, line_id))
    return visit.render("office/bank_line_split.html", line=line, rows=_rows(visit.form), most=MOST_SHARES)


@pages.post("/aufgaben/payment/{line_id:int}/aufteilen", once=True)
def split(visit: Visit, line_id: int) -> Response:
    ctx, form = visit.ctx, visit.form
    if form.ticked("more"):
        return ask_shares(visit, line_id)
    shares = []
    for row in range(1, _rows(form) + 1):
        if row == 1 or form[f"number_{row}"].strip() or form[f"amount_{row}"].strip():
            number, cents = form.text(f"number_{row}"), form.need(f"amount_{row}", typed.cents)
            if contract := contract_by_number(ctx, number):
                shares.append((contract, cents))
            else:
                form.fail(f"number_{row}", _("Dieses Vertragskonto gibt es nicht."))
    reason = form.text("reason")
    form.check()
    matching.split(ctx, found(ctx.db.get(BankLine, line_id)), shares, reason)
    rejects.close_answered(ctx)
    return visit.redirect(f"{OFFICE}/aufgaben/payment/{line_id}", _("Gebucht."))


@pages.get("/aufgaben/outgoing/0")
def show_outgoing(visit: Visit) -> Response:
    return visit.render("office/outgoing.html", page=page_of(visit.ctx.db, matching.unseen_outgoing(), 1))


@pages.post("/aufgaben/outgoing/0", once=True)
def note_outgoing(visit: Visit) -> Response:
    seen = visit.form["seen"]
    done = matching.note_outgoing(visit.ctx, int(seen) if seen.isdecimal() and len(seen) < 10 else 0)
    return visit.redirect(OFFICE if done else visit.path, _("Erledigt."))
