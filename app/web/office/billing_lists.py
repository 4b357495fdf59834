"""The lists of bills: those of a run, those that are held, and those of a release."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any
from urllib.parse import quote

from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.billing import holding, releasing, run_figures
from app.billing.holding import HELD_FOR, WAITING_FOR
from app.billing.models import Bill, RunItem
from app.billing.run_items import OUTLIERS
from app.contracts.models import Contract
from app.contracts.queries import contracts_by_id
from app.i18n import N_, _
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.platform.rendering.labels import Labels
from app.web.kit.visit import OFFICE
from app.web.lists import Action, Choice, Column, Option, Table, Ticked

STATES = Labels(
    "BILLING_RUN_STATES",
    issued=N_("Erstellt"),
    corrected=N_("Berichtigt"),
    held=N_("Zurückgehalten"),
    waiting=N_("Wartend"),
)
# As they stand in the address.
STATE_WORDS = {"issued": "erstellt", "held": "gehalten", "waiting": "wartend", "corrected": "berichtigt"}


@dataclass(frozen=True)
class Line:
    """`number` is that of the bill that came of the item."""

    item: RunItem
    contract: Contract
    number: str
    today: date

    @property
    def url(self) -> str:
        if self.item.is_open:
            return f"{OFFICE}/aufgaben/bill/{self.contract.id}"
        return f"{OFFICE}/vertraege/{quote(self.contract.number_key)}/rechnungen/{self.number}".rstrip("/")

    @property
    def is_urgent(self) -> bool:
        return self.item.is_open and holding.is_urgent(self.item, self.today)

    @property
    def is_releasable(self) -> bool:
        return self.item.is_open and self.item.reason in holding.RELEASABLE_REASONS and not self.item.release_id

    @property
    def standing(self) -> str:
        if self.item.is_open and self.item.release_id:
            return _("Freigegeben, wird erstellt")
        return HELD_FOR.get(self.item.reason) or WAITING_FOR.get(self.item.reason) or STATES[self.item.state]

    @property
    def tone(self) -> str:
        return {"held": "waiting", "waiting": ""}.get(self.item.state, "good")

    @property
    def remarks(self) -> str:
        remarks = (_("Geschätzt") if self.item.estimated else "", OUTLIERS.get(self.item.outlier, ""))
        return ", ".join(filter(None, remarks))

    @property
    def outcome(self) -> tuple[str, str]:
        """Of its release, with a tone."""
        if self.number:
            return _("Erstellt"), "good"
        return (
            (_("Wird erstellt"), "waiting") if self.item.is_open else (_("Nicht erstellt: inzwischen geändert"), "bad")
        )

    def figure(self, value: int) -> int | None:
        return value if self.item.digest else None


def lines_of(ctx: Context, items: list[RunItem]) -> list[Line]:
    contracts = contracts_by_id(ctx, (item.contract_id for item in items))
    bills = select(Bill.id, Bill.number).where(col(Bill.id).in_([item.bill_id for item in items if item.bill_id]))
    numbers = dict(ctx.db.exec(bills).all())
    return [Line(item, contracts[item.contract_id], numbers.get(item.bill_id or 0, ""), ctx.today) for item in items]


def day_in(text: str) -> date:
    """For anything but a day, one that has no run."""
    try:
        return date.fromisoformat(text)
    except ValueError:
        return date.min


def _release(ctx: Context, row: Ticked) -> str:
    bill = releasing.release_item(ctx, row.key)
    releasing.keep_call(ctx)
    if bill:
        return _("Rechnung {number} ist erstellt.", number=bill.number)
    if earlier := ctx.db.get(Bill, ctx.db.get_one(RunItem, row.key).bill_id or 0):
        raise Refused(_("Rechnung {number} war schon erstellt.", number=earlier.number))
    raise Refused(_("Die Zahlen haben sich inzwischen geändert. Bitte prüfen Sie den neuen Entwurf."), keep=True)


def _where(condition: ColumnElement[bool]) -> Callable[[Context], ColumnElement[bool]]:
    return lambda _ctx: condition


def _reasons(*kinds: Labels) -> Choice:
    options = {key: Option(kind.german(key), _where(col(RunItem.reason) == key)) for kind in kinds for key in kind}
    return Choice("grund", N_("Grund"), {"alle": Option(N_("Alle")), **options})


_FEATURES = Choice(
    "merkmal",
    N_("Merkmal"),
    {
        "alle": Option(N_("Alle")),
        "dringend": Option(N_("Dringend"), lambda ctx: run_figures.urgent_on(ctx.today)),
        "offen": Option(N_("Noch nicht erstellt"), _where(col(RunItem.state).in_(("held", "waiting")))),
        "geschaetzt": Option(N_("Geschätzt"), _where(col(RunItem.estimated).is_(True))),
        "auffaellig": Option(N_("Auffällig"), _where(col(RunItem.outlier) != "")),
        "nachzahlung": Option(N_("Forderungen"), _where(col(RunItem.result_cents) > 0)),
        "guthaben": Option(N_("Guthaben"), _where(col(RunItem.result_cents) < 0)),
    },
)
_WHOSE: list[Column[Line]] = [
    Column(
        "kunde",
        N_("Kunde"),
        lambda line: line.contract.party.name,
        link=lambda line: line.url,
        note=lambda line: line.contract.number,
    ),
    Column("konto", N_("Vertragskonto"), lambda line: line.contract.number, only="export"),
    Column(
        "zeitraum",
        N_("Zeitraum"),
        lambda line: formatting.shown_period(line.item.period),
        sort=(col(RunItem.last_date),),
    ),
    Column("kwh", N_("kWh"), lambda line: line.figure(line.item.kwh), "number", sort=(col(RunItem.kwh),)),
    Column("brutto", N_("Brutto"), lambda line: line.figure(line.item.gross_cents), "cents", only="export"),
    Column(
        "ergebnis",
        N_("Ergebnis"),
        lambda line: line.figure(line.item.result_cents),
        "cents",
        sort=(col(RunItem.result_cents),),
    ),
]
_STANDING: list[Column[Line]] = [
    Column(
        "stand",
        N_("Stand"),
        lambda line: line.standing,
        tone=lambda line: line.tone,
        note=lambda line: " · ".join(filter(None, (line.number, line.remarks))),
    ),
    Column("rechnung", N_("Rechnung"), lambda line: line.number, only="export"),
    Column("merkmal", N_("Merkmal"), lambda line: line.remarks, only="export"),
    Column(
        "frist",
        N_("Frist"),
        lambda line: line.item.deadline,
        "day",
        sort=(col(RunItem.deadline),),
        tone=lambda line: "bad" if line.is_urgent else None,
        note=lambda line: _("Dringend") if line.is_urgent else "",
    ),
]
_SHARED: Mapping[str, Any] = {"key": col(RunItem.id), "load": lines_of, "empty": N_("Hier steht keine Rechnung.")}
_WITH_RELEASE: Mapping[str, Any] = {
    "columns": [*_WHOSE, *_STANDING],
    "order": "frist",
    "actions": [Action("release", N_("Freigeben"), _release)],
    "tickable": lambda line: line.is_releasable,
}

OF_RUN: Table[Line] = Table(
    name="abrechnungslauf",
    title=N_("Rechnungen des Laufs"),
    query=lambda _ctx, day: select(RunItem).where(run_figures.in_run(day_in(day))),
    filters=[
        Choice(
            "stand",
            N_("Stand"),
            {"alle": Option(N_("Alle"))}
            | {
                word: Option(STATES.german(key), _where(col(RunItem.state) == key)) for key, word in STATE_WORDS.items()
            },
            tabs=True,
        ),
        _reasons(HELD_FOR, WAITING_FOR),
        _FEATURES,
    ],
    **_SHARED,
    **_WITH_RELEASE,
)
HELD: Table[Line] = Table(
    name="zurueckgehalten",
    title=N_("Zurückgehaltene Rechnungen"),
    query=lambda _ctx: select(RunItem),
    filters=[
        Choice(
            "stand",
            N_("Stand"),
            {
                "gehalten": Option(N_("Zurückgehalten"), _where(run_figures.held_now())),
                "freigegeben": Option(N_("Freigegeben, wird erstellt"), _where(releasing.on_their_way())),
            },
            tabs=True,
        ),
        _reasons(HELD_FOR),
        _FEATURES,
    ],
    **_SHARED,
    **_WITH_RELEASE,
)
OF_RELEASE: Table[Line] = Table(
    name="freigabe",
    title=N_("Freigegebene Rechnungen"),
    query=lambda _ctx, release_id: select(RunItem).where(RunItem.release_id == release_id),
    columns=[
        *_WHOSE,
        Column("stand", N_("Stand"), lambda line: line.outcome[0], tone=lambda line: line.outcome[1]),
        Column("rechnung", N_("Rechnung"), lambda line: line.number),
    ],
    order="zeitraum",
    filters=[
        Choice(
            "stand",
            N_("Stand"),
            {
                "alle": Option(N_("Alle")),
                "erstellt": Option(N_("Erstellt"), _where(releasing.OUTCOMES["issued"])),
                "geaendert": Option(N_("Inzwischen geändert"), _where(releasing.OUTCOMES["changed"])),
                "offen": Option(N_("Wird erstellt"), _where(releasing.OUTCOMES["coming"])),
            },
            tabs=True,
        )
    ],
    **_SHARED,
)
