"""An order that came on paper. It is placed like any other, once it is clear whose it is and that it is new."""

from dataclasses import replace
from datetime import date

from sqlmodel import select

from app.collection import advance_notices
from app.collection.holder_answers import OLDEST_SIGNATURE
from app.contracts.models import Contract
from app.contracts.queries import contract_by_number
from app.customers import consents
from app.customers.models import Customer
from app.customers.parties import Party
from app.customers.queries import customer_by_email
from app.i18n import _
from app.metering.queries import current_meter, open_contracts_at_meter
from app.ordering import placing
from app.ordering.application import Applicant, Application, Paper
from app.ordering.models import Order
from app.ordering.offer import offer_for
from app.platform.context import Context
from app.platform.counters import next_number
from app.platform.errors import Refused
from app.platform.rendering import formatting
from app.rules.identifiers import compact
from app.rules.names import likeness


def check_day(ctx: Context, day: date, field: str) -> None:
    first = ctx.today - OLDEST_SIGNATURE
    if not first <= day <= ctx.today:
        raise Refused(_("Bitte nennen Sie einen Tag vom {day} bis heute.", day=formatting.day(first)), field)


def known_customer(ctx: Context, applicant: Applicant, number: str) -> Customer | None:
    """The account that the form names by a customer's or a contract's `number`, or else by its e-mail address."""
    by_email = customer_by_email(ctx, applicant.email) if applicant.email else None
    customer = _by_number(ctx, number, applicant.party) if number else by_email
    if by_email and (by_email is not customer or not _is_same(by_email.party, applicant.party)):
        message = _(
            "Diese Adresse gehört zum Konto von {name}. Bitte prüfen Sie sie oder lassen Sie das Feld leer.",
            name=by_email.party.name,
        )
        raise Refused(message, "email")
    return customer


def enter(ctx: Context, application: Application, paper: Paper) -> Contract:
    # The counter's lock makes a second clerk with a copy of the form wait, and then see the first one's contract.
    next_number(ctx, "paper order")
    if twin := _entered_before(ctx, application, paper):
        message = _("Für {name} gibt es hier schon den Vertrag {number}.", name=twin.party.name, number=twin.number)
        raise Refused(message, "meter_number")
    if ctx.supplier.tariffs[application.choice.tariff_id].requires and paper.customer is None:
        message = _("Diesen Tarif gibt es nur neben einem laufenden Vertrag. Bitte nennen Sie dessen Nummer.")
        raise Refused(message, "customer")
    standing = tuple(kind for kind in application.consents if not _is_overtaken(ctx, kind, paper))
    contract = placing.place(ctx, offer_for(ctx, replace(application, consents=standing, paper=paper)))
    advance_notices.send_if_news(ctx, contract.id)
    return contract


def _by_number(ctx: Context, number: str, party: Party) -> Customer:
    contract = contract_by_number(ctx, number)
    named = list(ctx.db.exec(select(Customer).where(Customer.number == compact(number))))
    named += [contract.customer] if contract else []
    if not named:
        raise Refused(_("Diese Nummer kennen wir nicht. Bei einem neuen Kunden bleibt das Feld leer."), "customer")
    if customer := next((each for each in named if _is_same(each.party, party)), None):
        return customer
    message = _("Diese Nummer gehört zu {name}. Bitte prüfen Sie Nummer und Namen.", name=named[0].party.name)
    raise Refused(message, "customer")


def _is_same(one: Party, other: Party) -> bool:
    return likeness(one.compared, other.compared) in ("same", "spelling")


def _entered_before(ctx: Context, application: Application, paper: Paper) -> Contract | None:
    """The same person's contract at this meter, under whichever account; without a meter, the same form."""
    point = application.point
    others = open_contracts_at_meter(ctx, point.meter_number)
    same_day = select(Contract).where(Order.contract_id == Contract.id, Order.signed_date == paper.signed_date)
    others += [
        each
        for each in ctx.db.exec(same_day.where(Contract.state != "refused"))
        if not (point.meter_number and current_meter(ctx, each).number)
        and (each.supply_address, each.yearly_kwh) == (point.address, application.choice.yearly_kwh)
        and each.is_open(ctx.today)
    ]
    return next(
        (each for each in others if each.end_date is None and _is_same(each.party, application.applicant.party)), None
    )


def _is_overtaken(ctx: Context, kind: str, paper: Paper) -> bool:
    """A consent to advertising that the customer has revoked while the form was on its way."""
    if paper.customer is None or not kind.startswith("advertising_"):
        return False
    return consents.revoked_since(ctx, paper.customer.id, kind, paper.signed_date)
