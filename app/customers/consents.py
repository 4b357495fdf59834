"""Consents: each is asked for apart, and kept with its wording and time (§ 7(2), § 7a UWG)."""

from datetime import date

from sqlmodel import col, select

from app.customers.models import Consent, Customer
from app.i18n import N_, _
from app.platform import audit
from app.platform.clock import local_date
from app.platform.context import About, Context
from app.platform.rendering import formatting
from app.platform.rendering.labels import Labels
from app.supplier.schema import Supplier

KINDS = Labels(
    "CONSENTS",
    conditions=N_("Voraussetzungen der Belieferung"),
    cancel_previous=N_("Vollmacht zur Kündigung"),
    early_start=N_("Lieferung vor Ende der Widerrufsfrist"),
    credit_check=N_("Bonitätsprüfung"),
    electronic_bills=N_("Rechnungen nur per E-Mail"),
    advertising_email=N_("Werbung per E-Mail"),
    advertising_phone=N_("Werbung per Telefon"),
    advertising_post=N_("Werbung per Post"),
    has_device=N_("Anlage für den Tarif"),
    has_smart_meter=N_("Intelligentes Messsystem vorhanden"),
    smart_meter=N_("Einbau eines intelligenten Messsystems"),
    own_grid=N_("Netznutzung selbst vereinbart"),
    own_metering=N_("Messstellenbetrieb selbst vereinbart"),
    dynamic_summary=N_("Zusammenfassung zum dynamischen Tarif erhalten"),
)
# What is declared for a tariff. `contracts/eligibility.py` words them.
DECLARATIONS = ("has_device", "has_smart_meter", "smart_meter", "own_grid", "own_metering")

_WORDINGS = {
    "cancel_previous": N_(
        "Ich bevollmächtige {company}, meinen bisherigen Stromvertrag für diese Lieferstelle zu kündigen "
        "und alles zu erklären, was für den Wechsel nötig ist."
    ),
    "early_start": N_(
        "Ich verlange ausdrücklich, dass die Lieferung schon vor Ende der Widerrufsfrist beginnen darf. "
        "Wenn ich widerrufe, bezahle ich den bis dahin gelieferten Strom."
    ),
    "credit_check": N_(
        "Ich willige ein, dass {company} vor der Annahme meiner Bestellung eine Auskunft über meine Bonität einholt. "
        "Über die Annahme entscheidet ein Mensch."
    ),
    "dynamic_summary": N_(
        "Ich habe vor der Unterschrift die Zusammenfassung zum dynamischen Tarif erhalten, "
        "mit Kosten, Vorteilen, Nachteilen und Risiken."
    ),
    "electronic_bills": N_("Ich möchte Rechnungen nur per E-Mail und im Kundenkonto erhalten, nicht auf Papier."),
    "advertising_email": N_("{company} darf mir per E-Mail eigene Angebote rund um Energie schicken."),
    "advertising_phone": N_("{company} darf mich zu eigenen Angeboten rund um Energie anrufen."),
    "advertising_post": N_("{company} darf mir per Post eigene Angebote rund um Energie schicken."),
}


def advertising_kinds(supplier: Supplier) -> list[str]:
    return [f"advertising_{channel}" for channel in supplier.ordering.advertising]


def wording(supplier: Supplier, kind: str) -> str:
    if kind == "conditions":
        return " ".join([_("Ich bestätige für meine Lieferstelle:"), *supplier.ordering.conditions])
    sentences = [_(_WORDINGS[kind], company=supplier.company.name)]
    if kind == "cancel_previous" and supplier.payment.authority_revokes_old_debit:
        sentences.append(_("Dazu gehört, mein Lastschriftmandat beim bisherigen Anbieter zu widerrufen."))
    if kind.startswith("advertising_") and (after_end := supplier.ordering.advertising_after_end):
        sentences.append(_("Das gilt nach Vertragsende noch {length}.", length=formatting.span(after_end)))
    if kind == "cancel_previous" or kind.startswith("advertising_"):
        sentences.append(_("Ich kann das jederzeit widerrufen."))
    return " ".join(sentences)


def record(
    ctx: Context, about: About, kind: str, *, granted: bool, wording: str, paper_date: date | None = None
) -> None:
    assert about.customer_id is not None
    ctx.add(
        Consent(
            customer_id=about.customer_id,
            contract_id=about.contract_id,
            kind=kind,
            granted=granted,
            wording=wording,
            at=ctx.now,
            actor_kind=ctx.actor.kind,
            paper_date=paper_date,
        )
    )
    if granted and paper_date:
        audit.record(ctx, about, "consent.granted", N_("Einwilligung auf Papier erteilt"), wording)
    elif granted:
        audit.record(ctx, about, "consent.granted", N_("Einwilligung erteilt"), wording)
    else:
        audit.record(ctx, about, "consent.revoked", N_("Einwilligung widerrufen"), wording)


def history(ctx: Context, customer_id: int) -> list[Consent]:
    """Newest first."""
    query = select(Consent).where(Consent.customer_id == customer_id)
    return list(ctx.db.exec(query.order_by(col(Consent.id).desc())))


def revoked_since(ctx: Context, customer_id: int, kind: str, day: date) -> bool:
    newest = next((each for each in history(ctx, customer_id) if each.kind == kind), None)
    return newest is not None and not newest.granted and local_date(newest.at) >= day


def advertising_in_force(ctx: Context, customer_id: int) -> dict[str, Consent]:
    newest = {consent.kind: consent for consent in reversed(history(ctx, customer_id))}
    return {kind: consent for kind, consent in newest.items() if kind.startswith("advertising_") and consent.granted}


def set_advertising(ctx: Context, customer: Customer, wanted: set[str]) -> None:
    given = advertising_in_force(ctx, customer.id)
    for kind in sorted(wanted - given.keys()):
        record(ctx, customer.about, kind, granted=True, wording=wording(ctx.supplier, kind))
    for kind in sorted(given.keys() - wanted):
        record(ctx, customer.about, kind, granted=False, wording=given[kind].wording)
