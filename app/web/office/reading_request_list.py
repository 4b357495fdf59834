"""Whom we have asked for a reading."""

from typing import NamedTuple

from sqlmodel import col, select
from starlette.responses import Response

from app.contracts.listing import Listed, lines_by_id
from app.i18n import N_, translate
from app.metering.models import PURPOSES, ReadingRequest
from app.platform.context import Context
from app.rules.periods import Span
from app.web import lists
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.lists import Choice, Column, Option, Table
from app.web.office.contract_list import contract_url, customer_columns

pages = Pages(Access.STAFF, f"{OFFICE}/ablesungen")
STATES = {"open": N_("Offen"), "answered": N_("Beantwortet"), "missed": N_("Frist verpasst")}
_DUE = col(ReadingRequest.due_date)


class Row(NamedTuple):
    request: ReadingRequest
    contract: Listed


def _rows(ctx: Context, requests: list[ReadingRequest]) -> list[Row]:
    contracts = lines_by_id(ctx, (request.contract_id for request in requests))
    return [Row(request, contracts[request.contract_id]) for request in requests]


def _in_state(state: str) -> Option:
    return Option(STATES[state], lambda _ctx: col(ReadingRequest.state) == state)


REQUESTS: Table[Row] = Table(
    name="ablesungen",
    title=N_("Ablesungen"),
    query=lambda ctx: select(ReadingRequest).where(Span(-3, "month").after(ctx.today) <= _DUE),
    key=col(ReadingRequest.id),
    load=_rows,
    order="frist",
    columns=[
        *customer_columns(lambda row: contract_url(row.contract, "/zaehlerstand")),
        Column("anlass", N_("Anlass"), lambda row: PURPOSES[row.request.purpose]),
        Column("stichtag", N_("Stichtag"), lambda row: row.request.target_date, "day"),
        Column("frist", N_("Frist"), lambda row: row.request.due_date, "day", sort=(_DUE,)),
        Column("status", N_("Status"), lambda row: translate(STATES[row.request.state]), only="export"),
    ],
    filters=[
        Choice("status", N_("Status"), {state: _in_state(state) for state in STATES}, tabs=True, counted=True),
    ],
    empty=N_("Keine."),
)


@pages.get()
def reading_requests(visit: Visit) -> Response:
    return visit.render("office/reading_requests.html", view=lists.view(visit, REQUESTS))


lists.add_routes(pages, "", REQUESTS, page=reading_requests)
