"""The month's close, its movements, and the open items."""

from collections.abc import Iterator
from datetime import date
from heapq import nlargest
from urllib.parse import urlencode

from sqlmodel import select
from starlette.responses import Response

from app.accounting import closing, figures, kinds, months, open_items, report, unbilled
from app.accounting.models import ClosedMonth, CloseOrder
from app.formats import csv_out
from app.i18n import N_, _, speaking
from app.platform import audit
from app.platform.context import NOBODY
from app.platform.errors import NotFound
from app.platform.rendering import formatting
from app.rules import typed
from app.rules.money import euros
from app.web import lists
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office.movement_list import MOVEMENTS, ledger_url, month_in

HOME = f"{OFFICE}/abschluss"
pages = Pages(Access.STAFF, HOME, billing="internal")
admin_pages = Pages(Access.ADMIN, HOME, billing="internal")

MOST_ITEMS_SHOWN = 200


def _month(visit: Visit, text: str) -> date:
    month = month_in(text)
    if month not in months.all_months(visit.ctx):
        raise NotFound
    return month


def _link(month: date | None, line: report.Line) -> str:
    if line.opens and "abgrenzung" in line.opens:
        return f"{HOME}/{month:%Y-%m}/abgrenzung?{urlencode({'tarif': line.opens['abgrenzung']})}"
    opens = {name: value for name, value in (line.opens or {}).items() if value != ""}
    if "stichtag" in opens:
        return f"{HOME}/offene-posten?{urlencode(opens)}"
    reach = f"-{opens.pop('zeit')}" if "zeit" in opens else ""
    return f"{HOME}/{month:%Y-%m}/buchungen{reach}?{urlencode(opens)}" if opens else ""


@pages.get()
def overview(visit: Visit) -> Response:
    ctx = visit.ctx
    closed = {each.first_date: each for each in ctx.db.exec(select(ClosedMonth))}
    ends = {
        month: figures.Figures.model_validate(each.figures)
        for month, each in closed.items()
        if each.figures is not None
    }
    return visit.render(
        "office/close/months.html",
        months=[(month, closed.get(month), ends.get(month)) for month in reversed(months.all_months(ctx))],
        next_month=closing.next_month(ctx),
        name_of=report.month_name,
        kinds=kinds,
    )


def _day(visit: Visit) -> date:
    try:
        day = typed.day(visit.query("stichtag")) if visit.query("stichtag") else visit.ctx.today
    except typed.Unreadable:
        visit.form.fail("stichtag", _("Bitte geben Sie den Tag so ein: 31.12.2026."))
        return visit.ctx.today
    return day


@pages.get("/offene-posten")
def show_open_items(visit: Visit) -> Response:
    day, age = _day(visit), visit.query("alter")
    visit.form.preset(stichtag=visit.query("stichtag") or formatting.short_day(day))
    items = list(open_items.on(visit.ctx, day))
    chosen = [each for each in items if each.age == age or age not in open_items.AGES]
    return visit.render(
        "office/close/open_items.html",
        day=day,
        age=age if age in open_items.AGES else "",
        section=report.ages(open_items.summed(items), day),
        link=lambda line: _link(None, line),
        items=nlargest(MOST_ITEMS_SHOWN, chosen, key=lambda each: abs(each.cents)),
        count=len(chosen),
        ledger_url=ledger_url,
        working=closing.is_at_work(visit.ctx),
    )


@pages.post("/offene-posten/liste.csv", reads_only=True, page=show_open_items)
def download_open_items(visit: Visit) -> Response:
    day = _day(visit)
    visit.form.check()

    def rows() -> Iterator[list[object]]:
        for each in open_items.on(visit.ctx, day):
            yield [day, each.account, each.text, each.due_date, open_items.AGES[each.age], euros(each.cents)]

    with speaking("de"):
        content = csv_out.content(("Stichtag", "Vertragskonto", "Posten", "Fällig", "Alter", "Betrag"), rows())
    with visit.request.app.state.portal.transaction(visit.ctx.actor) as ctx:
        audit.record(ctx, NOBODY, "export.downloaded", N_("Tabelle heruntergeladen"), "offene-posten")
    return visit.file(content, csv_out.MEDIA_TYPE, _filename(visit, f"offene-posten-{day}.csv"), download=True)


@pages.post("/offene-posten/aktualisieren", once=True)
def update_open_items(visit: Visit) -> Response:
    closing.order_posting(visit.ctx)
    return visit.redirect(f"{HOME}/offene-posten?{urlencode({'stichtag': formatting.short_day(_day(visit))})}")


