from datetime import date, datetime
from typing import Literal

from sqlalchemy import Index
from sqlmodel import AutoString, Field

from app.i18n import N_
from app.platform.database import Row, json_field
from app.platform.labels import Labels

ReadingState = Literal["counts", "late", "queried", "rejected"]
Source = Literal["customer", "staff", "operator", "estimate"]

READING_STATES = Labels(
    "READING_STATES",
    counts=N_("Zählt"),
    late=N_("Zu spät, zählt nicht"),
    queried=N_("In Prüfung"),
    rejected=N_("Nicht übernommen"),
)
SOURCES = Labels(
    "SOURCES",
    customer=N_("Selbst abgelesen"),
    staff=N_("Vom Kundenservice erfasst"),
    operator=N_("Vom Messstellenbetreiber"),
    estimate=N_("Geschätzt"),
)


class Meter(Row, table=True):
    """`number` is empty while a new building has no meter. `operator` names a third-party meter operator."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    number: str
    number_key: str = Field(index=True)
    register_count: int = 1
    smart: bool = False
    operator: str = ""


class Reading(Row, table=True):
    """What the meter showed at the end of `read_date`: one figure, or HT and NT."""

    __table_args__ = (Index(None, "contract_id", "read_date"),)

    contract_id: int = Field(foreign_key="contract.id")
    meter_id: int = Field(foreign_key="meter.id")
    read_date: date
    wh: tuple[int, ...] = json_field(tuple[int, ...])
    source: Source = Field(sa_type=AutoString)
    state: ReadingState = Field(sa_type=AutoString)
    received_at: datetime
    remark: str = ""
    decision: str = ""

    @property
    def kwh(self) -> tuple[int, ...]:
        return tuple(value // 1000 for value in self.wh)
