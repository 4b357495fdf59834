"""Sending a reading without signing in. A link allows nothing else, and expires."""

import re
from datetime import date, timedelta

from app.contracts.models import Contract
from app.contracts.queries import contract_by_number
from app.i18n import _
from app.metering.counting import NEAR
from app.metering.queries import current_meter, last_reading
from app.metering.readings import takes_readings
from app.platform.context import Context
from app.platform.errors import Refused, TooOften
from app.platform.limits import Limit
from app.platform.tokens import same, seal
from app.rules.identifiers import names_meter, number_key

LIFETIME = timedelta(days=60)
# The six weeks within which the final bill is due, and the life of a link that is sent then.
AFTER_THE_END = timedelta(weeks=6) + LIFETIME
SIGNED_OUT = Limit("guest.signed-out", 1, LIFETIME + timedelta(days=1))

WRONG_BY_CLIENT = Limit("guest.client", 10, timedelta(hours=1))
# The owner is not shut out by this: their link and their sign-in still work.
WRONG_BY_ACCOUNT = Limit("guest.account", 20, timedelta(days=1))
GUEST_READINGS = Limit("guest.readings", 20, timedelta(days=1))


def path_for(ctx: Context, contract: Contract) -> str:
    return f"/ablesen/{_token(ctx, contract, ctx.today + LIFETIME)}"


def path_on_device(ctx: Context, contract: Contract, browser: str) -> str:
    """The link that a signed-in phone keeps for use offline. It ends when somebody signs out there."""
    return f"/ablesen/{_token(ctx, contract, ctx.today + LIFETIME, _device(ctx, browser))}"


def end_on_device(ctx: Context, browser: str) -> None:
    SIGNED_OUT.allows(ctx, _device(ctx, browser))


def contract_for(ctx: Context, token: str) -> Contract | None:
    match = re.fullmatch(r"([0-9a-f]{1,7})-([0-9a-f]{5})-[0-9a-f]{24}([0-9a-f]{12})?", token)
    if not match or int(match[2], 16) < ctx.today.toordinal():
        return None
    contract, device = ctx.db.get(Contract, int(match[1], 16)), match[3] or ""
    if contract is None or not same(token, _token(ctx, contract, date.fromordinal(int(match[2], 16)), device)):
        return None
    signed_out = device and SIGNED_OUT.is_reached(ctx, device)
    return contract if is_open_to_guests(ctx, contract) and not signed_out else None


def is_open_to_guests(ctx: Context, contract: Contract) -> bool:
    """Until the closing reading is billed. An estimated one can be mended while its mail's link lasts."""
    end = contract.end_date
    if end is None or ctx.today <= end:
        return takes_readings(contract)
    last = last_reading(ctx, contract) if (contract.billed_until or date.min) >= end else None
    return ctx.today <= end + AFTER_THE_END and not (last and last.read_date >= end - NEAR)


def identify(ctx: Context, *, account: str, meter: str, client: str) -> Contract:
    if WRONG_BY_CLIENT.is_reached(ctx, client) or WRONG_BY_ACCOUNT.is_reached(ctx, number_key(account)):
        raise TooOften(
            _("Das waren zu viele Versuche. Bitte melden Sie sich an oder nehmen Sie den Link aus unserer Nachricht.")
        )
    contract = contract_by_number(ctx, account)
    if contract and is_open_to_guests(ctx, contract) and names_meter(meter, current_meter(ctx, contract).number):
        return contract
    WRONG_BY_CLIENT.allows(ctx, client)
    WRONG_BY_ACCOUNT.allows(ctx, number_key(account))
    message = _(
        "Vertragskonto und Zählernummer passen nicht zusammen. Bitte prüfen Sie beide. "
        "Von der Zählernummer brauchen wir mindestens die letzten 8 Ziffern."
    )
    raise Refused(message, keep=True)


def _device(ctx: Context, browser: str) -> str:
    return seal(ctx.settings, "device", browser)[:12]


def _token(ctx: Context, contract: Contract, last_day: date, device: str = "") -> str:
    stem, epoch = f"{contract.id:x}-{last_day.toordinal():x}", contract.customer.link_epoch
    # Left out where they are empty, as in the links of 0.1.0.
    bound_to = [f"{epoch} {device}"] if epoch or device else []
    return f"{stem}-{seal(ctx.settings, 'reading', stem, contract.number_key, *bound_to)[:24]}{device}"
