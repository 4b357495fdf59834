"""Tables in the shapes of real exports: read rightly, or with the trouble named."""

import io
import json
from pathlib import Path

import pytest
from openpyxl import Workbook

from app.settings import load_settings
from tests.support.commands import stromportal
from tests.support.files import CONTRACTS, dry_run, rows_of

FILES = Path(__file__).parent.parent / "files" / "tables"
READINGS = "Zählernummer;Ablesedatum;Zählerstand;Bemerkung\n"


def read(folder, kind, content, *options):
    return json.loads(dry_run(folder, kind, content, *options).stdout)


def problems(result, kind="errors"):
    return [(each["row"], each["column"]) for each in result[kind]]


def readings(*values):
    return READINGS + "".join(f"471{index};30.11.2026;{value};\n" for index, value in enumerate(values))


@pytest.mark.parametrize(
    ("name", "kind", "column", "values", "errors"),
    [
        ("readings-three-decimals.csv", "readings", "kwh", ["18342.125", "612.250", "4077.500"], []),
        ("readings-three-decimals-comma.csv", "readings", "kwh", ["18342.125", "612.250"], []),
        ("contracts-three-decimals.csv", "contracts", "reading", [18342, 612], []),
        ("second-sheet.xlsx", "contracts", "account", ["8000101", "8000202", "8000303"], []),
        ("contracts-legacy-encoding.csv", "contracts", "street", ["Mühlenstraße"], []),
        ("contracts-open-end.csv", "contracts", "end_date", [None], []),
        ("contracts-excel-damage.csv", "contracts", "account", [], [(2, "Mandatsreferenz"), (3, "Mandatsreferenz")]),
        ("dry-run-misses.csv", "contracts", "account", ["8000101", "8000202"], [(3, "Kundennummer")]),
    ],
)
def test_a_sample_gives_its_right_values(tmp_path, name, kind, column, values, errors):
    result = read(tmp_path, kind, (FILES / name).read_bytes())
    assert ([row[column] for row in result[kind]], problems(result)) == (values, errors)


def test_a_dry_run_finds_what_the_import_finds_and_stores_nothing(tmp_path):
    stromportal("init", "--data", tmp_path)
    stromportal("staff", "add", "a@example.org", "--data", tmp_path)
    # Only the database shows what is wrong with these two.
    taken = CONTRACTS.replace("37431", "12345")
    (tmp_path / "1.csv").write_text(taken, encoding="utf-8")
    (tmp_path / "2.csv").write_text(taken.replace("00700102;000502", "00700103;000501"), encoding="utf-8")
    same_address = taken.replace("kaethe@", "neu@").replace("Lauterberg;;", "Lauterberg;neu@example.org;")
    (tmp_path / "3.csv").write_text(same_address, encoding="utf-8")
    errors = {}
    for file in [*sorted(FILES.glob("*.[cx]*")), *sorted(tmp_path.glob("?.csv"))]:
        kind = "readings" if file.name.startswith(("readings", "open-quote")) else "contracts"
        found = []
        for options in (["--dry-run"], []):
            result = stromportal("import", kind, file, "--json", "--data", tmp_path, *options)
            report = json.loads(result.stdout or "{}")
            report.pop(kind, None)
            found.append((result.exit_code, report or result.stderr))
        assert found[0] == found[1], file.name
        errors[file.name] = found[0][0]
    assert [errors[name] for name in ("1.csv", "2.csv", "3.csv", "open-quote.csv")] == [0, 1, 1, 1]


def test_a_number_is_read_as_its_column_shows_or_not_at_all(tmp_path):
    for values, right in (
        (("612.250", "0.125"), ["612.250", "0.125"]),
        (("612.250", "1.000.000"), ["612250", "1000000"]),
        (("612,250", "1,234.5"), ["612250", "1234.5"]),
        (("1.8342125E+04",), ["18342.125"]),
        (("18.342", "612"), ["18342", "612"]),
    ):
        assert [row["kwh"] for row in read(tmp_path, "readings", readings(*values))["readings"]] == right
    for values in (("612.250", "18.342"), ("612.250", "1.5", "1,5"), ("612,250",), ("1,83E+04",)):
        assert (2, "Zählerstand") in problems(read(tmp_path, "readings", readings(*values)))
    assert read(tmp_path, "readings", readings("612.250"), "--decimal-mark", ".")["readings"][0]["kwh"] == "612.250"


