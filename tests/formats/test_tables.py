"""Contracts and readings, saved in the ways that people save them."""

import io
import json
from datetime import date, datetime

import pytest
from openpyxl import Workbook

from app.exchange import contract_rows
from app.formats.tables import TABLE_BYTES
from tests.support.commands import stromportal
from tests.support.files import CONTRACTS, HEADER, dry_run, meter_value, mscons, rows_of

ENGLISH = (
    "Account;Customer number;First name;Last name;Street;House number;Postcode;City;Email;Tariff;Concluded;supply_from;"
    "Meter number;Reading;Reading date;Yearly kWh;Instalment (EUR);IBAN;Mandate reference;Mandate date;Opening balance"
)


def workbook():
    book = Workbook()
    book.active.append(["Deckblatt"])
    sheet = book.create_sheet()
    sheet.append(["Bestand"])
    sheet.append(HEADER.split(";"))
    for row in rows_of(CONTRACTS.encode()):
        sheet.append(list(row.values()))
        for cell, heading in zip(sheet[sheet.max_row], row, strict=False):
            if heading in ("Vertragskonto", "Kundennummer"):
                cell.number_format, cell.value = "0" * len(cell.value), int(cell.value)
            elif heading in ("Abschlag", "Saldo", "PLZ") and cell.value:
                cell.value = float(cell.value.replace(".", "").replace(",", "."))
            elif heading in ("Lieferbeginn", "Ablesedatum"):
                cell.value = date(*map(int, reversed(cell.value.split("."))))
    book.save(output := io.BytesIO())
    return output.getvalue()


def respelled(pattern):
    text = CONTRACTS
    for day in ("17.03.2019", "01.04.2019", "30.11.2026", "02.06.2023", "01.07.2023", "30.06.2026"):
        text = text.replace(day, datetime.fromisoformat("-".join(day.split(".")[::-1])).strftime(pattern))
    return text


SAVED = {
    "Windows-1252": CONTRACTS.replace("\n", "\r\n").encode("cp1252"),
    "UTF-16 with tabs": CONTRACTS.replace(";", "\t").encode("utf-16"),
    "BOM, title and empty rows": "\ufeffsep=;\nBestand 2026\n\n" + CONTRACTS.replace("\n", "\n;;;\n\n"),
    "English": CONTRACTS.replace(HEADER, ENGLISH).replace("1.234,56", "1234.56").replace(",", ".").replace(";", ","),
    "thousands and units": CONTRACTS.replace(";3000;75,00", ";3.000 kWh;75 €").replace(";30500", ";30.500,4"),
    "XLSX": workbook(),
    **{pattern: respelled(pattern) for pattern in ("%Y-%m-%d 00:00", "%d.%m.%y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d")},
}


@pytest.mark.parametrize("name", SAVED)
def test_it_reads_like_the_clean_file(tmp_path, name):
    clean = json.loads(dry_run(tmp_path, "contracts", CONTRACTS).stdout)
    assert [
        (each["account"], each["last_name"], each["supply_from"], each["instalment"], each["balance"])
        for each in clean["contracts"]
    ] == [
        ("00700101", "Großmann", "2019-04-01", "75.00", None),
        ("00700102", "Öztürk", "2023-07-01", "41.50", "1234.56"),
    ]
    assert json.loads(dry_run(tmp_path, "contracts", SAVED[name]).stdout) == clean
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    ("old", "new", "row", "column", "cause"),
    [
        ("01.07.2023", "01/07/2023", 3, "Lieferbeginn", "ambiguous"),
        ("01.07.2023", "31.06.2023", 3, "Lieferbeginn", "does not exist"),
        (";3000;", ";3,000;", 2, "Jahresverbrauch", "ambiguous"),
        ("41,50", "41,505", 3, "Abschlag", "ambiguous"),
        ("00700102", "700101", 3, "Vertragskonto", "row 2"),
        ("00700102", "7,00102E+05", 3, "Vertragskonto", "rounded"),
        ("0130 00", "0130 01", 2, "IBAN", "IBAN"),
        ("ALT-501", "", 2, "Mandatsreferenz", "fill"),
        (";natur;02", ";gas;02", 3, "Tarif", "natur"),
    ],
)
def test_each_error_has_its_row_and_column(tmp_path, old, new, row, column, cause):
    result = dry_run(tmp_path, "contracts", CONTRACTS.replace(old, new), "--supplier", "bad-lauterberg")
    (error,) = json.loads(result.stdout)["errors"]
    assert (result.exit_code, error["row"], error["column"]) == (1, row, column)
    assert cause.lower() in error["message"].lower()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (contract_rows.template(), "no row"),
        (CONTRACTS.replace("Tarif", "Produkt"), "Tarif / Tariff is missing"),
        (CONTRACTS.replace("Talblick", "Tal;blick"), "Row 3"),
        (workbook()[:-30], "damaged"),
        (b"%PDF-1.7 ...", "no header"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_file_that_cannot_be_read_says_why(tmp_path, content, cause):
    result = dry_run(tmp_path, "contracts", content)
    assert result.exit_code == 1
    assert cause in result.output


def test_a_file_over_100_mb_is_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(TABLE_BYTES + 1)
    assert "100 MB" in stromportal("import", "contracts", tmp_path / "large.csv", "--dry-run").output


def test_mscons_names_what_it_does_not_take(tmp_path):
    content = mscons(
        ("13017", meter_value("0815", "120.5", obis="1-65?:1.8.1") + meter_value("0815", 7, obis="1-0?:2.8.0")),
        ("13002", meter_value("G4", 1)),
        ("13017", meter_value("4711", 9, "202606302200", quality=67)),
    )
    for saved in (content, b"UNA:+.? '\r\n" + content.replace(b"'", b"'\r\n")):
        result = json.loads(dry_run(tmp_path, "readings", saved).stdout)
        assert [tuple(each.values()) for each in result["readings"]] == [
            ("0815", "1.8.1", "120.5", "2026-12-09", False),
            ("4711", "1.8.0", "9", "2026-06-30", True),
        ]
        assert result["not_taken"] == ["OBIS 1-0:2.8.0: 1", "MSCONS 13002 Gas: 1"]
    assert "13018 Load curve" in dry_run(tmp_path, "readings", mscons(("13018", []))).output
    for length in range(4, len(content) - 12, 13):
        assert "damaged" in dry_run(tmp_path, "readings", content[:length]).output
