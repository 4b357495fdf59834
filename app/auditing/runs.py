"""The billing runs tell of the bills as they were issued. A bill from before the first run is in none."""

from collections import Counter
from datetime import date

from app.auditing import rows
from app.auditing.books import Books
from app.auditing.finding import Flaws
from app.i18n import _
from app.platform.rendering.formatting import short_day

STILL_OPEN = date(9000, 1, 1)


def check(books: Books) -> Flaws:
    if not books.run_items:
        return
    told = {each.bill_id: each for each in books.run_items if each.state in ("issued", "corrected")}
    times = Counter(each.bill_id for each in books.run_items if each.state in ("issued", "corrected"))
    since = min((key for key in told if key), default=None)
    for bill in (each for each in books.issued if since and each.row.id >= since and not each.row.reverses_id):
        row, item = bill.row, told.get(bill.row.id)
        same = [each for each in books.run_items if each.bill_id == row.id]
        facts = (row.first_date, row.last_date, bill.says.result)
        if not item or times[row.id] > 1 or any((e.first_date, e.last_date, e.result_cents) != facts for e in same):
            yield "run", _("{bill} steht nicht genau einmal und mit ihren Zahlen im Abrechnungslauf.", bill=row.number)
        elif _needed_release(item) and item.reason != "released":
            yield "run", _("{bill} ist ohne die nötige Freigabe erstellt.", bill=row.number)
    billed_until = max((each.row.last_date for each in books.standing), default=date.min)
    for item in books.run_items:
        if item.until_date == STILL_OPEN and item.first_date <= billed_until:
            last = short_day(item.last_date)
            yield "run", _("Der Zeitraum bis {last} ist abgerechnet, steht aber als offen im Lauf.", last=last)


def _needed_release(item: rows.RunItem) -> bool:
    limit = item.limit_cents
    return item.state == "issued" and limit is not None and (limit == 0 or abs(item.result_cents) > limit)