def test_an_open_quote_is_an_error_at_its_row_and_a_closed_one_may_span_lines(tmp_path):
    opened = (FILES / "open-quote.csv").read_text(encoding="utf-8")
    for content in (opened, opened.replace("612;", '612;Rohr 2"'), opened.replace("4077;", '4077;"Keller"')):
        assert "row 2" in dry_run(tmp_path, "readings", content).stderr.lower()
    assert read(tmp_path, "readings", opened.replace("im Hof", 'im Hof;\nbitte klingeln"'))["row_count"] == 3


def test_every_sheet_and_row_is_taken_or_named(tmp_path):
    book = Workbook()
    header = READINGS.strip().split(";")
    for name, rows in {
        "Nord": [["Ablesung 2026"], header, ["4711", "30.11.2026", 5.5], ["Summe", None, 5.5], ["Erstellt von Hand"]],
        "Süd": [header[::-1], [None, 7, "30.11.2026", "4712"], [None, "=1+1", "30.11.2026", "4713"], [None, 7]],
        "Rest": [["4", "30.11.2026", 9]],
        "Alt": [header, ["5", "30.11.2026", 9]],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    sheet.sheet_state = "hidden"
    book.save(content := io.BytesIO())
    output = dry_run(tmp_path, "readings", content.getvalue())
    result = json.loads(output.stdout)
    assert [row["meter"] for row in result["readings"]] == ["4711", "4712"]
    assert [(each["sheet"], each["row"], each["column"]) for each in result["errors"]] == [("Süd", 3, "Zählerstand")]
    assert [(each["sheet"], each["row"]) for each in result["warnings"]] == [("Nord", 4), ("Nord", 5), ("Süd", 4)]
    assert all(name in str(result["not_taken"]) for name in ("Rest", "Alt"))
    assert "above the header" in output.stderr


def test_what_a_spreadsheet_did_is_caught_at_its_cell(tmp_path):
    for old, new, column in (
        *((";4b;", f";{day};", "Hausnummer") for day in ("01. Apr", "4-Jan", "Dez 14", "01.04.2026", "46113")),
        ("ALT-501", "4E+11", "Mandatsreferenz"),
        ("Käthe", "#NV", "Vorname"),
        ("Käthe", "KÃ¤the", "Vorname"),
        ("01.04.2019", "01.01.1753", "Lieferbeginn"),
    ):
        assert problems(read(tmp_path, "contracts", CONTRACTS.replace(old, new))) == [(2, column)], new
    result = read(tmp_path, "contracts", CONTRACTS.replace("4b;37431", "1-3;1067").replace("00700102", "700102"))
    assert (result["contracts"][0]["postcode"], result["errors"]) == ("01067", [])
    assert problems(result, "warnings") == [(2, "PLZ"), (3, "Vertragskonto")]


def test_street_and_number_may_share_a_column(tmp_path):
    header, row, _other = CONTRACTS.replace("Straße;Hausnummer", "Straße und Hausnr.").splitlines()
    addresses = {
        "Erlenweg 4 b": ("Erlenweg", "4 b"),
        "Straße des 17. Juni 12-14": ("Straße des 17. Juni", "12-14"),
        "Hauptstr.7": ("Hauptstr.", "7"),
        "Gut Hohenholz": ("Gut Hohenholz", None),
        "An der B 96": ("An der B 96", None),
    }
    rows = [row.replace("Tannenstieg;4b", text).replace("0101", f"010{n}") for n, text in enumerate(addresses)]
    result = read(tmp_path, "contracts", "\n".join([header, *rows]))
    assert [(row["street"], row["house_number"]) for row in result["contracts"]] == list(addresses.values())


def test_the_command_takes_an_assignment_and_writes_every_error_into_a_table(tmp_path):
    content = "GERAET;ABL_DAT;Zählerstand (MWh);WERT\n" + "".join(f"{n};31.06.2026;1;5\n" for n in range(1001, 2201))
    assert "--columns" in dry_run(tmp_path, "readings", content).stderr
    (tmp_path / "columns.csv").write_text("Heading,Column\ngeraet,Meter number\nABL_DAT,date\nWERT,Reading\n")
    options = ("--dry-run", "--data", tmp_path, "--columns", tmp_path / "columns.csv", "--errors", tmp_path / "e.csv")
    result = stromportal("import", "readings", tmp_path / "file", *options)
    assert result.stderr.count("error:") == 1
    assert "1200 rows" in result.stderr
    assert "Not read: Zählerstand (MWh)" in result.stdout
    assert [row["Row"] for row in rows_of((tmp_path / "e.csv").read_bytes())] == [str(n) for n in range(2, 1202)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"])
def test_settings_are_read_in_every_encoding(tmp_path, encoding):
    text = (FILES / "settings-utf16.env").read_text("utf-16") + "\nSTROMPORTAL_SMTP_PASSWORD='Grüße${x}'\r\n"
    (tmp_path / "settings.env").write_bytes(text.encode(encoding))
    settings = load_settings(tmp_path)
    assert (settings.smtp_port, settings.smtp_password.get_secret_value()) == (2525, "Grüße${x}")


def test_settings_in_utf_16_do_not_lead_a_restored_folder_back_to_the_original(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    stromportal("init", "--data", old)
    file = old / "settings.env"
    file.write_text(f"STROMPORTAL_DATABASE_URL=sqlite:///{old}/own.db\n{file.read_text('utf-8')}", "utf-16")
    assert stromportal("backup", tmp_path / "b.zip", "--data", old).exit_code == 0
    assert stromportal("restore", tmp_path / "b.zip", "--data", new).exit_code == 0
    assert (load_settings(new).database_url, load_settings(new).secret) == (None, load_settings(old).secret)
    # As PowerShell's >> leaves it
    file.write_bytes(b"# a remark\n" * 40 + "STROMPORTAL_SMTP_PORT=25\n".encode("utf-16-le"))
    assert "Save it as UTF-8" in stromportal("check", "--data", old).output


def test_a_file_that_ends_inside_its_last_row_is_refused(tmp_path):
    whole = readings("18342", "4077")
    for cut in (whole[:-4], readings("18342")[:-4]):
        refused = dry_run(tmp_path, "readings", cut)
        assert (refused.exit_code, refused.stdout, f"Line {len(cut.splitlines())}:" in refused.stderr) == (1, "", True)
    # Some programs leave out empty cells at the end of a row.
    for short in (whole.replace(";\n", "\n").rstrip(), whole[:-2] + "\n", whole + "2 Zählerstände"):
        assert [row["kwh"] for row in read(tmp_path, "readings", short)["readings"]] == ["18342", "4077"]


def test_a_stray_byte_behind_a_byte_order_mark_spoils_nothing(tmp_path):
    content = CONTRACTS.encode("utf-8-sig").replace(b"Tannenstieg", b"Ren\xe9weg")
    first = read(tmp_path, "contracts", content)["contracts"][0]
    assert (first["first_name"], first["street"]) == ("Käthe", "Renéweg")


def test_a_printed_list_is_read_and_another_unit_is_not(tmp_path):
    rows = "|4711|30.11.2026|18342,5|kWh|\n|4712|30.11.2026|18,3|MWh|\n|4713|30.11.2026|7,5|Keller|\n"
    result = read(tmp_path, "readings", f"|Zähler|Datum|Stand|Einheit|\n|{'-' * 26}|\n{rows}")
    assert ([row["kwh"] for row in result["readings"]], problems(result)) == (["18342.5", "7.5"], [(4, "Einheit")])


def test_any_day_of_the_year_9999_means_no_date(tmp_path):
    for day in ("01.01.9999", "9999-12-30"):
        content = (FILES / "contracts-open-end.csv").read_bytes().replace(b"31.12.9999", day.encode())
        assert [row["end_date"] for row in read(tmp_path, "contracts", content)["contracts"]] == [None]
