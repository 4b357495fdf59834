"""Messages to the grid operator: the list, the tables that go out, and the answers that come in."""

from typing import NamedTuple

from sqlalchemy import ColumnElement
from sqlmodel import col, func, select
from starlette.responses import Response

from app.contracts import grid_messages
from app.contracts.grid_models import GRID_KINDS, GRID_STATES, GridBatch, GridMessage
from app.contracts.models import Contract
from app.contracts.queries import contracts_by_id
from app.exchange.market import batches, incoming, outgoing, uploads
from app.exchange.models import GRID_EFFECTS, GridUpload
from app.formats import csv_out
from app.i18n import N_, _
from app.platform.context import Context, Portal
from app.platform.errors import Refused
from app.platform.models import LongJob, Task
from app.platform.rendering import formatting
from app.platform.storage.database import found
from app.rules import typed
from app.rules.identifiers import number_key
from app.web import lists
from app.web.kit.routing import FORM_BYTES, Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.lists import Choice, Column, Option, Table, Text
from app.web.office import long_job_pages

pages = Pages(Access.STAFF, f"{OFFICE}/netzbetreiber")
task_pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/grid_batch/{{batch_id:int}}")
RECENT = 4
TONES = {"to_send": "waiting", "answered": "good"}


class Listed(NamedTuple):
    message: GridMessage
    contract: Contract


def _with_contracts(ctx: Context, messages: list[GridMessage]) -> list[Listed]:
    contracts = contracts_by_id(ctx, (each.contract_id for each in messages))
    return [Listed(each, contracts[each.contract_id]) for each in messages]


def _needs_a_person(_ctx: Context) -> ColumnElement[bool]:
    own = select(Task.subject_id).where(Task.kind == grid_messages.UNANSWERED.name, col(Task.done_at).is_(None))
    return col(GridMessage.id).in_(own.correlate(None))


def _named(_ctx: Context, text: str) -> ColumnElement[bool]:
    by_number = select(Contract.id).where(Contract.number_key == number_key(text))
    return (col(GridMessage.reference) == text.strip().upper()) | col(GridMessage.contract_id).in_(by_number)


def _answer(message: GridMessage) -> str:
    if message.answer is None:
        return ""
    if message.is_refused:
        return _("Abgelehnt")
    return _("Bestätigt zum {day}", day=formatting.shown_day(message.market_day))


MESSAGES: Table[Listed] = Table(
    name="meldungen",
    title=N_("Meldungen"),
    query=lambda _ctx: select(GridMessage),
    key=col(GridMessage.id),
    load=_with_contracts,
    order="-erstellt",
    columns=[
        Column(
            "art",
            N_("Meldung"),
            lambda row: GRID_KINDS[row.message.kind],
            link=lambda row: f"{OFFICE}/aufgaben/grid/{row.message.id}",
            note=lambda row: row.message.reference,
        ),
        Column("referenz", N_("Referenz"), lambda row: row.message.reference, only="export"),
        Column("kunde", N_("Kunde"), lambda row: row.contract.party.name, note=lambda row: row.contract.number),
        Column("konto", N_("Vertragskonto"), lambda row: row.contract.number, only="export"),
        Column("termin", N_("Termin"), lambda row: row.message.day, "day", sort=(col(GridMessage.day),)),
        Column(
            "stand",
            N_("Stand"),
            lambda row: GRID_STATES[row.message.stage],
            tone=lambda row: "bad" if row.message.is_refused else TONES.get(row.message.stage, ""),
        ),
        Column("antwort", N_("Antwort"), lambda row: _answer(row.message)),
        Column("erstellt", N_("Erstellt"), lambda row: row.message.created_at, "instant", sort=(col(GridMessage.id),)),
    ],
    filters=[
        Choice(
            "stand",
            N_("Stand"),
            {
                "alle": Option(N_("Alle")),
                "senden": Option(N_("Zu senden"), lambda _ctx: grid_messages.is_unsent()),
                "gesendet": Option(N_("Ohne Antwort"), lambda _ctx: col(GridMessage.state) == "sent"),
                "klaeren": Option(N_("Zu klären"), _needs_a_person),
            },
            tabs=True,
        ),
        Text("meldung", N_("Referenz oder Vertragskonto"), _named),
    ],
    empty=N_("Hier steht keine Meldung."),
)


