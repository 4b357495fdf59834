"""A contract that moves into another grid area keeps its term, and gets that area's prices if the customer agrees."""

from dataclasses import replace
from datetime import date

from app.contracts import areas, guarantees
from app.contracts.models import Contract
from app.contracts.summary import Summary, summary_of
from app.contracts.terms import offered_terms
from app.customers.parties import Address
from app.i18n import _
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.tokens import fingerprint
from app.rules.connections import USUAL, Connection
from app.supplier.tariffs import Tariff


def summary_at(
    ctx: Context, contract: Contract, address: Address, start: date, connection: Connection = USUAL
) -> Summary | None:
    """None within the contract's own area. Raises `Refused` where the tariff does not exist."""
    old = summary_of(contract, contract.agreement_on(ctx.today), connection=connection)
    area = areas.area_at(ctx.supplier, address)
    if area == old.terms.tariff.area:
        return None
    try:
        offered = offered_terms(ctx, areas.tariff_at(ctx.supplier, old.terms.tariff_id, address)).origin
    except Refused as refusal:
        advice = _("Bitte kündigen Sie den Vertrag zum Auszug. Für die neue Anschrift können Sie neu bestellen.")
        raise Refused(f"{refusal.message} {advice}", "plan") from None
    if start < min(sheet.valid_from for sheet in offered.tariff.prices):
        raise Refused(_("Für diesen Tag haben wir dort noch keine Preise. Bitte rufen Sie uns an."), "start")
    terms = offered
    # Basic supply has the same terms for all in an area (§ 36(1) EnWG).
    if not offered.tariff.basic_supply:
        own, sheets = old.terms.origin.tariff, offered.leaving_out(old.terms.tariff.without).tariff.prices
        kept = {name: getattr(own, name) for name in Tariff.model_fields}
        tariff = Tariff(**kept | {"area": area, "prices": sheets})
        terms = old.terms.replacing(tariff_id=offered.tariff_id, tariff=tariff, spared=())
    return replace(old, terms=guarantees.honoured(terms, start, old.term_start).on(start), start=start)


def seal(summary: Summary) -> str:
    """What the customer agrees to."""
    return fingerprint(f"{summary.terms.digest} {summary.yearly_cents}")
