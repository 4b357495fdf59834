"""A customer with a smart meter on a fixed tariff. His quarter-hours and the exchange's prices are invented."""

from app.demo.stage import CLERK, CUSTOMER, Scene, Story
from app.demo.stories.dynamic import SmartHousehold
from app.i18n import N_


def smart_meter_on_a_fixed_tariff() -> Story:
    emil = SmartHousehold(
        "Emil",
        "Brandt",
        "Sonnenweg 14",
        3600,
        N_("Smart Meter im festen Tarif: Was hätte der dynamische gekostet? Werte und Börsenpreise sind erfunden."),
        market_location="50000009982",
    )
    return Story([emil], [Scene(120, CUSTOMER, emil.conclude), Scene(120, CLERK, emil.get_smart_meter)])
