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


@event(meanwhile=st.sampled_from(sorted(MEANWHILE)), at=st.integers(0, 3), voided=st.booleans())
def the_next_runs_go_in_steps(world, tenant, meanwhile, at, voided):
    """One of each kind. A run that is `voided` is made again at once."""

    def between_steps():
        if next(pauses) == at:
            MEANWHILE[meanwhile](world, tenant)
        checks.the_audit_holds(world)
        return False

    def done(work, arguments):
        with world.acting() as ctx:
            job_id = work.order(ctx, arguments).id
        with patch.dict(run_files.CONTRACTS_IN_A_STEP, debit=1, refund=1):
            long_jobs.carry_on(world.portal, between_steps)
        with world.acting() as ctx:
            return ctx.db.get(LongJob, job_id).result

    def send(kind):
        with world.looking_at(tenant) as (ctx, contract):
            assert open_items_of(ctx, [contract.id]) == {contract.id: account_of(ctx, contract).open_items}
        for run_id in done(run_jobs.CREATING[kind], {"kind": kind})["runs"]:
            if voided:
                done(run_jobs.VOIDING, {"run_id": run_id})
                return clerk.send_file(world, kind)
            with world.acting() as ctx:
                run = ctx.db.get(PaymentRun, run_id)
                return run, clerk.hand_in(world, ctx, run)
        return None

    pauses = count()
    world.next_runs = dict.fromkeys(("debit", "refund"), send)
