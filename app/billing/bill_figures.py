"""Everything that a bill says, copied so that nothing can change it afterwards."""

from datetime import date
from decimal import Decimal
from itertools import pairwise

from pydantic import BaseModel

from app.billing.bonuses.notes import BonusNote
from app.i18n import N_
from app.platform.rendering.labels import Labels
from app.rules import charges
from app.rules.money import Amount, Stated, to_places, total
from app.rules.periods import Period

STEPS = Labels(
    "SETTLEMENT_STEPS",
    corrected=N_("Die anderen berichtigten Rechnungen"),
    reversed=N_("Storno der bisherigen Rechnungen"),
    open=N_("Noch offen aus früheren Forderungen"),
    credit=N_("Guthaben auf Ihrem Vertragskonto"),
    deferred=N_("Das zahlen Sie weiter in Raten"),
    disputed=N_("Das haben Sie bestritten; wir prüfen es"),
)
LINES = Labels(
    "LINES",
    energy=N_("Arbeitspreis"),
    spot=N_("Börsenpreis"),
    interim=N_("Energiepreis ohne intelligentes Messsystem"),
    base=N_("Grundpreis"),
    metering=N_("Messstellenbetrieb"),
    module_1=N_("§ 14a Modul 1, pauschale Minderung des Netzentgelts"),
    module_1_limit=N_("§ 14a Modul 1, begrenzt auf das Netzentgelt"),
    module_2=N_("§ 14a Modul 2, niedrigeres Netzentgelt je kWh"),
    module_2_base=N_("§ 14a Modul 2, kein Grundpreis des Netzes"),
    module_3_high=N_("§ 14a Modul 3, Aufschlag in Hochlastzeiten"),
    module_3_low=N_("§ 14a Modul 3, Nachlass in Niedriglastzeiten"),
    bonus=N_("Bonus"),
)


class Line(BaseModel):
    """`price` is in cents per kWh, per year or per piece, as `kind` has it. An "adjustment" has a `note` instead.

    A "correction" takes the line of the kind that it `corrects` from the amount `before` to the right one.
    `kwh` is what a correction or a "difference" adds to the meter's count, beside the energy lines.
    """

    kind: str
    label: str
    period: Period
    quantity: int
    price: Decimal
    cents: int
    stated: Stated
    vat_percent: int
    note: str = ""
    # Where quarter-hours were counted, this is what is priced.
    wh: int | None = None
    corrects: str = ""
    before: int = 0
    kwh: int = 0

    @property
    def unit(self) -> charges.Unit:
        return "kwh" if self.kind == "difference" else charges.unit_of(self.kind)

    @classmethod
    def of(cls, line: charges.Line, label: str = "") -> "Line":
        return cls(
            kind=line.kind,
            label=label,
            period=line.period,
            quantity=line.quantity,
            price=to_places(line.price, 4),
            wh=line.wh,
            **vars(line.amount),
        )


class VatSum(BaseModel):
    percent: int
    net: int
    vat: int


class MeterStretch(BaseModel):
    """One meter's part of the period. The figures are None for a meter that was never read.

    It is `metered` if the quarter-hours gave its kWh.
    """

    number: str
    period: Period
    start: tuple[int, ...] | None
    start_how: str
    end: tuple[int, ...] | None
    end_how: str
    metered: bool = False


class Gaps(BaseModel):
    """What was estimated: `quarter_hours` with `wh` in all on the `unmetered` days, and the `unpriced` days' prices."""

    quarter_hours: int
    wh: int
    unmetered: list[Period]
    unpriced: list[Period]


class Carried(BaseModel):
    """What a bill hands to the next, once one has priced quarter-hours.

    `wh` are billed but not yet in the count of whole kWh. Up to `read_until` a register reading has decided the count.
    """

    wh: int = 0
    read_until: date | None = None


class Component(BaseModel):
    name: str
    cents: int


class Outcome(BaseModel):
    """The settlement: what is due or refunded, when and how, and the new plan. Everything else carries it out.

    `to_pay` is without what is `deferred` or `disputed`. `ahead` was paid for the next instalment and stays there.
    `at_bank` are debits that count as paid. In a correction the last bill settles all: `corrected` is the result of the
    other new bills and `reversed` that of the old ones, and the others name it in `settled_by`.
    """

    due_date: date
    to_pay: int = 0
    other_open: int = 0
    credit: int = 0
    set_off: bool = False
    masked_iban: str = ""
    mandate_reference: str = ""
    instalments: list[tuple[date, int]] = []
    deferred: int = 0
    disputed: int = 0
    ahead: int = 0
    at_bank: list[tuple[date, int]] = []
    corrected: int = 0
    reversed: int = 0
    replaces: list[str] = []
    settled_by: str = ""


class BillFigures(BaseModel):
    """`estimate` holds the reason and factors, where use was estimated.

    `corrected` are the earlier periods whose quarter-hours it prices anew.
    """

    title: str
    period: Period
    final: bool
    tariffs: list[str]
    kwh: tuple[int, ...]
    meters: list[MeterStretch]
    estimate: str
    lines: list[Line]
    vat: list[VatSum]
    paid: list[VatSum]
    components: list[Component]
    year_before_kwh: int | None
    yearly_kwh: int
    outcome: Outcome | None = None
    by_quarter_hours: bool = False
    gaps: Gaps | None = None
    corrected: list[Period] = []
    carried: Carried | None = None
    bonuses: list[BonusNote] = []

    @property
    def net(self) -> int:
        return sum(each.net for each in self.vat)

    @property
    def gross(self) -> int:
        return sum(each.net + each.vat for each in self.vat)

    @property
    def paid_cents(self) -> int:
        return sum(each.net + each.vat for each in self.paid)

    @property
    def advanced_cents(self) -> int:
        """The bonus that the customer has had ahead of this bill."""
        return sum(each.advanced_cents for each in self.bonuses)

    @property
    def result(self) -> int:
        return self.gross - self.paid_cents + self.advanced_cents

    @property
    def columns(self) -> list[tuple[Line, int, int]]:
        """Each line with its net and gross amount. Rounding the running total makes both columns add up."""
        amounts = [Amount(line.cents, line.stated, line.vat_percent) for line in self.lines]
        totals = [total(amounts[:count]) for count in range(len(amounts) + 1)]
        return [
            (line, after.net - before.net, after.gross - before.gross)
            for line, (before, after) in zip(self.lines, pairwise(totals), strict=True)
        ]

    @property
    def steps(self) -> list[tuple[str, int]]:
        """From the result to what is due or refunded, by the keys of `STEPS`."""
        outcome = self.outcome
        if outcome is None or outcome.settled_by:
            return []
        named = {"corrected": outcome.corrected, "reversed": -outcome.reversed}
        relief = {"deferred": -outcome.deferred, "disputed": -outcome.disputed}
        rest = outcome.to_pay - outcome.credit - self.result - sum(named.values()) - sum(relief.values())
        steps = named | {"open" if rest > 0 else "credit": rest} | relief
        return [(name, cents) for name, cents in steps.items() if cents]
