"""A smart meter's quarter-hours: how they come, whose they are, and when they go."""

import io
import json
import zipfile
from datetime import date, timedelta
from itertools import permutations

import pytest
from sqlmodel import select, update

from app.contracts.queries import contract_by_number
from app.exchange import curve_import, imports, reading_import, tokens
from app.exchange.report import Report
from app.metering import load_claims, load_days
from app.metering.load_days import LoadDay
from app.metering.models import Meter
from app.platform.context import SYSTEM
from app.service import export, retention
from tests.support.billing_system import BillingSystem
from tests.support.commands import stromportal
from tests.support.curves import curve, location
from tests.support.files import CONTRACTS, meter_value, preview, take_over
from tests.support.operator import cancellation, interchange, message

AT, OTHER, DAY = location(1), location(2), date(2026, 12, 9)
TASK = "Viertelstundenwerte ohne Vertrag oder Smart Meter"


def store(ctx, *messages):
    report = Report()
    reading_import.store(ctx, reading_import.read(io.BytesIO(interchange(*messages).encode()), report), report)
    return report


def stored_days(site):
    return sorted((each.market_location_id, each.day.day) for each in site.rows(select(LoadDay)))


def test_the_same_values_hold_in_whichever_order_and_however_often_the_messages_come(site):
    first = curve("A", AT, DAY, [1, 1, 1, 1], "TTPP", written="202612100700")
    substitutes = curve("B", AT, DAY, [2, 2], "S", place=1, written="202612110700")
    preliminary = curve("C", AT, DAY, [3] * 5, "P", written="202612120700")
    cases = [
        ([first, substitutes, preliminary], (1, 2, 2, 3, 3, 0), "TSSPP-"),
        ([first, substitutes, cancellation("B")], (1, 1, 1, 1, 0, 0), "TTPP--"),
    ]
    with site.portal.transaction() as ctx:
        for messages, wh, states in cases:
            for files in (*([[each] for each in order] for order in permutations(messages)), [messages]):
                for file in files:
                    store(ctx, *file)
                assert store(ctx, *messages).outcome.keys() <= {"days_unchanged", "known"}
                assert [(row.wh[:6], row.states[:6]) for row in ctx.db.exec(select(LoadDay))] == [(wh, states)]
                ctx.db.rollback()

        revisions = []
        for each in (
            curve("A", AT, DAY, [5] * 96, "P"),
            curve("B", AT, DAY, [5] * 96, "S"),
            curve("C", AT, DAY, [5] * 96, "T"),
            curve("D", AT, DAY, [6, 4]),
            message("S", [f"LOC+172+{AT}"], cancels="D"),
        ):
            store(ctx, each)
            revisions.append(ctx.db.exec(select(LoadDay.revision)).one())
        assert revisions == [0, 1, 1, 2, 3]
        assert load_days.changed_since(ctx, ctx.now) == [(AT, DAY)]
        assert store(ctx, curve("E", AT, ctx.today + timedelta(1), [1])).outcome == {"left_out": 1}


def test_a_file_is_stored_whole_or_not_at_all_and_an_interrupted_one_can_be_read_again(site, tmp_path, monkeypatch):
    text, path = interchange(curve("A", AT, DAY, [1] * 96), curve("B", OTHER, DAY, [2] * 95 + [3])), tmp_path / "a.edi"
    site.as_environment(monkeypatch)
    path.write_text(text.replace("0.003", "-0.003"))
    assert (stromportal("import", "readings", path).exit_code, stored_days(site)) == (1, [])

    def interrupt(_share):
        raise KeyboardInterrupt

    monkeypatch.setattr(curve_import, "DAYS_IN_A_STEP", 1)
    options = {"supplier": None, "today": site.today, "progress": lambda share: None}
    file = io.BytesIO(text.encode())
    with imports.reading_file("readings", file, Report(), **options) as steps, pytest.raises(KeyboardInterrupt):
        steps.ahead(site.portal, SYSTEM, interrupt)
    assert stored_days(site) == [(AT, 9)]
    path.write_text(text)
    assert "1 days unchanged, 1 days new" in stromportal("import", "readings", path).output


