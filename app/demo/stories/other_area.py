"""A customer in the second grid area."""

from dataclasses import dataclass

from app.customers.parties import Address
from app.demo.stage import CUSTOMER, Household, Scene, Story
from app.i18n import N_
from app.supplier.schema import Supplier


@dataclass
class _FurtherOut(Household):
    def address(self, supplier: Supplier) -> Address:
        """Where the supplier has no second area with an ordinary tariff, it is the usual one."""
        usual = super().address(supplier)
        for key in (
            each.area for each in supplier.tariffs.values() if each.area and each.orderable and each.is_for_all
        ):
            area = supplier.grid_areas[key]
            postcode = next(iter((*area.postcodes, *area.streets)))
            own = {"postcode": postcode, "city": supplier.area.places[postcode]}
            if not area.postcodes:
                stretch = area.streets[postcode][0]
                own |= {"street": stretch.street, "house_number": str(stretch.numbers[0])}
            return usual.model_copy(update=own)
        return usual


def other_area() -> Story:
    ronja = _FurtherOut("Ronja", "Thiele", "Feldrain 4", 2800, N_("Wohnt etwas weiter draußen"))
    return Story([ronja], [Scene(3, CUSTOMER, ronja.conclude)])
