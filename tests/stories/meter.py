"""What really happens at a supply point, whatever the portal is told."""

from dataclasses import dataclass
from datetime import date, timedelta

DAY = timedelta(days=1)


@dataclass(frozen=True)
class Device:
    """It showed `opening` on each register at the end of the day it was `installed`."""

    number: str
    installed: date
    opening: int
    digits: int
    digits_known: bool
    smart: bool = False


class Place:
    def __init__(self, house_number, registers, yearly_kwh):
        self.house_number, self.yearly_kwh = str(house_number), yearly_kwh
        self.area = ""
        self.shares = (100,) if registers == 1 else (65, 35)
        self.levels, self.devices = [(date(2024, 1, 1), yearly_kwh)], []
        self.market_location, self.sent_until, self.silent = f"5{house_number:010d}", date.min, False

    def install(self, day, opening, digits, digits_known, smart=False):
        number = f"1EBZ{self.house_number:0>4}{len(self.devices):06d}"
        self.devices.append(Device(number, day, opening, digits, digits_known, smart))

    def use_from(self, day, yearly_kwh):
        self.levels.append((day, yearly_kwh))

    def device_on(self, day):
        """The one in place at the end of that day."""
        return next((each for each in reversed(self.devices) if each.installed <= day), self.devices[0])

    def shows(self, day, device=None):
        device = device or self.device_on(day)
        return tuple((device.opening + kwh) % 10**device.digits for kwh in self.turned(device.installed, day))

    def turned(self, since, until):
        """Per register, between the ends of two days."""
        return tuple(after - before for before, after in zip(self._total(since), self._total(until), strict=True))

    def quarter_hours(self, day, count):
        """Wh that rise through the day, and add up to what the register turns."""
        wh = self._kwh_days(day) * 1000 // 365 - self._kwh_days(day - DAY) * 1000 // 365
        return tuple(wh * (place + 1) ** 2 // count**2 - wh * place**2 // count**2 for place in range(count))

    def _total(self, day):
        kwh_days = self._kwh_days(day)
        return tuple(kwh_days * share // 36500 for share in self.shares)

    def _kwh_days(self, day):
        ends = [*(since for since, _kwh in self.levels[1:]), day]
        stretches = zip(self.levels, ends, strict=True)
        return sum(kwh * max((min(end, day) - since).days, 0) for (since, kwh), end in stretches)
