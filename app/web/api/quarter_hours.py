"""The API's operations on a smart meter's quarter-hours."""

from datetime import date, timedelta
from typing import Annotated

from fastapi import Body, Query

from app.contracts.queries import contract_by_number
from app.exchange import curve_shapes
from app.exchange.curve_import import CurveImport
from app.exchange.report import Report
from app.metering import load_claims
from app.platform.context import Context
from app.platform.storage.database import found
from app.rules.load_curves import Curve
from app.rules.periods import Period
from app.web.api.dispatch import Invalid, operation

MOST_CURVES, MOST_VALUES, MOST_DAYS = 250, 25_000, 92
# A time far ahead would outrank every correction until then.
_CLOCKS_DIFFER_BY = timedelta(hours=1)


@operation("POST", "/quarter-hours", "readings:write")
def add_quarter_hours(
    ctx: Context, body: Annotated[list[curve_shapes.CurveIn], Body(min_length=1, max_length=MOST_CURVES)]
) -> curve_shapes.CurvesStored:
    """At most 25,000 values in all, which are stored all or not at all.

    The later `erstellt` wins, value by value, but a preliminary value never replaces a final one.
    Values of a market location that no contract has are kept for 90 days, and named in `warnings`.
    """
    if sum(len(each.values) for each in body) > MOST_VALUES:
        raise Invalid([{"pointer": "body", "detail": f"A request may have at most {MOST_VALUES} values."}])
    curves = [(index, each.as_curve()) for index, each in enumerate(body)]
    if errors := [
        {"pointer": f"body/{index}/{name}", "detail": detail}
        for index, curve in curves
        for name, detail in _faults(ctx, curve, [each for _index, each in curves[:index]]).items()
    ]:
        raise Invalid(errors)
    report = Report()
    CurveImport(curves, (), report).finish(ctx, lambda share: None)
    return curve_shapes.CurvesStored(
        **{name: report.outcome[f"days_{name}"] for name in ("new", "changed", "unchanged")},
        warnings=[f"{each.row}: {each.message}" for each in report.warnings],
    )


def _faults(ctx: Context, curve: Curve, earlier: list[Curve]) -> dict[str, str]:
    faults = {}
    if curve.written_at > ctx.now + _CLOCKS_DIFFER_BY:
        faults["erstellt"] = "It lies in the future."
    if curve.period.last > ctx.today:
        faults["werte"] = "They reach into the future."
    rivals = (each for each in earlier if each.market_location_id == curve.market_location_id)
    if any(
        each.written_at == curve.written_at and each.start < curve.end and curve.start < each.end for each in rivals
    ):
        faults["beginn"] = "The values overlap others that have the same `erstellt`."
    return faults


@operation("GET", "/contracts/{account}/quarter-hours", "readings:read")
def list_quarter_hours(
    ctx: Context,
    account: str,
    first: Annotated[date, Query(alias="from", description="The first day")],
    last: Annotated[date, Query(alias="to", description="The last day, included")],
) -> curve_shapes.LoadDays:
    """At most 92 days. It gives only the contract's own days of supply, and leaves out those for which nothing came."""
    contract = found(contract_by_number(ctx, account))
    if not 0 <= (last - first).days < MOST_DAYS:
        raise Invalid([{"pointer": "query/to", "detail": f"The period must have 1 to {MOST_DAYS} days."}])
    days = load_claims.own_days(ctx, contract, Period(first, last))
    return curve_shapes.LoadDays(
        market_location=contract.market_location_id, items=list(map(curve_shapes.day_of, days))
    )
