"""What customers did, as tables for another system."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlmodel import col, select

from app.contracts.models import STAGES, Agreement, Contract
from app.formats import csv_out
from app.i18n import N_, speaking
from app.leaving.models import NOTICE_KINDS, Declaration
from app.metering.models import READING_STATES, SOURCES, Meter, Reading
from app.metering.queries import current_meter
from app.ordering.models import REASONS, Order
from app.payments.models import END_REASONS, GIVEN_BY, Mandate
from app.platform.clock import local_instant
from app.platform.context import Context
from app.rules.money import euros


@dataclass(frozen=True)
class Export:
    """`query` selects the row, its contract and whatever else `cells` takes. `changed` is for leaving old rows out."""

    title: str
    table: Any
    query: Any
    changed: Any
    headings: str
    cells: Callable[..., tuple[object, ...]]


def _reading(ctx: Context, reading: Reading, contract: Contract, meter: Meter) -> tuple[object, ...]:
    first, night = (*reading.kwh, None)[:2]
    facts = (reading.source == "estimate", SOURCES[reading.source], READING_STATES[reading.state], reading.received_at)
    return (contract.number, meter.number, reading.read_date, first, night, *facts, reading.remark)


def _order(ctx: Context, order: Order, contract: Contract, agreement: Agreement) -> tuple[object, ...]:
    party, customer, address = contract.party, contract.customer, contract.supply_address
    return (
        *(contract.number, customer.number, party.name, party.first_name, party.last_name, party.company),
        *(customer.email, customer.phone, address.street, address.house_number, address.postcode, address.city),
        *(
            contract.billing_address or customer.address,
            current_meter(ctx, contract).number,
            contract.market_location_id,
        ),
        *(
            agreement.tariff_id,
            sum(contract.yearly_kwh),
            euros(contract.instalment_cents),
            REASONS.get(order.reason, "Tarifwechsel"),
        ),
        *(order.previous_supplier, order.previous_customer_number, order.may_cancel_previous, agreement.ordered_at),
        *(STAGES.get(agreement.state, "Bestätigt"), agreement.concluded_date, agreement.start_date),
    )


def _mandate(ctx: Context, mandate: Mandate, contract: Contract) -> tuple[object, ...]:
    account = (mandate.holder, mandate.holder_address, mandate.iban, mandate.bic)
    return (
        contract.number,
        mandate.reference,
        *account,
        mandate.signed_at,
        mandate.ended_at,
        END_REASONS.get(mandate.end_reason),
        mandate.signed_date,
        GIVEN_BY[mandate.given_by] if mandate.is_anothers else "",
        mandate.holder_email,
    )


def _cancellation(ctx: Context, declaration: Declaration, contract: Contract | None) -> tuple[object, ...]:
    said, effective = declaration.statement, declaration.state == "effective"
    return (
        *(contract.number if contract else "", declaration.reference, NOTICE_KINDS.get(said.notice_kind, "Widerruf")),
        *(declaration.received_at, {"open": "Offen", "effective": "Wirksam"}.get(declaration.state, "Zurückgewiesen")),
        *(contract.end_date if contract and effective else None, said.name, said.contract, said.email),
        *(said.end_date, said.reason, said.new_address),
    )


EXPORTS = {
    "readings": Export(
        N_("Zählerstände"),
        Reading,
        select(Reading, Contract, Meter).where(Reading.contract_id == Contract.id, Reading.meter_id == Meter.id),
        lambda since: Reading.received_at >= since,
        "Vertragskonto;Zählernummer;Ablesedatum;Zählerstand;Zählerstand NT;Geschätzt;Herkunft;Status;Eingang;Bemerkung",
        _reading,
    ),
    "orders": Export(
        N_("Bestellungen"),
        Order,
        select(Order, Contract, Agreement).where(Order.contract_id == Contract.id, Order.agreement_id == Agreement.id),
        lambda since: (col(Agreement.ordered_at) >= since) | (col(Agreement.concluded_date) >= since.date()),
        "Vertragskonto;Kundennummer;Vertragspartner;Vorname;Nachname;Firma;E-Mail;Telefon;Straße;Hausnummer;PLZ;Ort;"
        "Rechnungsanschrift;Zählernummer;Marktlokation;Tarif;Jahresverbrauch;Abschlag;Anlass;Bisheriger Lieferant;"
        "Kundennummer dort;Vollmacht;Bestellt;Status;Vertragsschluss;Lieferbeginn",
        _order,
    ),
    "mandates": Export(
        N_("Mandate"),
        Mandate,
        select(Mandate, Contract).where(Mandate.contract_id == Contract.id),
        lambda since: (col(Mandate.signed_at) >= since) | (col(Mandate.ended_at) >= since),
        "Vertragskonto;Mandatsreferenz;Kontoinhaber;Anschrift;IBAN;BIC;Erteilt;Beendet;Grund;"
        "Mandatsdatum;Bestätigung;E-Mail des Kontoinhabers",
        _mandate,
    ),
    "cancellations": Export(
        N_("Kündigungen und Widerrufe"),
        Declaration,
        select(Declaration, Contract).outerjoin(Contract, col(Declaration.contract_id) == Contract.id),
        lambda since: Declaration.received_at >= since,
        "Vertragskonto;Referenz;Art;Eingang;Status;Lieferende;Name;Genannter Vertrag;E-Mail;"
        "Wunschtermin;Grund;Neue Anschrift",
        _cancellation,
    ),
}


def lines(ctx: Context, kind: str, since: date | None) -> Iterator[bytes]:
    export = EXPORTS[kind]
    query = export.query.where(export.changed(local_instant(since))) if since else export.query
    return csv_out.lines(export.headings.split(";"), _rows(ctx, export, query))


def _rows(ctx: Context, export: Export, query: Any) -> Iterator[tuple[object, ...]]:
    last_id = 0
    while found := ctx.db.exec(query.where(export.table.id > last_id).order_by(export.table.id).limit(500)).all():
        with speaking("de"):
            rows = [export.cells(ctx, *each) for each in found]
        yield from rows
        last_id = found[-1][0].id
