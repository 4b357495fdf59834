"""Files that the bank rejects, and what staff put right by hand."""

from hypothesis import strategies as st
from sqlmodel import col, select

from app.collection import corrections, rejects, statements
from app.collection.models import BankLine
from app.formats.statements.model import BankStatement, Rejection
from app.payments import ledger
from tests.stories import clerk, people
from tests.stories.rules import NUMBER, event


@event(kind=st.sampled_from(("debit", "refund")), code=st.sampled_from(("by hand", "FF01", "AC04")))
def a_file_is_rejected(world, tenant, kind, code):
    if not (sent := clerk.send_file(world, kind)):
        return
    run, items = sent
    with world.acting() as ctx:
        if code == "by hand":
            rejects.reject_by_hand(ctx, ctx.db.get(type(run), run.id), None, code="", note="Anruf der Bank")
        else:
            rejections = [Rejection(run.reference, end_to_end_id=each.reference, reason=code) for each in items]
            statements.book(ctx, [BankStatement(format="pain.002", rejections=rejections)], confirmed=False)
        for item in items:
            world.bank.waiting.remove(item)
            world.witness.not_carried_out(ctx, item)
            if code == "AC04" and kind == "debit":
                world.witness.money_went(world.tenant_with(item.account).contract_id, "closed account")


@event(cents=st.sampled_from((500, 20000)))
def goodwill_is_granted(world, tenant, cents):
    with world.acting_on(tenant) as (ctx, contract):
        corrections.grant_goodwill(ctx, contract, cents, "Kulanz")
        tenant.goodwill += cents
        world.witness.money_came(contract.id, "goodwill")
        world.witness.told[contract.id].untidy = "goodwill"


@event(which=NUMBER)
def a_claim_is_written_off(world, tenant, which):
    with world.acting_on(tenant) as (ctx, contract):
        if item := people.pick(ledger.account_of(ctx, contract).open_items, which):
            corrections.write_off(ctx, contract, item.entry, None, "Uneinbringlich")
            world.witness.money_came(contract.id, "write-off")
            world.witness.told[contract.id].untidy = "write-off"


@event(which=NUMBER)
def a_match_is_undone(world, tenant, which):
    with world.acting() as ctx:
        own = select(BankLine).where(BankLine.contract_id == tenant.contract_id, BankLine.state == "matched")
        if line := people.pick(ctx.db.exec(own.order_by(col(BankLine.id).desc()).limit(3)), which):
            corrections.undo_match(ctx, line, "Irrtum")
            world.witness.money_went(tenant.contract_id, "undone match")
