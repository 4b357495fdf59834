"""The stylesheets hide some elements with `:empty`, which white space from a template's layout would undo."""

from tests.support.ordering import supplied


def test_what_the_stylesheets_hide_when_empty_holds_no_white_space(site):
    customer = supplied(site)
    customer.page("/anliegen").submit("Anliegen senden", kind="complaint", text="Zu teuer")
    cells = site.staff().get("/verwaltung").soup.select("td[data-label]")
    hidden = [
        [cell for cell in cells if not cell.div],
        customer.page("/abschlag").soup.select("#wirkung"),
        customer.page("/zaehlerstand").soup.select(".reading [role=status]"),
    ]
    assert [{each.get_text() for each in elements} for elements in hidden] == [{""}, {""}, {""}]
