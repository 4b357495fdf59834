"""A contract's meter: installing, describing and exchanging it."""

import re
from dataclasses import dataclass
from datetime import date

from app.contracts import search
from app.contracts.models import Contract
from app.i18n import N_, _
from app.metering import claims, counting, readings
from app.metering.history import history_of
from app.metering.models import Meter
from app.metering.queries import contracts_at_meter, current_meter
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import messages
from app.platform.rendering import formatting
from app.rules.identifiers import compact, number_key
from app.rules.periods import DAY
from app.rules.typed import Unreadable


@dataclass(frozen=True)
class Description:
    number: str
    digits: int | None = None
    ht_register: str = "1.8.1"
    smart: bool = False
    conventional: bool = False


def install(ctx: Context, contract: Contract, *, number: str, register_count: int) -> Meter:
    meter = Meter(contract_id=contract.id, number=number, number_key=number_key(number), register_count=register_count)
    if known := _known_meter(ctx, contract, number):
        meter.smart, meter.conventional = known.smart, known.conventional
    search.add_words(ctx, contract.id, f"meter {ctx.add(meter).id}", [number])
    claims.review(ctx, contract, number)
    return meter


def _known_meter(ctx: Context, contract: Contract, number: str) -> Meter | None:
    """The same device under an earlier contract. Its kind does not change with the tenant."""
    for other in reversed(contracts_at_meter(ctx, number)):
        if other.id != contract.id and other.supply_address.postcode == contract.supply_address.postcode:
            meter = current_meter(ctx, other)
            if other.state == "concluded" and meter.number_key == number_key(number):
                return meter
    return None


def set_kind(contract: Contract, meter: Meter, *, smart: bool, conventional: bool) -> None:
    if smart != meter.smart:
        # It moves a dynamic tariff's billing period.
        contract.period_end = None
    meter.smart, meter.conventional = smart, conventional and not smart


def record_start(ctx: Context, contract: Contract, kwh: tuple[int, ...]) -> None:
    """The reading at the beginning of the first day of supply, which is the end of the day before."""
    counting.keep(ctx, history_of(ctx, contract), contract.supply_from - DAY, kwh, source="staff")


def describe(ctx: Context, contract: Contract, meter: Meter, description: Description) -> None:
    """Mend what is on file about the same meter."""
    if description.number != meter.number:
        search.replace_words(ctx, contract.id, f"meter {meter.id}", [description.number])
        claims.review(ctx, contract, description.number)
    meter.number, meter.number_key = description.number, number_key(description.number)
    meter.digits, meter.ht_register = description.digits, description.ht_register
    set_kind(contract, meter, smart=description.smart, conventional=description.conventional)
    audit.record(ctx, contract.about, "meter.described", N_("Zählerdaten gespeichert"), meter.number)


def operator_code(text: str) -> str:
    if not re.fullmatch(r"[0-9]{13}", code := compact(text)):
        raise Unreadable(
            _("Bitte geben Sie die 13 Ziffern der Codenummer ein. Der Messstellenbetreiber nennt sie Ihnen.")
        )
    return code


def name_operator(meter: Meter, name: str, code: str) -> None:
    """The customer's own meter operator; without a name, the usual one."""
    if code and not name:
        raise Refused(_("Bitte geben Sie zur Codenummer auch den Messstellenbetreiber ein."), "operator")
    meter.operator, meter.operator_code = name, code


def exchange(
    ctx: Context, contract: Contract, new: Description, *, day: date, closing: tuple[int, ...], opening: tuple[int, ...]
) -> None:
    """A bill that has passed that day has to be corrected; until it is, it has a task."""
    history = history_of(ctx, contract)
    old = history.meters[-1]
    installed = history.meters[-2].removed_date if len(history.meters) > 1 else None
    if not (installed + DAY if installed else contract.supply_from - DAY) <= day <= ctx.today:
        raise Refused(
            _("Der Tag muss in der Lieferzeit und nach dem letzten Zählerwechsel liegen, nicht in der Zukunft."), "day"
        )
    own = [reading for reading in history.readings if reading.meter_id == old.id]
    before = [each for each in own if each.is_true and (each.read_date < day or (each.read_date == day and each.fixed))]
    if before and min(history.point(before[-1]).advance_to(old.point(day, closing))) < 0:
        raise Refused(
            _("Der Ausbaustand ist niedriger als der Stand vom {day}.", day=formatting.day(before[-1].read_date))
        )
    later = {reading.id: reading.state for reading in own if reading.read_date > day}
    for reading in own:
        if reading.id in later and reading.state == "counts":
            reading.state = "replaced"
    counting.keep(ctx, history, day, closing, source="operator", exchange=True)
    old.removed_date = day
    meter = install(ctx, contract, number=new.number, register_count=old.register_count)
    meter.digits, meter.ht_register, meter.smart = new.digits, new.ht_register, old.smart
    set_kind(contract, meter, smart=new.smart, conventional=new.conventional)
    meter.operator, meter.operator_code = old.operator, old.operator_code
    counting.keep(ctx, history_of(ctx, contract), day, opening, source="operator", exchange=True)
    readings.move_to_new_meter(ctx, contract, [(each, later[each.id]) for each in own if each.id in later])
    if contract.billed_from and contract.billed_from <= day + DAY and day < (contract.billed_until or day):
        counting.call_for_correction(ctx, contract, day + DAY)
    audit.record(ctx, contract.about, "meter.exchanged", N_("Zähler gewechselt"), f"{old.number} → {meter.number}")
    messages.send(
        ctx, contract.recipient, "meter_exchanged", old=old, new=meter, day=day, closing=closing, opening=opening
    )
