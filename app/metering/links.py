"""Sending a reading without signing in. A link allows nothing else, and expires."""

import re
from datetime import date, timedelta

from app.contracts.models import Contract
from app.contracts.queries import contract_by_number
from app.i18n import _
from app.metering.queries import current_meter
from app.metering.readings import takes_readings
from app.platform.context import Context
from app.platform.errors import Refused, TooOften
from app.platform.limits import Limit
from app.platform.tokens import same, seal
from app.rules.identifiers import number_key

LIFETIME = timedelta(days=60)

WRONG_BY_CLIENT = Limit("guest.client", 10, timedelta(hours=1))
# The owner is not shut out by this: their link and their sign-in still work.
WRONG_BY_ACCOUNT = Limit("guest.account", 20, timedelta(days=1))
GUEST_READINGS = Limit("guest.readings", 20, timedelta(days=1))


def path_for(ctx: Context, contract: Contract) -> str:
    return f"/ablesen/{_token(ctx, contract, ctx.today + LIFETIME)}"


def contract_for(ctx: Context, token: str) -> Contract | None:
    match = re.fullmatch(r"([0-9a-f]{1,7})-([0-9a-f]{5})-[0-9a-f]{24}", token)
    if not match or int(match[2], 16) < ctx.today.toordinal():
        return None
    contract = ctx.db.get(Contract, int(match[1], 16))
    return contract if contract and same(token, _token(ctx, contract, date.fromordinal(int(match[2], 16)))) else None


def identify(ctx: Context, *, account: str, meter: str, client: str) -> Contract:
    if WRONG_BY_CLIENT.is_reached(ctx, client) or WRONG_BY_ACCOUNT.is_reached(ctx, number_key(account)):
        raise TooOften(
            _("Das waren zu viele Versuche. Bitte melden Sie sich an oder nehmen Sie den Link aus unserer Nachricht.")
        )
    contract = contract_by_number(ctx, account)
    if (
        contract
        and takes_readings(contract)
        and number_key(meter)
        and current_meter(ctx, contract).number_key == number_key(meter)
    ):
        return contract
    WRONG_BY_CLIENT.allows(ctx, client)
    WRONG_BY_ACCOUNT.allows(ctx, number_key(account))
    raise Refused(_("Vertragskonto und Zählernummer passen nicht zusammen. Bitte prüfen Sie beide."), keep=True)


def _token(ctx: Context, contract: Contract, last_day: date) -> str:
    stem = f"{contract.id:x}-{last_day.toordinal():x}"
    return f"{stem}-{seal(ctx.settings, 'reading', stem, contract.number_key)[:24]}"
