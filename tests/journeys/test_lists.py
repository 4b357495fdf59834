"""The back office's lists: sorting, filtering, paging, exporting, and doing one thing to many rows."""

from sqlmodel import select

from app.contracts.models import Agreement
from tests.support.ordering import order


def ordered_by(site, name, number):
    return order(
        site,
        choice={"tariff": "tag-nacht"},
        applicant={"last_name": name, "email": f"kunde{number}@example.org"},
        point={"meter_number": f"1EBZ01000001{number:02d}"},
    )


def report(page):
    return [[" ".join(cell.get_text().split()) for cell in row("td")] for row in page.soup.select(".rows tbody tr")]


def test_orders_are_accepted_together_and_each_row_is_answered(site):
    first, second, _third = (ordered_by(site, name, number) for number, name in enumerate(("Abel", "Brandt", "Celik")))
    page = site.staff().get("/verwaltung/bestellungen")
    assert "mindestens eine Zeile" in page.submit("Bestellungen annehmen").errors
    first.office(role="admin").click("Bestellung annehmen").submit("Bestellung ablehnen", reason="Kein Netzgebiet")

    _method, url, data = page.filled("Bestellungen annehmen", all=True)
    answer = page.visitor.post(url, data)
    assert [outcome for outcome, _why in report(answer)] == ["Nicht ausgeführt", "Ausgeführt", "Ausgeführt"]
    assert "2 von 3" in answer.text and "Erika Abel" in answer.text
    assert report(page.visitor.post(url, data)) == report(answer)
    assert site.rows(select(Agreement.state).order_by(Agreement.id)) == ["refused", "concluded", "concluded"]
    assert len([mail for mail in site.mails(second.email) if "Vertragsbestätigung" in mail.subject]) == 1

    too_many = data | {f"row-{number}": "on" for number in range(101)}
    assert "höchstens 100 Zeilen" in page.visitor.post(url, too_many).errors
    accepted = answer.click("Zurück zur Liste").click("Angenommen").click("Antwort bis")
    lines = accepted.submit("Als CSV herunterladen").response.text.splitlines()
    assert [line.partition(";")[0] for line in lines] == ["\ufeffKunde", "Erika Brandt", "Erika Celik"]
