"""Two contracts that name the same meter for the same days. One of them is wrong, and only a person can say which."""

from datetime import date

from app.contracts.models import Contract
from app.i18n import N_
from app.metering.queries import contracts_at_meter, current_meter
from app.platform import tasks
from app.platform.context import Context
from app.rules.identifiers import number_key

METER_TAKEN = N_("Zähler gehört noch zu einem anderen Vertrag")


def overlap(one: Contract, other: Contract) -> bool:
    return max(one.supply_from, other.supply_from) <= min(one.end_date or date.max, other.end_date or date.max)


def review(ctx: Context, contract: Contract, number: str) -> None:
    """Call when the contract's meter has got `number`."""
    tasks.drop_chores(ctx, contract.about, METER_TAKEN)
    for other in contracts_at_meter(ctx, number):
        rival = other is not contract and other.state in ("ordered", "concluded") and overlap(contract, other)
        if rival and current_meter(ctx, other).number_key == number_key(number):
            tasks.add_chore(ctx, contract.about, METER_TAKEN, due=ctx.today, detail=other.number)
