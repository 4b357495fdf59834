"""Working a bill out. Nothing here is stored, so staff can preview it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from app.billing import costs
from app.billing.queries import standing_bills
from app.billing.schedule import ASK_AHEAD_FIXED_DAY
from app.billing.statement import Component, Line, MeterStretch, Statement, VatSum
from app.contracts.models import Contract
from app.i18n import N_, speaking
from app.metering import counting, requests
from app.metering.history import History, history_of
from app.metering.models import SOURCES, Reading
from app.payments.ledger import Account, OpenItem, account_of
from app.payments.models import Instruction
from app.payments.queries import pending_debits
from app.platform import formatting
from app.platform.context import Context
from app.platform.labels import Labels
from app.rules import money, pricing, profile
from app.rules.cycles import BillingPeriod
from app.rules.periods import DAY, Period, add_months

Hold = Literal["queried", "contradicted", "doubled"]

HOLDS = Labels(
    "HOLDS",
    queried=N_("Ein Zählerstand ist noch in Prüfung."),
    contradicted=N_("Der Endstand der letzten Rechnung ist widerlegt. Bitte berichtigen Sie zuerst diese."),
    doubled=N_("Der Verbrauch ist mehr als doppelt so hoch wie zuvor."),
)
_TITLES = {
    "yearly": "Jahresrechnung",
    "half_yearly": "Halbjahresrechnung",
    "quarterly": "Quartalsrechnung",
    "monthly": "Monatsrechnung",
}
_REGISTERS = {"total": "Arbeitspreis", "ht": "Arbeitspreis HT", "nt": "Arbeitspreis NT", None: "Grundpreis"}


@dataclass(frozen=True)
class Draft:
    """`calculated` are the readings at the period's edges that do not exist yet; `unpaid` the open instalments."""

    due: BillingPeriod
    statement: Statement
    history: History
    calculated: list[Reading]
    unpaid: list[OpenItem]
    hold: Hold | None


def draft(ctx: Context, contract: Contract, due: BillingPeriod) -> Draft:
    period, stored = due.period, history_of(ctx, contract)
    calculated = [each for day in (period.first - DAY, period.last) if (each := _calculated(ctx, stored, day))]
    history = stored
    for reading in calculated:
        history = counting.including(history, reading)
    priced, kwh = costs.price(contract, history.curve, period), history.curve.used(period)
    lines = [*_power_lines(priced), *_fee_lines(history, due)]
    account = account_of(ctx, contract)
    paid, unpaid = _instalments(account, period, pending_debits(ctx, contract) if account.open_items else {})
    year_before = Period(add_months(period.first, -12), add_months(period.last, -12))
    known_from = contract.supply_from
    if contract.imported_date:
        known_from = max(known_from, min((each.read_date + DAY for each in stored.true_readings), default=date.max))
    final = period.last == contract.end_date
    with speaking("de"):
        statement = Statement(
            title="Schlussrechnung" if final else _TITLES[due.cycle],
            period=period,
            final=final,
            tariffs=[terms.tariff.name for terms, _quote in priced],
            kwh=kwh,
            meters=_stretches(history, period),
            estimate=_estimate(ctx, stored, period),
            lines=lines,
            vat=_by_vat([money.Amount(line.cents, line.stated, line.vat_percent) for line in lines]),
            paid=_by_vat(paid),
            components=[Component(name=name, cents=cents) for name, cents in costs.components(priced).items()],
            year_before_kwh=sum(history.curve.used(year_before)) if year_before.first >= known_from else None,
            yearly_kwh=sum(kwh) if period.days >= 365 else profile.yearly_from(sum(kwh), period),
        )
    return Draft(due, statement, history, calculated, unpaid, _hold(ctx, stored, statement))


def _at(history: History, day: date, meter_id: int) -> Reading | None:
    own = (each for each in reversed(history.readings) if each.state == "counts" and each.meter_id == meter_id)
    return next((each for each in own if each.read_date == day), None)


def _calculated(ctx: Context, history: History, day: date) -> Reading | None:
    meter = history.meter_on(day)
    kwh = None if _at(history, day, meter.id) else history.curve.shown_at(day, meter.id)
    if kwh is None:
        return None
    return Reading(
        contract_id=history.contract.id,
        meter_id=meter.id,
        read_date=day,
        wh=tuple(value * 1000 for value in kwh),
        source="estimate",
        state="counts",
        received_at=ctx.now,
        basis=requests.basis(history, day),
    )


