"""Delivering events to the addresses in the operator's settings, signed as Standard Webhooks."""

from functools import cache
from http import HTTPStatus
from pathlib import Path
from typing import TYPE_CHECKING

from app.exchange import events
from app.exchange.models import Delivery
from app.exchange.targets import Target
from app.platform import outbox
from app.platform.context import Context, Portal
from app.platform.models import Job
from app.platform.outbox import Undeliverable
from app.platform.retry_after import LONGEST_PAUSE as LONGEST_PAUSE
from app.platform.retry_after import asked_pause as asked_pause
from app.platform.tokens import fingerprint

if TYPE_CHECKING:
    import httpx

TIMEOUT_SECONDS = 10


class Gone(Exception):
    """The target answered 410, to this event or an earlier one."""


class Paused(Exception):
    """The target asked for a pause, so this event was not tried."""


@cache
def _client(ca_file: Path | None) -> "httpx.Client":
    import httpx

    trust = httpx.create_ssl_context(trust_env=False)
    if ca_file:
        trust.load_verify_locations(ca_file)
    # No redirects: only the operator chooses where events go.
    return httpx.Client(timeout=TIMEOUT_SECONDS, follow_redirects=False, trust_env=False, verify=trust)


def _target(job: Job) -> Target:
    return Target.of(job.payload["target"], job.payload["to"])


def handle_job(portal: Portal, job: Job) -> None:
    import httpx
    from standardwebhooks import Webhook

    settings, number, target = portal.settings, job.payload["event"], _target(job)
    url = next((url for url in settings.webhook_targets if fingerprint(url) == job.payload["target"]), None)
    with portal.reading() as ctx:
        if target.is_stopped(ctx):
            raise Gone
        if url is None:
            raise Undeliverable("this address is no longer in the settings")
        if target.paused_until(ctx):
            raise Paused("the target asked to wait")
        body, now = events.after(ctx, number - 1, 1)[0].model_dump_json(by_alias=True), ctx.now
    headers = {
        "content-type": "application/json",
        "webhook-id": f"evt_{number}",
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(settings.webhook_secret.get_secret_value()).sign(f"evt_{number}", now, body),
    }
    client = _client(settings.data / settings.webhook_ca_file if settings.webhook_ca_file else None)
    failure: Exception | None = None
    try:
        # The answer's body is never read, so a receiver cannot keep the worker busy with it.
        with client.stream("POST", url, content=body.encode(), headers=headers) as response:
            outcome, retry_after = f"HTTP {response.status_code}", response.headers.get("retry-after", "")
            if not response.is_success:
                failure = Gone() if response.status_code == HTTPStatus.GONE else ConnectionError(outcome)
    except httpx.HTTPError as error:
        outcome, retry_after = type(error).__name__, ""
        distrust = "the certificate is not trusted; name a private CA's PEM file in STROMPORTAL_WEBHOOK_CA_FILE"
        failure = ConnectionError(distrust if "CERTIFICATE_VERIFY_FAILED" in str(error) else outcome)
    with portal.transaction() as ctx:
        ctx.add(Delivery(job_id=job.id, at=ctx.now, delivered=failure is None, outcome=outcome))
        if failure and (pause := asked_pause(retry_after, ctx.now)):
            target.pause(ctx, ctx.now + pause)
    if failure:
        raise failure


def settle(ctx: Context, job: Job, error: Exception) -> None:
    """What follows a failed delivery."""
    target = _target(job)
    if isinstance(error, Gone):
        target.stop(ctx, job)
    elif isinstance(error, Paused):
        job.due_at, job.attempts = target.paused_until(ctx) or ctx.now, job.attempts - 1
    else:
        job.due_at = max(job.due_at, target.paused_until(ctx) or ctx.now)
        outbox.give_up_if_hopeless(ctx, job, error)
