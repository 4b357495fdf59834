from datetime import date, datetime
from typing import Literal

from sqlalchemy import Index, UniqueConstraint, false
from sqlmodel import AutoString, Field

from app.i18n import N_
from app.platform.rendering.labels import Labels
from app.platform.storage.database import Row, json_field
from app.rules.connections import MeterKind
from app.rules.curve import Point

ReadingState = Literal["counts", "late", "queried", "rejected", "replaced"]
Source = Literal["customer", "staff", "operator", "estimate"]
Purpose = Literal["billing", "move_in", "move_out"]

READING_STATES = Labels(
    "READING_STATES",
    counts=N_("Zählt"),
    late=N_("Verspätet"),
    queried=N_("In Prüfung"),
    rejected=N_("Nicht übernommen"),
    replaced=N_("Ersetzt"),
)
SOURCES = Labels(
    "SOURCES",
    customer=N_("Selbst abgelesen"),
    staff=N_("Vom Kundenservice erfasst"),
    operator=N_("Vom Messstellenbetreiber"),
    estimate=N_("Rechnerisch ermittelt"),
)
PURPOSES = Labels("PURPOSES", billing=N_("Abrechnung"), move_in=N_("Lieferbeginn"), move_out=N_("Lieferende"))


class Meter(Row, table=True):
    """`number` is empty while a new building has no meter, and `digits` is None until someone has counted them.

    `ht_register` says which of 1.8.1 and 1.8.2 is HT. `operator` names a third-party meter operator.
    """

    contract_id: int = Field(foreign_key="contract.id", index=True)
    number: str
    number_key: str = Field(index=True)
    register_count: int = 1
    digits: int | None = None
    ht_register: str = "1.8.1"
    smart: bool = False
    # With a turning disc, or electronic but no modern meter in the sense of § 2 Nr. 15 MsbG.
    conventional: bool = Field(default=False, sa_column_kwargs={"server_default": false()})
    operator: str = ""
    operator_code: str = Field(default="", sa_column_kwargs={"server_default": ""})
    removed_date: date | None = None

    @property
    def kind(self) -> MeterKind:
        return "smart" if self.smart else "conventional" if self.conventional else "modern"

    @property
    def own_operator(self) -> str:
        """As documents name one that the customer has chosen (§ 40(2) Nr. 5 EnWG)."""
        return f"{self.operator}, Codenummer {self.operator_code}" if self.operator_code else self.operator

    @property
    def register_codes(self) -> tuple[str, ...]:
        """In the order of a reading's figures."""
        if self.register_count == 1:
            return ("1.8.0",)
        return ("1.8.1", "1.8.2") if self.ht_register == "1.8.1" else ("1.8.2", "1.8.1")

    def point(self, day: date, kwh: tuple[int, ...]) -> Point:
        return Point(day, self.id, kwh, self.digits)


class Reading(Row, table=True):
    """What the meter showed at the end of `read_date`: one figure, or HT and NT.

    `basis` says how an estimate was made. A `fixed` reading is part of a bill or of a meter exchange.
    """

    __table_args__ = (Index(None, "contract_id", "read_date"),)

    contract_id: int = Field(foreign_key="contract.id")
    meter_id: int = Field(foreign_key="meter.id", index=True)
    read_date: date
    wh: tuple[int, ...] = json_field(tuple[int, ...])
    source: Source = Field(sa_type=AutoString)
    state: ReadingState = Field(sa_type=AutoString)
    received_at: datetime
    by_guest: bool = False
    exchange: bool = False
    billed: bool = False
    remark: str = ""
    basis: str = ""
    decision: str = ""
    photo_token: str = ""
    # The postmark of a card, or the day of a call, that staff entered on a later day.
    sent_date: date | None = None

    @property
    def kwh(self) -> tuple[int, ...]:
        return tuple(value // 1000 for value in self.wh)

    @property
    def fixed(self) -> bool:
        return self.billed or self.exchange

    @property
    def is_true(self) -> bool:
        """It counts, and somebody saw it on the meter."""
        return self.state == "counts" and self.source != "estimate"


class ReadingRequest(Row, table=True):
    """A wish to know the meter at the end of `target_date`. A reading from `earliest_date` on answers it."""

    __table_args__ = (UniqueConstraint("contract_id", "target_date"), Index(None, "state", "due_date", "id"))

    contract_id: int = Field(foreign_key="contract.id")
    purpose: Purpose = Field(sa_type=AutoString)
    target_date: date
    earliest_date: date
    due_date: date
    remind_date: date | None = Field(default=None, index=True)
    state: Literal["open", "answered", "missed"] = Field(default="open", sa_type=AutoString)


class ReadingCard(Row, table=True):
    """A card that staff typed in, with what it takes to put a typing error right.

    Its reading replaced those in `displaced_ids`, and queued the messages in `job_ids`.
    """

    reading_id: int = Field(foreign_key="reading.id", unique=True)
    received_date: date
    entered_at: datetime = Field(index=True)
    actor_name: str
    displaced_ids: tuple[int, ...] = json_field(tuple[int, ...])
    job_ids: tuple[int, ...] = json_field(tuple[int, ...])
    taken_back: bool = False
