"""Prices, tariffs and cycles; leaving, and who comes next."""

from datetime import timedelta
from decimal import Decimal

from hypothesis import strategies as st

from app.billing import cycles, price_changes
from app.billing.changes import announcing
from app.billing.changes.announcing import PublicNotice
from app.contracts.eligibility import Declared
from app.contracts.terms import offered_terms
from app.demo.stage import CUSTOMER
from app.leaving import declarations, moving, switch_proof
from app.leaving.models import DeclarationText
from app.ordering import tariff_change, without_order
from app.ordering.application import SupplyPoint
from app.rules.periods import DAY
from app.supplier.tariffs import Fee, PriceSheet
from tests.stories import clerk, people
from tests.stories.rules import CYCLE, DAYS_AGO, DEVICE, NUMBER, PAYS, event

MOST_CONTRACTS = 3


@event(percent=st.sampled_from((110, 85)))
def prices_change(world, tenant, percent):
    with world.acting_on(tenant) as (ctx, contract):
        key = contract.agreements[-1].tariff_id
        old = max(offered_terms(ctx, key).tariff.prices, key=lambda sheet: sheet.valid_from).model_dump()
        rates = [each | {"ct_per_kwh": round(each["ct_per_kwh"] * Decimal(percent) / 100, 2)} for each in old["rates"]]
        sheet = PriceSheet.model_validate(old | {"rates": rates, "from": price_changes.earliest_for_all(ctx, key)})
        price_changes.announce(ctx, key, sheet, reason="Beschaffung", published=PublicNotice(ctx.today, "Amtsblatt"))
    world.run_daily()


@event(euros=st.sampled_from((0, 17)))
def a_fee_changes(world, tenant, euros):
    with world.acting_on(tenant) as (ctx, contract):
        key, clauses = contract.agreements[-1].tariff_id, {"fees.extra_bill": Fee(gross=euros).model_dump(mode="json")}
        change = announcing.of_terms(ctx, key, price_changes.earliest_for_all(ctx, key), clauses, reason="Porto")
        announcing.make_known(ctx, change, PublicNotice(ctx.today, "Amtsblatt"))
    world.run_daily()


@event()
def a_new_contract_is_proven(world, tenant):
    with world.acting_on(tenant) as (ctx, contract):
        switch_proof.record(ctx, contract, proven=ctx.today, evidence="Bestätigung")


@event(cycle=CYCLE, start=st.integers(0, 2))
def the_cycle_changes(world, tenant, cycle, start):
    with world.acting_on(tenant, CUSTOMER) as (ctx, contract):
        if day := people.pick(cycles.allowed_starts(ctx, contract), start):
            cycles.request(ctx, contract, cycle=cycle, start=day)
            world.witness.plan_changed(contract.id)


@event(which=NUMBER)
def the_tariff_changes(world, tenant, which):
    with world.acting_on(tenant, CUSTOMER) as (ctx, contract):
        if not tariff_change.obstacle(ctx, contract) and (
            new := people.pick(tariff_change.options(ctx, contract), which)
        ):
            tariff_change.order(ctx, contract, new, Declared.meeting(new.terms.tariff))
            people.accept_order(ctx, contract)


def declare(world, tenant, kind, days_ago, **said):
    with world.acting_on(tenant) as (ctx, contract):
        received = ctx.today - timedelta(days=days_ago)
        statement = DeclarationText(name=contract.party.name, contract=contract.number, email="", **said)
        declaration = declarations.record(ctx, kind, statement, contract, received)
        if declaration.state == "open":
            declarations.carry_out(ctx, declaration, contract, received)
        world.witness.contract_ends(contract.id)
        if kind == "withdrawal":
            world.witness.money_went(contract.id, kind)


@event(days_ago=DAYS_AGO, kind=st.sampled_from(("ordinary", "extraordinary", "moving")))
def a_notice_is_entered(world, tenant, days_ago, kind):
    declare(world, tenant, "cancellation", days_ago, notice_kind=kind)


@event(days_ago=DAYS_AGO)
def a_withdrawal_is_entered(world, tenant, days_ago):
    if tenant.first_day is None:
        declare(world, tenant, "withdrawal", days_ago)


@event(days_ahead=st.sampled_from((0, 20)), device=DEVICE, keep_mandate=st.booleans())
def the_customer_moves_and_takes_the_contract_along(world, tenant, days_ahead, device, keep_mandate):
    if len(world.tenants) >= MOST_CONTRACTS:
        return
    day, old = world.today + timedelta(days=days_ahead), tenant.place
    place = people.new_place(world, len(old.shares), old.yearly_kwh, device, world.today)
    place.area = old.area
    with world.acting_on(tenant, CUSTOMER) as (ctx, contract):
        declared = Declared.meeting(contract.terms_on(ctx.today).tariff)
        home = moving.NewHome(people.address_of(world, place), place.devices[0].number, day, keep_mandate, declared)
        successor = moving.take_along(ctx, contract, home, move_date=day, landlord="")
        people.welcome(world, ctx, successor, place, tenant.pays, tenant.reads)
        world.witness.contract_ends(contract.id)


@event(empty_days=st.sampled_from((0, 0, 0, 10, 60)), with_reading=st.booleans(), pays=PAYS, reads=st.booleans())
def the_next_tenant_moves_in(world, tenant, empty_days, with_reading, pays, reads):
    place = tenant.place
    last = [each for each in world.tenants if each.place is place][-1]
    if len(world.tenants) >= MOST_CONTRACTS:
        return
    a_notice_is_entered(world, last, 0, "extraordinary")
    clerk.report_exchanges(world, last)
    with world.acting_on(last) as (ctx, contract):
        start = max(contract.end_date or ctx.today, place.devices[0].installed) + timedelta(days=1 + empty_days)
        kwh = place.shows(start - DAY) if with_reading and start - DAY <= ctx.today else ()
        point = SupplyPoint(people.address_of(world, place), place.device_on(start - DAY).number, reading_kwh=kwh)
        successor = without_order.record(
            ctx,
            party=people.PARTY,
            email=people.next_email(world),
            point=point,
            tariff_id=contract.agreements[0].tariff_id,
            kwh=place.yearly_kwh,
            start=start,
            substitute=False,
        )
        people.welcome(world, ctx, successor, place, "when due" if pays == "debit" else pays, reads)
        world.witness.told[successor.id].untidy = "moved in unannounced"
