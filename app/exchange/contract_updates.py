"""Applying an import's changed columns to a contract that is here already. Nobody is written to."""

from collections.abc import Callable
from datetime import date
from functools import partial

from sqlmodel import select

from app.access import ownership
from app.billing import instalments
from app.billing.connection import following, modules
from app.billing.metered import revoked
from app.billing.queries import standing_bills
from app.contracts import bonuses, invoicing, search
from app.contracts.models import Contract
from app.contracts.terms import keep_terms
from app.customers.queries import customer_by_email
from app.exchange import external, takeover
from app.exchange.contract_rows import ContractRow
from app.formats import pain
from app.i18n import N_, _
from app.leaving.ending import call_if_overbilled
from app.metering import counting, meters
from app.metering.history import history_of
from app.metering.queries import current_meter
from app.ordering import moved_start
from app.payments import ledger, mandates
from app.payments.models import Mandate
from app.payments.queries import live_mandate, mandates_of
from app.platform import audit, tasks
from app.platform.clock import local_date
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.models import AuditEntry
from app.platform.storage.database import exists
from app.rules.identifiers import number_key
from app.service import identity

STRANGER_SIGNED_IN = N_("Fremder Zugriff? Mit der alten E-Mail-Adresse war jemand angemeldet: Verlauf prüfen")
_ADDRESS = ("street", "house_number", "postcode", "city")
_FOUNDING = ("tariff", "concluded", "supply_from")
_METER = ("meter", "reading", "reading_nt", "read_date")
_CONNECTION = ("meter", "meter_kind", "meter_operator", "module", "module_from")
_SEARCHED = ("first_name", "last_name", "company", *_ADDRESS, "email", "market_location")
_BONUS = ("bonus", "bonus_date")
_OPENING = ("balance", "billed_until", "paid_instalments", "billing")


def check(ctx: Context, contract: Contract, row: ContractRow, changed: set[str]) -> None:
    agreement = contract.agreement_on(ctx.today)
    held = {"tariff": agreement.tariff_id, "concluded": agreement.concluded_date, "supply_from": contract.supply_from}
    founding = [name for name in _FOUNDING if name in changed and row[name] != held[name]]
    opening = [name for name in _OPENING[:3] if name in changed and not ctx.supplier.bills_elsewhere]
    if contract.state != "concluded":
        raise Refused(_("Dieser Vertrag läuft nicht."), "account")
    if founding and (len(contract.agreements) > 1 or contract.imported_date is None):
        raise Refused(_("Das wurde im Portal vereinbart und lässt sich nicht überschreiben."), founding[0])
    if (founding or opening) and standing_bills(ctx, contract, most=1):
        raise Refused(_("Das lässt sich nach der ersten Rechnung nicht mehr ändern."), [*founding, *opening][0])
    if ctx.supplier.tariffs[row["tariff"]].register_count != len(contract.yearly_kwh):
        raise Refused(_("Dieser Tarif passt nicht zu den Zählwerken des Vertrags."), "tariff")
    if "customer_number" in changed and row["customer_number"] not in (None, contract.customer.number):
        raise Refused(_("Ein Vertrag kann seinen Kunden nicht wechseln."), "customer_number")
    if "module" in changed and contract.modules and not ("module_from" in changed and row["module_from"]):
        raise Refused(_("Bitte nennen Sie den Tag, ab dem das andere Modul oder keines gilt."), "module_from")
    if changed.intersection(_BONUS) and not _bonus_may_change(ctx, contract):
        raise Refused(_("Dieser Bonus ist im Portal vereinbart oder schon abgerechnet."), "bonus")
    if "email" in changed and row["email"] and customer_by_email(ctx, row["email"]) not in (None, contract.customer):
        raise Refused(_("Diese Adresse gehört schon einem anderen Kunden."), "email")


def apply(ctx: Context, contract: Contract, row: ContractRow, changed: set[str]) -> None:
    billed = following.before(ctx, contract) if contract.billed_from and changed.intersection(_CONNECTION) else None
    for columns, update in _UPDATES:
        if changed.intersection(columns):
            update(ctx, contract, row)
    if billed:
        following.call_for_correction(ctx, contract, billed)
    if changed.intersection(_SEARCHED):
        search.index(ctx, contract)
    audit.record(ctx, contract.about, "contract.imported", N_("Aus Import aktualisiert"), ", ".join(sorted(changed)))


def _name(ctx: Context, contract: Contract, row: ContractRow) -> None:
    names = row.party.model_dump(include={"first_name", "last_name", "company"})
    party = contract.party.model_copy(
        update=names | ({"kind": row.party.kind} if contract.party.kind != "couple" else {})
    )
    if contract.customer.party == contract.party:
        contract.customer.party = party
    contract.party = party


def _supply_address(ctx: Context, contract: Contract, row: ContractRow) -> None:
    if contract.customer.address == contract.supply_address:
        ownership.change_postal_address(ctx, contract.customer, row.address())
    contract.supply_address = row.address()


