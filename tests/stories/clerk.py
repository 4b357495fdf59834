"""A clerk who works off the inbox, and who can go and look at the meter or ring the bank."""

from sqlmodel import select

from app.billing import holding, issuing, releasing
from app.billing.bonuses.crediting import BONUS_IS_OUTDATED
from app.billing.connection import following
from app.billing.metered import waiting
from app.billing.models import RunItem
from app.billing.queries import standing_bills
from app.collection import matching, refunds, runs, statements
from app.collection.models import BankLine
from app.contracts.queries import locked_contract
from app.leaving.ending import OVERBILLED
from app.metering import counting, meters, readings
from app.metering.history import history_of
from app.metering.models import Reading
from app.platform import tasks
from app.platform.clock import local_date
from app.platform.models import Job, PrintBatch, Task
from app.platform.post import documents, letters
from app.rules import typed
from app.rules.periods import DAY
from app.service import post_room
from tests.stories.bank import PAYER, items_of


def _book_at_once(world, statement):
    with world.acting() as ctx:
        statements.book(ctx, [statement], confirmed=False)
        world.last_statement = statement


def import_statement(world, book=_book_at_once):
    world.bank.carry_out(world.today)
    if statement := world.bank.statement():
        book(world, statement)
        assert world.last_statement is statement, world.refusals[-1]
        for entry in statement.entries:
            tenant, payment = world.tenant_with(world.bank.owners[entry.bank_reference]), entry.payments[0]
            if payment.return_reason:
                world.witness.money_went(tenant.contract_id, "return")
            elif not payment.end_to_end_id:
                world.witness.money_came(tenant.contract_id, "transfer")


def send_file(world, kind):
    """The run and its items; None if nothing is due."""
    if send_another_way := world.next_runs.pop(kind, None):
        return send_another_way(kind)
    with world.acting() as ctx:
        run = runs.create(ctx, kind)
        return run, hand_in(world, ctx, run)
    return None


def hand_in(world, ctx, run):
    items = items_of(documents.content_of(ctx, documents.by_token(ctx, run.document_token)))
    for item in items:
        world.witness.sent(ctx, item)
    runs.mark_sent(ctx, run)
    world.bank.waiting += items
    return items


def report_exchanges(world, tenant):
    place = tenant.place
    for old, new in zip(place.devices, place.devices[1:], strict=False):
        with world.acting_on(tenant) as (ctx, contract):
            day, history = new.installed, history_of(ctx, contract)
            if history.meters[-1].number != old.number or day > (contract.end_date or day):
                continue
            description = meters.Description(new.number, new.digits if new.digits_known else None, smart=new.smart)
            if day < contract.supply_from - DAY:
                meters.describe(ctx, contract, history.meters[-1], description)
                continue
            _put_readings_right(ctx, contract, tenant, until=day - DAY)
            meters.exchange(
                ctx, contract, description, day=day, closing=place.shows(day, old), opening=place.shows(day, new)
            )
            issuing.correct_after_exchange(ctx, contract, day)


def enter_true_reading(world, tenant, day, kwh):
    with world.acting_on(tenant) as (ctx, contract):
        readings.submit(ctx, contract, readings.Entered(day, kwh, "operator"))


def work(world):
    """Each task that is open, and those that this brings up."""
    tried = set()
    while task := _next_task(world, tried):
        tried.add(task.id)
        DUTIES[_duty(task)](world, task)


def open_duties(world):
    with world.portal.reading() as ctx:
        return [(task.title, task.detail) for task in ctx.db.exec(tasks.open_tasks()) if _duty(task) in DUTIES]


def _duty(task):
    return task.title if task.kind == tasks.CHORE else task.kind


def _next_task(world, tried):
    with world.portal.reading() as ctx:
        waiting = [task for task in ctx.db.exec(tasks.open_tasks()) if task.id not in tried and _duty(task) in DUTIES]
        ctx.db.expunge_all()
    return waiting[0] if waiting else None


def _is_right(tenant, reading):
    return reading.exchange or reading.kwh == tenant.place.shows(reading.read_date)


def _put_readings_right(ctx, contract, tenant, *, until):
    for wrong in history_of(ctx, contract).true_readings:
        if wrong.is_true and wrong.read_date <= until and not _is_right(tenant, wrong):
            right = tenant.place.shows(wrong.read_date)
            readings.submit(ctx, contract, readings.Entered(wrong.read_date, right, "operator", remark="Geprüft"))


def _decide_reading(world, task):
    tenant = world.tenant_of(task.contract_id)
    report_exchanges(world, tenant)
    with world.acting() as ctx:
        reading = ctx.db.get(Reading, task.subject_id)
        readings.decide(ctx, reading, accept=_is_right(tenant, reading), reason="Am Zähler geprüft.")