@pages.get("/{month}")
def show_month(visit: Visit, month: str) -> Response:
    ctx, first = visit.ctx, _month(visit, month)
    known = figures.of_month(ctx, first)
    if first.month == 12 and known.unbilled is None and visit.query("abgrenzung"):
        known.unbilled = unbilled.on(ctx, months.last_day(first))
    return visit.render(
        "office/close/month.html",
        month=first,
        name_of=report.month_name,
        last_day=months.last_day(first),
        closed=ctx.db.get(ClosedMonth, first),
        order=ctx.db.get(CloseOrder, first),
        next_month=closing.next_month(ctx),
        working=closing.is_at_work(ctx),
        figures=known,
        kinds=kinds,
        sections=report.sections(known),
        link=lambda line: _link(first, line),
        ledger_url=ledger_url,
    )


def _december(visit: Visit, text: str) -> date:
    month = _month(visit, text)
    if month.month != 12:
        raise NotFound
    return month


@pages.get("/{month}/abgrenzung")
def show_unbilled(visit: Visit, month: str) -> Response:
    first, tariff = _december(visit, month), visit.query("tarif")
    items = figures.unbilled_items(visit.ctx, first)
    chosen = [each for each in items if tariff in ("", each.tariff)]
    return visit.render(
        "office/close/unbilled.html",
        month=first,
        name_of=report.month_name,
        section=report.not_yet_billed(unbilled.by_tariff(items)),
        link=lambda line: _link(first, line),
        items=nlargest(MOST_ITEMS_SHOWN, chosen, key=lambda each: abs(each.net)),
        count=len(chosen),
        bases=unbilled.BASES,
        ledger_url=ledger_url,
    )


@pages.post("/{month}/abgrenzung/liste.csv", reads_only=True, page=show_unbilled)
def download_unbilled(visit: Visit, month: str) -> Response:
    first = _december(visit, month)
    day, items = months.last_day(first), figures.unbilled_items(visit.ctx, first)
    header = ("Stichtag", "Vertragskonto", "Tarif", "Von", "Bis", "Grundlage", "kWh", "Netto")
    with speaking("de"):
        rows = (
            [day, e.account, e.tariff, e.first, e.last, unbilled.BASES[e.basis], e.kwh, euros(e.net)] for e in items
        )
        content = csv_out.content(header, rows)
    with visit.request.app.state.portal.transaction(visit.ctx.actor) as ctx:
        audit.record(ctx, NOBODY, "export.downloaded", N_("Tabelle heruntergeladen"), "abgrenzung")
    return visit.file(content, csv_out.MEDIA_TYPE, _filename(visit, f"abgrenzung-{day}.csv"), download=True)


@pages.post("/{month}/aktualisieren", once=True)
def update(visit: Visit, month: str) -> Response:
    closing.order_posting(visit.ctx)
    return visit.redirect(f"{HOME}/{_month(visit, month):%Y-%m}")


@admin_pages.post("/{month}/abschliessen", once=True, page=show_month)
def close(visit: Visit, month: str) -> Response:
    first = _month(visit, month)
    visit.form.must_tick("sure", _("Bitte bestätigen Sie, dass der Abschluss endgültig ist."))
    visit.form.check()
    closing.order(visit.ctx, first)
    return visit.redirect(f"{HOME}/{first:%Y-%m}")


def _filename(visit: Visit, name: str) -> str:
    return f"PROBE-{name}" if visit.ctx.settings.rehearsal else name


@pages.get("/{month}/abschluss.pdf")
def as_pdf(visit: Visit, month: str) -> Response:
    content = report.as_pdf(visit.ctx, figures.of_month(visit.ctx, _month(visit, month)))
    return visit.file(content, "application/pdf", _filename(visit, f"abschluss-{month}.pdf"))


@pages.get("/{month}/abschluss.csv")
def as_table(visit: Visit, month: str) -> Response:
    content = report.as_table(visit.ctx, figures.of_month(visit.ctx, _month(visit, month)))
    return visit.file(content, csv_out.MEDIA_TYPE, _filename(visit, f"abschluss-{month}.csv"), download=True)


def _add_list(reach: str) -> None:
    @pages.get(f"/{{month}}/{reach}")
    def show(visit: Visit, month: str) -> Response:
        name = report.month_name(_month(visit, month))
        headings = {
            "buchungen": _("Buchungen im {month}", month=name),
            "buchungen-davor": _("Buchungen vor {month}", month=name),
            "buchungen-bisher": _("Buchungen bis Ende {month}", month=name),
        }
        view = lists.view(visit, MOVEMENTS[reach])
        return visit.render("office/list.html", view=view, heading=headings[reach], back=(f"{HOME}/{month}", name))

    lists.add_routes(pages, f"/{{month}}/{reach}", MOVEMENTS[reach], page=show)


for _reach in MOVEMENTS:
    _add_list(_reach)
