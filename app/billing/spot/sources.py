"""How each price service answered last."""

from datetime import datetime

from sqlmodel import Field, SQLModel

from app.i18n import N_
from app.platform.rendering.labels import Labels

PRICE_SOURCES = Labels(
    "PRICE_SOURCES",
    **{
        "smard": N_("SMARD"),
        "energy-charts": N_("Energy-Charts"),
        "entsoe": N_("ENTSO-E"),
        "invented": N_("Erfunden"),
    },
)
# SMARD's licence, CC BY 4.0, asks for these words. Energy-Charts passes its prices on.
SMARD_CREDIT = "Bundesnetzagentur | SMARD.de"


class SpotSource(SQLModel, table=True):
    """The times are by the real clock. `failures` counts those in a row, and `problem` is the last one's."""

    name: str = Field(primary_key=True)
    asked_at: datetime
    paused_until: datetime | None = None
    failures: int = 0
    problem: str = ""
