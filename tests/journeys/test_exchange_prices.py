"""Exchange prices arrive: fetched from services on loopback, uploaded, or imported."""

import json
import logging
from datetime import date, timedelta

import pytest
from sqlmodel import delete, select

from app.billing.spot import services as asking
from app.billing.spot import storing
from app.billing.spot.days import SpotDay
from app.billing.spot.needs import missing_days
from app.billing.spot.sources import SpotSource
from app.contracts.models import Agreement, Contract
from app.contracts.terms import keep_terms
from app.exchange import tokens
from app.formats.prices.reading import read_prices
from app.metering.load_days import LoadDay
from app.platform.clock import local_instant
from app.platform.context import Portal
from app.platform.models import Task
from app.platform.rehearsal import Rehearsal
from app.settings import InventedSettings, Settings
from app.supplier.loading import load
from app.worker import Worker
from tests.support import commands
from tests.support.billing_system import BillingSystem
from tests.support.ordering import conclude
from tests.support.price_services import (
    TOKEN,
    PriceServices,
    acknowledgement,
    cents,
    days_from,
    energy_charts,
    entsoe,
    series,
    smard,
)
from tests.support.site import TODAY

TOMORROW, PAGE = TODAY + timedelta(1), "/verwaltung/boersenpreise"


@pytest.fixture
def services():
    with PriceServices() as running:
        yield running


def sources(site):
    rows = site.rows(select(SpotDay))
    assert all(row.prices == cents(row.day) for row in rows)
    return {row.day: row.source for row in rows}


def gaps(site):
    return site.rows(select(Task.detail).where(Task.kind == "spot_gap", Task.done_at.is_(None)))


def asked_at(site, services, hour, minute=0, day=TODAY):
    site.now = local_instant(day, hour, minute)
    site.worker.fetch_prices_if_due()
    return services.take_asked()


def test_each_service_stands_in_for_the_one_before_and_a_gap_is_a_task_until_it_closes(open_site, services, caplog):
    caplog.set_level(logging.DEBUG)
    site = open_site(**services.settings)
    services.has["smard"] = {TODAY}
    # Another worker can write meanwhile, and finds the turn taken.
    wrote = []

    def rival():
        Worker(site.portal).fetch_prices_if_due()
        with site.portal.transaction():
            wrote.append(True)

    services.meanwhile = rival
    assert (asked_at(site, services, 10), wrote) == (["smard", "smard"], [True, True])
    services.meanwhile = lambda: None
    assert asked_at(site, services, 12, 59) == []
    assert asked_at(site, services, 13) == ["smard", "smard", "energy_charts", "entsoe"]
    assert (asked_at(site, services, 13, 9), gaps(site)) == ([], [])
    assert site.rows(select(SpotSource.problem)) == ["", "", ""]

    services.answers = {
        "smard": (503, "<html>"),
        "energy_charts": (429, "", ("Retry-After", "7200")),
        "entsoe": (400, acknowledgement(f"Bad request: securityToken={TOKEN}")),
    }
    assert asked_at(site, services, 17) == ["smard", "energy_charts", "entsoe"]
    assert gaps(site) == ["19.12.2026"]
    page = site.staff().get("/verwaltung").click("Börsenpreise fehlen")
    for shown in ("Es fehlen die Preise für 19.12.2026", "HTTP 503", "HTTP 429", "securityToken=***", "| SMARD.de"):
        assert shown in page.text

    services.answers["entsoe"] = (200, entsoe(series(TOMORROW, 2)))
    assert asked_at(site, services, 17, 10) == ["smard", "entsoe"]
    assert (sources(site), gaps(site)) == ({TODAY: "smard"}, ["19.12.2026"])
    del services.answers["entsoe"]
    services.has["entsoe"] = {TOMORROW}
    assert asked_at(site, services, 17, 20) == ["entsoe"]
    assert (sources(site), gaps(site)) == ({TODAY: "smard", TOMORROW: "entsoe"}, [])
    assert asked_at(site, services, 20) == []
    assert "a price service failed" in caplog.text
    assert TOKEN not in repr([vars(record) for record in caplog.records])


