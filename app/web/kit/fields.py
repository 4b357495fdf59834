"""Groups of fields that several forms share. `templates/components/groups.html` draws them."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta

from app.contracts.guards import require_in_its_life
from app.contracts.models import Contract
from app.contracts.queries import contract_by_number, locked_contract
from app.customers.parties import PARTY_KINDS, SALUTATIONS, Address, Party, PartyKind
from app.formats import pain
from app.i18n import _
from app.leaving.models import NOTICE_KINDS, DeclarationText
from app.payments import holders
from app.payments.mandates import MandateDetails
from app.payments.models import Mandate
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.rules import identifiers, pricing, streets, typed
from app.web.kit.forms import LINE_LENGTH, Form
from app.web.kit.visit import Visit

HOLDER_LENGTH = 70  # what a debit file can carry
HALF_A_YEAR = timedelta(days=183)


def split_street(form: Form, prefix: str) -> dict[str, str]:
    """New values for street and house number, where the street's field holds both."""
    names = (f"{prefix}street", f"{prefix}house_number")
    street, number = (typed.line(form[name]) for name in names)
    parts = streets.split(street, number) if len(street) <= LINE_LENGTH else (street, number)
    return {} if parts == (street, number) else dict(zip(names, parts, strict=True))


def follow_postcode(form: Form, prefix: str, places: Mapping[str, str]) -> dict[str, str]:
    """The postcode's town, in place of none or of another postcode's. A village that someone typed stays."""
    town, typed_town = (
        places.get(identifiers.compact(form[f"{prefix}postcode"]).removeprefix("D")),
        typed.line(form[f"{prefix}city"]),
    )
    follows = not _country(form[f"{prefix}country"]) and (not typed_town or typed_town in places.values())
    return {f"{prefix}city": town} if town and follows and town != typed_town else {}


def _country(text: str) -> str:
    return "" if text.casefold() in ("de", "d", "deutschland", "germany") else text


def address(
    form: Form,
    prefix: str = "",
    *,
    abroad: bool = False,
    addressee: bool = False,
    places: Mapping[str, str] | None = None,
) -> Address:
    """`places` are the towns that follow from a postcode."""
    form.values |= split_street(form, prefix) | follow_postcode(form, prefix, places or {})
    country = _country(form.text(f"{prefix}country", optional=True, most=40)) if abroad else ""
    postcode = form.need(f"{prefix}postcode", typed.line if country else typed.postcode, most=12)
    return Address(
        street=form.text(f"{prefix}street", most=70),
        house_number=form.text(f"{prefix}house_number", most=16),
        postcode=postcode or "",
        city=form.text(f"{prefix}city", most=60),
        addressee=form.text(f"{prefix}addressee", optional=True, most=70) if addressee else "",
        country=country,
    )


def address_values(value: Address | None, prefix: str = "") -> dict[str, str]:
    return {f"{prefix}{name}": text for name, text in value} if value else {}


def party(form: Form, *, today: date) -> Party:
    kind = form.choice("kind", PARTY_KINDS)
    kinds: dict[str, PartyKind] = {"couple": "couple", "company": "company"}
    birth_date = form.maybe("birth_date", typed.day) if kind != "company" else None
    if birth_date and birth_date >= today:
        form.fail("birth_date", _("Bitte geben Sie das Geburtsjahr vierstellig ein."))
    return Party(
        kind=kinds.get(kind, "person"),
        salutation=form["salutation"] if form["salutation"] in SALUTATIONS else "none",
        title=form.text("title", optional=True, most=20),
        first_name=form.text("first_name", most=60),
        last_name=form.text("last_name", most=60),
        partner_first_name=form.text("partner_first_name", most=60) if kind == "couple" else "",
        partner_last_name=form.text("partner_last_name", most=60) if kind == "couple" else "",
        company=form.text("company") if kind == "company" else "",
        register_entry=form.text("register_entry", optional=True) if kind == "company" else "",
        birth_date=birth_date,
    )


def reading(form: Form, register_count: int, name: str = "reading") -> tuple[int, ...]:
    return tuple(form.need(f"{name}_{register}", typed.kwh) for register in pricing.registers(register_count))


