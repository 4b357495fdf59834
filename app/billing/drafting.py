"""Working a bill out. Nothing here is stored, so staff can preview it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property, reduce
from typing import Literal

from app.billing import costs, meter_count, particulars, year_end
from app.billing.bill_figures import LINES, BillFigures, Component, Line, VatSum
from app.billing.bonuses import crediting
from app.billing.circumstances import Circumstances
from app.billing.metered import tally, values
from app.billing.metered.corrections import Correction
from app.billing.models import Bill
from app.billing.queries import deducted_instalments, standing_bills
from app.billing.schedule import ASK_AHEAD_FIXED_DAY
from app.contracts.models import Contract
from app.i18n import N_, speaking
from app.metering import counting, reading_requests
from app.metering.history import History, history_of
from app.metering.models import SOURCES, Reading
from app.payments.ledger import Account, OpenItem, account_of
from app.payments.models import Entry, Instruction
from app.payments.queries import pending_debits
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.rendering import formatting
from app.platform.rendering.labels import Labels
from app.platform.tokens import fingerprint
from app.rules import money, pricing, profile
from app.rules.cycles import MONTHS, BillingPeriod
from app.rules.periods import DAY, Period, add_months

Hold = Literal["queried", "contradicted", "handover", "doubled"]
# Staff can look at these and let the bill go as it is.
RELEASABLE = (None, "handover", "doubled")

HOLDS = Labels(
    "HOLDS",
    queried=N_("Ein Zählerstand ist noch in Prüfung."),
    contradicted=N_("Der Endstand der letzten Rechnung ist widerlegt. Bitte berichtigen Sie zuerst diese."),
    handover=N_(
        "Der vorherige Vertrag an diesem Zähler ist mit einem anderen Stand abgerechnet. "
        "Bitte berichtigen Sie ihn, oder geben Sie frei."
    ),
    doubled=N_("Der Verbrauch ist mehr als doppelt so hoch wie zuvor."),
)
_TITLES = {
    "yearly": "Jahresrechnung",
    "half_yearly": "Halbjahresrechnung",
    "quarterly": "Quartalsrechnung",
    "monthly": "Monatsrechnung",
}


@dataclass(frozen=True)
class Draft:
    """`calculated` are the readings at the period's edges that do not exist yet; `unpaid` the open instalments."""

    due: BillingPeriod
    statement: BillFigures
    history: History
    calculated: list[Reading]
    unpaid: list[OpenItem]
    hold: Hold | None
    instalment_ids: tuple[int, ...] = ()
    yearly_kwh: tuple[int, ...] = ()
    usual_kwh: int = 0
    days: Sequence[values.Day] = ()
    corrections: Sequence[Correction] = ()
    runs_backwards: bool = False

    @cached_property
    def digest(self) -> str:
        """Differs once anything does that staff look at before they release it."""
        return fingerprint(f"{self.hold} {self.statement.model_dump_json()}")


@dataclass(frozen=True)
class _Use:
    """What the period used, by the meter's count and by quarter-hours, and what that costs.

    `more` are the lines for kWh beyond the period's own, and `adjustments` those that settle the billing year.
    """

    metered: tally.Tally
    count: meter_count.Count
    own_kwh: tuple[int, ...]
    priced: costs.Priced
    more: list[Line]
    adjustments: Sequence[Line]

    @property
    def more_kwh(self) -> int:
        return sum(line.kwh for line in self.more)


def draft(ctx: Context, contract: Contract, due: BillingPeriod) -> Draft:
    stored, year_first = history_of(ctx, contract), due.settles_from or due.period.first
    before = standing_bills(ctx, contract, most=12 if year_first < due.period.first else 1)
    last = before[0].statement if before else None
    account = account_of(ctx, contract)
    instalments = _instalments_to_deduct(ctx, contract, account, due.period, is_first=not before)
    paid, unpaid = _instalments(account, instalments, pending_debits(ctx, contract) if account.open_items else {})
    with speaking("de"):
        use = _use(ctx, stored, due, before)
        statement = _figures(ctx, stored, due, use, paid, last)
    usual = last.yearly_kwh if last else sum(contract.yearly_kwh)
    return Draft(
        due,
        statement,
        history=reduce(counting.including, use.count.calculated, stored),
        calculated=use.count.calculated,
        unpaid=unpaid,
        hold=_hold(stored, use, statement.yearly_kwh, usual),
        instalment_ids=tuple(each.id for each in instalments),
        yearly_kwh=stored.measured_yearly or use.count.known.yearly_kwh,
        usual_kwh=usual,
        days=use.metered.days,
        corrections=use.metered.corrections,
        runs_backwards=use.count.broken == "contradicted",
    )


