"""Mending a tariff's terms from the corrected supplier file. For admins."""

from starlette.responses import Response

from app.billing.changes import mending, mending_job
from app.formats import csv_out
from app.i18n import N_, _
from app.operating import readiness
from app.platform.models import LongJob
from app.platform.rendering import formatting
from app.platform.storage.database import found
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office import long_job_pages

pages = Pages(Access.ADMIN, f"{OFFICE}/konditionen")
MOST_NAMED = 8


@pages.get()
def tariffs(visit: Visit) -> Response:
    plans = [mending.plan(visit.ctx, tariff_id) for tariff_id in visit.ctx.supplier.tariffs]
    return visit.render("office/mending.html", plans=plans, needs_restart=readiness.needs_restart(visit.ctx))


@pages.get("/{tariff_id}")
def preview(visit: Visit, tariff_id: str) -> Response:
    ctx, tariff = visit.ctx, found(visit.ctx.supplier.tariffs.get(tariff_id))
    plan = mending.plan(ctx, tariff_id)
    named = [
        {verdict: [row[0] for row in mending.contracts(ctx, group, verdict, MOST_NAMED)] for verdict in group.counts}
        for group in plan.groups
    ]
    # What was ticked held for the preview before this one.
    visit.form.values.pop("agreed", None)
    return visit.render(
        "office/mending_preview.html", tariff=tariff, plan=plan, named=named, needs_restart=readiness.needs_restart(ctx)
    )


@pages.get("/{tariff_id}/vertraege.csv")
def table(visit: Visit, tariff_id: str) -> Response:
    found(visit.ctx.supplier.tariffs.get(tariff_id))
    rows = (
        (number, position, mending.VERDICTS[verdict])
        for position, group in enumerate(mending.plan(visit.ctx, tariff_id).groups, 1)
        for number, verdict in mending.contracts(visit.ctx, group)
    )
    content = b"".join(csv_out.lines((_("Vertragskonto"), _("Fassung"), _("Ergebnis")), rows))
    return visit.file(content, "text/csv", f"konditionen-{tariff_id}.csv", download=True)


@pages.post("/{tariff_id}")
def mend(visit: Visit, tariff_id: str) -> Response:
    found(visit.ctx.supplier.tariffs.get(tariff_id))
    visit.form.must_tick("agreed", _("Bitte bestätigen Sie, dass die Kunden diese Konditionen vereinbart haben."))
    visit.form.check()
    plan = mending.plan(visit.ctx, tariff_id)
    if mending_job.is_needed(plan):
        return visit.redirect(long_job_pages.url_of(mending_job.order(visit.ctx, plan, visit.form["seal"])))
    return _done(visit, mending.mend(visit.ctx, tariff_id, visit.form["seal"], planned=plan))


@long_job_pages.leads_on(mending_job.MENDING, back=("/konditionen", N_("Konditionen berichtigen")))
def mended(visit: Visit, job: LongJob) -> Response:
    return _done(visit, job.result["mended"])


def _done(visit: Visit, count: int) -> Response:
    done = _("Berichtigte Verträge: {count}.", count=formatting.number(count))
    return visit.redirect(pages.prefix, done if count else _("Es gab nichts mehr zu berichtigen."))
