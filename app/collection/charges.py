"""Fees, and the contract penalty of § 10 StromGVV."""

from decimal import Decimal
from fractions import Fraction

from app.contracts.models import Contract
from app.contracts.summary import summary_of
from app.i18n import N_, _, speaking
from app.payments import ledger
from app.payments.demands import DEMAND
from app.payments.models import Entry
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting, labels
from app.rules import deadlines, money
from app.rules.periods import Period, Span

BY_HAND = ("meter_test", "supplier_reading", "collection_visit", "attempted_disconnection")
LONGEST_PENALTY = Span(6, "month")
MOST_HOURS = 10


def book_fee(ctx: Context, contract: Contract, name: str, cost_cents: int | None) -> Entry | None:
    """The contract's own fee; `cost_cents` where it is passed on at cost."""
    fee = getattr(contract.terms_on(ctx.today).fees, name)
    if fee.at_cost and cost_cents is None:
        raise Refused(_("Bitte nennen Sie die voraussichtlichen Kosten."), "cost")
    cents = cost_cents if fee.at_cost else fee.total(ctx.today).gross
    with speaking("de"):
        text = labels.FEES[name]
    return _claim(ctx, contract, cents, text) if cents else None


def charge_fee(ctx: Context, contract: Contract, name: str, *, cost_cents: int | None, reason: str) -> None:
    entry = book_fee(ctx, contract, name, cost_cents)
    if entry is None:
        raise Refused(_("Die Bedingungen dieses Vertrags sehen dafür kein Entgelt vor."), "fee")
    taxed = getattr(contract.terms_on(ctx.today).fees, name).vat
    total = money.total([money.Amount(entry.cents, "gross", money.vat_percent(ctx.today))]) if taxed else None
    messages.send_with_copy(
        ctx, contract.recipient, "charge", contract=contract, entry=entry, reason=reason, total=total
    )


def penalty_for_use(
    ctx: Context, contract: Contract, period: Period, *, kilowatts: Decimal, hours: Decimal, reason: str
) -> None:
    """§ 10(1): the appliances' power for up to ten hours a day, at the general price."""
    if hours > MOST_HOURS:
        raise Refused(_("Höchstens zehn Stunden am Tag und sechs Monate (§ 10 StromGVV)."), "hours")
    summary = summary_of(contract, contract.agreement_on(period.first), priced_on=period.first)
    price = summary.sheet.gross(summary.quote.rate.cents_per_kwh[0], period.first)
    with speaking("de"):
        factors = (
            f"{formatting.number(kilowatts, 0, 3)} kW",
            f"{formatting.number(hours, 0, 2)} Stunden",
            f"{period.days} Tage",
            formatting.ct(price, 4),
        )
    _penalty(
        ctx,
        contract,
        period,
        money.round_half_up(Fraction(kilowatts * hours) * period.days * price),
        f"{reason}\n{' × '.join(factors)}",
    )


def penalty_for_silence(ctx: Context, contract: Contract, period: Period, *, evaded_cents: int, reason: str) -> None:
    """§ 10(2): twice what would have been due had the customer told us."""
    _penalty(ctx, contract, period, 2 * evaded_cents, f"{reason}\nDas Doppelte des entgangenen Betrags.")


def _penalty(ctx: Context, contract: Contract, period: Period, cents: int, reason: str) -> None:
    if not contract.terms_on(period.first).tariff.basic_supply:
        raise Refused(_("Die Vertragsstrafe gibt es nur in der Grundversorgung."))
    if period.last > min(LONGEST_PENALTY.last_day_from(period.first), ctx.today) or cents < 1:
        raise Refused(_("Höchstens zehn Stunden am Tag und sechs Monate (§ 10 StromGVV)."), "last")
    entry = _claim(ctx, contract, cents, f"Vertragsstrafe nach § 10 StromGVV für {formatting.period(period)}")
    messages.send_with_copy(
        ctx, contract.recipient, "charge", paper=True, contract=contract, entry=entry, reason=reason, total=None
    )


def _claim(ctx: Context, contract: Contract, cents: int, text: str) -> Entry:
    audit.record(ctx, contract.about, "fee.charged", N_("Entgelt berechnet"), f"{text}: {formatting.eur(cents)}")
    due = deadlines.PAYMENT_PERIOD.after(contract.recipient.arrival(ctx.today, paper=True))
    entry = ledger.book(ctx, contract, "fee", cents, text, due=due)
    DEMAND.ride_with(ctx, contract.about, entry.id, ["charge", "disconnection_order"])
    return entry
