"""The terms of an order on paper. Its signer agreed to what the form said, whatever has been announced since."""

from datetime import date

from app.contracts.terms import ContractTerms, binding_changes, offered_terms
from app.i18n import _
from app.ordering.application import Choice, Paper
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.rules import pricing

QUESTION = "new_prices"


def terms_as_signed(ctx: Context, choice: Choice, paper: Paper) -> ContractTerms:
    """Today's, without the rises and new clauses that the signer cannot have seen.

    Such a change then reaches the contract as it reaches every other: by being told in time. Basic supply has one
    price for all (§ 36(1) EnWG). Raises `Refused` where only the form can say whether it named a rise.
    """
    terms = offered_terms(ctx, choice.tariff_id)
    if terms.tariff.basic_supply:
        return terms
    changes = binding_changes(ctx, choice.tariff_id)
    unseen = [each for each in changes if local_date(each.announced_at) > paper.signed_date]
    rises = _rises(terms, choice.yearly_kwh, paper.signed_date)
    left_out = rises & {each.effective_date for each in unseen if each.sheet}
    if (doubtful := rises - left_out) and paper.names_new_prices is None:
        message = _(
            "Ab {day} gelten höhere Preise als am Tag der Unterschrift. Nennt das Formular sie schon?",
            day=formatting.day(min(doubtful)),
        )
        raise Refused(message, QUESTION)
    left_out = left_out if paper.names_new_prices else rises
    revised = {each.effective_date for each in unseen if not each.sheet}
    return terms.rebuilt(
        (sheet for sheet in terms.origin.tariff.prices if sheet.valid_from not in left_out),
        (each for each in terms.origin.revisions if each.valid_from not in revised),
    ).on(ctx.today)


def _rises(terms: ContractTerms, yearly_kwh: tuple[int, ...], signed: date) -> set[date]:
    """The first days of later sheets that cost this customer more than the one of the day of signature."""
    sheets = terms.tariff.sheets
    first = max(signed, min(sheet.valid_from for sheet in sheets))
    known = pricing.sheet_on(sheets, first)

    def net(sheet: pricing.Sheet, day: date) -> int:
        return pricing.yearly_quote([sheet], yearly_kwh, day).total.net

    later = (sheet for sheet in sheets if sheet.valid_from > first)
    return {sheet.valid_from for sheet in later if net(sheet, sheet.valid_from) > net(known, sheet.valid_from)}
