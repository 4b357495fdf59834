"""Holding a tariff's conditions against a customer, wherever a tariff is chosen. Each refusal says why."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from app.contracts.models import Contract
from app.customers import consents
from app.i18n import N_, _
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.platform.rendering.labels import Labels
from app.rules.connections import MeterKind
from app.supplier.tariffs import Separable, Tariff

DEVICES = Labels(
    "TARIFF_DEVICES",
    heat_pump=N_("Wärmepumpe"),
    wallbox=N_("Wallbox"),
    storage_heating=N_("Nachtspeicherheizung"),
    battery=N_("Batteriespeicher"),
)
METERS = Labels(
    "DECLARED_METERS",
    conventional=N_("Herkömmlicher Zähler"),
    modern=N_("Moderner Zähler"),
    smart=N_("Intelligentes Messsystem"),
)


@dataclass(frozen=True)
class Declared:
    """What the customer says of the supply point. `without` is what they have agreed with its operator themselves."""

    meter: MeterKind = "modern"
    has_device: bool = False
    wants_smart_meter: bool = False
    without: tuple[Separable, ...] = ()

    @classmethod
    def meeting(cls, tariff: Tariff) -> "Declared":
        """The least that the tariff asks for."""
        needed = tariff.conditions.smart_meter
        meter: MeterKind = "smart" if needed and not tariff.dynamic else "modern"
        return cls(meter, bool(tariff.conditions.devices), needed and tariff.dynamic, tariff.without)


def devices(tariff: Tariff) -> str:
    *others, last = (DEVICES[each] for each in tariff.conditions.devices)
    return _("{one} oder {other}", one=", ".join(others), other=last) if others else last


def audience(tariff: Tariff) -> str:
    """Whom it is for, in plain sentences."""
    conditions = tariff.conditions
    said = [_("Nur mit {devices}.", devices=devices(tariff)) if conditions.devices else "", _range(tariff)]
    if conditions.smart_meter and tariff.dynamic:
        said.append(_("Für alle, die ein intelligentes Messsystem (Smart Meter) haben oder einbauen lassen."))
    elif conditions.smart_meter:
        said.append(_("Nur mit intelligentem Messsystem (Smart Meter)."))
    if conditions.offered_until:
        said.append(_("Bestellbar bis {day}.", day=formatting.day(conditions.offered_until)))
    return " ".join(filter(None, said))


def check_day(tariff: Tariff, day: date) -> None:
    """`day` is that of the order, and on paper that of its signature."""
    first, last = tariff.conditions.offered_from, tariff.conditions.offered_until
    if first and day < first:
        message = _("{tariff} lässt sich erst ab {day} bestellen.", tariff=tariff.name, day=formatting.day(first))
        raise Refused(message, "tariff")
    if last and day > last:
        message = _("{tariff} ließ sich nur bis {day} bestellen.", tariff=tariff.name, day=formatting.day(last))
        raise Refused(message, "tariff")


def check_use(tariff: Tariff, kwh: int) -> None:
    if not tariff.conditions.covers(kwh):
        raise Refused(f"{tariff.name}: {_range(tariff)} {_('Bitte wählen Sie einen anderen Tarif.')}", "kwh")


def unmet(tariff: Tariff, declared: Declared) -> Iterator[Refused]:
    conditions = tariff.conditions
    if conditions.devices and not declared.has_device:
        message = _("{tariff} gibt es nur mit {devices}.", tariff=tariff.name, devices=devices(tariff))
        yield Refused(message, "has_device")
    if conditions.smart_meter and declared.meter != "smart":
        if not tariff.dynamic:
            yield Refused(_("{tariff} gibt es nur mit intelligentem Messsystem.", tariff=tariff.name), "meter_kind")
        elif not declared.wants_smart_meter:
            message = _(
                "{tariff} braucht ein intelligentes Messsystem. Bitte lassen Sie eines einbauen.", tariff=tariff.name
            )
            yield Refused(message, "smart_meter")
    for part in tariff.without:
        if part not in declared.without:
            message = _("Ihr Preis gilt nur, wenn Sie das auch dort selbst vereinbart haben. Sonst rufen Sie uns an.")
            yield Refused(message, f"own_{part}")


def check_declared(tariff: Tariff, declared: Declared) -> None:
    if refusal := next(unmet(tariff, declared), None):
        raise refusal


def wording(tariff: Tariff, kind: str) -> str:
    if kind == "has_device":
        return _("Ich bestätige: Diese Lieferstelle versorgt meine Anlage ({devices}).", devices=devices(tariff))
    return {
        "has_smart_meter": _("Ich bestätige: Diese Lieferstelle hat ein intelligentes Messsystem."),
        "smart_meter": _(
            "Bitte fragen Sie für mich den Einbau eines intelligenten Messsystems an. "
            "Was er kostet, erfahre ich vor dem Einbau."
        ),
        "own_grid": _("Ich habe die Netznutzung selbst mit dem Netzbetreiber vereinbart und bezahle sie dort."),
        "own_metering": _(
            "Ich habe den Messstellenbetrieb selbst mit dem Messstellenbetreiber vereinbart und bezahle ihn dort."
        ),
    }[kind]


def wordings(tariff: Tariff, declared: Declared) -> dict[str, str]:
    """The text of each declaration that matters to this tariff, by its kind of consent."""
    smart = declared.meter == "smart"
    made = {
        "has_device": declared.has_device and bool(tariff.conditions.devices),
        "has_smart_meter": smart and (tariff.dynamic or tariff.conditions.smart_meter),
        "smart_meter": declared.wants_smart_meter and tariff.dynamic and not smart,
        "own_grid": "grid" in declared.without,
        "own_metering": "metering" in declared.without,
    }
    return {kind: wording(tariff, kind) for kind, holds in made.items() if holds}


def record(
    ctx: Context, contract: Contract, tariff: Tariff, declared: Declared, *, paper_date: date | None = None
) -> None:
    for kind, text in wordings(tariff, declared).items():
        consents.record(ctx, contract.about, kind, granted=True, wording=text, paper_date=paper_date)


def recorded(ctx: Context, contract: Contract) -> dict[str, str]:
    """What was declared for the contract's newest agreement, in the language that is being spoken."""
    agreement = contract.agreements[-1]
    tariff = agreement.terms.tariff
    if not (tariff.dynamic or tariff.conditions.devices or tariff.conditions.smart_meter):
        return {}
    return {
        each.kind: wording(tariff, each.kind)
        for each in reversed(consents.history(ctx, contract.customer_id))
        if each.contract_id == contract.id and each.at >= agreement.ordered_at and each.kind in consents.DECLARATIONS
        if each.kind != "has_device" or tariff.conditions.devices
    }


def _range(tariff: Tariff) -> str:
    least, most = tariff.conditions.min_kwh, tariff.conditions.max_kwh
    if least and most:
        return _("Für {low} bis {high} im Jahr.", low=formatting.number(least), high=formatting.kwh(most))
    if least:
        return _("Ab {low} im Jahr.", low=formatting.kwh(least))
    return _("Bis {high} im Jahr.", high=formatting.kwh(most)) if most else ""