def _billing_address(ctx: Context, contract: Contract, row: ContractRow) -> None:
    if contract.customer.address == (contract.billing_address or contract.supply_address):
        ownership.change_postal_address(ctx, contract.customer, row.post_to)
    contract.billing_address = row.post_to if row["billing_street"] else None


def _email(ctx: Context, contract: Contract, row: ContractRow) -> None:
    customer = contract.customer
    if customer.email == row["email"]:
        return
    # Whoever read the old address may have named a bank account for refunds, or given notice.
    visits = select(AuditEntry.id).where(
        AuditEntry.customer_id == customer.id, AuditEntry.action == "customer.signed_in"
    )
    if customer.email and exists(ctx.db, visits):
        tasks.add_chore(ctx, contract.about, STRANGER_SIGNED_IN, due=ctx.today, detail=customer.email)
    identity.hand_over(ctx, customer, row["email"])


def _phone(ctx: Context, contract: Contract, row: ContractRow) -> None:
    contract.customer.phone = row["phone"] or ""


def _market_location(ctx: Context, contract: Contract, row: ContractRow) -> None:
    revoked.set_market_location(ctx, contract, row["market_location"] or "")


def _invoicing(name: str, ctx: Context, contract: Contract, row: ContractRow) -> None:
    """One at a time, so that what the customer has entered in the others stays."""
    held = contract.invoicing.model_dump() if contract.invoicing else {}
    contract.invoicing = invoicing.given(**held | {name: row[name]})


def _use(ctx: Context, contract: Contract, row: ContractRow) -> None:
    contract.yearly_kwh = takeover.yearly_kwh(row, len(contract.yearly_kwh))


def _agreement(ctx: Context, contract: Contract, row: ContractRow) -> None:
    if contract.imported_date and len(contract.agreements) == 1:
        agreement = contract.agreements[0]
        counts_anew = agreement.terms.tariff.terms.price_guarantee_months and agreement.start_date != row["supply_from"]
        if agreement.tariff_id != row["tariff"] or counts_anew:
            before, terms = agreement.terms, takeover.guaranteed_terms(ctx, row, keep_terms(ctx, row["tariff"]))
            agreement.tariff_id, agreement.terms_digest = row["tariff"], terms.digest
            if before.tariff_id == terms.tariff_id:
                moved_start.put_off_instalment(ctx, contract, agreement, before)
        agreement.concluded_date, agreement.withdraw_until = row["concluded"], takeover.withdraw_until(ctx, row)
        agreement.start_date = contract.supply_from = row["supply_from"]
        contract.period_end = None


def _end(ctx: Context, contract: Contract, row: ContractRow) -> None:
    # The file cannot hold a customer longer than their own notice does.
    given_here = contract.end_date if contract.end_ground not in ("", "imported") else None
    if row["end_date"] and row["end_date"] < (given_here or date.max):
        contract.end_date, contract.end_ground = row["end_date"], "imported"
        instalments.take_back(ctx, contract, after=row["end_date"])
        if contract.billed_from:
            call_if_overbilled(ctx, contract, row["end_date"])
    elif given_here is None:
        contract.end_date, contract.end_ground = None, ""
    contract.period_end = None
    contract.next_instalment_date = contract.next_instalment_date or takeover.first_due(ctx, row, contract.due_day)


def _meter(ctx: Context, contract: Contract, row: ContractRow) -> None:
    """Another number with a newer reading is another meter; without one, the number is only corrected."""
    history, meter = history_of(ctx, contract), current_meter(ctx, contract)
    if number_key(row["meter"]) not in [each.number_key for each in history.meters]:
        if (
            row["read_date"]
            and history.readings
            and all(each.read_date < row["read_date"] for each in history.readings)
        ):
            meter.removed_date = row["read_date"]
            meters.install(ctx, contract, number=row["meter"], register_count=meter.register_count)
        else:
            meters.describe(
                ctx,
                contract,
                meter,
                meters.Description(row["meter"], meter.digits, meter.ht_register, meter.smart, meter.conventional),
            )
        history = history_of(ctx, contract)
    kwh = row.by_register("reading")[: meter.register_count]
    if kwh and (row["read_date"], kwh) not in [(each.read_date, each.kwh) for each in history.true_readings]:
        counting.keep(ctx, history, row["read_date"], kwh, source="operator")


def _meter_kind(ctx: Context, contract: Contract, row: ContractRow) -> None:
    if kind := row["meter_kind"]:
        meter = current_meter(ctx, contract)
        meters.set_kind(contract, meter, smart=kind == "smart", conventional=kind == "conventional")


def _meter_operator(ctx: Context, contract: Contract, row: ContractRow) -> None:
    meter, name = current_meter(ctx, contract), row["meter_operator"] or ""
    if name != meter.operator:
        meters.name_operator(meter, name, "")


