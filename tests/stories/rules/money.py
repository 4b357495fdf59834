"""Payments, the bank, and arrears."""

from hypothesis import strategies as st

from app.billing import forecast
from app.collection import arrears, statements
from app.collection.queries import plan_of
from app.demo.stage import CUSTOMER
from app.payments import mandates
from app.rules.arrears import plan_months
from tests.stories import clerk, people
from tests.stories.rules import NUMBER, PAYS, event


@event(what=st.sampled_from(("instalment", "short", "double", "balance", "odd")), named=st.booleans())
def the_customer_transfers(world, tenant, what, named):
    with world.looking_at(tenant) as (_ctx, contract):
        one, balance = contract.instalment_cents, contract.balance_cents
    amounts = {"instalment": [one], "short": [one - 1050], "double": [one, one], "balance": [balance], "odd": [12345]}
    for cents in amounts[what]:
        people.transfer(world, tenant, cents, named=named)
    world.witness.told[tenant.contract_id].untidy = "transfer"
    clerk.import_statement(world)


@event(pays=PAYS)
def the_customer_pays_another_way(world, tenant, pays):
    with world.acting_on(tenant, CUSTOMER) as (ctx, contract):
        if pays == "debit":
            mandates.give(ctx, contract, people.mandate_for(world, tenant.place))
        else:
            mandates.end(ctx, contract, "revoked")
        tenant.pays, world.witness.told[contract.id].untidy = pays, "mandate"
        world.witness.money_came(contract.id, "mandate")


@event(euros=st.sampled_from((40, 75, 200)), due_day=st.sampled_from((1, 15, 28)))
def the_instalment_is_changed(world, tenant, euros, due_day):
    with world.acting_on(tenant) as (ctx, contract):
        forecast.change_instalment(ctx, contract, cents=100 * euros, due_day=due_day, reason="")


@event(kind=st.sampled_from(("debit", "refund")))
def a_file_is_sent(world, tenant, kind):
    clerk.send_file(world, kind)


@event(which=NUMBER, reason=st.sampled_from(("AM04", "MD06", "AC04", "FF01")), charge=st.sampled_from((0, 300)))
def a_payment_comes_back(world, tenant, which, reason, charge):
    world.bank.carry_out(world.today)
    if item := people.pick([each for each in world.bank.carried_out if each.account == tenant.account][:-4:-1], which):
        world.bank.send_back(item, world.today, *((reason, charge) if item.cents > 0 else ("AC04", 0)))
        clerk.import_statement(world)


@event()
def the_last_statement_is_imported_again(world, tenant):
    if world.last_statement:
        with world.acting() as ctx:
            statements.book(ctx, [world.last_statement], confirmed=False)


@event()
def a_payment_plan_is_agreed(world, tenant):
    with world.acting_on(tenant, CUSTOMER) as (ctx, contract):
        arrears.offer_plan(ctx, contract)
        arrears.accept_plan(ctx, contract, plan_months(plan_of(ctx, contract).cents)[0])
        world.witness.money_came(contract.id, "plan")


@event(percent=st.sampled_from((100, 30)))
def an_amount_is_disputed(world, tenant, percent):
    with world.acting_on(tenant, CUSTOMER) as (ctx, contract):
        if (cents := contract.balance_cents * percent // 100) > 0:
            arrears.dispute(ctx, contract, cents)
            world.witness.money_came(contract.id, "dispute")


@event()
def disputes_are_settled(world, tenant):
    with world.acting_on(tenant) as (ctx, contract):
        arrears.settle_disputes(ctx, contract)
