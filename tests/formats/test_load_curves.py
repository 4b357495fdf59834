import gzip
import io
import json
from datetime import date

import pytest

from app.exchange import reading_import
from app.exchange.report import Report
from app.formats import edifact, mscons
from app.rules.typed import Unreadable
from tests.support.crafted import archive
from tests.support.curves import curve, location, series
from tests.support.files import dry_run, meter_value
from tests.support.operator import interchange, message

AT, OTHER, DAY = location(1), location(2), date(2026, 12, 9)
FILE = interchange(curve("A", AT, DAY, [101, 102, 103, 104]))


def read(content):
    report = Report()
    reading_import.read(io.BytesIO(content if isinstance(content, bytes) else content.encode()), report)
    return report


def test_a_dry_run_sums_up_each_market_location_and_names_the_rest(tmp_path):
    autumn, spring = date(2025, 10, 26), date(2025, 3, 30)
    both_ways = series(OTHER, spring, [10] * 92, "S") + series(OTHER, spring, [7] * 92, obis="1-1?:2.29.0")
    text = interchange(
        curve("B", AT, autumn, [50] * 4, written="202511050500"),
        curve("A", AT, autumn, [40] * 100, "T" * 88 + "P" * 12, written="202510270500"),
        message("C", both_ways, check_id="13025"),
        curve("D", AT, autumn, [1], obis="1-1?:5.29.0"),
        message("E", series("DE01", autumn, [1]), check_id="13018"),
        message("F", meter_value("0815", 120)),
    )
    saved = "UNA:+,? '" + text.replace(":0.0", ":0,0").replace("2.4c", "2.5")
    result = json.loads(dry_run(tmp_path, "readings", saved).stdout)
    assert result["curves"] == [
        {"market_location": AT, "values": 100, "kwh": "4.040", "preliminary": 12},
        {"market_location": OTHER, "values": 92, "kwh": "0.920", "preliminary": 0},
    ]
    assert [each["meter"] for each in result["readings"]] == ["0815"]
    assert read(saved).not_taken == [
        "OBIS 1-1:2.29.0 Einspeisung: 92",
        "OBIS 1-1:5.29.0 Blindarbeit: 1",
        "MSCONS 13018 Lastgang: 1",
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "QTY+220:0.102'DTM+163:202612082315?+00:303'DTM+164:202612082330?+00:303'",
            "",
            "Lücke von 09.12.2026, 00:15 bis 09.12.2026, 00:30",
        ),
        ("0000?+00:303'LIN", "0100?+00:303'LIN", "Lücke von 09.12.2026, 01:00"),
        ("202612090000?+00:303'LIN", "202612082345?+00:303'LIN", "außerhalb"),
        ("2315?+00:303'DTM+164:202612082330", "2300?+00:303'DTM+164:202612082315", "überlappen"),
        ("UNT", "'".join([*series(AT, DAY, [1], place=3, obis="1-2?:1.29.0"), "UNT"]), "überlappen"),
        ("2315?+00:303'DTM+164:202612082330", "2316?+00:303'DTM+164:202612082331", "nicht für eine Viertelstunde"),
        ("164:202612082330", "164:202612090015", "nicht für eine Viertelstunde"),
        ("164:202612082330?+00", "164:202612082330", "Zeitzone"),
        ("DTM+164:202612082330?+00:303'", "", "fehlt Beginn oder Ende"),
        ("0.102", "0.102:KWT", "nicht in kWh"),
        ("0.102", "-0.102", "negativ"),
        ("0.102", "0.1025", "drei Nachkommastellen"),
        ("0.102", "1020", "zu groß"),
        ("220:0.102", "201:0.102", "Status „201“"),
        (AT, AT[:-1] + str(9 - int(AT[-1])), "Prüfziffer"),
        ("DTM+137", "DTM+203", "wann sie erstellt wurde"),
        ("QTY+220:0.102", "QT+220:0.102", "beschädigt"),
        ("UNS+D'", "", "beschädigt"),
    ],
)
def test_a_fault_in_a_curve_is_an_error_that_names_its_cause(old, new, cause):
    assert FILE.count(old) == 1
    report = read(interchange(curve("B", OTHER, DAY, [1])) + FILE.replace(old, new))
    assert [(each.row, cause in each.message) for each in report.errors] == [(2, True)], report.errors
    assert report.curves == []


def test_a_file_is_the_same_packed_or_in_any_stretches():
    expected, content = read(FILE).curves, FILE.encode()
    assert expected[0]["kwh"] == "0.410"
    for saved in (gzip.compress(content), archive({"a.edi": content, "b/a.txt": content}), FILE.encode("utf-16")):
        assert read(saved).curves == expected
    text = "UNA:+.? '\r\n" + FILE.replace("'", "'\r\n ").replace("UNS+D", "FTX+it?'s ??")
    for size in (1, 7):
        stretches = [text[at : at + size] for at in range(0, len(text), size)]
        assert list(edifact.messages(stretches)) == list(edifact.messages(text))


def test_a_cut_or_oversized_file_is_refused(monkeypatch):
    content = FILE.encode()
    refused = {
        content[:300]: "bricht vor ihrem Ende ab",
        content[: content.index(b"UNZ")]: "bricht vor ihrem Ende ab",
        gzip.compress(content)[:-9]: "gzip-Datei ist beschädigt",
        gzip.compress(content + b" " * 8_000_000): "um ein Vielfaches",
        archive({"a.edi": content, "b.edi": content[:300]}): "b.edi: .*bricht",
        archive({"a.edi": content, "b.csv": b"a;b"}): "b.csv: Gepackt lesen wir nur MSCONS",
    }
    for saved, cause in refused.items():
        with pytest.raises(Unreadable, match=cause):
            read(saved)
    monkeypatch.setattr(mscons, "MSCONS_BYTES", 100)
    assert read(FILE).curves
    with pytest.raises(Unreadable, match="Ohne ihre Lastgänge"):
        read(interchange(message("F", meter_value("0815", 120))))
