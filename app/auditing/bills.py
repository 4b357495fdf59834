"""A bill's lines, totals, instalments, settlement and ledger entry agree."""

from collections import Counter
from decimal import ROUND_HALF_UP, Decimal

from app.auditing import metering_charges, rows, runs
from app.auditing.books import Books
from app.auditing.finding import Flaws
from app.auditing.papers import BillFigures, Days, Line, Paper, VatSum, tile
from app.i18n import _
from app.platform.rendering.formatting import eur

# A price is printed to four places, and its line is worked out from the exact one.
_HALF_A_CENT, _HALF_A_PLACE = Decimal("0.5"), Decimal("0.00005")
_PRICED_BY_THE_YEAR = ("base", "metering", "module_1", "module_2_base")


def check(books: Books) -> Flaws:
    for bill in books.issued:
        if bill.row.reverses_id:
            yield from _reversal(books, bill)
        else:
            yield from _figures(bill)
            yield from _booking(books, bill)
    yield from _instalments(books)
    yield from runs.check(books)
    yield from metering_charges.check(books)
    stated = Counter(each.entry_id for each in books.bills)
    for entry in books.entries:
        if (entry.kind == "bill" or entry.id in stated) and stated[entry.id] != 1:
            yield "bill", _("Zur Buchung „{entry}“ gehört nicht genau eine Rechnung.", entry=entry.text)


def _rounded(numerator: int, denominator: int) -> int:
    return int((Decimal(numerator) / denominator).to_integral_value(ROUND_HALF_UP))


def _line_fits(line: Line) -> bool:
    by_day = line.kind in _PRICED_BY_THE_YEAR
    if by_day and line.quantity != (line.period.last - line.period.first).days + 1:
        return False
    times = Decimal(line.quantity) / (365 if by_day else 1) if line.wh is None else Decimal(line.wh) / 1000
    return abs(line.cents - times * line.price) <= _HALF_A_CENT + abs(times) * _HALF_A_PLACE


def _vat_sum(percent: int, net: int, gross: int) -> VatSum:
    """Of amounts that are stated without VAT and with it."""
    inside = _rounded(gross * 100, 100 + percent)
    return VatSum(percent, net + inside, _rounded(net * percent, 100) + gross - inside)


def _totals_fit(says: BillFigures) -> bool:
    sums = Counter[tuple[int, str]]()
    for line in says.lines:
        sums[line.vat_percent, line.stated] += line.cents
    expected = [_vat_sum(rate, sums[rate, "net"], sums[rate, "gross"]) for rate in sorted({key[0] for key in sums})]
    return sorted(says.vat, key=lambda each: each.percent) == expected and all(
        each == _vat_sum(each.percent, 0, each.net + each.vat) for each in says.paid
    )


def _figures(bill: Paper) -> Flaws:
    says, number = bill.says, bill.row.number
    for line in says.lines:
        if not _line_fits(line):
            yield "bill", _("Auf {bill} ist „{line}“ nicht Menge mal Preis.", bill=number, line=line.label)
    if not _totals_fit(says):
        yield "bill", _("Die Summen auf {bill} passen nicht zu den Zeilen.", bill=number)
    # Each part of the period has one line for each register, in their order.
    energy = [line for line in says.lines if line.kind == "energy"]
    registers = [energy[place :: len(says.kwh)] for place in range(len(says.kwh))]
    first, *others = (sum(line.quantity for line in lines) for lines in registers)
    if (first + sum(line.kwh for line in says.lines), *others) != says.kwh:
        yield "meter", _("Die Zeilen auf {bill} ergeben nicht den Verbrauch.", bill=number)
    parts, base = [line.period for line in energy], [line.period for line in says.lines if line.kind == "base"]
    if not (
        says.period == Days(bill.row.first_date, bill.row.last_date)
        and all(tile([line.period for line in lines], says.period) for lines in registers)
        and all(each in parts and base.count(each) == 1 for each in base)
    ):
        yield "periods", _("Die Zeilen auf {bill} decken den Zeitraum nicht genau ab.", bill=number)