def _instalments_to_deduct(
    ctx: Context, contract: Contract, account: Account, period: Period, *, is_first: bool
) -> list[Entry]:
    """The final bill takes every instalment that is left, whatever its day."""
    deducted = set() if is_first else deducted_instalments(ctx, contract)
    left = [each for each in account.standing if each.kind == "instalment" and each.id not in deducted]
    return [each for each in left if period.last == contract.end_date or each.due_date <= period.last]


def _use(ctx: Context, stored: History, due: BillingPeriod, before: Sequence[Bill]) -> _Use:
    """`before` are the standing bills, newest first."""
    period, last_bill, circumstances = due.period, before[0] if before else None, Circumstances(ctx, stored)
    metered = tally.begin(circumstances, period, last_bill.statement if last_bill else None)
    count = meter_count.count(ctx, stored, period, last_bill, metered)
    counted = tally.close(metered, count.curve, period)
    this_year = [bill.statement for bill in reversed(before) if bill.first_date >= (due.settles_from or period.first)]
    priced, adjustments = year_end.settle(
        stored.contract, counted.shares, period, this_year, tally.pricing_by(circumstances, metered.days), counted.lines
    )
    more = [*tally.difference_lines(priced, counted.unexplained), *counted.lines]
    return _Use(metered, count, counted.shares.used(period), priced, more, adjustments)


def _figures(
    ctx: Context, stored: History, due: BillingPeriod, use: _Use, paid: list[money.Amount], last: BillFigures | None
) -> BillFigures:
    period, metered, own_kwh = due.period, use.metered, use.own_kwh
    final = period.last == stored.contract.end_date
    lines = [*_power_lines(use.priced), *use.more, *use.adjustments, *_fee_lines(stored, due)]
    bonus_lines, bonuses = crediting.on_bill(ctx, stored.contract, period, lines)
    lines += bonus_lines
    components = costs.components(particulars.with_components(ctx, use.priced), use.more_kwh)
    return BillFigures(
        title="Schlussrechnung" if final else _title(due),
        period=period,
        final=final,
        tariffs=[terms.tariff.name for terms, _quote in use.priced],
        kwh=(own_kwh[0] + use.more_kwh, *own_kwh[1:]),
        meters=use.count.stretches,
        estimate="" if use.count.stretches[-1].metered else _estimate(ctx, use.count, period),
        lines=lines,
        bonuses=bonuses,
        vat=_by_vat([money.Amount(line.cents, line.stated, line.vat_percent) for line in lines]),
        paid=_by_vat(paid),
        components=[Component(name=name, cents=cents) for name, cents in components.items()],
        year_before_kwh=_year_before(stored, period),
        yearly_kwh=sum(own_kwh) if 365 <= period.days <= 366 else profile.yearly_from(sum(own_kwh), period),
        by_quarter_hours=bool(metered.days or metered.corrections),
        gaps=values.gaps_in(metered.days),
        corrected=[each.period for each in metered.corrections],
        carried=metered.carried if metered.days or (last and last.carried) else None,
    )


