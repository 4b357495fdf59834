from datetime import date, datetime

from sqlmodel import AutoString, Field

from app.platform.database import Row
from app.supplier.terms import Cycle


class CycleChoice(Row, table=True):
    """The billing cycle from `start_date` on, unless a later request overtook it before it began."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    cycle: Cycle = Field(sa_type=AutoString)
    start_date: date
    requested_at: datetime
    overtaken: bool = False
