"""A business with an e-invoice."""

from datetime import timedelta

from app.billing.e_invoices import details
from app.contracts import search
from app.contracts.invoicing import Invoicing
from app.demo.stage import CLERK, CUSTOMER, Household, Scene, Story
from app.i18n import N_
from app.leaving.ending import end_on
from app.platform.context import Context


def with_e_invoice() -> Story:
    """She rented a workshop for one season, so her final bill is there without a year of demo."""
    wiebke = Household(
        "Wiebke", "Sander", "Gewerbering 12", 6200, N_("Geschäftskundin, ihre Schlussrechnung ist eine E-Rechnung")
    )

    def open_workshop(ctx: Context) -> None:
        wiebke.conclude(ctx)
        contract = wiebke.contract(ctx)
        firm = contract.party.model_copy(update={"kind": "company", "company": "Tischlerei Sander GmbH"})
        contract.party, contract.customer.party, contract.use = firm, firm, "business"
        search.index(ctx, contract)
        details.change(ctx, contract, Invoicing(vat_id="DE123456788", buyer_reference="Kostenstelle 4711"))

    def end_supply(ctx: Context) -> None:
        end_on(ctx, wiebke.contract(ctx), ctx.today + timedelta(days=18), ground="agreed")

    scenes = [Scene(95, CUSTOMER, open_workshop), Scene(38, CLERK, end_supply)]
    return Story([wiebke], scenes)
