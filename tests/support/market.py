"""The market service: it takes the table of messages, and answers."""

from sqlmodel import select

from app.contracts.grid_models import GridMessage
from tests.support.files import rows_of

PAGE = "/verwaltung/netzbetreiber"
HEADER = "Referenz;Antwort;Bestätigt zum;Marktlokations-ID;Ablehnungsgrund;Antwort vom"


def new_table(site):
    """The batch's page, and its rows."""
    page = site.staff().get(PAGE).submit("Tabelle erstellen")
    return page, rows_of(page.click("Meldungen herunterladen").response.content)


def hand_over(site):
    page, rows = new_table(site)
    assert not page.submit("Ist übergeben").errors
    return rows


def answers(*rows):
    """Each row has the first cells of `HEADER`."""
    return "\r\n".join([HEADER, *(";".join([*row, *[""] * (6 - len(row))]) for row in rows), ""]).encode("cp1252")


def preview(site, content):
    return site.staff().get(PAGE).submit("Antworten prüfen", files={"file": ("antworten.csv", content)})


def answer(site, *rows):
    return preview(site, answers(*rows)).submit("Antworten übernehmen")


def message_page(site, reference):
    (message,) = site.rows(select(GridMessage).where(GridMessage.reference == reference))
    return site.staff().get(f"/verwaltung/aufgaben/grid/{message.id}")
