"""A run that is made in steps, while life goes on between them."""

from itertools import count
from unittest.mock import patch

from hypothesis import strategies as st

from app.collection import run_files, run_jobs
from app.payments.account import account_of, open_items_of
from app.payments.models import PaymentRun
from app.platform import long_jobs
from app.platform.models import LongJob
from tests.stories import checks, clerk
from tests.stories.rules import event, money

MEANWHILE = {
    "revocation": lambda world, tenant: money.the_customer_pays_another_way(world, tenant, "when due"),
    "new account": lambda world, tenant: money.the_customer_pays_another_way(world, tenant, "debit"),
    "dispute": lambda world, tenant: money.an_amount_is_disputed(world, tenant, 100),
    "plan": money.a_payment_plan_is_agreed,
}


@event(
    weight=2,
    kind=st.sampled_from(("debit", "debit", "refund")),
    meanwhile=st.sampled_from(sorted(MEANWHILE)),
    at=st.integers(1, 4),
    voided=st.booleans(),
)
def a_run_is_made_in_steps(world, tenant, kind, meanwhile, at, voided):
    pauses = count()

    def between_steps():
        if next(pauses) == at:
            MEANWHILE[meanwhile](world, tenant)
        checks.the_audit_holds(world)
        return False

    def done(work, arguments):
        with world.acting() as ctx:
            job_id = work.order(ctx, arguments).id
        with patch.dict(run_files.CONTRACTS_IN_A_STEP, {kind: 1}):
            long_jobs.carry_on(world.portal, between_steps)
        with world.acting() as ctx:
            return ctx.db.get(LongJob, job_id).result

    with world.looking_at(tenant) as (ctx, contract):
        assert open_items_of(ctx, [contract.id]) == {contract.id: account_of(ctx, contract).open_items}
    for run_id in done(run_jobs.CREATING[kind], {"kind": kind})["runs"]:
        if voided:
            done(run_jobs.VOIDING, {"run_id": run_id})
        else:
            with world.acting() as ctx:
                clerk.hand_in(world, ctx, ctx.db.get(PaymentRun, run_id))