@pages.get()
def show(visit: Visit) -> Response:
    db = visit.ctx.db
    newest = select(GridBatch).where(GridBatch.state != "void").order_by(col(GridBatch.id).desc())
    recent = select(GridUpload.id, GridUpload.filename, GridUpload.created_at, GridUpload.taken_at)
    return visit.render(
        "office/market.html",
        view=lists.view(visit, MESSAGES),
        waiting=db.exec(select(func.count()).select_from(batches.waiting().subquery())).one(),
        batches=db.exec(newest.limit(RECENT)).all(),
        uploads=db.exec(recent.order_by(col(GridUpload.id).desc()).limit(RECENT)).all(),
    )


lists.add_routes(pages, "", MESSAGES, page=show)


@pages.post("/tabellen", page=show, once=True)
def create(visit: Visit) -> Response:
    return visit.redirect(f"{OFFICE}/aufgaben/grid_batch/{batches.create(visit.ctx).id}")


@task_pages.get()
def show_batch(visit: Visit, batch_id: int) -> Response:
    ctx, batch = visit.ctx, _batch(visit, batch_id)
    rows = _with_contracts(ctx, batches.messages_of(ctx, batch))
    return visit.render("office/market_batch.html", batch=batch, rows=rows, tones=TONES)


@task_pages.post(once=True)
def decide(visit: Visit, batch_id: int) -> Response:
    outcome = visit.form.choice("outcome", ("sent", "void"))
    visit.form.check()
    (batches.mark_sent if outcome == "sent" else batches.void)(visit.ctx, _batch(visit, batch_id))
    notice = _("Die Meldungen gelten als gesendet.") if outcome == "sent" else _("Die Tabelle ist verworfen.")
    return visit.redirect(pages.prefix, notice)


@pages.get("/tabellen/{batch_id:int}/{what}")
def download(visit: Visit, batch_id: int, what: str) -> Response:
    ctx, batch = visit.ctx, _batch(visit, batch_id)
    write = found({"meldungen": outgoing.table, "antworten": outgoing.answer_template}.get(what))
    content = write(ctx, found(batches.messages_of(ctx, batch) or None))
    return visit.file(content, csv_out.MEDIA_TYPE, outgoing.filename(ctx, batch, what.title()), download=True)


@pages.post("/antworten", page=show, reads_only=True, max_bytes=incoming.MOST_BYTES + FORM_BYTES)
def upload(visit: Visit) -> Response:
    """Read and judged outside the writing transaction, so that nobody waits for it."""
    try:
        rows = uploads.preview(visit.ctx, incoming.read(visit.form.upload("file")))
    except typed.Unreadable as error:
        raise Refused(str(error), "file") from None
    filename = typed.line(visit.form.files["file"][0].filename or "")[:100]
    with _portal(visit).transaction(visit.ctx.actor) as ctx:
        stored = ctx.add(GridUpload(filename=filename, created_at=ctx.now, rows=rows))
    return visit.redirect(f"{pages.prefix}/antworten/{stored.id}")


@pages.get("/antworten/{upload_id:int}")
def show_answers(visit: Visit, upload_id: int) -> Response:
    if job := uploads.job_of(visit.ctx, upload_id):
        return visit.redirect(long_job_pages.url_of(job))
    stored = found(visit.ctx.db.get(GridUpload, upload_id))
    rows = sorted(stored.rows, key=lambda row: list(GRID_EFFECTS).index(row.effect))
    return visit.render("office/market_answers.html", upload=stored, rows=rows, counts=uploads.counts(rows))


@pages.post("/antworten/{upload_id:int}", reads_only=True)
def take_answers(visit: Visit, upload_id: int) -> Response:
    stored, portal = found(visit.ctx.db.get(GridUpload, upload_id)), _portal(visit)
    if stored.taken_at is None and uploads.is_large(stored):
        with portal.transaction(visit.ctx.actor) as ctx:
            job = uploads.order(ctx, stored)
        return visit.redirect(long_job_pages.url_of(job))
    if stored.taken_at is None:
        rows = uploads.take(portal, visit.ctx.actor, stored.rows)
        with portal.transaction(visit.ctx.actor) as ctx:
            uploads.keep_outcome(ctx, upload_id, rows)
    return visit.redirect(visit.path)


@long_job_pages.leads_on(uploads.TAKING, back=("/netzbetreiber", N_("Netzbetreiber")))
def show_taken(visit: Visit, job: LongJob) -> Response:
    return visit.redirect(f"{pages.prefix}/antworten/{job.arguments['upload_id']}")


def _batch(visit: Visit, batch_id: int) -> GridBatch:
    return found(visit.ctx.db.get(GridBatch, batch_id))


def _portal(visit: Visit) -> Portal:
    portal: Portal = visit.request.app.state.portal
    return portal
