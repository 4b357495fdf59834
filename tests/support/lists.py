"""The back office's lists, with every filter and order that they offer."""

from datetime import timedelta

from app.platform.rendering.formatting import short_day
from app.web.lists import Choice, Days
from app.web.lists.state import ORDER, State
from app.web.office.contract_list import CONTRACTS
from app.web.office.money_lists import ARREARS, BANK_LINES, RUNS
from app.web.office.order_list import ORDERS
from app.web.office.post_lists import BATCHES, UNSENT_MAIL
from app.web.office.reading_request_list import REQUESTS
from app.web.office.task_list import TASKS

LISTS = {
    "/verwaltung": TASKS,
    "/verwaltung/vertraege": CONTRACTS,
    "/verwaltung/bestellungen": ORDERS,
    "/verwaltung/ablesungen": REQUESTS,
    "/verwaltung/rueckstaende": ARREARS,
    "/verwaltung/bank": BANK_LINES,
    "/verwaltung/zahllaeufe": RUNS,
    "/verwaltung/briefe": BATCHES,
    "/verwaltung/postausgang": UNSENT_MAIL,
}


def states(table, today):
    """Each filter's options in turn, in each order and both directions."""
    span = [short_day(today + timedelta(days)) for days in (-60, 60)]
    narrowed = [{}]
    for each in table.filters:
        if isinstance(each, Choice):
            narrowed += [{each.name: value} for value in list(each.options)[1:]]
        elif isinstance(each, Days):
            narrowed.append(dict(zip(each.parameters, span, strict=True)))
    for asked in narrowed:
        for name in dict.fromkeys(sort.removeprefix("-") for sort in State(table, {}, asked).sorts):
            for order in (name, f"-{name}"):
                yield State(table, {}, asked | {ORDER: order})


def names(page):
    return [next(link.stripped_strings) for link in page.soup.select(".rows tbody th a")]


def report(page):
    """Of a bulk action: whether each row was done, and what was said about it."""
    return [[" ".join(cell.get_text().split()) for cell in row("td")] for row in page.soup.select(".rows tbody tr")]