def test_values_wait_for_their_contract_and_staff_see_which_days_are_there(open_site):
    site = open_site("bad-lauterberg")
    take_over(site)
    text = interchange(
        curve("A", AT, DAY, [100] * 200, "T" * 95 + "S" + "P" * 96 + "T" * 8),
        curve("B", OTHER, DAY, [1]),
        message("C", meter_value("880011", 30580)),
    )
    page = preview(site, text, "readings")
    assert f"{AT} 09.12.2026 – 11.12.2026 200 96 20,000" in page.text
    assert ("Neue Tage 4" in page.text, "Kein Vertrag" in page.text, stored_days(site)) == (True, True, [])
    assert "Zählt 1 Neue Tage 4" in take_over(site, text, "readings").text
    staff = site.staff()
    assert f"{AT} 09.12.2026 – 11.12.2026 · Tage: 3" in staff.get("/verwaltung").click(TASK).text
    assert load_claims.erase_unclaimed(site.portal) == 0

    staff.get("/verwaltung/vertraege/00700101/zaehler").submit("Speichern", market_location_id=AT)
    page = staff.get("/verwaltung").click(TASK).click("Großmann")
    assert "nicht als Smart Meter eingetragen" in page.text
    page = page.click("Zählerdaten").submit("Speichern", smart="yes").click("Viertelstundenwerte")
    assert (
        "09.12.2026 Vollständig Ersatzwerte: 1 9,600 10.12.2026 Vorläufig Vorläufig: 96 9,600 "
        "11.12.2026 Werte fehlen Fehlend: 88 0,800 12.12.2026 Werte fehlen –"
    ) in page.text
    assert "30.11.2026 Werte fehlen" in page.click("November 2026").text

    site.wait(days=89)
    assert load_claims.erase_unclaimed(site.portal) == 0
    site.wait(days=1)
    assert load_claims.erase_unclaimed(site.portal) == 1
    assert stored_days(site) == [(AT, 9), (AT, 10), (AT, 11)]
    assert TASK not in site.staff().get("/verwaltung").text


def test_a_contract_has_only_its_own_days_in_the_api_the_export_and_erasure(open_site):
    site = open_site("bad-lauterberg")
    header, one, other = CONTRACTS.splitlines()
    take_over(site, f"{header};MaLo\n{one};{AT}\n{other};\n")
    with site.portal.transaction() as ctx:
        earlier, later = contract_by_number(ctx, "00700101"), contract_by_number(ctx, "00700102")
        # Both claim the 10th.
        earlier.end_date = later.supply_from = date(2026, 12, 10)
        later.market_location_id = AT
        ctx.db.exec(update(Meter).values(smart=True))
        api = BillingSystem(site.url, tokens.issue(ctx, "erp", ["readings:read", "readings:write"]))
    sent = {"marktlokationsId": AT, "erstellt": "2026-12-12T06:00:00Z", "beginn": "2026-12-09T00:00:00+01:00"}
    sent["werte"] = [{"wert": "0.040"}] * 192 + [{"wert": 1.5, "messwertstatus": "VORLAEUFIGERWERT"}]
    for change, pointer in (
        ({"marktlokationsId": "50000000010"}, "marktlokationsId"),
        ({"beginn": "2026-12-09T00:05:00Z"}, "beginn"),
        ({"beginn": "2026-12-09T00:00:00"}, "beginn"),
        ({"werte": [{"wert": "1"}]}, "beginn"),
        ({"werte": [{"wert": "-1"}]}, "werte/0/wert"),
        ({"werte": [{"wert": "0.0001"}]}, "werte/0/wert"),
        ({"beginn": "2027-12-09T00:00:00Z"}, "werte"),
        ({"erstellt": "2027-12-09T00:00:00Z"}, "erstellt"),
    ):
        answer = api.http.post("/quarter-hours", json=[sent, sent | change])
        assert [each["pointer"] for each in answer.json()["errors"]] == [f"body/1/{pointer}"]
    assert "25000" in api.http.post("/quarter-hours", json=[sent | {"werte": [{"wert": 0}] * 25_001}]).text
    assert api.call("POST", "/quarter-hours", [sent]) == {"new": 3, "changed": 0, "unchanged": 0, "warnings": []}

    december = {"from": "2026-12-01", "to": "2026-12-31"}
    (day,) = api.call("GET", "/contracts/00700102/quarter-hours", **december)["items"]
    assert (day["datum"], day["abrechenbar"], day["verbrauch"]) == ("2026-12-11", False, "1.500")
    assert day["werte"][:2] == [
        {"beginn": "2026-12-10T23:00:00Z", "wert": "1.500", "messwertstatus": "VORLAEUFIGERWERT"},
        {"beginn": "2026-12-10T23:15:00Z", "wert": None, "messwertstatus": "FEHLT"},
    ]
    assert api.http.get("/contracts/00700102/quarter-hours", params=december | {"to": "2027-12-31"}).status_code == 422
    with site.portal.reading() as ctx:
        content = export.everything(ctx, contract_by_number(ctx, "00700101").customer)
    (day,) = json.loads(zipfile.ZipFile(io.BytesIO(content)).read("Daten.json"))["loadday"]
    assert (day["day"], day["wh"], day["states"]) == ("2026-12-09", [40] * 96, "T" * 96)

    site.wait(days=11 * 365)
    with site.portal.transaction() as ctx:
        assert retention.erase_old_contracts(ctx) == 1
    assert stored_days(site) == [(AT, 10), (AT, 11)]
