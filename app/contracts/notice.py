"""The day on which a notice ends a contract, by the contract's own terms as they stand when the notice arrives."""

from datetime import date

from app.contracts.models import Agreement, Contract
from app.contracts.queries import contract_by_id
from app.platform.context import Context
from app.rules import notice
from app.rules.periods import DAY


def binding_agreement(ctx: Context, contract: Contract) -> Agreement:
    """The newest that was concluded. A dependent tariff has the term of its main contract."""
    if contract.main_contract_id:
        contract = contract_by_id(ctx, contract.main_contract_id)
    return next((each for each in reversed(contract.agreements) if each.state == "concluded"), contract.agreements[0])


def ordinary_end(ctx: Context, contract: Contract, received: date, wish: date | None = None) -> date:
    agreement = binding_agreement(ctx, contract)
    duration = agreement.terms.on(received).duration
    end = notice.earliest_end(duration, **agreement.term_days, received=received, not_before=wish)
    running = contract.agreement_on(received)
    if agreement.contract_id != contract.id or running is agreement:
        return end
    # Until a change of tariff begins, the old term still binds.
    old_end = notice.earliest_end(running.terms.on(received).duration, **running.term_days, received=received)
    return max(end, min(old_end, agreement.start_date - DAY))


def moving_end(ctx: Context, contract: Contract, received: date, moved_out: date | None = None) -> date:
    agreement = binding_agreement(ctx, contract)
    duration = agreement.terms.on(received).duration
    if duration.ends_on_moving_out and moved_out and moved_out >= contract.supply_from:
        return moved_out
    earliest = notice.earliest_end_on_moving(duration, **agreement.term_days, received=received)
    return max(earliest, moved_out or earliest)


def suppliers_end(ctx: Context, contract: Contract, arrives: date) -> date:
    """The printed notice binds the supplier; the law shortens it only for the customer."""
    agreement = binding_agreement(ctx, contract)
    terms, duration = agreement.terms.tariff.terms, agreement.terms.on(arrives).duration
    threshold = terms.supplier_notice_above_kwh
    above = threshold is not None and sum(contract.yearly_kwh) > threshold
    if terms.supplier_notice and (above or threshold is None):
        end = notice.Notice(terms.supplier_notice, terms.supplier_notice_to == "month_end").end(arrives)
    else:
        end = duration.notice.end(arrives)
    return end if above else notice.earliest_end(duration, **agreement.term_days, received=arrives, not_before=end)
