"""All orders, and accepting many at once."""

from typing import Any, NamedTuple

from sqlalchemy import and_, select
from sqlmodel import col
from starlette.responses import Response

from app.contracts.listing import Listed, lines_by_id
from app.contracts.models import UNCONCLUDED, Agreement
from app.contracts.queries import locked_contract
from app.contracts.tasks import ORDER
from app.i18n import N_, _
from app.ordering import deciding
from app.ordering.models import REASONS, Order
from app.ordering.queries import order_for
from app.platform import tasks
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.platform.rendering.labels import Labels
from app.platform.storage.database import found
from app.platform.storage.paging import by_partial_index, in_passing
from app.service import task_care
from app.web import lists
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.lists import Action, Choice, Column, Days, Option, Table, Ticked
from app.web.office.contract_list import customer_columns

pages = Pages(Access.STAFF, f"{OFFICE}/bestellungen")

STATES = Labels(
    "ORDER_STATES", ordered=N_("Offen"), concluded=N_("Angenommen"), refused=N_("Abgelehnt"), withdrawn=N_("Widerrufen")
)


class Row(NamedTuple):
    order: Order
    agreement: Agreement
    contract: Listed


def _rows(ctx: Context, pairs: list[Any]) -> list[Row]:
    contracts = lines_by_id(ctx, (order.contract_id for order, _agreement in pairs))
    return [Row(order, agreement, contracts[order.contract_id]) for order, agreement in pairs]


def _unconcluded(label: str, state: str, order: str) -> Option:
    having = and_(by_partial_index(UNCONCLUDED), col(Agreement.state) == state)
    return Option(label, lambda _ctx: having, (order,), key=col(Agreement.id))


def accept(ctx: Context, row: Ticked) -> str:
    agreement = found(ctx.db.get(Agreement, row.key))
    order = found(order_for(ctx, agreement))
    locked_contract(ctx, agreement.contract_id)
    if task := tasks.newest(ctx, ORDER.name, agreement.id):
        task_care.hold_undecided(ctx, task)
    wished = agreement.start_date
    if agreement.state == "ordered" and ctx.supplier.ordering.credit_check:
        raise Refused(_("Vor der Annahme ist die Bonität zu prüfen. Bitte entscheiden Sie diese Bestellung einzeln."))
    deciding.accept(ctx, order)
    day = formatting.day(agreement.start_date)
    if agreement.start_date == wished:
        return _("Angenommen. Lieferbeginn: {day}.", day=day)
    return _("Angenommen. Lieferbeginn: {day} statt {wished}.", day=day, wished=formatting.day(wished))


_KEY = col(Order.agreement_id)
ORDERS: Table[Row] = Table(
    name="bestellungen",
    title=N_("Bestellungen"),
    query=lambda _ctx: select(Order, Agreement).join(Agreement, col(Agreement.id) == _KEY),
    key=_KEY,
    load=_rows,
    order="-eingang",
    columns=[
        *customer_columns(lambda row: f"{OFFICE}/aufgaben/order/{row.agreement.id}"),
        Column(
            "tarif",
            N_("Tarif"),
            lambda row: row.agreement.terms.tariff.name,
            note=lambda row: REASONS.get(row.order.reason) or _("Tarifwechsel"),
        ),
        Column("eingang", N_("Eingegangen"), lambda row: row.agreement.ordered_at, "instant", sort=(_KEY,)),
        Column("frist", N_("Antwort bis"), lambda row: row.order.decide_by, "day", sort=(col(Order.decide_by),)),
        Column("beginn", N_("Lieferbeginn"), lambda row: row.agreement.start_date, "day"),
        Column("betrag", N_("Im Jahr"), lambda row: row.order.yearly_cents, "cents"),
        Column(
            "status",
            N_("Status"),
            lambda row: STATES[row.agreement.state],
            tone=lambda row: "good" if row.agreement.state == "concluded" else row.agreement.state,
        ),
    ],
    filters=[
        Choice(
            "status",
            N_("Status"),
            {
                "offen": _unconcluded(N_("Offen"), "ordered", "eingang"),
                "angenommen": Option(N_("Angenommen"), lambda _ctx: in_passing(col(Agreement.state) == "concluded")),
                "abgelehnt": _unconcluded(N_("Abgelehnt"), "refused", "-eingang"),
                "widerrufen": _unconcluded(N_("Widerrufen"), "withdrawn", "-eingang"),
                "alle": Option(N_("Alle")),
            },
            tabs=True,
        ),
        Days(N_("Frist"), col(Order.decide_by), sorts=("frist",)),
    ],
    actions=[Action("accept", N_("Bestellungen annehmen"), accept)],
    tickable=lambda row: row.agreement.state == "ordered",
    empty=N_("Keine Bestellung wartet auf eine Antwort."),
)


@pages.get()
def show(visit: Visit) -> Response:
    return visit.render("office/list.html", view=lists.view(visit, ORDERS))


lists.add_routes(pages, "", ORDERS, page=show)
