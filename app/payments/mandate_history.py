"""What happened to a contract's mandates, for the customer to read."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from app.contracts.models import Contract
from app.i18n import _
from app.payments.models import END_REASONS, GIVEN_BY, REQUEST_STATES, Mandate, MandateRequest
from app.payments.queries import mandates_of, requests_of
from app.platform.context import Context


@dataclass(frozen=True)
class Step:
    at: datetime
    what: str
    mandate: Mandate | MandateRequest


def steps(ctx: Context, contract: Contract) -> list[Step]:
    """Newest first."""
    return sorted(_steps(ctx, contract), key=lambda step: step.at)[::-1]


def _steps(ctx: Context, contract: Contract) -> Iterator[Step]:
    for request in reversed(requests_of(ctx, contract)):
        yield Step(request.asked_at, _("Bestätigung angefragt"), request)
        if request.closed_at and request.state != "confirmed":
            yield Step(request.closed_at, REQUEST_STATES[request.state], request)
    for mandate in reversed(mandates_of(ctx, contract)):
        yield Step(mandate.signed_at, GIVEN_BY[mandate.given_by or "customer"], mandate)
        if mandate.ended_at:
            yield Step(mandate.ended_at, END_REASONS[mandate.end_reason], mandate)
