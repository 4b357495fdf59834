from datetime import UTC, datetime, timedelta

from sqlmodel import select

from app.exchange import webhooks
from app.platform import audit
from app.platform.context import NOBODY
from app.platform.models import Job, Task
from tests.support.billing_system import Receiver
from tests.support.private_ca import server_tls

SECRET = "whsec_" + "A" * 32


def happen(site, times=1):
    with site.portal.transaction() as ctx:
        for _ in range(times):
            audit.record(ctx, NOBODY, "test.received", "Test")
    site.worker.empty_outbox()


def open_tasks(site):
    return site.rows(select(Task.kind).where(Task.done_at.is_(None)))


def test_a_target_is_trusted_asks_for_a_pause_is_gone_and_is_resumed(open_site, tmp_path, monkeypatch):
    monkeypatch.setattr("app.exchange.targets.JOBS_IN_A_STEP", 2)
    with Receiver(SECRET, server_tls(tmp_path / "ca.pem")) as target, Receiver(SECRET) as other:
        target.start()
        other.start()
        site = open_site(folder=tmp_path, webhook_urls=f"{target.url},{other.url}", webhook_secret=SECRET)
        happen(site)
        assert "STROMPORTAL_WEBHOOK_CA_FILE" in site.rows(select(Job.last_error).where(Job.state == "waiting"))[0]
        site.settings.webhook_ca_file = "ca.pem"
        site.wait(minutes=1)
        site.worker.empty_outbox()
        assert target.requests == len(target.events) == 1

        target.refusal = 429, {"Retry-After": "3600"}
        happen(site, 2)
        target.refusal = None
        site.wait(seconds=3599)
        happen(site)
        assert (target.requests, len(other.events)) == (2, 4)
        site.wait(seconds=1)
        site.worker.empty_outbox()
        assert len(target.events) == 4

        target.refusal, target.requests = (410, {}), 0
        happen(site, 2)
        target.refusal = None
        site.wait(days=4)
        happen(site)
        assert (target.requests, len(other.events), open_tasks(site)) == (1, 7, ["webhook_gone"])

        site.staff().get("/verwaltung").click("Webhook-Ziel angehalten").submit("Angehalten lassen")
        happen(site)
        assert (target.requests, open_tasks(site)) == (1, [])
        site.staff("admin").get("/verwaltung/schnittstelle").click("Angehalten").submit("Wieder senden")
        happen(site)
        assert len(target.events) == len(other.events) == 9
        target.shutdown()
        other.shutdown()


def test_retry_after_is_seconds_or_a_date_and_bounded():
    now = datetime(2026, 12, 18, 9, tzinfo=UTC)
    for header, pause in {
        " 120 ": timedelta(minutes=2),
        "Fri, 18 Dec 2026 09:30:00 GMT": timedelta(minutes=30),
        "Friday, 18-Dec-26 09:30:00 GMT": timedelta(minutes=30),
        "Fri Dec 18 09:30:00 2026": timedelta(minutes=30),
        "9" * 5000: webhooks.LONGEST_PAUSE,
        "Fri, 31 Dec 9999 23:59:59 GMT": webhooks.LONGEST_PAUSE,
        "Fri, 18 Dec 2020 09:30:00 GMT": timedelta(0),
        f"Fri, 18 Dec {'9' * 30} 09:30:00 GMT": timedelta(0),
        "-5": timedelta(0),
        "²": timedelta(0),
        "": timedelta(0),
    }.items():
        assert webhooks.asked_pause(header, now) == pause, header