def mandate(
    form: Form, *, own_name: str, own_address: Address, in_use: list[Mandate], own_email: str | None = None
) -> MandateDetails:
    """`in_use` are the customer's other mandates, whose bank details may be chosen instead of typed."""
    chosen = next((each for each in in_use if each.reference == form["account"]), None)
    # The customer cannot agree for another person.
    if chosen or not form.ticked("other_holder"):
        form.must_tick("mandate_agreed", _("Bitte bestätigen Sie das Mandat, damit wir abbuchen dürfen."))
    if chosen:
        details = MandateDetails.like(chosen)
        for message in pain.lacking(details.debtor).values():
            form.fail("account", message + " " + _("Bitte geben Sie das Konto neu ein."))
        return details
    account = form.need("iban", identifiers.bank_account)
    bic = form.maybe("bic", identifiers.bic)
    if account and bic and not account.bic:
        account = replace(account, bic=bic)
    details = MandateDetails(own_name, own_address, account)
    if form.ticked("other_holder"):
        holder = form.text("holder", most=HOLDER_LENGTH)
        email = form.maybe("holder_email", typed.email, most=254) or ""
        if holders.is_customers_address(email, own_email):
            message = _("Bitte nennen Sie die eigene Adresse des Kontoinhabers, oder lassen Sie das Feld leer.")
            form.fail("holder_email", message)
        details = MandateDetails(holder, address(form, "holder_", abroad=True), account, email, for_another=True)
    for lack, message in pain.lacking(details.debtor).items() if account else ():
        form.fail("bic" if lack == "bic" else "holder_country" if form.ticked("other_holder") else "iban", message)
    return details


def near_day(visit: Visit, name: str) -> date:
    """A day that is as a rule near today. One that fits another year better is taken only once it is confirmed."""
    form, today = visit.form, visit.ctx.today
    day = form.need(name, typed.day)
    if day and abs(day - today) > HALF_A_YEAR:
        form.prepared.setdefault("far_days", {})[name] = day.isoformat()
        if form[f"{name}_sure"] != day.isoformat():
            message = (
                _("Der {day} ist mehr als ein halbes Jahr her. Stimmt die Jahreszahl?", day=formatting.day(day))
                if day < today
                else _("Bis zum {day} ist es mehr als ein halbes Jahr. Stimmt die Jahreszahl?", day=formatting.day(day))
            )
            form.fail(name, message)
    return day


def past_day(visit: Visit, name: str, contract: Contract) -> date:
    """A day in the contract's life, up to today."""
    if day := visit.form.maybe(name, typed.day):
        with visit.form.noting():
            require_in_its_life(visit.ctx, contract, day, name)
    return day if day and name in visit.form.errors else near_day(visit, name)


def received(visit: Visit, contract: Contract | None = None) -> date:
    """Today, or the day on which staff say that it arrived."""
    if not visit.in_office:
        return visit.ctx.today
    return past_day(visit, "received", contract) if contract else near_day(visit, "received")


def notice(form: Form, statement: DeclarationText) -> DeclarationText:
    kind = form.choice("notice_kind", NOTICE_KINDS)
    return statement.model_copy(
        update={
            "notice_kind": kind,
            "reason": form.long_text("reason") if kind == "extraordinary" else "",
            "new_address": form.text("new_address", optional=True, most=200) if kind == "moving" else "",
            "end_date": form.maybe("end_date", typed.day),
        }
    )


def decision(form: Form) -> tuple[bool, str]:
    """Whether staff accept, and why."""
    chosen, reason = form.choice("decision", ("accept", "reject")), form.long_text("reason", optional=True)
    form.check()
    return chosen == "accept", reason


def contract_or_none(visit: Visit) -> Contract | None:
    """The contract that staff name, locked; None where they say that there is none."""
    if visit.form.ticked("other"):
        return None
    named = contract_by_number(visit.ctx, visit.form["suggested"] or visit.form["number"])
    if named is None:
        raise Refused(_("Dieses Vertragskonto gibt es nicht."), "number")
    return locked_contract(visit.ctx, named.id)
