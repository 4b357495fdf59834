"""The table of messages: what each row says, and the template for its answers."""

from collections.abc import Sequence

from app.contracts.areas import area_of
from app.contracts.grid_models import GRID_KINDS, GridBatch, GridMessage
from app.contracts.models import Contract
from app.formats import csv_out
from app.i18n import speaking
from app.metering.queries import current_meter
from app.ordering import authority
from app.ordering.models import REASONS, Order
from app.ordering.queries import order_for
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.rendering.labels import USES

# Before each reference and file name of a rehearsal.
REHEARSED = "PROBE-"
_DO_NOT_SEND = "PROBE, NICHT SENDEN: "
_MOVES_OUT = ("moving", "taken_along")
_REPEATED = ("Referenz", "Art", "Vertragskonto", "Zählernummer")
_TO_FILL_IN = ("Antwort", "Bestätigt zum", "Marktlokations-ID", "Ablehnungsgrund", "Antwort vom")


def cells_of(ctx: Context, contract: Contract, message: GridMessage) -> dict[str, str]:
    """German, whoever asks: the market service reads it."""
    party, address, meter = contract.party, contract.supply_address, current_meter(ctx, contract)
    order = order_for(ctx, contract.agreements[0])
    switch = order if message.kind in ("start", "previous") else None
    given = authority.in_force(ctx, contract) if switch else None
    revokes_debit = given and contract.agreements[0].terms.payment.authority_revokes_old_debit
    with speaking("de"):
        values = {
            "Referenz": message.reference,
            "Art": GRID_KINDS[message.kind],
            "Termin": message.day,
            "Grund": _reason(contract, message, order),
            "Storniert": message.cancels,
            "Vertragskonto": contract.number,
            "Kunde": party.name,
            "Firma": party.company,
            "Vorname": party.first_name,
            "Nachname": party.last_name,
            "Straße": address.street,
            "Hausnummer": address.house_number,
            "PLZ": address.postcode,
            "Ort": address.city,
            "Postanschrift": contract.billing_address or contract.customer.address,
            "Zählernummer": meter.number,
            "Marktlokations-ID": contract.market_location_id,
            "Jahresverbrauch (kWh)": sum(contract.yearly_kwh),
            "davon NT (kWh)": sum(contract.yearly_kwh[1:]) or None,
            "Nutzung": USES[contract.use],
            "Bisheriger Lieferant": switch and switch.previous_supplier,
            "Kundennummer dort": switch and switch.previous_customer_number,
            "Vollmacht vom": given and local_date(given.at),
            "Lastschriftmandat dort widerrufen": True if revokes_debit else None,
            "Netzbetreiber": area_of(ctx.supplier, contract).grid_operator.name,
            "Codenummer des Netzbetreibers": area_of(ctx.supplier, contract).grid_operator.code,
            "Hinweis": message.note,
        }
    return {heading: csv_out.cell(value) for heading, value in values.items()}


def _reason(contract: Contract, message: GridMessage, order: Order | None) -> str:
    if message.kind in ("start", "previous"):
        return REASONS[order.reason if order else "move_in"]
    if contract.state == "withdrawn":
        return "Widerruf"
    if message.kind == "end":
        return "Auszug" if contract.end_ground in _MOVES_OUT else "Vertragsende"
    if message.kind == "cancel_end":
        return "Anderes Lieferende" if contract.end_date else "Vertrag läuft weiter"
    never = contract.state == "refused" or (contract.end_date and contract.end_date < contract.supply_from)
    return "Vertrag endet vor Lieferbeginn" if never else "Neue Anmeldung folgt"


def table(ctx: Context, messages: Sequence[GridMessage]) -> bytes:
    """From the stored cells, so that it is the same each time."""
    rows = _rows(ctx, messages)
    header = list(rows[0]) if rows else _REPEATED
    return csv_out.content(header, ([row[heading] for heading in header] for row in rows))


def answer_template(ctx: Context, messages: Sequence[GridMessage]) -> bytes:
    """A row says nothing until its „Antwort“ is filled in."""
    rows = (
        [*(row[heading] for heading in _REPEATED), "", row["Termin"], row["Marktlokations-ID"], "", ""]
        for row in _rows(ctx, messages)
    )
    return csv_out.content((*_REPEATED, *_TO_FILL_IN), rows)


def filename(ctx: Context, batch: GridBatch, what: str = "Meldungen") -> str:
    mark = f"{REHEARSED}NICHT-SENDEN-" if ctx.settings.rehearsal else ""
    return f"{mark}{what}-{batch.id}-{local_date(batch.created_at)}.csv"


def _rows(ctx: Context, messages: Sequence[GridMessage]) -> list[dict[str, str]]:
    """A rehearsal marks them as they leave, since its copy also holds the live portal's batches."""
    rows = [message.cells for message in messages if message.cells]
    if ctx.settings.rehearsal:
        return [row | {"Referenz": REHEARSED + row["Referenz"], "Art": _DO_NOT_SEND + row["Art"]} for row in rows]
    return rows
