"""What staff decide about an imported row that names another person."""

from datetime import date
from typing import Literal

from app.access import ownership
from app.billing.queries import standing_bills
from app.contracts import grid
from app.contracts.models import Contract
from app.contracts.numbers import new_contract_number
from app.contracts.queries import contract_by_number, locked_contract
from app.exchange import contract_import, successions
from app.exchange.contract_rows import ContractRow
from app.exchange.models import Succession
from app.exchange.report import Report
from app.i18n import N_, _
from app.leaving.ending import end_on
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.platform.storage.database import found
from app.rules.periods import DAY


def keep_person(ctx: Context, succession: Succession) -> Contract:
    """The same person under another name, such as after a marriage: the row is taken like any other."""
    first, row = _decide(ctx, succession, "same"), successions.row_of(succession)
    contract = successions.predecessor(ctx, succession)
    _store(ctx, row if contract.id == first.id else successions.for_holder(ctx, row, contract), same_person=True)
    return contract


def discard(ctx: Context, succession: Succession) -> Contract:
    """A mistake in the file. Rows with this name are left out from now on."""
    contract = _decide(ctx, succession, "mistake")
    audit.record(ctx, contract.about, "contract.imported_mistake", N_("Andere Person im Import verworfen"))
    return contract


def open_for_new_person(ctx: Context, succession: Succession, start: date) -> Contract:
    """The old contract ends with its bills, mandate and account; the new one has a number and a customer of its own."""
    holders, row = successions.holders(ctx, _decide(ctx, succession, "new")), successions.row_of(succession)
    # Staff may decide in any order, so the day says whom this person follows, and who follows them.
    later = [each for each in holders[1:] if each.supply_from > start]
    old = locked_contract(ctx, holders[-1 - len(later)].id)
    last_day = later[0].supply_from - DAY if later else date.max
    if start <= old.supply_from:
        message = _("Der bisherige Vertrag beginnt erst am {day}.", day=formatting.day(old.supply_from))
        raise Refused(message, "start")
    renewed = row["concluded"] > (old.agreements[0].concluded_date or date.min)
    number, concluded = new_contract_number(ctx), row["concluded"] if renewed else min(start, ctx.today)
    own = successions.without_predecessors(ctx, row, succession, account=number, concluded=concluded, start=start)
    # What the other system has billed is not billed again.
    billed_elsewhere = date.min if standing_bills(ctx, old, most=1) else old.billed_until or date.min
    if start <= (old.end_date or date.max):
        end_on(ctx, old, start - DAY, ground="agreed")
    if old.customer.address == old.supply_address:
        ownership.end_ways_by_post(ctx, old.customer)
    _store(ctx, ContractRow(0, own.values | {"billed_until": max(start - DAY, min(billed_elsewhere, last_day))}))
    new = found(contract_by_number(ctx, number))
    succession.next_contract_id = new.id
    audit.record(ctx, new.about, "contract.succeeded", N_("Lieferstelle übernommen"), old.number, previous=old.number)
    grid.report_start(ctx, new)
    messages.send_with_copy(ctx, new.recipient, "taken_over", contract=new)
    if last_day < (new.end_date or date.max):
        end_on(ctx, new, last_day, ground="agreed")
    return new


def _decide(ctx: Context, succession: Succession, state: Literal["same", "new", "mistake"]) -> Contract:
    contract = locked_contract(ctx, succession.contract_id)
    if succession.state != "open":
        raise Refused(_("Darüber wurde schon entschieden."))
    succession.state = state
    successions.OTHER_PERSON.close(ctx, succession.id)
    return contract


def _store(ctx: Context, row: ContractRow, *, same_person: bool = False) -> None:
    report = Report(row_count=1)
    try:
        contract_import.store(ctx, [row], report, same_person=same_person)
    except Refused:
        raise Refused(" ".join(problem.message for problem in report.errors)) from None