def test_answers_that_are_too_large_slow_or_lead_elsewhere_are_given_up(services, monkeypatch):
    def problem(token=TOKEN):
        with asking.connected("entsoe", services.settings["entsoe_url"], token) as service:
            (question,) = service.questions([TODAY])
            with pytest.raises(asking.Unavailable) as caught:
                service.prices(question)
        return str(caught.value)

    assert "verweigert den Zugang (HTTP 401)" in problem("wrong")
    services.answers["entsoe"] = (302, "", ("Location", services.settings["smard_url"]))
    assert "HTTP 302" in problem()
    services.answers["entsoe"] = (200, " " * 15_000_001)
    assert "größer als 15 MB" in problem()
    monkeypatch.setattr(asking, "LONGEST_ANSWER_SECONDS", -1)
    assert "nicht rechtzeitig" in problem()
    services.meanwhile = lambda: 1 / 0
    assert "Verbindung ist gescheitert" in problem()
    assert set(services.asked) == {"entsoe"}


def test_the_worker_catches_up_as_far_as_contracts_and_the_comparison_need(open_site, services):
    site = open_site(today=date(2026, 9, 1), **services.settings)
    contract_id, first, compared = conclude(site).contract.id, date(2026, 10, 20), date(2026, 10, 10)
    dynamic_supplier, site.portal.supplier = site.supplier, load("bad-lauterberg")
    assert asked_at(site, services, 14) == []

    # The tariff has left the supplier file, and lives on in a contract.
    with site.portal.transaction() as ctx:
        ctx.supplier = dynamic_supplier
        agreement = ctx.db.exec(select(Agreement)).one()
        agreement.terms_digest, agreement.start_date = keep_terms(ctx, "dynamisch").digest, first
        for day in (date(2025, 11, 30), compared):
            ctx.add(LoadDay(market_location_id="51238696012", day=day, wh=(1,) * 96, states="T" * 96))
    holes = {date(2026, 10, 12), date(2026, 11, 2)}
    everything, nulls = set(days_from(date(2026, 9, 1), 120)) - holes, {date(2026, 11, 20), date(2026, 11, 21)}
    services.has |= {"smard": everything - nulls, "energy_charts": everything}
    asked_at(site, services, 14)
    wanted = set(days_from(compared, (TOMORROW - compared).days + 1)) - holes
    assert sources(site) == {day: "energy-charts" if day in nulls else "smard" for day in wanted}
    assert gaps(site) == ["02.11.2026"]
    assert asked_at(site, services, 14, 30) == []
    services.has["entsoe"] = holes
    assert asked_at(site, services, 15).count("entsoe") == 2
    assert gaps(site) == []

    with site.portal.transaction() as ctx:
        ctx.add(Rehearsal(started_at=ctx.now, seconds_ahead=40 * 86400))
    settings = site.settings.model_copy(update={"rehearsal": True})
    rehearsing = Portal(settings, dynamic_supplier, site.portal.engine, lambda: site.now)
    site.wait(days=1)
    with rehearsing.reading() as ctx:
        assert (ctx.today, missing_days(ctx).wanted) == (date(2027, 1, 28), [date(2026, 12, 20)])

    with site.portal.transaction() as ctx:
        contract = ctx.db.get(Contract, contract_id)
        contract.end_date = date(2026, 11, 30)
        assert missing_days(ctx) is not None
        # Taken over from a system that has billed until then
        contract.billed_until = date(2026, 11, 10)
        ctx.db.exec(delete(SpotDay))
        assert missing_days(ctx).overdue[0] == date(2026, 11, 11)
        contract.billed_from, contract.billed_until = date(2026, 11, 11), date(2026, 11, 20)
        assert missing_days(ctx).overdue[0] == date(2026, 11, 11)
        contract.billed_until = contract.end_date
        assert missing_days(ctx) is None


