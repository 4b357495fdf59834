"""The movements behind each figure of a month's close."""

import re
from datetime import date
from typing import Any
from urllib.parse import quote

from sqlalchemy import ColumnElement, Select, false
from sqlmodel import col, select

from app.accounting import kinds, months
from app.accounting.kinds import KINDS
from app.accounting.models import Movement
from app.i18n import N_, _
from app.platform.context import Context
from app.platform.rendering.formatting import eur, shown_day
from app.rules.identifiers import number_key
from app.web.kit.visit import OFFICE
from app.web.lists import Choice, Column, Option, Table, Text

_GROUPS = {
    "erloese": (N_("Alle Erlöse"), kinds.REVENUE),
    "steuer": (N_("Alles zur Umsatzsteuer"), kinds.VAT),
    "abschlaege": (N_("Alles zu Abschlägen"), kinds.INSTALMENTS),
    "sicherheiten": (N_("Alles zu Sicherheiten"), kinds.DEPOSITS),
    "geld": (N_("Alles Geld"), kinds.BANK),
}
# A balance is the sum of all movements before, or up to, the month's end.
REACHES = ("buchungen", "buchungen-davor", "buchungen-bisher")


def month_in(text: str) -> date:
    """For anything but a month, one that has no movements."""
    return date.fromisoformat(f"{text}-01") if re.fullmatch(r"2[0-9]{3}-(0[1-9]|1[0-2])", text) else date.min


def ledger_url(account: str) -> str:
    return f"{OFFICE}/vertraege/{quote(number_key(account))}/kontoauszug"


def _source(row: Movement) -> str:
    if row.line_id:
        return f"{OFFICE}/aufgaben/payment/{row.line_id}"
    return ledger_url(row.account) if row.account_id else ""


def _of_kinds(label: str, *names: str) -> Option:
    return Option(label, lambda _ctx: col(Movement.kind).in_(names))


def _at_rate(_ctx: Context, text: str) -> ColumnElement[bool]:
    digits = re.fullmatch(r"([0-9]{1,2})\s*%?", text)
    return col(Movement.percent) == int(digits[1]) if digits else false()


def _table(reach: str) -> Table[Movement]:
    def query(_ctx: Context, month: str) -> Select[Any]:
        first, day = month_in(month), col(Movement.day)
        days = (months.within(first), day < first, day <= months.last_day(first))
        return select(Movement).where(days[REACHES.index(reach)])

    options = {"alle": Option(N_("Alle"))}
    options |= {name: _of_kinds(label, *signs) for name, (label, signs) in _GROUPS.items()}
    options |= {kind: _of_kinds(KINDS.german(kind), kind) for kind in KINDS}
    return Table(
        name=reach,
        title=N_("Buchungen"),
        query=query,
        key=col(Movement.id),
        order="tag",
        columns=[
            Column("beleg", N_("Beleg"), lambda row: row.document, link=_source, note=lambda row: row.account),
            Column("konto", N_("Vertragskonto"), lambda row: row.account, only="export"),
            Column(
                "tag",
                N_("Tag"),
                lambda row: row.day,
                "day",
                sort=(col(Movement.day),),
                note=lambda row: _("Nachtrag vom {day}", day=shown_day(row.moved_date)) * (row.moved_date != row.day),
            ),
            Column("bewegt", N_("Ursprünglicher Tag"), lambda row: row.moved_date, "day", only="export"),
            Column("art", N_("Art"), lambda row: KINDS[row.kind], note=lambda row: row.tariff),
            Column("tarif", N_("Tarif"), lambda row: row.tariff, only="export"),
            Column("kwh", N_("kWh"), lambda row: row.kwh or None, "number", sparse=True),
            Column("satz", N_("Steuersatz"), lambda row: row.percent or None, "number", sparse=True),
            Column("netto", N_("Netto"), lambda row: row.net, "cents"),
            Column("steuer", N_("Umsatzsteuer"), lambda row: row.vat, "cents"),
            Column("betrag", N_("Betrag"), lambda row: row.gross, "cents"),
            Column("bestandteile", N_("Preisbestandteile"), _components, only="export"),
        ],
        filters=[
            Choice("art", N_("Art"), options),
            Text("satz", N_("Steuersatz"), _at_rate),
            Text("tarif", N_("Tarif"), lambda _ctx, text: col(Movement.tariff) == text),
        ],
        empty=N_("Dazu gibt es keine Buchung."),
    )


def _components(row: Movement) -> str:
    return "; ".join(f"{name}: {eur(cents)}" for name, cents in (row.components or {}).items())


MOVEMENTS = {reach: _table(reach) for reach in REACHES}
