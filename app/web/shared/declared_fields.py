"""Reading what a customer declares for a tariff. templates/order/_declared.html has the fields."""

from app.contracts import eligibility
from app.contracts.eligibility import METERS, Declared
from app.rules.connections import MeterKind
from app.supplier.tariffs import Separable, Tariff
from app.web.kit.forms import Form

_KINDS: tuple[MeterKind, ...] = ("conventional", "modern", "smart")


def declared(
    form: Form, tariff: Tariff, *, separable: tuple[Separable, ...] = (), meter: MeterKind | None = None
) -> Declared:
    """`meter` is the one on file. Answers left from another tariff do not count."""
    if meter is None and tariff.depends_on_meter and form["meter_kind"]:
        form.choice("meter_kind", METERS)
        meter = next((kind for kind in _KINDS if kind == form["meter_kind"]), None)
    answers = Declared(
        meter or "modern",
        has_device=bool(tariff.conditions.devices) and form.ticked("has_device"),
        wants_smart_meter=tariff.dynamic and meter != "smart" and form.ticked("smart_meter"),
        without=tuple(part for part in (*tariff.without, *separable) if form.ticked(f"own_{part}")),
    )
    for refusal in eligibility.unmet(tariff, answers):
        form.fail(refusal.field, refusal.message)
    return answers
