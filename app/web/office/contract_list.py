"""All contracts as a list."""

from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple
from urllib.parse import quote

from sqlalchemy import ColumnElement, and_, select
from sqlmodel import col

from app.contracts.listing import Listed
from app.contracts.models import STAGES, UNCONCLUDED, Contract, stage_of
from app.customers.parties import Address, Party
from app.i18n import N_
from app.platform.context import Context
from app.platform.storage.paging import by_partial_index, in_passing
from app.web.kit.visit import OFFICE
from app.web.lists import Choice, Column, Days, Option, Table

_STATE, _BALANCE = col(Contract.state), col(Contract.balance_cents)
_FROM, _END = col(Contract.supply_from), col(Contract.end_date)
_CONCLUDED = in_passing(_STATE == "concluded")


class Row(NamedTuple):
    number: str
    number_key: str
    party: Party
    supply_address: Address
    state: Any
    supply_from: date
    end_date: date | None
    substitute: bool
    instalment_cents: int
    balance_cents: int
    stage: str


def contract_url(contract: Listed | Row, page: str = "") -> str:
    return f"{OFFICE}/vertraege/{quote(contract.number_key)}{page}"


def customer_columns(link: Callable[[Any], str]) -> list[Column[Any]]:
    """For a list whose rows have a `contract`."""
    return [
        Column(
            "kunde",
            N_("Kunde"),
            lambda row: row.contract.name,
            link=link,
            note=lambda row: f"{row.contract.number} · {row.contract.address}",
        ),
        Column("konto", N_("Vertragskonto"), lambda row: row.contract.number, only="export"),
        Column("anschrift", N_("Lieferstelle"), lambda row: row.contract.address, only="export"),
    ]


def _rows(ctx: Context, found: list[Any]) -> list[Row]:
    rows = (Row._make((*values, "")) for values in found)
    return [
        row._replace(stage=stage_of(ctx.today, row.state, row.supply_from, row.end_date, row.substitute))
        for row in rows
    ]


def _unconcluded(label: str, state: str) -> Option:
    having = and_(by_partial_index(UNCONCLUDED), col(Contract.state) == state)
    return Option(label, lambda _ctx: having, ("-neu",))


def _concluded(label: str, where: Callable[[date], ColumnElement[bool]], *sorts: str) -> Option:
    return Option(label, lambda ctx: _CONCLUDED & where(ctx.today), sorts)


STATUSES = {
    "alle": Option(N_("Alle")),
    "geschlossen": _concluded(
        N_("Geschlossen, mit Lieferung"), lambda _today: in_passing(_END.is_(None) | (_END >= _FROM))
    ),
    "bestellt": _unconcluded(N_("Bestellt"), "ordered"),
    "bestaetigt": _concluded(N_("Bestätigt"), lambda today: (today < _FROM) & in_passing(_END.is_(None)), "beginn"),
    "beliefert": _concluded(
        N_("In Belieferung"), lambda today: in_passing((today >= _FROM) & (_END.is_(None) | (today <= _END)))
    ),
    "endet": _concluded(N_("Gekündigt oder befristet"), lambda today: today <= _END, "ende"),
    "beendet": _concluded(N_("Beendet"), lambda today: today > _END, "-ende"),
    "abgelehnt": _unconcluded(N_("Abgelehnt"), "refused"),
    "widerrufen": _unconcluded(N_("Widerrufen"), "withdrawn"),
}
BALANCES = {
    "alle": Option(N_("Alle")),
    "forderung": Option(N_("Offener Betrag"), lambda _ctx: _BALANCE > 0, ("-saldo",)),
    "guthaben": Option(N_("Guthaben"), lambda _ctx: _BALANCE < 0, ("saldo",)),
}
CONTRACTS: Table[Row] = Table(
    name="vertraege",
    title=N_("Verträge"),
    query=lambda _ctx: select(*(getattr(Contract, name) for name in Row._fields[:-1])),
    key=col(Contract.id),
    load=_rows,
    order="-neu",
    sorts=("konto", "beginn", "saldo"),
    columns=[
        Column(
            "kunde",
            N_("Kunde"),
            lambda row: row.party.name,
            link=contract_url,
            note=lambda row: str(row.supply_address),
        ),
        Column("anschrift", N_("Lieferstelle"), lambda row: str(row.supply_address), only="export"),
        Column("konto", N_("Vertragskonto"), lambda row: row.number, sort=(col(Contract.number_key),)),
        Column("beginn", N_("Lieferbeginn"), lambda row: row.supply_from, "day", sort=(_FROM,)),
        Column("ende", N_("Lieferende"), lambda row: row.end_date, "day", sort=(_END,), sparse=True),
        Column("abschlag", N_("Abschlag"), lambda row: row.instalment_cents, "cents"),
        Column("saldo", N_("Saldo"), lambda row: row.balance_cents, "cents", sort=(_BALANCE,)),
        Column("status", N_("Status"), lambda row: STAGES[row.stage], tone=lambda row: row.stage),
    ],
    filters=[
        Choice("status", N_("Status"), STATUSES),
        Choice("saldo", N_("Saldo"), BALANCES),
        Days(N_("Lieferbeginn"), _FROM, sorts=("beginn",)),
        Days(N_("Lieferende"), _END, parameters=("ende_von", "ende_bis"), sorts=("ende",)),
    ],
    empty=N_("Kein Vertrag gefunden."),
)
