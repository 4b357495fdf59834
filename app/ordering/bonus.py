"""Who gets a tariff's bonus. It is decided before the button, and kept with the order."""

from dataclasses import replace
from datetime import date

from app.contracts.bonuses import BONUSES, Withheld, offered
from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.contracts.summary import Summary
from app.customers.models import Customer
from app.i18n import N_, speaking
from app.metering.queries import contracts_at_meter
from app.ordering.application import Application
from app.platform import audit
from app.platform.context import Context
from app.platform.rendering import formatting
from app.rules.names import likeness


def for_order(ctx: Context, summary: Summary, application: Application, customer: Customer | None) -> Summary:
    """Another e-mail address makes nobody new: the same name at the same meter counts too."""
    bonus = summary.terms.tariff.bonus
    if bonus is None or not bonus.new_customers_only:
        return summary
    name, number = application.applicant.party.compared, application.point.meter_number
    at_meter = contracts_at_meter(ctx, number) if number else []
    theirs = [each for each in at_meter if likeness(each.party.compared, name) in ("same", "spelling")]
    theirs += contracts_of(ctx, customer.id) if customer else []
    since = (bonus.new_after * -1).after(application.paper.signed_date if application.paper else ctx.today)
    known = any(each.state in ("ordered", "concluded") and (each.end_date or date.max) >= since for each in theirs)
    return _without(summary, "not_new") if known else summary


def for_tariff_change(summary: Summary, contract: Contract) -> Summary:
    """A contract gets one bonus in its life."""
    bonus = summary.terms.tariff.bonus
    if bonus and contract.promised_bonuses:
        return _without(summary, "had_one")
    return _without(summary, "not_new") if bonus and bonus.new_customers_only else summary


def _without(summary: Summary, why: Withheld) -> Summary:
    return replace(summary, promises=offered(summary.terms.tariff.bonus, summary.yearly_cents, why))


def keep(ctx: Context, contract: Contract, summary: Summary) -> None:
    """For the contract's newest agreement."""
    if not summary.bonus_terms:
        return
    own = [each.model_copy(update={"agreement": len(contract.agreements) - 1}) for each in summary.bonus_terms]
    contract.bonuses = (*(contract.bonuses or ()), *own)
    contract.bonus_to_pay |= any(each.when == "at_once" for each in summary.bonuses)
    with speaking("de"):
        detail = ", ".join(f"{BONUSES[each.when]} {formatting.eur(each.cents)}" for each in own)
    if summary.bonuses:
        audit.record(ctx, contract.about, "bonus.promised", N_("Bonus zugesagt"), detail)
    else:
        audit.record(ctx, contract.about, "bonus.withheld", N_("Ohne Bonus bestellt"))
