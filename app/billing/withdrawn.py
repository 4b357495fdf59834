"""The days by which a withdrawn contract is read, billed and refunded (§ 357(1) BGB).

They count from its last day of supply, which is the day of receipt unless it had ended sooner.
"""

from datetime import date, timedelta

from app.contracts.models import Contract
from app.rules import deadlines

# The second week is left for the bill, the refund run and the bank.
WAIT = timedelta(days=7)


def wait_until(contract: Contract) -> date:
    """The last day on which its bill waits for a reading, the bank or staff. Any other contract's has none."""
    return contract.end_date + WAIT if contract.state == "withdrawn" and contract.end_date else date.max


def refund_by(contract: Contract) -> date | None:
    if contract.state == "withdrawn" and contract.end_date:
        return deadlines.REFUND_PERIOD.after(contract.end_date)
    return None
