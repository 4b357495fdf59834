"""The billing runs, and releasing their bills in bulk."""

from sqlalchemy import ColumnElement
from sqlmodel import col, func, select
from starlette.responses import Response

from app.billing import holding, releasing, run_figures, runs
from app.billing.models import BillingRun, BillRelease, RunItem
from app.i18n import _
from app.platform.errors import Refused
from app.platform.storage.database import found
from app.platform.storage.paging import page_of
from app.web import lists
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office import billing_lists

pages = Pages(Access.STAFF, OFFICE, billing="internal")

HELD_PATH = "/abrechnung/freigabe"
MOST_PRESSING, LATEST_RELEASES = 5, 5


@pages.get("/abrechnung")
def overview(visit: Visit) -> Response:
    ctx = visit.ctx
    page = page_of(ctx.db, select(BillingRun).order_by(col(BillingRun.run_date).desc()), visit.page_number)
    pressing = select(RunItem).where(run_figures.held_now()).order_by(col(RunItem.deadline), col(RunItem.id))
    releases = select(BillRelease).order_by(col(BillRelease.id).desc()).limit(LATEST_RELEASES)
    return visit.render(
        "office/billing_runs.html",
        page=page,
        runs=[(run, run_figures.figures_on(ctx, run.run_date)) for run in page.rows],
        pressing=billing_lists.lines_of(ctx, list(ctx.db.exec(pressing.limit(MOST_PRESSING)))),
        held=run_figures.held_count(ctx),
        releases=ctx.db.exec(releases).all(),
        limit=holding.limit_cents(ctx),
        words=billing_lists.STATE_WORDS,
    )


@pages.get("/abrechnung/laeufe/{day}")
def show_run(visit: Visit, day: str) -> Response:
    ctx = visit.ctx
    run = found(ctx.db.get(BillingRun, billing_lists.day_in(day)))
    under_way = run.run_date == ctx.today and run.passes and not run.finished_at
    return visit.render(
        "office/billing_day.html",
        run=run,
        figures=run_figures.figures_on(ctx, run.run_date),
        unreached=runs.unreached_count(ctx) if under_way else 0,
        view=lists.view(visit, billing_lists.OF_RUN),
        words=billing_lists.STATE_WORDS,
    )


@pages.get(HELD_PATH)
def show_held(visit: Visit) -> Response:
    return visit.render(
        "office/bills_held.html",
        figures=run_figures.figures_of(visit.ctx, run_figures.held_now()),
        urgent=run_figures.urgent_count(visit.ctx),
        limit=holding.limit_cents(visit.ctx),
        view=lists.view(visit, billing_lists.HELD),
    )


@pages.get(f"/aufgaben/{releasing.CALL.name}/0")
def follow_call(visit: Visit) -> Response:
    return visit.redirect(OFFICE + HELD_PATH)


def _only_above_limit(newest: int) -> ColumnElement[bool]:
    """What was held after the page was drawn has a higher id, and so has a bill whose figures have changed since."""
    return run_figures.held_now() & (col(RunItem.reason) == "amount") & (col(RunItem.id) <= newest)


@pages.get(HELD_PATH + "/alle")
def ask_release_all(visit: Visit) -> Response:
    ctx = visit.ctx
    newest = ctx.db.exec(select(func.max(RunItem.id))).one() or 0
    figures = run_figures.figures_of(ctx, _only_above_limit(newest))
    return visit.render("office/bills_release_all.html", newest=newest, figures=figures)


@pages.post(HELD_PATH + "/alle", once=True)
def release_all(visit: Visit) -> Response:
    newest = visit.form["newest"]
    if not (newest.isascii() and newest.isdecimal() and len(newest) < 10):
        raise Refused(_("Keine dieser Rechnungen wartet noch auf ihre Freigabe."))
    ctx, seen = visit.ctx, _only_above_limit(int(newest))
    chosen = seen if visit.form.ticked("with_outliers") else seen & (col(RunItem.outlier) == "")
    if not run_figures.count(ctx, chosen) and run_figures.count(ctx, seen):
        raise Refused(_("Es warten nur auffällige Rechnungen."), "with_outliers")
    release = releasing.order(ctx, chosen)
    return visit.redirect(f"{OFFICE}/abrechnung/freigaben/{release.id}")


@pages.get("/abrechnung/freigaben/{release_id:int}")
def show_release(visit: Visit, release_id: int) -> Response:
    ctx, own = visit.ctx, col(RunItem.release_id) == release_id
    return visit.render(
        "office/bills_released.html",
        release=found(ctx.db.get(BillRelease, release_id)),
        counts={name: run_figures.count(ctx, own, outcome) for name, outcome in releasing.OUTCOMES.items()},
        view=lists.view(visit, billing_lists.OF_RELEASE),
    )


lists.add_routes(pages, "/abrechnung/laeufe/{day}", billing_lists.OF_RUN, page=show_run)
lists.add_routes(pages, HELD_PATH, billing_lists.HELD, page=show_held)
lists.add_routes(pages, "/abrechnung/freigaben/{release_id:int}", billing_lists.OF_RELEASE, page=show_release)