def _power_lines(priced: costs.Priced) -> list[Line]:
    def label(tariff: str, line: pricing.Line) -> str:
        return ", ".join(filter(None, (_REGISTERS[line.register], tariff if len(priced) > 1 else "", line.rate.name)))

    return [
        Line(
            kind=line.kind,
            label=label(terms.tariff.name, line),
            period=line.period,
            quantity=line.quantity,
            price=money.to_places(line.price, 4),
            **vars(line.amount),
        )
        for terms, quote in priced
        for line in quote.lines
    ]


def _fee_lines(history: History, due: BillingPeriod) -> list[Line]:
    last = due.period.last
    terms = history.contract.terms_on(last)
    fee = terms.fees.extra_bill.amount(last)
    if not (due.extra and fee.cents) or (history.meter_on(last).smart and terms.bills.smart_meter_bills_free):
        return []
    return [
        Line(
            kind="fee",
            label="Zusätzliche Rechnung auf Wunsch",
            period=due.period,
            quantity=1,
            price=Decimal(fee.cents),
            **vars(fee),
        )
    ]


def _instalments(
    account: Account, period: Period, debits: dict[int, Instruction]
) -> tuple[list[money.Amount], list[OpenItem]]:
    """What was paid on the period's instalments, with the VAT inside it (§ 14(5) UStG), and what was not."""
    paid, unpaid = [], []
    for entry in account.standing:
        if entry.kind == "instalment" and entry.due_date in period:
            dropped = sum(
                each.cents for each in account.standing if each.kind == "dropped" and each.settles_id == entry.id
            )
            # A debit that is at the bank counts as paid; if it comes back, its claim is still there.
            missing = max(account.open_of(entry) - (debits[entry.id].cents if entry.id in debits else 0), 0)
            paid.append(money.Amount(entry.cents + dropped - missing, "gross", money.vat_percent(entry.due_date)))
            if missing:
                unpaid.append(OpenItem(entry, missing))
    return [amount for amount in paid if amount.cents], unpaid


def _by_vat(amounts: list[money.Amount]) -> list[VatSum]:
    return [
        VatSum(percent=percent, net=total.net, vat=total.vat) for percent, total in money.totals_by_vat(amounts).items()
    ]


def _stretches(history: History, period: Period) -> list[MeterStretch]:
    def how(reading: Reading | None) -> str:
        return "unbekannt" if reading is None else "Zählerwechsel" if reading.exchange else SOURCES[reading.source]

    stretches = []
    for part in period.cut_before(meter.removed_date + DAY for meter in history.meters if meter.removed_date):
        meter = history.meter_on(part.first - DAY)
        start, end = _at(history, part.first - DAY, meter.id), _at(history, part.last, meter.id)
        stretches.append(
            MeterStretch(
                number=meter.number,
                period=part,
                start=start.kwh if start else None,
                start_how=how(start),
                end=end.kwh if end else None,
                end_how=how(end),
            )
        )
    return stretches


def _estimate(ctx: Context, history: History, period: Period) -> str:
    """Use counts as estimated unless a true reading lies near the period's end, or after it."""
    request = requests.request_for(ctx, history.contract, period.last)
    earliest = request.earliest_date if request else max(period.first, period.last - ASK_AHEAD_FIXED_DAY)
    days = [reading.read_date for reading in history.true_readings]
    known = {
        reading.read_date for reading in history.readings if reading.state == "counts" and reading.read_date < earliest
    }
    if days and max(days) >= earliest and (known or len(set(days)) > 1):
        return ""
    missing = "Anfang" if days and max(days) >= earliest else "Ende"
    day = formatting.short_day(period.last if missing == "Ende" else period.first)
    basis = requests.basis(history, period.last)
    return f"Zum {missing} des Zeitraums ({day}) lag uns kein abgelesener Zählerstand vor. Grundlage: {basis}."


def _hold(ctx: Context, history: History, statement: Statement) -> Hold | None:
    if any(reading.state == "queried" for reading in history.readings):
        return "queried"
    before = standing_bills(ctx, history.contract, most=1)
    if before and before[0].statement.meters[-1].end:
        edge = [each for each in history.readings if each.read_date == before[0].last_date and each.billed]
        if edge and all(each.state != "counts" for each in edge):
            return "contradicted"
    usual = before[0].statement.yearly_kwh if before else sum(history.contract.yearly_kwh)
    return "doubled" if statement.yearly_kwh > 2 * usual else None
