"""The contracts before and after one at the same meter. The count belongs to the meter, not to a contract."""

from datetime import date

from app.contracts import search
from app.contracts.models import Contract
from app.metering.history import History, history_of
from app.metering.queries import contracts_at_meter
from app.platform.context import Context
from app.rules.periods import DAY


def before(ctx: Context, history: History) -> History | None:
    """The contract that ended last before this one began."""
    contract, meter = history.contract, history.meters[0]
    earlier = [each for each in contracts_at_meter(ctx, meter.number) if _precedes(each, contract)]
    other = history_of(ctx, max(earlier, key=lambda each: each.end_date or date.min)) if earlier else None
    return other if other and _hands_over(other, history) else None


def after(ctx: Context, history: History) -> History | None:
    contract, meter = history.contract, history.last_meter
    later = [each for each in contracts_at_meter(ctx, meter.number) if _precedes(contract, each)]
    other = history_of(ctx, min(later, key=lambda each: each.supply_from)) if later else None
    return other if other and _hands_over(history, other) else None


def is_seamless(earlier: Contract, later: Contract) -> bool:
    return earlier.end_date == later.supply_from - DAY


def _precedes(earlier: Contract, later: Contract) -> bool:
    """Across a gap the address must fit too, since a meter's number may have been mistyped or used again."""
    end = earlier.end_date
    if end is None or not earlier.supply_from <= end < later.supply_from:
        return False
    supplied = later.state == "concluded" or later.end_date is not None
    return supplied and (is_seamless(earlier, later) or _place(earlier) == _place(later))


def _place(contract: Contract) -> str:
    address = contract.supply_address
    return "".join(search.words(f"{address.postcode} {address.street} {address.house_number}"))


def _hands_over(earlier: History, later: History) -> bool:
    last, first = earlier.last_meter, later.meters[0]
    return (last.number_key, last.register_count) == (first.number_key, first.register_count)
