from datetime import date, datetime
from typing import Literal

from sqlalchemy import Index
from sqlmodel import AutoString, Field, SQLModel

from app.i18n import N_
from app.platform.rendering.labels import Labels
from app.platform.storage.database import Row, json_field

Reason = Literal["switch", "move_in", "new_building", "tariff_change"]

REASONS = Labels("REASONS", switch=N_("Anbieterwechsel"), move_in=N_("Einzug"), new_building=N_("Neubau"))


class Draft(SQLModel, table=True):
    """An order being filled in: what was typed on each step, as it was typed."""

    key: str = Field(primary_key=True)
    answers: dict[str, dict[str, str]] = json_field(dict[str, dict[str, str]])
    changed_at: datetime = Field(index=True)


class Order(Row, table=True):
    """What was asked for. `shown` is the last page as the customer saw it; the outcome is the agreement's state.

    One on paper has the days on which it was signed and on which it arrived, and `shown` is what staff typed from it.
    """

    __table_args__ = (Index(None, "decide_by", "agreement_id"),)

    contract_id: int = Field(foreign_key="contract.id", index=True)
    agreement_id: int = Field(foreign_key="agreement.id", unique=True)
    reason: Reason = Field(sa_type=AutoString)
    wish_date: date | None = None
    previous_supplier: str = ""
    previous_customer_number: str = ""
    may_cancel_previous: bool = False
    shown: str
    yearly_cents: int
    decide_by: date
    refusal: str = ""
    receipt_id: int | None = Field(default=None, foreign_key="document.id", index=True)
    signed_date: date | None = None
    received_date: date | None = None
