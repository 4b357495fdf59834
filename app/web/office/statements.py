"""Uploading bank statements, and the payments that wait for a person."""

from starlette.responses import Response

from app.collection import bookings, corrections, matching, rejects, statements
from app.collection.models import BankLine
from app.contracts.queries import contract_by_id, contract_by_number, contracts_by_id
from app.formats.statements.reading import STATEMENT_BYTES, read_files
from app.i18n import _
from app.platform.storage.database import found
from app.platform.storage.paging import page_of
from app.rules import typed
from app.web import lists
from app.web.kit import fields
from app.web.kit.forms import Form
from app.web.kit.routing import FORM_BYTES, Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office.money_lists import BANK_LINES

pages = Pages(Access.STAFF, OFFICE, billing="internal")
FIRST_SHARES, MOST_SHARES, SHOWN_ENTRIES = 3, 96, 100


def read_upload(form: Form) -> None:
    try:
        form.prepared["file"] = read_files(form.upload("file").read())
    except typed.Unreadable as error:
        form.fail("file", str(error))


@pages.get("/bank")
def show(visit: Visit) -> Response:
    return visit.render("office/statements.html", view=lists.view(visit, BANK_LINES))


lists.add_routes(pages, "/bank", BANK_LINES, page=show)


@pages.post("/bank", max_bytes=STATEMENT_BYTES + FORM_BYTES, prepare=read_upload)
def upload(visit: Visit) -> Response:
    visit.form.check()
    outcome = statements.book(visit.ctx, visit.form.prepared["file"], confirmed=visit.form.ticked("confirmed"))
    notice = _(
        "Zugeordnet: {matched}. Zu prüfen: {waiting}. Schon bekannt: {known}. Andere Umsätze: {other}.",
        **{name: outcome[name] for name in statements.OUTCOMES},
    )
    if outcome["rejected"] or any(each.format == "pain.002" for each in visit.form.prepared["file"]):
        notice += " " + _("Ablehnungen der Bank: {count}.", count=outcome["rejected"])
    if left_out := statements.figures(visit.form.prepared["file"], None).not_taken:
        notice += f" {_('Nicht gelesen')}: {'; '.join(left_out[:5])}" + (" …" if left_out[5:] else ".")
    return visit.redirect(f"{OFFICE}/bank", notice)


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
    matching.decide_twin(visit.ctx, line, same=verdict == "same")
    return visit.redirect(f"{OFFICE}/aufgaben/payment/{line.id}", _("Gespeichert."))


@pages.post("/aufgaben/payment/{line_id:int}/aufheben", page=show_line, once=True)
def undo(visit: Visit, line_id: int) -> Response:
    line, reason = found(visit.ctx.db.get(BankLine, line_id)), visit.form.text("reason")
    visit.form.check()
    corrections.undo_match(visit.ctx, line, reason)
    return visit.redirect(f"{OFFICE}/aufgaben/payment/{line.id}", _("Gespeichert."))


@pages.post("/aufgaben/payment/{line_id:int}/erneut", page=show_line, once=True)
def match_again(visit: Visit, line_id: int) -> Response:
    matching.match_again(visit.ctx, found(visit.ctx.db.get(BankLine, line_id)))
    rejects.close_answered(visit.ctx)
    return visit.redirect(f"{OFFICE}/aufgaben/payment/{line_id}", _("Gespeichert."))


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
