"""The withdrawal function of § 356a BGB."""

from starlette.responses import Response

from app.contracts.queries import contracts_of
from app.leaving import declarations
from app.leaving.models import Statement
from app.platform.clock import local_date
from app.web.routing import Access, Pages
from app.web.visit import Visit

pages = Pages(Access.OPEN, "/widerruf")


@pages.get()
def show(visit: Visit) -> Response:
    ctx, customer = visit.ctx, visit.signed_in_customer
    contracts = [each for each in contracts_of(ctx, customer.id) if each.is_open(ctx.today)] if customer else []
    contracts.sort(key=lambda each: (each.number != visit.query("vertrag"), not each.withdrawable_on(ctx.today)))
    if customer:
        visit.form.preset(name=(contracts[0] if contracts else customer).party.name, email=customer.email)
        visit.form.preset(address=customer.address)
    if len(contracts) == 1 or (contracts and contracts[0].number == visit.query("vertrag")):
        ordered_on = local_date(contracts[0].agreements[-1].ordered_at)
        visit.form.preset(contract=contracts[0].number, ordered_on=ordered_on)
    return visit.render("public/withdrawal.html", contracts=contracts)


@pages.post(once=True, declaration=True)
def declare(visit: Visit) -> Response:
    form = visit.form
    statement = Statement(
        name=form.text("name", most=200),
        contract=form.text("contract", most=200),
        email=form.email(),
        address=form.text("address", optional=True, most=200),
        ordered_on=form.text("ordered_on", optional=True),
    )
    form.check()
    declaration = declarations.receive(visit.ctx, statement, sender=visit.signed_in_customer)
    return visit.redirect(f"/erklaerung/{declaration.token}")
