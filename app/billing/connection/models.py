from datetime import date, datetime
from typing import Literal

from sqlalchemy import Integer
from sqlmodel import AutoString, Field

from app.i18n import N_
from app.platform.rendering.labels import Labels
from app.platform.storage.database import Row
from app.rules.grid_fees import Module

Device = Literal["heat_pump", "wallbox", "battery", "cooling", "several"]

DEVICES = Labels(
    "DEVICES",
    heat_pump=N_("Wärmepumpe"),
    wallbox=N_("Wallbox"),
    battery=N_("Batteriespeicher"),
    cooling=N_("Klimaanlage"),
    several=N_("Mehrere Geräte"),
)
METER_KINDS = Labels(
    "METER_KINDS",
    conventional=N_("Konventioneller Zähler"),
    modern=N_("Moderne Messeinrichtung"),
    smart=N_("Intelligentes Messsystem"),
)
MODULES = Labels(
    "MODULES",
    **{
        "1": N_("Modul 1: fester Abzug"),
        "2": N_("Modul 2: günstigere Kilowattstunde"),
        "3": N_("Modul 3: fester Abzug und Preis nach Tageszeit"),
        "none": N_("Kein Modul"),
    },
)


def module_key(module: Module | None) -> str:
    """A key of `MODULES`."""
    return str(module or "none")


class ModuleOrder(Row, table=True):
    """A customer's wish, which only the grid operator can grant. Without `module` it ends the present one."""

    contract_id: int = Field(foreign_key="contract.id", index=True)
    module: Module | None = Field(sa_type=Integer)
    device: str = ""
    wish_date: date
    ordered_at: datetime
    state: Literal["open", "granted", "refused", "dropped"] = Field(default="open", sa_type=AutoString, index=True)

    @property
    def key(self) -> str:
        return module_key(self.module)
