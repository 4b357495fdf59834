"""A reading link opens one contract's form until one day, and no other link can be made from it."""

from string import ascii_letters, digits

from tests.support.ordering import EMAIL, conclude, supplied


def mistyped(link, start):
    """`link` with one letter or digit changed into another, for each of them from `start` on."""
    for index, char in list(enumerate(link))[start:]:
        if char in digits:
            yield link[:index] + str((int(char) + 1) % 10) + link[index + 1 :]
        elif char in ascii_letters:
            yield link[:index] + ("e" if char == "f" else "f") + link[index + 1 :]


def test_a_link_with_one_wrong_character_opens_nothing_and_takes_no_reading(site):
    customer = conclude(site)
    neighbour = supplied(site, applicant={"email": "other@example.org"}, point={"meter_number": "4711"})
    link, visitor = site.mail("Stromzähler ab", EMAIL).link("/ablesen/"), site.visitor()
    form = visitor.get(link)
    _method, _url, reading = form.filled("Zählerstand senden", reading_total="12345")

    wrong_links = list(mistyped(link, link.index("/ablesen/") + len("/ablesen/")))
    assert len(wrong_links) > 20
    for wrong in wrong_links:
        assert (visitor.get(wrong).status, visitor.post(wrong, reading).status) == (410, 410), wrong
    for each in (customer.again(), neighbour):
        assert "12.345" not in each.page("/zaehlerstand").text

    receipt = form.submit("Zählerstand senden", reading_total="12345")
    assert "12.345" in receipt.text
    assert {visitor.get(wrong).status for wrong in mistyped(receipt.path, len(receipt.path) - 2)} == {404}
