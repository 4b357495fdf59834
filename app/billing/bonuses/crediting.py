"""The bonus on a bill: on the first that reaches its day, or else on the final one."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from app.billing import costs
from app.billing.bill_figures import Line
from app.billing.bonuses.claims import Claim, claims_of, fate_of, follower_of
from app.billing.bonuses.notes import Advance, BonusNote, Fate
from app.billing.circumstances import Circumstances
from app.billing.models import Bill
from app.billing.queries import standing_bills
from app.contracts.bonuses import BONUSES
from app.contracts.models import Contract
from app.i18n import N_, speaking
from app.metering.history import history_of
from app.payments.ledger import account_of
from app.payments.models import Entry
from app.platform import tasks
from app.platform.context import Context
from app.platform.rendering import formatting
from app.rules import bonuses, money
from app.rules.periods import DAY, Period

BONUS_IS_OUTDATED = N_("Bonus beruht auf überholten Kosten der früheren Anschrift: Rechnung berichtigen")


def on_bill(
    ctx: Context, contract: Contract, period: Period, lines: Sequence[Line]
) -> tuple[list[Line], list[BonusNote]]:
    """`lines` are the bill's others. Only bills that stand count as having credited, so a correction does it anew."""
    if not contract.bonuses:
        return [], []
    bills, final = standing_bills(ctx, contract), period.last == contract.end_date
    advances, notes = open_advances(ctx, contract, bills), []
    # Where a withdrawn change of tariff was followed by another, the advance belongs to the later.
    for claim in sorted(claims_of(ctx, contract), key=lambda each: -each.promise.agreement):
        fate, said = fate_of(ctx, claim), [note for _bill, note in claim.notes_on(bills)]
        if fate == "earned" and not (claim.is_concluded and claim.day <= period.last):
            continue
        if fate not in ("earned", "void") and not final:
            continue
        if fate != "void" and any(note.fate == "earned" for note in said):
            continue
        note = worth(ctx, claim, fate, bills, lines)
        note.cents -= sum(each.cents for each in said)
        if advances and note.when == "at_once":
            note.advance = _advance(advances.pop())
        if fate != "void" or note.cents or note.advance or (final and contract.state == "withdrawn"):
            notes.append(note)
    return [_line(note, period) for note in notes if note.cents], notes


def review_followers(ctx: Context, contract: Contract) -> None:
    """Its final bill may come, or be corrected, after a later address was credited a percentage of its cost."""
    follower = follower_of(ctx, contract) if contract.bonuses else None
    if follower is None:
        return
    bills = standing_bills(ctx, follower)
    for claim in claims_of(ctx, follower):
        for bill, note in claim.notes_on(bills):
            until = [each for each in bills if each.id <= bill.id]
            if note.percent and worth(ctx, claim, note.fate, until, []).cents != note.cents:
                day = formatting.short_day(bill.last_date)
                tasks.drop_chores(ctx, follower.about, BONUS_IS_OUTDATED)
                tasks.add_chore(ctx, follower.about, BONUS_IS_OUTDATED, due=ctx.today, detail=day)
    review_followers(ctx, follower)


def open_advances(ctx: Context, contract: Contract, bills: list[Bill]) -> list[Entry]:
    """Those that none of the standing `bills` accounts for."""
    billed = {note.advance.entry_id for bill in bills for note in bill.statement.bonuses if note.advance}
    return [each for each in account_of(ctx, contract).standing if each.kind == "bonus" and each.id not in billed]


def worth(ctx: Context, claim: Claim, fate: Fate, bills: list[Bill], more: Sequence[Line]) -> BonusNote:
    """`bills` and the lines in `more` cover the contract's part of the twelve months."""
    promise = claim.promise
    note = BonusNote(when=promise.when, agreement=promise.agreement, fate=fate, day=claim.day)
    if fate not in ("earned", "partly"):
        return note
    if promise.percent and promise.follows_cost:
        earlier = [line for each in claim.earlier for line in lines_until(ctx, each, claim)]
        note.percent, note.base_cents = promise.percent, _cost([*earlier, *_lines(bills), *more], claim.window)
        note.cents = bonuses.share(note.base_cents, promise.percent, promise.most_cents)
    elif fate == "partly" and claim.contract.end_date:
        year = Period(claim.first, promise.earned_date or bonuses.TWELVE_MONTHS.last_day_from(claim.first)).days
        note.cents = money.divide(promise.cents * max(year - (claim.day - claim.contract.end_date).days, 0), year)
    else:
        note.cents = promise.cents
    return note


def lines_until(ctx: Context, contract: Contract, claim: Claim) -> list[Line]:
    """What is billed, and what the rest of the contract's part of the twelve months is expected to cost."""
    lines = _lines(standing_bills(ctx, contract))
    first = contract.billed_until + DAY if contract.billed_until else contract.supply_from
    last = min(claim.day, contract.end_date or claim.day)
    if first <= last:
        history = history_of(ctx, contract)
        priced = costs.price(contract, history.curve, Period(first, last), Circumstances(ctx, history))
        lines += [Line.of(line) for _terms, quote in priced for line in quote.lines]
    return lines


def _lines(bills: list[Bill]) -> list[Line]:
    return [line for bill in bills for line in bill.statement.lines]


def _cost(lines: Iterable[Line], window: Period) -> int:
    """Without fees, which depend on the cycle, and before any bonus."""
    return money.total(
        money.Amount(bonuses.part_within(line.cents, line.unit, line.period, window), line.stated, line.vat_percent)
        for line in lines
        if line.kind not in ("fee", "bonus")
    ).gross


def _advance(entry: Entry) -> Advance:
    percent = money.vat_percent(entry.due_date)
    total = money.total([money.Amount(-entry.cents, "gross", percent)])
    return Advance(entry_id=entry.id, day=entry.booked_date, percent=percent, net=total.net, vat=total.vat)


def _line(note: BonusNote, period: Period) -> Line:
    amount = bonuses.credit(note.cents, min(note.day, period.last))
    with speaking("de"):
        label = BONUSES[note.when]
    return Line(kind="bonus", label=label, period=period, quantity=1, price=Decimal(amount.cents), **vars(amount))