def _hold(stored: History, use: _Use, yearly_kwh: int, usual_kwh: int) -> Hold | None:
    if any(each.state == "queried" for each in stored.readings):
        return "queried"
    if all(each.metered for each in use.count.stretches):
        # Quarter-hours cannot be misread, but the register that they are held against can.
        doubtful = use.metered.difference > max(sum(use.own_kwh), usual_kwh // 12)
    else:
        doubtful = yearly_kwh > 2 * usual_kwh
    return use.count.broken or ("doubled" if doubtful else None)


def _title(due: BillingPeriod) -> str:
    """A period that a change of cycle or a late start has cut is no year or quarter."""
    usual_days = 365 * MONTHS[due.cycle] // 12
    return _TITLES[due.cycle] if abs(due.period.days - usual_days) <= max(usual_days // 20, 2) else "Stromrechnung"


def _year_before(history: History, period: Period) -> int | None:
    contract, year_before = history.contract, Period(add_months(period.first, -12), add_months(period.last, -12))
    known_from = contract.supply_from
    if contract.imported_date:
        known_from = max(known_from, min((each.read_date + DAY for each in history.true_readings), default=date.max))
    return sum(history.curve.used(year_before)) if year_before.first >= known_from else None


def _power_lines(priced: costs.Priced) -> list[Line]:
    def label(tariff: str, line: pricing.Line) -> str:
        name = f"{LINES[line.kind]} {line.register.upper()}" if line.register in ("ht", "nt") else LINES[line.kind]
        rate = line.rate.name if line.kind in ("energy", "base") else ""
        return ", ".join(filter(None, (name, tariff if len(priced) > 1 else "", rate)))

    return [Line.of(line, label(terms.tariff.name, line)) for terms, quote in priced for line in quote.lines]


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
    account: Account, instalments: list[Entry], debits: dict[int, Instruction]
) -> tuple[list[money.Amount], list[OpenItem]]:
    """What was paid on them, with the VAT inside it (§ 14(5) UStG), and what was not."""
    paid, unpaid = [], []
    for entry in instalments:
        dropped = sum(each.cents for each in account.standing if each.kind == "dropped" and each.settles_id == entry.id)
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


def _estimate(ctx: Context, count: meter_count.Count, period: Period) -> str:
    """Use counts as estimated unless a true reading lies near the period's end, or after it."""
    history, eve = count.known, period.first - DAY
    request = reading_requests.request_for(ctx, history.contract, period.last)
    earliest = request.earliest_date if request else max(period.first, period.last - ASK_AHEAD_FIXED_DAY)
    days = [reading.read_date for reading in history.true_readings]
    known = {
        reading.read_date for reading in history.readings if reading.state == "counts" and reading.read_date < earliest
    }
    has_end = bool(days) and max(days) >= earliest
    first_seen = reading_requests.nearest_seen(history, eve)
    starts_on_late = (
        period.first == history.contract.supply_from
        and count.stretches[0].start_how == SOURCES["estimate"]
        and first_seen is not None
        and not first_seen.is_true
    )
    if has_end and (known or len(set(days)) > 1) and not starts_on_late:
        return ""
    missing, day = ("Anfang", period.first) if has_end else ("Ende", period.last)
    late = _came_late(history, period, day)
    lacked = "kein rechtzeitig gemeldeter" if late else "kein abgelesener"
    basis = reading_requests.basis(history, day if late else period.last)
    return (
        f"Zum {missing} des Zeitraums ({formatting.short_day(day)}) lag uns {lacked} Zählerstand vor. "
        f"{late}Grundlage: {basis}."
    )


def _came_late(history: History, period: Period, day: date) -> str:
    """What became of the late reading nearest to `day`, unless a true one is as near."""
    nearest = reading_requests.nearest_seen(history, day)
    reach = abs(nearest.read_date - day) if nearest else timedelta.max
    late = [
        each
        for each in history.readings
        if each is nearest or (each.read_date >= period.first and abs(each.read_date - day) < reach)
    ]
    reading = min(
        (each for each in late if each.state == "late"), key=lambda each: abs(each.read_date - day), default=None
    )
    if reading is None:
        return ""
    read, came = formatting.short_day(reading.read_date), formatting.short_day(local_date(reading.received_at))
    figures = " / ".join(map(formatting.kwh, reading.kwh))
    outcome = (
        ". Er gilt nicht als abgelesen, doch die Schätzung stützt sich auf ihn"
        if reading is nearest
        else ", und passt nicht zu den übrigen Ständen"
    )
    return f"Ihr Zählerstand vom {read} ({figures}) kam verspätet, am {came}{outcome}. "
