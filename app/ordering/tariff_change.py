"""Changing tariff. It is ordered, decided and withdrawn like a new contract, but keeps the contract account."""

from dataclasses import replace

from markupsafe import Markup

from app.contracts import notice
from app.contracts.models import Contract
from app.contracts.opening import new_agreement
from app.contracts.summary import Summary, summary_of
from app.contracts.terms import keep_terms, offered_terms
from app.i18n import _, speaking
from app.ordering import conditions, placing
from app.ordering.application import Occasion
from app.ordering.start import earliest_start, expected_conclusion
from app.platform import templates
from app.platform.context import Context
from app.platform.errors import Refused
from app.rules.periods import DAY


def obstacle(ctx: Context, contract: Contract) -> str | None:
    if contract.stage(ctx.today) != "supplied":
        return _(
            "Den Tarif können Sie wechseln, sobald die Lieferung läuft und solange der Vertrag nicht gekündigt ist."
        )
    latest = contract.agreements[-1]
    if latest.state == "ordered" or (latest.state == "concluded" and latest.start_date > ctx.today):
        return _("Für diesen Vertrag ist schon ein Tarifwechsel bestellt.")
    return None


def options(ctx: Context, contract: Contract) -> list[Summary]:
    """The other tariffs that fit the meter, priced on the household's own use, cheapest first."""
    current = contract.terms_on(ctx.today)
    fitting = [
        tariff_id
        for tariff_id, tariff in conditions.orderable_tariffs(ctx.supplier, ctx.today).items()
        if tariff_id != current.tariff_id and tariff.register_count == len(contract.yearly_kwh) and not tariff.requires
    ]
    return sorted((_summary(ctx, contract, tariff_id) for tariff_id in fitting), key=lambda each: each.yearly_cents)


def staying(ctx: Context, contract: Contract) -> Summary:
    """The present tariff at today's prices, to compare with."""
    return summary_of(contract, contract.agreement_on(ctx.today), priced_on=ctx.today)


def as_shown(ctx: Context, contract: Contract, summary: Summary) -> str:
    return templates.render(
        ctx, "shared/tariff_change.html", contract=contract, summary=summary, old=staying(ctx, contract)
    )


def order(ctx: Context, contract: Contract, summary: Summary) -> None:
    if reason := obstacle(ctx, contract):
        raise Refused(reason)
    shown = as_shown(ctx, contract, summary)
    with speaking("de"):
        printed = Markup(as_shown(ctx, contract, summary))
    summary = replace(summary, terms=keep_terms(ctx, summary.terms.tariff_id))
    contract.agreements.append(new_agreement(ctx, summary))
    ctx.db.flush()
    placed = placing.record_order(ctx, contract, summary, Occasion("tariff_change"), shown=shown, printed=printed)
    placing.hand_over(ctx, contract, placed, summary)


def _summary(ctx: Context, contract: Contract, tariff_id: str) -> Summary:
    terms = offered_terms(ctx, tariff_id)
    concluded = expected_conclusion(ctx, terms.tariff)
    start = earliest_start(ctx, concluded=concluded, may_start_early=not contract.is_consumer)
    if not contract.terms_on(ctx.today).tariff.terms.tariff_change_any_time:
        start = max(start, notice.ordinary_end(ctx, contract, ctx.today) + DAY)
    return Summary(terms, contract.yearly_kwh, concluded, start)
