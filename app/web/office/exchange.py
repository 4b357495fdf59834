"""Files in and out, and the letters that open an account."""

from datetime import date
from decimal import Decimal
from typing import Any

from sqlmodel import col, func, select
from starlette.responses import Response

from app.contracts.queries import contract_by_id
from app.customers.models import Customer
from app.exchange import assignments, contract_rows, exports, imports, invitations, operator_values, reading_import
from app.exchange.models import ImportKind, ImportRun, StrayReading
from app.formats import csv_out
from app.formats.tables import TABLE_BYTES, Column
from app.i18n import N_, _, language
from app.platform import audit, long_jobs
from app.platform.context import NOBODY
from app.platform.errors import Refused
from app.platform.models import LongJob
from app.platform.rendering import formatting
from app.platform.storage.database import found
from app.platform.storage.paging import page_of
from app.rules import typed
from app.rules.periods import Period
from app.service import activation
from app.web.kit import fields
from app.web.kit.routing import FORM_BYTES, Access, CustomerPages, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office import long_job_pages

pages = Pages(Access.STAFF, f"{OFFICE}/austausch")
task_pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/stray/{{stray_id:int}}")
customer_pages = CustomerPages(staff_only=True)
KINDS: tuple[ImportKind, ...] = ("contracts", "readings")
_BACK = ("/austausch", N_("Import und Export"))


@pages.get()
def show(visit: Visit) -> Response:
    ctx = visit.ctx
    visit.form.preset(kind="contracts", table="readings")
    return visit.render(
        "office/exchange.html",
        page=page_of(ctx.db, select(ImportRun).order_by(col(ImportRun.id).desc()), visit.page_number),
        exports=exports.EXPORTS,
        jobs=long_job_pages.open_jobs(ctx, invitations.INVITE),
        uninvited=ctx.db.exec(select(func.count()).select_from(activation.uninvited(ctx).subquery())).one(),
    )


@pages.get("/vorlage/{kind}")
def template(visit: Visit, kind: str) -> Response:
    content = found({"contracts": contract_rows.template, "readings": reading_import.template}.get(kind))()
    return visit.file(content, csv_out.MEDIA_TYPE, f"{kind}.csv", download=True)


@pages.post("/import", page=show, reads_only=True, max_bytes=TABLE_BYTES + FORM_BYTES)
def upload(visit: Visit) -> Response:
    form = visit.form
    kind = form.choice("kind", KINDS)
    form.check()
    try:
        content = imports.packed(form.upload("file"))
    except typed.Unreadable as error:
        raise Refused(str(error), "file") from None
    # Packed apart, so that nobody waits for the database meanwhile.
    with visit.request.app.state.portal.transaction(visit.ctx.actor) as ctx:
        run = imports.upload_packed(ctx, kind, form.files["file"][0].filename or "", content)
    return visit.redirect(f"{pages.prefix}/import/{run.id}")


@pages.get("/import/{run_id:int}")
def show_import(visit: Visit, run_id: int) -> Response:
    run = found(visit.ctx.db.get(ImportRun, run_id))
    assignment, columns = imports.assignment_of(run), assignments.COLUMNS[run.kind]
    names = list(assignment.columns.values())
    visit.form.preset(decimal_mark=assignment.decimal_mark, **{f"column_{at}": name for at, name in enumerate(names)})
    titles, rows = _column_titles(run.kind), run.report.get("rows", ())
    shown = dict.fromkeys(name for row in rows for name in row)
    return visit.render(
        "office/import.html",
        run=run,
        **_how_far(visit, run),
        titles=titles,
        missing=[titles[name] for name, column in columns.items() if column.required and name not in names],
        unassigned=not run.report.get("headings"),
        shown=sorted(shown, key=list(columns).index) if run.kind == "contracts" else list(shown),
        rows=[{name: _as_shown(columns.get(name), value) for name, value in row.items()} for row in rows],
        load_curves=[_curve_as_shown(each) for each in run.report.get("curves", ())],
    )


def _how_far(visit: Visit, run: ImportRun) -> dict[str, Any]:
    job = imports.job_of(visit.ctx, run) if run.state == "storing" else None
    if job is None:
        return {"job": None, "percent": run.percent}
    return {"job": job, "percent": long_jobs.percent(job), "standing": long_jobs.standing(visit.ctx, job)}


@long_job_pages.leads_on(imports.IMPORT, back=_BACK)
def show_imported(visit: Visit, job: LongJob) -> Response:
    run_id = job.arguments.get("run_id")
    return visit.redirect(f"{pages.prefix}/import/{run_id}" if run_id else pages.prefix)


def _curve_as_shown(curve: dict[str, Any]) -> dict[str, Any]:
    return {
        "location": curve["market_location"],
        "period": Period(date.fromisoformat(curve["first"]), date.fromisoformat(curve["last"])),
        "count": curve["values"],
        "preliminary": curve["preliminary"],
        "kwh": Decimal(curve["kwh"]),
    }


