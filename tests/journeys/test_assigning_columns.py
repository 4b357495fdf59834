"""An old system's export, whose headings the portal does not know."""

from datetime import timedelta

from sqlmodel import select

from app.contracts.models import Contract
from app.exchange.models import ImportProblems
from tests.support.commands import stromportal
from tests.support.files import OLD_EXPORT, OLD_EXPORT_COLUMNS, preview, rows_of, take_over


def test_staff_assign_the_columns_once(site, tmp_path, monkeypatch):
    def assigned(page, **choices):
        page = page.submit("Speichern und neu prüfen", **choices)
        site.worker.empty_outbox()
        return page if page.errors else page.click("Aktualisieren")

    page = preview(site, OLD_EXPORT.replace("natur", "N1"))
    assert page.title == "Spalten zuordnen"
    assert "Erlenweg 4 · Gut Hohenholz" in page.text
    assert "DE02120300000000202051" not in page.text
    choices = {f"column_{at}": name for at, name in enumerate(OLD_EXPORT_COLUMNS)}
    assert "Bitte ordnen Sie noch zu: Vertragskonto." in assigned(page, **choices | {"column_0": ""}).text
    assert "schon einer anderen Spalte" in assigned(page, **choices | {"column_1": "account"}).text

    page = assigned(page, **choices)
    assert "2 Zeilen: PRODUKT Diesen Tarif gibt es nicht" in page.text
    listed = rows_of(page.click("Als Tabelle herunterladen").response.content)
    assert [(row["Art"], row["Zeile"], row["Inhalt"]) for row in listed] == [
        ("Fehler", "2", "N1"),
        ("Fehler", "3", "N1"),
        ("Hinweis", "4", ""),
    ]

    (tmp_path / "columns.csv").write_bytes(page.click("Zuordnung für die Kommandozeile").response.content)
    (tmp_path / "old.csv").write_text(OLD_EXPORT, encoding="utf-8")
    options = ("--dry-run", "--data", tmp_path / "none", "--columns", tmp_path / "columns.csv")
    assert "Understood 2 row(s)" in stromportal("import", "contracts", tmp_path / "old.csv", *options).stdout

    assert preview(site, OLD_EXPORT.replace("BANK", "KONTO")).title == "Spalten zuordnen"
    assert "Wie zuvor von Hand zugeordnet" in take_over(site, OLD_EXPORT).text
    assert [
        (each.number, each.supply_address.street, each.supply_address.house_number, each.end_date)
        for each in site.rows(select(Contract).order_by(Contract.number))
    ] == [("8000101", "Erlenweg", "4", None), ("8000202", "Gut Hohenholz", "", None)]
    site.as_environment(monkeypatch)
    assert "as staff assigned" in stromportal("import", "contracts", tmp_path / "old.csv", "--dry-run").stderr
    site.go_to(site.today + timedelta(days=15))
    assert site.rows(select(ImportProblems)) == []
