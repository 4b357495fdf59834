"""Delivering events to the addresses in the operator's settings, signed as Standard Webhooks."""

from functools import cache
from typing import TYPE_CHECKING

from app.exchange import events
from app.exchange.models import Delivery
from app.platform.context import Portal
from app.platform.models import Job
from app.platform.outbox import Undeliverable
from app.platform.tokens import fingerprint

if TYPE_CHECKING:
    import httpx

TIMEOUT_SECONDS = 10


@cache
def _client() -> "httpx.Client":
    import httpx

    # No redirects: only the operator chooses where events go.
    return httpx.Client(timeout=TIMEOUT_SECONDS, follow_redirects=False, trust_env=False)


def handle_job(portal: Portal, job: Job) -> None:
    import httpx
    from standardwebhooks import Webhook

    number = job.payload["event"]
    url = next((url for url in portal.settings.webhook_targets if fingerprint(url) == job.payload["target"]), None)
    if url is None:
        raise Undeliverable("this address is no longer in the settings")
    with portal.reading() as ctx:
        body, now = events.after(ctx, number - 1, 1)[0].model_dump_json(by_alias=True), ctx.now
    headers = {
        "content-type": "application/json",
        "webhook-id": f"evt_{number}",
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(portal.settings.webhook_secret.get_secret_value()).sign(
            f"evt_{number}", now, body
        ),
    }
    try:
        # The answer's body is never read, so a receiver cannot keep the worker busy with it.
        with _client().stream("POST", url, content=body.encode(), headers=headers) as response:
            delivered, outcome = response.is_success, f"HTTP {response.status_code}"
    except httpx.HTTPError as error:
        delivered, outcome = False, type(error).__name__
    with portal.transaction() as ctx:
        ctx.add(Delivery(job_id=job.id, at=ctx.now, delivered=delivered, outcome=outcome))
    if not delivered:
        raise ConnectionError(outcome)