def _booking(books: Books, bill: Paper) -> Flaws:
    row, entry = bill.row, books.entry.get(bill.row.entry_id)
    if entry is None or (entry.kind, entry.cents) != ("bill", bill.says.result):
        yield (
            "bill",
            _("{bill} ergibt {amount}, ist aber anders gebucht.", bill=row.number, amount=eur(bill.says.result)),
        )
    elif not _settlement_fits(books, bill):
        yield "settlement", _("Was {bill} fordert oder zusagt, passt nicht zu den Buchungen.", bill=row.number)
    reversals = sum(each.reverses_id == row.id for each in books.bills)
    if reversals != row.reversed or (row.entry_id in books.reversed_ids) != row.reversed:
        yield "reversal", _("{bill} ist nur zum Teil storniert.", bill=row.number)


def _settlement_fits(books: Books, bill: Paper) -> bool:
    outcome, entry = bill.says.outcome, books.entry[bill.row.entry_id]
    originals = [each for each in books.issued if not each.row.reverses_id]
    if outcome.settled_by:
        return not (outcome.to_pay or outcome.credit) and any(e.row.number == outcome.settled_by for e in originals)
    along = [each for each in originals if each.says.outcome.settled_by == bill.row.number]
    replaced = [each for each in originals if each.row.number in outcome.replaces]
    if (outcome.corrected, outcome.reversed) != tuple(sum(e.says.result for e in group) for group in (along, replaced)):
        return False
    undone = {each.row.id for each in replaced}
    ids = [
        *(each.row.entry_id for each in (bill, *along)),
        *(e.entry_id for e in books.bills if e.reverses_id in undone),
    ]
    claims = [books.entry[key] for key in ids if key in books.entry and books.entry[key].cents > 0]
    if not 0 <= outcome.to_pay <= outcome.to_pay + outcome.deferred + outcome.disputed <= sum(e.cents for e in claims):
        return False
    # Release 0.1.0 stored neither the amount to debit nor the refund that it promised.
    named = [each.announced_cents for each in claims if each.announced_cents is not None]
    if claims and outcome.to_pay != (sum(named) if named else _left_to_pay(books, entry, outcome.to_pay)):
        return False
    refund = 0 if outcome.set_off else outcome.credit
    if promise := next((each for each in books.payouts if each.bill_entry_id == entry.id), None):
        return promise.cents == refund
    return not refund or bool(books.payouts) or books.entries[-1].id > entry.id


def _left_to_pay(books: Books, bill: rows.Entry, otherwise: int) -> int:
    """By the balance of its day, where no other claim can have stood in its way."""
    before = [each for each in books.entries if each.id < bill.id]
    if any(each.kind in ("opening", "deposit") or each.due_date > bill.due_date for each in before):
        return otherwise
    return max(bill.cents + min(sum(each.cents for each in before), 0), 0)


def _reversal(books: Books, reversal: Paper) -> Flaws:
    row, entry = reversal.row, books.entry.get(reversal.row.entry_id)
    original = next((each for each in books.issued if each.row.id == row.reverses_id), None)
    if not (
        original
        and entry
        and (original.says, original.row.first_date, original.row.last_date, original.row.entry_id)
        == (reversal.says, row.first_date, row.last_date, entry.reverses_id)
    ):
        yield "reversal", _("Das Storno {bill} spiegelt seine Rechnung nicht.", bill=row.number)


def _instalments(books: Books) -> Flaws:
    if not books.standing:
        return
    live = [each for each in books.entries if each.id not in books.reversed_ids]
    asked = {each.id: each.cents for each in live if each.kind == "instalment"}
    for entry in live:
        if entry.kind == "dropped" and entry.settles_id in asked:
            asked[entry.settles_id] += entry.cents
    deducted = Counter[int]()
    for bill in books.standing:
        ids = bill.instalment_ids
        deducted.update(ids)
        if not asked.keys() >= set(ids) or sum(asked[key] for key in ids) != bill.says.paid_cents:
            yield "instalments", _("{bill} zieht andere Abschläge ab, als gebucht sind.", bill=bill.row.number)
    last = books.standing[-1]
    for entry in (books.entry[key] for key in asked):
        if deducted[entry.id] > 1:
            yield "instalments", _("„{entry}“ ist mehrmals abgezogen.", entry=entry.text)
        elif not deducted[entry.id] and (last.says.final or entry.due_date <= last.row.last_date):
            yield "instalments", _("„{entry}“ ist auf keiner Rechnung abgezogen.", entry=entry.text)
