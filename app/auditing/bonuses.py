"""A bonus is credited once, as promised and when it is earned, and what was paid ahead is on one bill."""

from collections import Counter
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

from pydantic import TypeAdapter

from app.auditing.books import DAY, Books
from app.auditing.finding import Flaws
from app.auditing.papers import BonusNote, Paper, Promise
from app.i18n import _

_PROMISES = TypeAdapter(list[Promise] | None)
# The withdrawal period, the longest time to pay that `check` allows, and a letter that was late.
_PAID_AT_THE_LATEST = timedelta(days=150)


def check(books: Books, day: date) -> Flaws:
    promises = [each for each in _PROMISES.validate_json(books.contract.bonuses or "null") or () if not each.withheld]
    notes = [(bill, note) for bill in books.standing for note in bill.says.bonuses]
    for bill in books.standing:
        if sum(each.cents for each in bill.says.bonuses) != -sum(e.cents for e in bill.says.lines if e.kind == "bonus"):
            yield "bill", _("Der Bonus auf {bill} ist nicht der zugesagte.", bill=bill.row.number)
    for bill, note in notes:
        promise = next((e for e in promises if (e.when, e.agreement) == (note.when, note.agreement)), None)
        same = [each for _bill, each in notes if (each.when, each.agreement) == (note.when, note.agreement)]
        if promise is None or not (note is not same[-1] or _fits(books, bill, promise, same)):
            yield "bill", _("Der Bonus auf {bill} ist nicht der zugesagte.", bill=bill.row.number)
    yield from _advances(books, promises, notes)
    if books.contract.state == "concluded" and not books.awaits_correction:
        for promise in (each for each in promises if not (each.came_from or each.agreement)):
            if _is_owed(books, promise, day) and not any(note.when == promise.when for _bill, note in notes):
                yield "promise", _("Ein verdienter Bonus ist nicht gutgeschrieben.")


def _fits(books: Books, bill: Paper, promise: Promise, said: list[BonusNote]) -> bool:
    """`said` is all that standing bills say of it, and `bill` has the last word."""
    note, cents = said[-1], sum(each.cents for each in said)
    if note.fate not in ("earned", "partly"):
        return cents == 0
    own_year = promise.when == "after_12_months" and not (promise.came_from or promise.agreement)
    if note.fate == "earned" and (note.day > bill.row.last_date or (own_year and note.day != _earned(books, promise))):
        return False
    if promise.percent is None or promise.when == "at_once":
        return cents == promise.cents if note.fate == "earned" else 0 <= cents <= promise.cents
    exact = max(int(((note.base_cents or 0) * promise.percent / 100).to_integral_value(ROUND_HALF_UP)), 0)
    return cents == min(exact, promise.most_cents or exact) and (not own_year or _base_fits(books, bill, note))


def _base_fits(books: Books, last: Paper, note: BonusNote) -> bool:
    """Between the lines that end within the twelve months and those that begin in them, to each bill's rounding."""
    bills = [each for each in books.standing if each.row.first_date <= last.row.first_date]
    least = most = Decimal()
    for line in (line for bill in bills for line in bill.says.lines if line.kind not in ("fee", "bonus")):
        gross = line.cents * (Decimal(100 + line.vat_percent) / 100 if line.stated == "net" else 1)
        if line.period.first <= note.day:
            whole = line.period.last <= note.day
            least, most = least + (gross if whole else min(gross, 0)), most + (gross if whole else max(gross, 0))
    return least - len(bills) <= (note.base_cents or 0) <= most + len(bills)


def _earned(books: Books, promise: Promise) -> date:
    first = books.contract.supply_from
    # Counted from the first of the month, 29 February has its anniversary too.
    return promise.earned_date or first.replace(year=first.year + 1, day=1) + (first.day - 2) * DAY


def _is_owed(books: Books, promise: Promise, day: date) -> bool:
    if promise.when == "after_12_months":
        return bool(books.standing) and books.standing[-1].row.last_date >= _earned(books, promise)
    paid = any(each.kind == "bonus" and each.id not in books.reversed_ids for each in books.entries)
    late = books.contract.supply_from + _PAID_AT_THE_LATEST < min(day, books.contract.end_date or day)
    return late and not (paid or books.contract.bonus_to_pay)


def _advances(books: Books, promises: list[Promise], notes: list[tuple[Paper, BonusNote]]) -> Flaws:
    paid = {each.id: each for each in books.entries if each.kind == "bonus" and each.id not in books.reversed_ids}
    added_back = Counter[int]()
    for bill, note in notes:
        if advance := note.advance:
            added_back[advance.entry_id] += 1
            if advance.entry_id not in paid or -paid[advance.entry_id].cents != advance.net + advance.vat:
                yield "bill", _("{bill} nennt einen anderen Sofortbonus, als gebucht ist.", bill=bill.row.number)
    amounts = {each.cents for each in promises if each.when == "at_once"}
    settled = any(note.when == "at_once" and note.fate == "earned" for _bill, note in notes)
    settled |= any(bill.says.final for bill in books.standing[-1:]) and not books.awaits_correction
    wrong = any(-each.cents not in amounts or added_back[key] not in (1, settled) for key, each in paid.items())
    if wrong or len(paid.keys() - added_back.keys()) > 1:
        yield "bill", _("Der gebuchte Sofortbonus ist nicht zugesagt oder nicht genau einmal abgerechnet.")
