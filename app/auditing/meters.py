"""Every kWh and every day is billed once."""

from datetime import date
from itertools import pairwise

from app.auditing import rows
from app.auditing.books import DAY, Books
from app.auditing.finding import Flaws
from app.auditing.papers import Figures, Paper, Stretch, kwh_of, tile
from app.i18n import _
from app.platform.rendering.formatting import short_day

FEWEST_DIGITS = 5


def check(books: Books) -> Flaws:
    yield from _periods(books)
    for bill in books.standing:
        if not tile([each.period for each in bill.says.meters], bill.says.period):
            yield "periods", _("Die Zähler auf {bill} decken den Zeitraum nicht genau ab.", bill=bill.row.number)
        elif not all(_fits_advance(books, bill, register) for register in range(len(bill.says.kwh))):
            yield "meter", _("Der Verbrauch auf {bill} passt nicht zu den Zählerständen.", bill=bill.row.number)
    if books.standing and not books.awaits_correction:
        yield from _within_supply(books)
        yield from _unbroken_count(books)
        for earlier in books.earlier:
            if earlier.standing and not earlier.awaits_correction:
                yield from _handover(earlier, books)


def _periods(books: Books) -> Flaws:
    contract, bills = books.contract, [each.row for each in books.standing]
    for one, other in pairwise(bills):
        if one.last_date + DAY != other.first_date:
            yield "periods", _("{bill} schließt nicht an {other} an.", bill=other.number, other=one.number)
    if bills:
        fits = (bills[0].first_date, bills[-1].last_date) == (contract.billed_from, contract.billed_until)
    else:
        # Another system has billed that time, or after a withdrawal it is not owed (§ 357a(2) BGB).
        not_ours = contract.imported_date is not None or contract.state == "withdrawn"
        fits = contract.billed_from is None and (not_ours or (contract.billed_until or date.min) < contract.supply_from)
    if not fits:
        yield "periods", _("Der Vertrag nennt eine andere abgerechnete Zeit als seine Rechnungen.")


def _within_supply(books: Books) -> Flaws:
    contract, first, last = books.contract, books.standing[0].row, books.standing[-1]
    if first.first_date < contract.supply_from or (
        first.first_date > contract.supply_from and not contract.imported_date
    ):
        yield "periods", _("{bill} beginnt nicht mit der Lieferung.", bill=first.number)
    end = contract.end_date or date.max
    if last.row.last_date > end or last.says.final != (last.row.last_date == end):
        yield "periods", _("{bill} passt nicht zum Ende der Lieferung.", bill=last.row.number)


def _meter_of(books: Books, stretch: Stretch) -> rows.Meter:
    in_place = (each for each in books.meters if (each.removed_date or date.max) >= stretch.period.first)
    return next(in_place, books.meters[-1])


def _fits_advance(books: Books, bill: Paper, register: int) -> bool:
    """What is billed beyond end less start must be whole turns of a meter that was seen to roll over."""
    beyond, most, turn, blind = bill.says.kwh[register], 0, 10**18, False
    for stretch in bill.says.meters:
        if stretch.start is None or stretch.end is None:
            blind = True
            continue
        start, end, meter = stretch.start[register], stretch.end[register], _meter_of(books, stretch)
        beyond -= end - start
        if end < start or beyond:
            figures = [start, *(each[register] for each in _seen_within(books, meter, stretch)), end]
            digits = meter.digits or FEWEST_DIGITS
            most += sum(10 ** max(digits, len(str(old))) for old, new in pairwise(figures) if new < old)
            # The digits may have been counted only after the bill.
            turn = min(turn, 10 ** min(digits, FEWEST_DIGITS))
    # A meter that was never read is billed by estimate alone.
    return bill.says.kwh[register] >= 0 and beyond >= 0 and (blind or (beyond <= most and beyond % turn == 0))


def _seen_within(books: Books, meter: rows.Meter, stretch: Stretch) -> list[Figures]:
    own = (each for each in books.readings if each.meter_id == meter.id and each.state == "counts")
    inside = (each for each in own if stretch.period.first <= each.read_date < stretch.period.last)
    return [kwh_of(each) for each in sorted(inside, key=lambda each: each.read_date)]


def _is_stored(books: Books, day: date, figures: Figures, exchanged: rows.Meter | None) -> bool:
    """A later reading may have replaced it. At an exchange only the fitter's figure will do."""
    of_day = (each for each in books.readings if each.read_date == day)
    return any(
        kwh_of(each) == figures and (exchanged is None or (each.exchange and each.meter_id == exchanged.id))
        for each in of_day
    )


def _unbroken_count(books: Books) -> Flaws:
    removals = {each.removed_date for each in books.meters}
    before: Stretch | None = None
    for bill, stretch in ((each, part) for each in books.standing for part in each.says.meters):
        eve, last, meter = stretch.period.first - DAY, stretch.period.last, _meter_of(books, stretch)
        if eve in removals:
            starts_right = stretch.start is None or _is_stored(books, eve, stretch.start, meter)
        elif before:
            starts_right = before.end in (None, stretch.start)
        else:
            # After another contract, the figure is stored with that one.
            holders = (books, *books.earlier)
            starts_right = stretch.start is None or any(_is_stored(each, eve, stretch.start, None) for each in holders)
        if not starts_right:
            text = _("{bill} setzt nicht auf dem Zählerstand vom {day} auf.", bill=bill.row.number, day=short_day(eve))
            yield "count", text
        if meter.removed_date and meter.removed_date < last:
            yield "count", _("{bill} übergeht einen Zählerwechsel.", bill=bill.row.number)
        elif stretch.end and not _is_stored(books, last, stretch.end, meter if last in removals else None):
            yield "count", _("Der Endstand auf {bill} ist so nicht gespeichert.", bill=bill.row.number)
        before = stretch


def _handover(earlier: Books, later: Books) -> Flaws:
    last, first = earlier.standing[-1], later.standing[0]
    ending, starting = last.says.meters[-1], first.says.meters[0]
    if _meter_of(earlier, ending).number_key != _meter_of(later, starting).number_key:
        return
    names = {"bill": first.row.number, "other": last.row.number, "contract": earlier.contract.number}
    if last.row.last_date >= first.row.first_date:
        yield "periods", _("{bill} berechnet am selben Zähler Tage, die schon Vertrag {contract} zahlt.", **names)
    elif (
        last.row.last_date + DAY == first.row.first_date
        and len(last.says.kwh) == len(first.says.kwh)
        and ending.end not in (None, starting.start)
    ):
        yield "count", _("{bill} beginnt nicht mit dem Endstand von {other} (Vertrag {contract}).", **names)
