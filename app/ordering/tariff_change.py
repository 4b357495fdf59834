"""Changing tariff. It is ordered, decided and withdrawn like a new contract, but keeps the contract account."""

from dataclasses import replace

from markupsafe import Markup

from app.billing.connection import modules
from app.contracts import areas, eligibility, guarantees, notice
from app.contracts.eligibility import Declared
from app.contracts.models import Contract
from app.contracts.opening import new_agreement
from app.contracts.summary import Summary
from app.contracts.terms import keep, keep_terms, offered_terms
from app.i18n import _, speaking
from app.ordering import bonus, conditions, placing
from app.ordering.application import Occasion
from app.ordering.confirmation import summary_at_meter
from app.ordering.start import earliest_start, expected_conclusion
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import templates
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
    """The other tariffs that fit the meter and the use, priced on the household's own use. Ordinary ones first."""
    current, connection = contract.terms_on(ctx.today), staying(ctx, contract).connection
    area = areas.key_of(ctx.supplier, contract)
    fitting = [
        tariff_id
        for tariff_id, tariff in conditions.orderable_tariffs(ctx.supplier, ctx.today, area).items()
        if tariff_id != current.tariff_id and tariff.register_count == len(contract.yearly_kwh) and not tariff.requires
        if tariff.conditions.covers(sum(contract.yearly_kwh))
        if tariff.dynamic or connection.meter == "smart" or not tariff.conditions.smart_meter
    ]
    summaries = (replace(_summary(ctx, contract, tariff_id), connection=connection) for tariff_id in fitting)
    summaries = (bonus.for_tariff_change(modules.fitted(each), contract) for each in summaries)
    return sorted(summaries, key=lambda each: (not each.terms.tariff.is_for_all, each.yearly_cents))


def as_declared(ctx: Context, summary: Summary, declared: Declared) -> Summary:
    terms = guarantees.honoured(summary.terms.leaving_out(declared.without), summary.start)
    return replace(summary, terms=terms.on(ctx.today))


def staying(ctx: Context, contract: Contract) -> Summary:
    """The present tariff at today's prices, to compare with."""
    return summary_at_meter(ctx, contract, contract.agreement_on(ctx.today), ctx.today)


def as_shown(ctx: Context, contract: Contract, summary: Summary, declared: Declared | None = None) -> str:
    module, smart = contract.module_on(summary.start), summary.connection.meter == "smart"
    return templates.render(
        ctx,
        "shared/tariff_change.html",
        contract=contract,
        summary=summary,
        old=staying(ctx, contract),
        misfit=modules.obstacle(ctx.supplier, summary.terms.tariff, module, summary.start, smart=smart)
        if module
        else "",
        declared=eligibility.wordings(summary.terms.tariff, declared) if declared else {},
    )


def order(ctx: Context, contract: Contract, summary: Summary, declared: Declared | None = None) -> None:
    """`summary` is one of the `options`. The meter on file counts, whatever is declared."""
    if reason := obstacle(ctx, contract):
        raise Refused(reason)
    declared, tariff = replace(declared or Declared(), meter=summary.connection.meter), summary.terms.tariff
    eligibility.check_day(tariff, ctx.today)
    eligibility.check_use(tariff, sum(contract.yearly_kwh))
    eligibility.check_declared(tariff, declared)
    summary = as_declared(ctx, replace(summary, terms=keep_terms(ctx, summary.terms.tariff_id)), declared)
    summary = bonus.for_tariff_change(replace(summary, promises=None), contract)
    shown = as_shown(ctx, contract, summary, declared)
    with speaking("de"):
        printed = Markup(as_shown(ctx, contract, summary, declared))
    keep(ctx, summary.terms)
    eligibility.record(ctx, contract, tariff, declared)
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
