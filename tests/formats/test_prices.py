"""Exchange prices in their three formats, and `import prices --dry-run`."""

import json
from datetime import date
from decimal import Decimal

import pytest

from app.billing.spot.invented import invented_prices
from app.formats.prices.reading import PRICE_BYTES, read_prices
from app.rules.typed import Unreadable
from tests.support.files import dry_run
from tests.support.price_services import ZONE, acknowledgement, cents, days_from, energy_charts, entsoe, series, smard

DAY, NEXT, LONG, SHORT, OLD = (
    date(2026, 11, 24),
    date(2026, 11, 25),
    date(2025, 10, 26),
    date(2026, 3, 29),
    date(2024, 10, 27),
)
JSON, XML = energy_charts([DAY]), entsoe(series(DAY))


@pytest.mark.parametrize(("day", "count"), [(DAY, 96), (LONG, 100), (SHORT, 92)])
def test_the_three_formats_give_the_same_whole_day(day, count):
    for text in (smard([day]), energy_charts([day]), entsoe(series(day, 2), series(day), series(day))):
        for encoding in ("utf-8-sig", "utf-16"):
            (read,) = read_prices(text.encode(encoding)).days
            assert (read.day, read.prices, len(read.prices)) == (day, cents(day), count)


def test_a_comment_in_a_foreign_encoding_does_no_harm():
    text = f'<?xml version="1.0" encoding="windows-1251"?><!-- Цены на электроэнергию -->{XML}'
    assert read_prices(text.encode("cp1251")).days[0].prices == cents(DAY)


def test_an_hours_price_counts_four_times_while_the_auction_was_hourly(tmp_path):
    hours = Decimal(sum(cents(OLD, 3600))) / 100
    for text in (energy_charts([OLD, DAY], 3600), entsoe(series(OLD, 2), series(OLD, 1, 3600), series(DAY, 1, 3600))):
        result = json.loads(dry_run(tmp_path, "prices", text).stdout)
        assert (result["quarter_hours"], result["sum"]) == (100, f"{4 * hours:.2f}")
        assert result["days"][0]["sum_of_hours"] == f"{hours:.2f}"
        assert "a price for each hour" in result["notes"][0]
        assert [each["day"] for each in result["left_out"]] == ["2026-11-24"]
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (smard([DAY, NEXT], [DAY]), "nicht veröffentlicht"),
        (smard([DAY, NEXT]).replace("-9.94", "null", 1), "1 von 96 Viertelstunden ohne Preis, zuerst um 00:30"),
        (entsoe(series(DAY, 2), series(NEXT)), "zweiten Auktion"),
        (entsoe(series(DAY).replace("A03", "A01"), series(NEXT)), "48 von 96"),
        (entsoe(series(DAY).replace("<position>1<", "<position>2<"), series(NEXT)), "zuerst um 00:00"),
        (entsoe(series(DAY).replace(">A01<", ">A07<"), series(NEXT)), "nicht aus der Day-Ahead-Auktion"),
        (entsoe(series(DAY).replace("classificationSequence", "x"), series(NEXT)), "aus welcher Auktion"),
    ],
    ids=lambda value: value[:20],
)
def test_a_day_that_is_not_whole_is_left_out_and_named(text, reason):
    read = read_prices(text.encode())
    assert [each.day for each in read.days] == [NEXT]
    assert reason in read.left_out[DAY]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (energy_charts([DAY, DAY]), "überschneiden sich: 24.11.2026, 00:00"),
        (entsoe(series(DAY), series(DAY).replace("-9.94", "1")), "überschneiden sich: 24.11.2026, 00:30"),
        (XML.replace("<position>3<", "<position>1<"), "überschneiden"),
        (XML.replace("<position>3<", "<position>97<"), "passen nicht zu ihrem Zeitraum"),
        (XML.replace("<end>2026", "<end>2099"), "mehr als 400 Tage"),
        (XML.replace("PT15M", "PT30M"), "PT30M"),
        (XML.replace(ZONE, "10YAT-APG------L"), "Gebotszone „10YAT-APG------L“"),
        (XML.replace("EUR", "PLN"), "PLN/MWH"),
        (XML.replace("A44", "A65"), "keine Börsenpreise"),
        (XML.replace("-9.94", "NaN"), "keine Zahl"),
        (XML[:-40], "unvollständig"),
        (f'<!DOCTYPE x [<!ENTITY a "b">]>{XML}', "DOCTYPE"),
        (JSON.replace("EUR / MWh", "ct/kWh"), "ct/kWh"),
        (JSON.replace("-9.94", "-0.00994"), "kein Börsenpreis in EUR/MWh"),
        (JSON.replace("-9.94", "1e999999999"), "kein Börsenpreis in EUR/MWh"),
        (JSON.replace("-9.94", "NaN"), "keine Zahl"),
        (JSON.replace("-9.94", "true"), "keine Zahl"),
        (JSON.replace("-9.94, ", "", 1), "96 Zeitpunkte, aber 95 Preise"),
        (JSON.replace("1795474800", "1795474801"), "nicht der Beginn einer Viertelstunde"),
        (JSON.replace("1795474800", "1795474800000"), "nicht der Beginn einer Viertelstunde"),
        (JSON.replace("1795474800", '"1795474800"'), "als Text statt als Zahl"),
        (JSON[:-40], "unvollständig"),
        ('{"series":' + "[" * 100_000, "keine Börsenpreise"),
        ('{"timestamps": [1]}', "Verzeichnis"),
        ('{"detail": "Too Many Requests"}', "Fehlermeldung des Dienstes: Too Many Requests"),
        (acknowledgement("No matching data found"), "Fehlermeldung des Dienstes: No matching data found"),
        ("<!DOCTYPE html><html>", "Webseite"),
        (" ", "leer"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(text, cause):
    with pytest.raises(Unreadable, match=cause):
        read_prices(text.encode())


def test_smards_name_for_a_file_tells_its_zone_and_size_has_a_limit(tmp_path):
    content = smard([DAY]).encode()
    assert read_prices(content, "4169_DE_quarterhour_1795388400000 (1).json").days
    for name, cause in (("4170_AT", "Gebotszone „AT“"), ("410_DE", "Reihe 410")):
        with pytest.raises(Unreadable, match=cause):
            read_prices(content, f"{name}_quarterhour_1795388400000.json")
    with pytest.raises(Unreadable, match="15 MB"):
        read_prices(content.ljust(PRICE_BYTES + 1))
    refused = dry_run(tmp_path, "prices", entsoe(series(DAY, 2)))
    assert (refused.exit_code, refused.stdout) == (1, "")
    assert "no whole day. 24.11.2026: Only prices of the second auction" in refused.stderr


def test_invented_prices_fill_each_day_and_go_below_zero_each_week():
    for monday in (date(2026, 3, 23), date(2026, 10, 19), date(2027, 1, 4)):
        week = {day: invented_prices(day) for day in days_from(monday, 7)}
        assert all(len(prices) == len(cents(day)) for day, prices in week.items())
        assert -10_000 < min(map(min, week.values())) < 0 < 10_000 < max(map(max, week.values())) < 30_000
