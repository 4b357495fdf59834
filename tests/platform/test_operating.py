"""Throttling, floods of declarations, logs, metrics and unsafe settings."""

import json
import logging
from dataclasses import replace

import pytest
from sqlmodel import select

from app.leaving import floods
from app.leaving.models import Declaration
from app.platform.logs import JsonFormatter
from tests.support.commands import stromportal
from tests.support.ordering import EMAIL, conclude

TOKEN = "fedcba9876543210" * 2


def test_a_throttled_client_gets_429_and_shuts_out_nobody_else(open_site):
    site = open_site(requests_per_minute=5)
    hasty = site.visitor(address="2001:db8::1")
    answers = [hasty.http.get("/impressum") for _ in range(40)]
    assert [each.status_code for each in answers[:5]] == [200] * 5
    assert [each.status_code for each in answers].count(429) >= 20
    assert next(each for each in answers if each.status_code == 429).headers["retry-after"]
    assert hasty.get("/widerruf").status == site.visitor(address="192.0.2.2").get("/impressum").status == 200


def test_too_many_codes_get_429(site):
    visitor = site.visitor()
    assert [visitor.get("/anmelden").submit("Code schicken", email=EMAIL).status for _ in range(6)] == [200] * 5 + [429]


def test_a_body_without_a_stated_length_is_cut_off_too(site):
    chunks = (b"name=" + b"x" * 10_000 for _ in range(11))
    headers = {"content-type": "application/x-www-form-urlencoded"}
    assert site.visitor().http.post("/widerruf", content=chunks, headers=headers).status_code == 413


def test_a_flood_of_withdrawals_is_no_mail_cannon_and_the_real_one_gets_through(site, monkeypatch):
    monkeypatch.setattr(floods, "BY_ALL", replace(floods.BY_ALL, most=8))
    customer = conclude(site)
    before = len(site.mails())

    def withdraw(address, email, contract="1"):
        page = site.visitor(address=address).post("/widerruf", {"name": "N. N.", "contract": contract, "email": email})
        assert page.title == "Ihr Widerruf ist eingegangen"

    for number in range(7):
        withdraw(f"192.0.2.{number}", "victim@example.org")
    for number in range(12):
        withdraw("192.0.2.99", f"{number}@example.org")
    assert (len(site.mails("victim@example.org")), len(site.mails()) - before) == (5, 8)
    assert len(site.rows(select(Declaration))) == 19

    withdraw("192.0.2.99", EMAIL, customer.number)
    link = next(mail for mail in site.mails(EMAIL) if "/bestaetigen/" in mail.text).link("/bestaetigen/")
    site.visitor().get(link).submit("")
    assert customer.contract.state == "withdrawn"

    flood = site.staff().get("/verwaltung").click("Auffällig viele")
    assert flood.text.count("N. N.") == 11
    mails = len(site.mails())
    flood.submit("verwerfen")
    assert "Auffällig viele" not in site.staff().get("/verwaltung").text
    assert len(site.mails()) == mails


def test_logs_are_json_without_personal_data_or_tokens(site, caplog, monkeypatch):
    caplog.set_level(logging.INFO, "app")
    customer = conclude(site)
    link = customer.page().href("Vertragsbestätigung")
    customer.visitor.get(link)
    site.staff().get("/verwaltung/vertraege", q="Müller")
    site.visitor(address="192.0.2.7").get("/konto/nichts")
    monkeypatch.setattr("app.web.account.overview.live_mandate", lambda ctx, contract: {}[contract.customer.email])
    failed = customer.visitor.http.get("/konto")
    assert (failed.status_code, failed.headers["x-content-type-options"]) == (500, "nosniff")
    customer.visitor.get("/healthz")

    lines = [json.loads(JsonFormatter().format(record)) for record in caplog.records]
    assert {"/konto/dokumente/{token}", "/bestellen/code"} <= {line.get("route") for line in lines}
    assert "KeyError" in {line.get("error") for line in lines}
    text = json.dumps(lines, ensure_ascii=False)
    for secret in (EMAIL, "Müller", customer.number, "192.0.2.7", link.rpartition("/")[2], "DE89"):
        assert secret not in text


def test_readiness_and_metrics_are_for_the_operator(open_site):
    site = open_site(operator_token=TOKEN)
    http, headers = site.visitor().http, {"Authorization": f"Bearer {TOKEN}"}
    assert (
        http.get("/metrics").status_code
        == http.get("/readyz", headers={"Authorization": "Bearer x"}).status_code
        == 404
    )
    assert http.get("/readyz", headers=headers).text == "ready"
    conclude(site)
    site.worker.run_daily_if_due()
    finished = site.now.timestamp()
    site.wait(seconds=90)
    metrics = http.get("/metrics", headers=headers).text
    assert "stromportal_outbox_age_seconds 90\n" in metrics
    assert f"stromportal_last_daily_run_timestamp_seconds {finished:.0f}\n" in metrics
    assert 'stromportal_requests_total{method="GET",route="/metrics",status="404"} 1\n' in metrics


@pytest.mark.parametrize(
    ("settings", "mend"),
    [
        ({"SECRET": "a" * 40}, "openssl rand"),
        ({"BASE_URL": "http://portal.example.org"}, "Use https://"),
        ({"SMTP_HOST": "mail.example.org", "SMTP_SECURITY": "none"}, "starttls"),
        ({"TRUSTED_PROXIES": "*"}, "Name your proxy"),
        ({"WEBHOOK_URLS": "https://erp.example.org", "WEBHOOK_SECRET": "short"}, "whsec_"),
        ({}, "chmod 600"),
    ],
)
def test_serve_refuses_unsafe_settings(tmp_path, monkeypatch, settings, mend):
    stromportal("init", "--data", tmp_path)
    (tmp_path / "settings.env").chmod(0o600 if settings else 0o644)
    for name, value in settings.items():
        monkeypatch.setenv(f"STROMPORTAL_{name}", value)
    result = stromportal("serve", "--data", tmp_path)
    assert result.exit_code == 1
    assert mend in result.output
