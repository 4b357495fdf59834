"""Contract account numbers."""

from sqlmodel import select
from stdnum import luhn

from app.contracts.models import Contract
from app.platform.context import Context
from app.platform.counters import next_number
from app.platform.storage.database import exists

FIRST_NUMBER = 2_000_000


def new_contract_number(ctx: Context) -> str:
    """Eight digits. The last is a check digit, so a slip in a transfer's reference names nobody else."""
    while True:
        stem = str(FIRST_NUMBER + next_number(ctx, "contract"))
        number = f"{stem}{luhn.calc_check_digit(stem)}"
        if not exists(ctx.db, select(Contract.id).where(Contract.number_key == number)):
            return number