def correct(ctx, contract, bill, **how):
    """And release the correction, where that is asked for."""
    try:
        with ctx.db.begin_nested():
            issuing.correct(ctx, contract, bill, **how)
    except holding.Unreleased as unreleased:
        issuing.correct(ctx, contract, bill, seen=unreleased.digest, **how)


def _release_all(world, _task):
    """Releasing one may bring up the next."""
    while True:
        with world.acting() as ctx:
            releasing.order(ctx, RunItem.reason == "amount")
        with world.portal.reading() as ctx:
            item_ids = releasing.items_to_issue(ctx)
        for item_id in item_ids:
            with world.acting() as ctx:
                releasing.issue_as_seen(ctx, item_id)
        if not item_ids:
            return


def _look_at_held_bill(world, task):
    tenant = world.tenant_of(task.contract_id)
    report_exchanges(world, tenant)
    with world.acting_on(tenant) as (ctx, contract):
        _put_readings_right(ctx, contract, tenant, until=ctx.today)
    with world.acting_on(tenant) as (ctx, contract):
        ripe = issuing.ripe_draft(ctx, contract)
        if ripe and ripe.hold == "contradicted" and (bills := standing_bills(ctx, contract)):
            correct(ctx, contract, bills[0], reason="Der Endstand war falsch.", end_kwh=None)
        else:
            issuing.release(ctx, contract)


def _correct_bill(world, task):
    with world.acting_on(world.tenant_of(task.contract_id)) as (ctx, contract):
        day = contract.end_date if task.title == OVERBILLED else typed.day(task.detail)
        if bills := [bill for bill in standing_bills(ctx, contract) if bill.last_date >= day]:
            correct(ctx, contract, bills[-1], reason="Berichtigt.", end_kwh=None)
        else:
            ctx.db.get(Task, task.id).done_at = ctx.now


def _correct_outdated_bill(world, task):
    _correct_bill(world, task)
    with world.acting() as ctx:
        ctx.db.get(Task, task.id).done_at = ctx.now


def _estimate_gaps(world, task):
    with world.acting_on(world.tenant_of(task.contract_id)) as (ctx, contract):
        draft = issuing.draft_with_gaps(ctx, contract)
        if draft and draft.hold == "contradicted" and (bills := standing_bills(ctx, contract)):
            correct(ctx, contract, bills[0], reason="Der Endstand war falsch.", end_kwh=None)
        elif draft:
            issuing.issue_with_gaps(ctx, contract, seen=draft.digest)


def _match_line(world, task):
    with world.acting() as ctx:
        line = ctx.db.exec(select(BankLine).where(BankLine.id == task.subject_id)).one()
        tenant = world.tenant_with(world.bank.owners[line.bank_reference])
        world.witness.money_came(tenant.contract_id, "transfer")
        if line.doubt == "twin":
            same = ctx.db.get(BankLine, line.twin_id).bank_reference == line.bank_reference
            matching.decide_twin(ctx, line, same=same)
        if line.state == "waiting":
            matching.assign(ctx, line, locked_contract(ctx, tenant.contract_id))


def _refund(world, _task):
    with world.acting() as ctx:
        for contract in (locked_contract(ctx, each) for each in refunds.contracts_to_refund(ctx)):
            if refunds.payee(ctx, contract) is None:
                refunds.name_account(ctx, contract, holder=contract.party.name, iban=PAYER)
    send_file(world, "refund")


def _print(world, _task):
    with world.acting() as ctx:
        post_room.collect(ctx)


def _post(world, task):
    with world.acting() as ctx:
        batch = ctx.db.get(PrintBatch, task.subject_id)
        if (day := local_date(batch.created_at) + world.posting_delay) <= ctx.today:
            letters.post(ctx, batch, day)


def _send_again(world, task):
    with world.acting_on(world.tenant_of(task.contract_id)) as (ctx, contract):
        letters.send_again(ctx, ctx.db.get(Job, task.subject_id), contract.recipient.address)


# By a task's kind, or a chore's title.
DUTIES = {
    letters.PRINTING.name: _print,
    letters.POSTING.name: _post,
    letters.RETURNED.name: _send_again,
    readings.QUERIED.name: _decide_reading,
    issuing.HELD.name: _look_at_held_bill,
    releasing.CALL.name: _release_all,
    counting.BILL_IS_OFF: _correct_bill,
    OVERBILLED: _correct_bill,
    following.BILL_IS_OUTDATED: _correct_outdated_bill,
    BONUS_IS_OUTDATED: _correct_outdated_bill,
    waiting.GAPS.name: _estimate_gaps,
    matching.UNMATCHED.name: _match_line,
    runs.RUN_DUE.name: lambda world, _task: send_file(world, "debit"),
    refunds.REFUNDS_DUE.name: _refund,
}