def _operator_of_new_meter(ctx: Context, contract: Contract, row: ContractRow) -> None:
    if row["meter_operator"]:
        _meter_operator(ctx, contract, row)


def _module(ctx: Context, contract: Contract, row: ContractRow) -> None:
    if row["module_from"]:
        modules.record(ctx, contract, row["module"], row["module_from"])


def _bonus_may_change(ctx: Context, contract: Contract) -> bool:
    promised_here = any(each.came_from or not each.earned_date for each in contract.promised_bonuses)
    return not (promised_here or any(bill.statement.bonuses for bill in standing_bills(ctx, contract)))


def _bonus(ctx: Context, contract: Contract, row: ContractRow) -> None:
    others = tuple(each for each in contract.bonuses or () if not each.earned_date)
    owed = bonuses.taken_over(row["bonus"], row["bonus_date"], contract.supply_from) or ()
    contract.bonuses = (*owed, *others) or None


def _instalment(ctx: Context, contract: Contract, row: ContractRow) -> None:
    instalments.adopt_plan(ctx, contract, row["instalment"], due_day=contract.due_day)


def _due_day(ctx: Context, contract: Contract, row: ContractRow) -> None:
    instalments.adopt_plan(ctx, contract, contract.instalment_cents, due_day=row["due_day"] or contract.due_day)


def _mandate(ctx: Context, contract: Contract, row: ContractRow) -> None:
    live = live_mandate(ctx, contract)
    if live and (live.reference, live.iban) == (row["mandate_reference"], row["iban"]):
        live.holder, live.bic = row["holder"] or live.holder, row.mandate.account.bic or live.bic
        if pain.lacking(mandates.MandateDetails.like(live).debtor):
            live.holder_address = row.post_to
        if live.document_id is None:
            live.signed_at = takeover.mandate_values(ctx, row)["signed_at"]
        return
    # What the customer gave or revoked here stands against an older mandate.
    history = mandates_of(ctx, contract)
    newer_here = live and live.document_id and local_date(live.signed_at) > (row["mandate_date"] or date.max)
    if newer_here or any(
        each.ended_at and (each.reference, each.iban) == (row["mandate_reference"], row["iban"]) for each in history
    ):
        return
    mandates.end(ctx, contract, "replaced" if row["iban"] else "revoked")
    if row["iban"]:
        ctx.add(Mandate(contract_id=contract.id, **takeover.mandate_values(ctx, row)))


def _external_balance(ctx: Context, contract: Contract, row: ContractRow) -> None:
    if ctx.supplier.bills_elsewhere:
        external.set_balance(ctx, contract, row["balance"] or 0, as_of=ctx.today, items=[])


def _opening(ctx: Context, contract: Contract, row: ContractRow) -> None:
    if contract.imported_date and not standing_bills(ctx, contract, most=1):
        given = row["billed_until"] or not ctx.supplier.bills_elsewhere
        contract.billed_until = takeover.billed_until(row, contract.imported_date) if given else contract.billed_until
    elif row["billed_until"] and not contract.billed_from:
        contract.billed_until = row["billed_until"]
    contract.period_end = None
    if ctx.supplier.bills_elsewhere:
        return
    account = ledger.account_of(ctx, contract)
    contract.balance_cents = account.balance
    opening = takeover.brought_along(sorted(account.entries, key=lambda each: each.id))
    for entry in account.standing:
        if entry.id in opening:
            ledger.reverse(ctx, contract, entry)
    contract.prepaid_until, claim = takeover.prepaid_until(ctx, row), None
    for values in takeover.opening_entries(ctx, row):
        kind, cents, text, due = (values[name] for name in ("kind", "cents", "text", "due_date"))
        claim = ledger.enter(
            ctx, contract, kind, cents, text, due=due, settles_id=claim if kind == "payment" else None
        ).id
    ledger.settle(ctx, contract)


_UPDATES: tuple[tuple[tuple[str, ...], Callable[[Context, Contract, ContractRow], None]], ...] = (
    (("first_name", "last_name", "company"), _name),
    (_ADDRESS, _supply_address),
    (tuple(f"billing_{name}" for name in (*_ADDRESS, "country")), _billing_address),
    (("balance",), _external_balance),
    (("email",), _email),
    (("phone",), _phone),
    *(((name,), partial(_invoicing, name)) for name in invoicing.READERS),
    (("market_location",), _market_location),
    (("yearly_kwh", "yearly_kwh_nt"), _use),
    (_FOUNDING, _agreement),
    (("end_date",), _end),
    (_METER, _meter),
    (("meter", "meter_kind"), _meter_kind),
    (("meter",), _operator_of_new_meter),
    (("meter_operator",), _meter_operator),
    (("module", "module_from"), _module),
    (_BONUS, _bonus),
    (("instalment",), _instalment),
    (("due_day",), _due_day),
    (("iban", "bic", "holder", "mandate_reference", "mandate_date"), _mandate),
    (_OPENING, _opening),
)