@pages.post("/import/{run_id:int}/spalten", page=show_import, once=True)
def assign_columns(visit: Visit, run_id: int) -> Response:
    form, run = visit.form, found(visit.ctx.db.get(ImportRun, run_id))
    titles, columns = _column_titles(run.kind), dict[str, str]()
    for at, heading in enumerate(imports.assignment_of(run).columns):
        name = form.choice(f"column_{at}", ("", *titles))
        if name in titles and name in columns.values():
            form.fail(f"column_{at}", _("„{name}“ ist schon einer anderen Spalte zugeordnet.", name=titles[name]))
        columns[heading] = name
    decimal_mark = form.choice("decimal_mark", assignments.DECIMAL_MARKS)
    form.check()
    required = (name for name, column in assignments.COLUMNS[run.kind].items() if column.required)
    if missing := [titles[name] for name in required if name not in columns.values()]:
        raise Refused(_("Bitte ordnen Sie noch zu: {columns}.", columns=", ".join(missing)))
    imports.assign(visit.ctx, run, columns, decimal_mark)
    return visit.redirect(f"{pages.prefix}/import/{run.id}")


@pages.get("/import/{run_id:int}/zuordnung")
def download_assignment(visit: Visit, run_id: int) -> Response:
    run = found(visit.ctx.db.get(ImportRun, run_id))
    content = assignments.as_file(run.kind, imports.assignment_of(run))
    return visit.file(content, csv_out.MEDIA_TYPE, f"{run.kind}-columns.csv", download=True)


@pages.get("/import/{run_id:int}/fehler")
def download_problems(visit: Visit, run_id: int) -> Response:
    content = imports.problem_table(visit.ctx, run_id)
    return visit.file(content, csv_out.MEDIA_TYPE, f"import-{run_id}-problems.csv", download=True)


def _as_shown(column: Column | None, value: object) -> object:
    """A day with its month in words, so that a swap of the two is seen."""
    return formatting.day(date.fromisoformat(str(value))) if value and column and column.kind == "day" else value


def _column_titles(kind: ImportKind) -> dict[str, str]:
    english = language() == "en"
    titles = {name: column.headings[english] for name, column in assignments.COLUMNS[kind].items()}
    # Its second heading is another name, not a translation.
    return titles | ({"bic": "BIC"} if "bic" in titles else {})


@pages.post("/import/{run_id:int}", once=True)
def agree(visit: Visit, run_id: int) -> Response:
    imports.agree(visit.ctx, found(visit.ctx.db.get(ImportRun, run_id)))
    return visit.redirect(visit.path)


@pages.post("/export", page=show, reads_only=True)
def export(visit: Visit) -> Response:
    kind, since = visit.form.choice("table", exports.EXPORTS), visit.form.maybe("since", typed.day)
    visit.form.check()
    content = b"".join(exports.lines(visit.ctx, kind, since))
    # Noted apart, so that nobody waits for the database while a town's table is written.
    with visit.request.app.state.portal.transaction(visit.ctx.actor) as ctx:
        audit.record(ctx, NOBODY, "export.downloaded", N_("Tabelle heruntergeladen"), kind)
    return visit.file(content, csv_out.MEDIA_TYPE, f"{kind}-{visit.ctx.today}.csv", download=True)


@pages.post("/briefe", page=show, once=True)
def invite_next(visit: Visit) -> Response:
    if invitations.are_few(visit.ctx):
        return _to_letters(visit, activation.invite_next(visit.ctx))
    return visit.redirect(long_job_pages.url_of(invitations.INVITE.order(visit.ctx, {})))


@long_job_pages.leads_on(invitations.INVITE, back=_BACK)
def show_invited(visit: Visit, job: LongJob) -> Response:
    return _to_letters(visit, job.result["count"])


def _to_letters(visit: Visit, count: int) -> Response:
    return visit.redirect(f"{OFFICE}/briefe", _("Zugangsbriefe erstellt: {count}.", count=count))


@customer_pages.post("/zugangsbrief", once=True)
def invite(visit: Visit, customer: Customer) -> Response:
    activation.invite(visit.ctx, customer)
    return visit.redirect(visit.customer_url(customer), _("Zugangsbriefe erstellt: {count}.", count=1))


@task_pages.get()
def show_stray(visit: Visit, stray_id: int) -> Response:
    stray = found(visit.ctx.db.get(StrayReading, stray_id))
    contract = contract_by_id(visit.ctx, stray.contract_id) if stray.contract_id else None
    claimants = [] if stray.settled else [each.contract for each in reading_import.claimants(visit.ctx, stray)]
    value = operator_values.behind_stray(visit.ctx, stray.id)
    return visit.render("office/stray_reading.html", stray=stray, contract=contract, claimants=claimants, value=value)


@task_pages.post(once=True)
def assign_stray(visit: Visit, stray_id: int) -> Response:
    stray = found(visit.ctx.db.get(StrayReading, stray_id))
    reading_import.assign(visit.ctx, stray, fields.contract_or_none(visit))
    return visit.redirect(OFFICE, _("Erledigt."))
