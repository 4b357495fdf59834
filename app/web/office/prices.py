"""Announcing a price change. For admins."""

from datetime import date
from decimal import Decimal
from typing import TypeVar

from sqlmodel import col, func, select
from starlette.responses import Response

from app.billing import price_changes
from app.billing.models import PriceNotice
from app.contracts.terms import PriceChange, offered_terms
from app.i18n import _
from app.platform.database import found
from app.platform.paging import page_of
from app.rules import typed
from app.supplier.tariffs import Component, PriceSheet, Rate
from app.web.forms import Form
from app.web.routing import Access, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.ADMIN, f"{OFFICE}/preise")

FIGURES = ("ct_per_kwh", "ct_per_kwh_nt", "eur_per_month", "eur_per_year")

Part = TypeVar("Part", Rate, Component)


@pages.get()
def changes(visit: Visit) -> Response:
    db = visit.ctx.db
    page = page_of(db, select(PriceChange).order_by(col(PriceChange.id).desc()), visit.page_number)
    told = select(PriceNotice.change_id, func.count(col(PriceNotice.told_date))).group_by(col(PriceNotice.change_id))
    return visit.render("office/prices.html", page=page, told=dict(db.exec(told).all()))


@pages.get("/{tariff_id}")
def ask(visit: Visit, tariff_id: str, new: PriceSheet | None = None) -> Response:
    sheet, earliest = _newest_sheet(visit, tariff_id), price_changes.earliest_for_all(visit.ctx, tariff_id)
    visit.form.preset(day=max(sheet.valid_from, earliest))
    groups = [
        [(part, _fields(f"{kind}{index}", part)) for index, part in enumerate(getattr(sheet, kind))]
        for kind in ("rates", "components")
    ]
    for _part, figures in (each for group in groups for each in group):
        visit.form.preset(**{name: str(value).replace(".", ",") for name, (_figure, value) in figures.items()})
    tariff = visit.ctx.supplier.tariffs[tariff_id]
    return visit.render(
        "office/price_change.html",
        tariff=tariff,
        sheet=sheet,
        rates=groups[0],
        components=groups[1],
        earliest=earliest,
        new=new,
    )


@pages.post("/{tariff_id}", once=True)
def announce(visit: Visit, tariff_id: str) -> Response:
    form = visit.form
    reason = form.long_text("reason")
    new = _typed_sheet(form, _newest_sheet(visit, tariff_id), form.need("day", typed.day))
    # Nobody sends a town letters about figures that they have not seen as the customers will.
    if form["seen"] != new.model_dump_json():
        form.values["seen"] = new.model_dump_json()
        return ask(visit, tariff_id, new)
    price_changes.announce(visit.ctx, tariff_id, new, reason=reason)
    return visit.redirect(pages.prefix, _("Angekündigt. Die Mitteilungen gehen in den nächsten Minuten hinaus."))


def _newest_sheet(visit: Visit, tariff_id: str) -> PriceSheet:
    found(visit.ctx.supplier.tariffs.get(tariff_id))
    return max(offered_terms(visit.ctx, tariff_id).tariff.prices, key=lambda sheet: sheet.valid_from)


def _fields(prefix: str, part: Rate | Component) -> dict[str, tuple[str, Decimal]]:
    return {f"{prefix}_{name}": (name, value) for name in FIGURES if (value := getattr(part, name, None))}


def _typed_sheet(form: Form, old: PriceSheet, day: date) -> PriceSheet:
    def retyped(prefix: str, part: Part) -> dict[str, object]:
        read = typed.signed_price if isinstance(part, Component) else typed.price
        return part.model_dump() | {
            figure: form.need(name, read) for name, (figure, _value) in _fields(prefix, part).items()
        }

    parts = {
        kind: [retyped(f"{kind}{index}", part) for index, part in enumerate(getattr(old, kind))]
        for kind in ("rates", "components")
    }
    form.check()
    return PriceSheet.model_validate(old.model_dump() | parts | {"from": day})
