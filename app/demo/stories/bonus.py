"""A new customer with a bonus."""

from app.demo.stage import CUSTOMER, Household, Scene, Story
from app.i18n import N_


def with_bonus() -> Story:
    """Her bonus at once waits for the next refund file, and the forecast shows the other."""
    ronja = Household(
        "Ronja", "Albrecht", "Kastanienhof 8", 2800, N_("Neukundin, mit Bonus, wenn ein Tarif einen hat"),
        prefers=lambda tariff: tariff.bonus is not None,
    )  # fmt: skip
    return Story([ronja], [Scene(38, CUSTOMER, ronja.conclude)])
