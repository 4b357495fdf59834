"""A contract's prices for its customer's devices, in gross EUR per kWh. They name neither person nor place."""

from datetime import datetime

from starlette.responses import JSONResponse, Response

from app.billing.insight import feeds, prices
from app.billing.insight.prices import Slot
from app.billing.spot.sources import SMARD_CREDIT
from app.platform.context import Context
from app.rules import money
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit

pages = Pages(Access.OPEN, "/preise/{secret}")

# Home Assistant records no attributes beyond 16 KB.
MOST_FOR_HOME_ASSISTANT = 160
_CREDIT = f"Calculated from day-ahead prices of {SMARD_CREDIT}, CC BY 4.0"
_CREDITS = {
    "smard": _CREDIT,
    "energy-charts": f"{_CREDIT}, via Energy-Charts.info",
    "entsoe": "Day-ahead prices: ENTSO-E",
}


def feed_url(ctx: Context, secret: str) -> str:
    return f"{ctx.settings.base_url}/preise/{secret}"


@pages.get("/evcc.json")
def for_evcc(visit: Visit, secret: str) -> Response:
    if (contract := feeds.contract_for(visit.ctx, secret)) is None:
        return _unknown()
    slots = prices.outlook(visit.ctx, contract).slots
    return JSONResponse([{"start": _utc(each.start), "end": _utc(each.end), "value": _euros(each)} for each in slots])


@pages.get("/home-assistant.json")
def for_home_assistant(visit: Visit, secret: str) -> Response:
    ctx = visit.ctx
    if (contract := feeds.contract_for(ctx, secret)) is None:
        return _unknown()
    outlook = prices.outlook(ctx, contract)
    return JSONResponse(
        {
            "price": _euros(outlook.current) if outlook.current else None,
            "unit": "EUR/kWh",
            "attribution": "; ".join(_CREDITS.get(source, source) for source in sorted(outlook.sources)),
            "data": [
                {"start_time": _utc(each.start), "end_time": _utc(each.end), "price_per_kwh": _euros(each)}
                for each in outlook.coming[:MOST_FOR_HOME_ASSISTANT]
            ],
        }
    )


def _unknown() -> Response:
    return JSONResponse({"error": "This address is unknown or has ended. Make a new one in your account."}, 404)


def _utc(instant: datetime) -> str:
    return f"{instant:%Y-%m-%dT%H:%M:%SZ}"


def _euros(slot: Slot) -> float:
    return float(money.to_places(slot.cents / 100, 5))