def test_staff_bring_a_file_and_other_prices_replace_stored_ones_only_when_they_say_so(site, tmp_path, monkeypatch):
    site.worker.fetch_prices_if_due()
    assert gaps(site) == ["18.12.2026"]
    clerk = site.staff()

    def upload(page, text, **fields):
        return page.submit("Einlesen", files={"file": ("preise.json", text.encode())}, **fields)

    page = upload(clerk.get(PAGE), energy_charts([TODAY]).replace("EUR / MWh", "<b>ct</b>"))
    assert "Einheit der Preise ist „<b>ct</b>“" in page.text
    page = upload(clerk.get("/verwaltung/aufgaben/spot_gap/0"), smard([TODAY, TOMORROW], [TOMORROW]))
    assert "Neue Tage: 1." in page.text
    assert "Ausgelassen: 19.12.2026: Die Preise sind nicht veröffentlicht." in page.text
    assert "18.12.2026 SMARD" in page.text
    assert (sources(site), gaps(site)) == ({TODAY: "smard"}, [])

    other = energy_charts([TODAY, TOMORROW]).replace("-17.01", "5.5", 1)
    page = upload(page, other)
    assert "Für 18.12.2026 sind schon andere Preise gespeichert" in page.text
    assert sources(site) == {TODAY: "smard"}
    assert "Neue Tage: 1. Schon bekannt: 0. Ersetzt: 1." in upload(page, other, replace=True).text
    assert site.rows(select(SpotDay.prices).where(SpotDay.day == TODAY)) == [(550, *cents(TODAY)[1:])]

    site.as_environment(monkeypatch)
    (file := tmp_path / "prices.xml").write_text(entsoe(series(TODAY), series(TOMORROW)))
    for options in ((), ("--dry-run",)):
        refused = commands.stromportal("import", "prices", file, *options)
        assert (refused.exit_code, "--replace" in refused.stderr) == (1, True)
    assert "1 known, 1 replaced" in commands.stromportal("import", "prices", file, "--replace", "--dry-run").stdout
    result = json.loads(commands.stromportal("import", "prices", file, "--replace", "--json").stdout)
    assert (result["quarter_hours"], result["known"], result["replaced"]) == (192, 1, 1)
    assert sources(site) == {TODAY: "entsoe", TOMORROW: "energy-charts"}


def test_another_system_reads_the_prices_page_by_page(site):
    first = date(2026, 10, 24)
    with site.portal.transaction() as ctx:
        storing.store(ctx, read_prices(energy_charts(days_from(first, 4)).encode()))
        system, other = (
            BillingSystem(site.url, tokens.issue(ctx, each, [each])) for each in ("prices:read", "events:read")
        )
    with system.http, other.http:
        days = list(system.every("/exchange-prices", **{"from": "2026-10-25", "to": "2026-10-26"}))
        assert other.http.get("/exchange-prices").status_code == 403
    assert [(day["datum"], len(day["preise"])) for day in days] == [("2026-10-25", 100), ("2026-10-26", 96)]
    assert days[0]["preise"][0] == {"beginn": "2026-10-24T22:00:00Z", "wert": "-10.01"}


def test_only_a_real_installation_asks_the_real_services():
    real = Settings().price_services
    assert list(real) == ["smard", "energy-charts"]
    chosen = Settings(price_sources="ENTSO-E, smard", entsoe_token=TOKEN)
    assert list(chosen.price_services) == ["entsoe", "smard"]
    assert Settings(price_sources="none").price_services == {}
    with pytest.raises(ValueError, match="write none, or some of"):
        Settings(price_sources="awattar")
    for invented in (InventedSettings.model_construct(), InventedSettings(smard_url=real["smard"])):
        assert invented.price_services == {}
    assert commands._environment(None, {"smard_url": real["smard"]})["STROMPORTAL_PRICE_SOURCES"] == "none"
